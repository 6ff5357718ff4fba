"""The two ways in which a digitizer test ends early."""


class UnsupportedError(Exception):
    """The test cannot be run on this bench, and is skipped. The message says why."""


class SpoiltError(Exception):
    """The device's behaviour kept the test from measuring anything, so it fails."""
