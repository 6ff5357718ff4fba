"""Lay the pieces of one channel on one time line."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from host.model.samples import LONGEST_PATCH, Loss, Samples

CONFLICT = "conflicting files"
_AGREEMENT = 1e-6  # relative, between samples that overlap


class Piece(NamedTuple):
    label: str  # of the file
    samples: Samples


def join(name: str, pieces: Sequence[Piece]) -> tuple[Samples, dict[str, str]]:
    """Where two pieces overlap and disagree, neither is believed. Also return such conflicts, by the later file."""
    parts = [piece.samples for piece in pieces]
    joined = min(parts, key=lambda part: part.start_s)
    losses = [loss for part in parts for loss in part.losses]
    conflicts = {}
    if len(parts) > 1:
        length = max(joined.index(part.start_s) + len(part.data) for part in parts)
        joined = replace(joined, data=np.full(length, np.nan))
        for number, (label, part) in enumerate(pieces):
            first = joined.index(part.start_s)
            there = joined.data[first : first + len(part.data)]
            agreed = np.isnan(there) | np.isclose(there, part.data, rtol=_AGREEMENT, atol=0)
            disputed = np.flatnonzero(~agreed & ~np.isnan(part.data))
            if len(disputed) > LONGEST_PATCH and (loss := _conflict(name, pieces[: number + 1], disputed)):
                losses.append(loss)
                conflicts[label] = f"{loss.problem}: {loss.cause}"
            # Infinity marks a dispute, since a third piece would take NaN for a gap and fill it.
            np.copyto(there, np.where(agreed, part.data, np.inf), where=~np.isnan(part.data))
    joined.data[np.isinf(joined.data)] = np.nan
    return replace(joined, damaged=any(part.damaged for part in parts), losses=tuple(losses)), conflicts


def _conflict(name: str, pieces: Sequence[Piece], disputed: np.ndarray) -> Loss | None:
    """The last piece's disputed samples, if they overlap another file. Within one file a clock has stepped."""
    label, part = pieces[-1]
    start_s = part.start_s + disputed[0] / part.rate_hz
    end_s = part.start_s + (disputed[-1] + 1) / part.rate_hz
    for other, rival in pieces[:-1]:
        if other != label and rival.start_s < end_s and rival.end_s > start_s:
            cause = f"{other} and {label} hold different samples for {name}; give only one, or correct their codes"
            return Loss(start_s, end_s, CONFLICT, cause)
    return None
