"""How long work tells its caller where it has got to."""

from collections.abc import Callable

# Called with the name of a stage, the steps done, and the steps in all (0 if that is not known).
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""
