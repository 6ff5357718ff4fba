"""Turn the pieces of a channel into runs without gaps, each with its own exact start."""

from collections.abc import Iterator, Sequence

import numpy as np

from firmware_sim.errors import warn
from host.formats.recordings.splicing import Piece, join
from host.model.samples import Samples

_ON_THE_GRID = 0.05  # of a sample: miniSEED rounds times to 0.1 ms


def unbroken_runs(name: str, pieces: Sequence[Piece]) -> list[Samples]:
    """In order of time, and none overlapping. Samples on which two pieces disagree are left out."""
    runs: list[Samples] = []
    for chain in _chains(pieces):
        joined, conflicts = join(name, chain)
        for conflict in conflicts.values():
            warn(f"{conflict}. Those samples were left out.")
        usable = np.isfinite(joined.data)
        if runs:
            usable[: max(0, joined.index(runs[-1].end_s))] = False
        edges = np.flatnonzero(np.diff(usable, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2):
            runs.append(Samples(joined.data[first:last], joined.start_s + first / joined.rate_hz, joined.rate_hz))
    return runs


def _chains(pieces: Sequence[Piece]) -> Iterator[list[Piece]]:
    """Pieces that touch or overlap, and whose samples fall at the same instants."""
    chain: list[Piece] = []
    end_s = 0.0
    for piece in sorted(pieces, key=lambda piece: piece.samples.start_s):
        part = piece.samples
        slack_s = _ON_THE_GRID / part.rate_hz
        if chain and (part.start_s > end_s + slack_s or abs(chain[0].samples.late_s(part.start_s)) > slack_s):
            yield chain
            chain = []
        end_s = max(end_s, part.end_s) if chain else part.end_s
        chain.append(piece)
    if chain:
        yield chain
