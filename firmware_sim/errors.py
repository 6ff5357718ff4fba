"""The errors that seisrig raises on purpose. Each message gives the cause and a remedy."""

import warnings


class SeisrigError(Exception):
    """A run failed, though its input was sound. Commands exit with status 1."""


class InputError(SeisrigError, ValueError):
    """A file, flag or argument is wrong. Commands exit with status 2."""


class InputWarning(UserWarning):
    """The input was usable, but only with an assumption that the user should know of."""


def warn(message: str) -> None:
    """Say what was assumed about the input."""
    warnings.warn(message, InputWarning, stacklevel=3)
