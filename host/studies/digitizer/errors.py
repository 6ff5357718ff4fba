"""The ways in which a digitizer test ends early."""


class UnsupportedError(Exception):
    """The test cannot be run on this bench, and is skipped. The message says why."""


class InconclusiveError(Exception):
    """The test ran, but what it saw neither clears nor condemns the device."""


class SpoiltError(Exception):
    """The device's behaviour kept the test from measuring anything, so it fails."""
