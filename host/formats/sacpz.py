"""SAC pole-zero files, with the epochs and codes in their comments, which ObsPy's reader passes over."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from firmware_sim.errors import InputError
from firmware_sim.text import read_text
from host.arrays import Complexes, Floats
from host.model.response import parse_units


@dataclass
class PolesAndZeros:
    header: dict[str, str] = field(default_factory=dict)  # by the first word of each comment, such as STATION
    roots: dict[str, list[complex]] = field(default_factory=dict)
    constant: float | None = None

    def per_metre(self, frequency_hz: Floats) -> Complexes:
        size, order = parse_units(self.header.get("INPUT")) or (1.0, 0)
        s = 2j * np.pi * frequency_hz
        zeros, poles = (np.prod(s[:, None] - np.array(self.roots.get(k, [])), axis=1) for k in ("ZEROS", "POLES"))
        return (self.constant or 0.0) * zeros / poles * s**order / size


def read_sacpz(path: Path, label: str) -> list[PolesAndZeros]:
    sets, filling, filled = [PolesAndZeros()], [], 0
    for number, line in enumerate(read_text(path, max_bytes=50_000_000).splitlines(), 1):
        words, comment = line.upper().split(), re.match(r"\*\s*(\w+)[^:]*:\s*(.*)", line)
        if not words or (words[0][0] in "*#" and not comment):
            continue
        last = sets[-1]
        if (last.constant is not None and last.roots and comment) or words[0] in last.roots:
            sets.append(last := PolesAndZeros())
        try:
            if comment:
                last.header.setdefault(comment[1].upper(), comment[2].strip())
            elif words[0] in ("ZEROS", "POLES"):
                filling, filled = [0j] * min(int(words[1]), 1000), 0  # those not listed are at the origin
                last.roots[words[0]] = filling
            elif words[0] == "CONSTANT":
                last.constant = float(words[1])
            else:
                filling[filled] = complex(float(words[0]), float(words[1]))
                filled += 1
        except (ValueError, IndexError):
            raise InputError(
                f"{label}: line {number}: {line.strip()[:40]!r} does not fit a pole-zero file; "
                "check the counts after ZEROS and POLES"
            ) from None
    return [found for found in sets if found.roots]
