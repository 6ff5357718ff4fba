"""Choose, by patterns, the two or three channels that are to be compared."""

import fnmatch
from collections.abc import Sequence

from firmware_sim.errors import InputError
from host.model.display import some_of

MOST_COMPARED = 3
_MOST_LISTED = 12


def name_matches(name: str, pattern: str) -> bool:
    """Whether a pattern fits NET.STA.LOC.CHA as a whole, or its station, its channel, NET.STA or LOC.CHA.

    >>> [name_matches("XX.A1.00.HHZ", pattern) for pattern in ("*z", "A1", "00.HH?", "XX.A1.*", "HHN")]
    [True, True, True, True, False]
    """
    codes = name.upper().split(".")
    forms = (codes, codes[1:2], codes[-1:], codes[:2], codes[-2:])
    return any(fnmatch.fnmatchcase(".".join(form), pattern.upper()) for form in forms)


def chosen_names(names: Sequence[str], patterns: Sequence[str]) -> list[str]:
    """The names that fit, in the order of the patterns. No pattern chooses all."""
    chosen: dict[str, None] = {}
    for pattern in patterns or ["*"]:
        fitting = [name for name in names if name_matches(name, pattern)]
        if not fitting:
            raise InputError(f"--channel {pattern!r} fits no channel; the recordings hold {_listed(names)}")
        chosen |= dict.fromkeys(fitting)
    if len(chosen) > MOST_COMPARED:
        raise too_many(list(chosen))
    return list(chosen)


def too_many(names: Sequence[str]) -> InputError:
    return InputError(
        f"there are {len(names)} channels ({_listed(names)}), and two or three can be compared; "
        f"choose the same component of each sensor, as in {_example(names)}"
    )


def _example(names: Sequence[str]) -> str:
    vertical_first = sorted(names, key=lambda name: not name.endswith("Z"))
    for name in vertical_first:
        for pattern in (f"*{name[-1]}", name.rpartition(".")[2]):
            if 2 <= sum(name_matches(other, pattern) for other in names) <= MOST_COMPARED:
                return f"--channel '{pattern}'"
    return " ".join(f"--channel {name}" for name in vertical_first[:MOST_COMPARED])


def _listed(names: Sequence[str]) -> str:
    return some_of(names, _MOST_LISTED)
