"""Apply a review to a table that has been measured already."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from host.commands.file_sets import beside
from host.formats.tables.headings import Columns
from host.formats.tables.rows import read_whole_table
from host.formats.tables.times import read_times
from host.model.rejections import Rejection
from host.model.review import RecordName, Review, covers, records_in, records_of, window_of, without
from host.model.samples import Span
from host.model.spectra import Spectra

_SAME_S = 1e-3  # tables round their times and lengths


class Reviewed(NamedTuple):
    spectra: Spectra
    rejected: list[Rejection]
    warnings: list[str]


def review_table(review: Review, spectra: Spectra, rejected: Sequence[Rejection], path: Path | None) -> Reviewed:
    """`rejected` are the records that were left out on the way to the table, and `path` is its file."""
    if not review.decisions:
        return Reviewed(spectra, list(rejected), [])
    records = records_of(spectra)
    excluded = review.exclusions(records, "inversion")
    usable = [record for record in records if record not in excluded]
    warnings = [*review.unmatched([*records, *records_in(rejected)]), *_not_moved(review, usable, path)]
    return Reviewed(without(spectra, excluded), [*rejected, *dict.fromkeys(excluded.values())], warnings)


def _not_moved(review: Review, records: Sequence[RecordName], table: Path | None) -> list[str]:
    moves = [decision for decision in review.decisions if decision.action == "window"]
    used = _windows_used(table) if moves and table else {}
    return [
        f"The review's row '{move}' was not applied, since invert cannot move a window; "
        f"run seisrig analyze or seisrig spectra on the recordings with --review {next(iter(review.hashes))}."
        for move in moves
        if any(covers(move, record) and not _same(used.get(record), window_of(move)) for record in records)
    ]


def _windows_used(table: Path) -> dict[RecordName, Span]:
    path = beside(table, "windows")
    if not path.exists():
        return {}
    rows = read_whole_table(path, Columns((*RecordName._fields, "start_time", "length_s")))
    records = map(RecordName, *map(rows.text, RecordName._fields))
    return dict(zip(records, map(Span, read_times(rows, "start_time"), rows.numbers("length_s")), strict=True))


def _same(used: Span | None, wanted: Span) -> bool:
    if used is None:
        return False
    return all(math.isclose(a, b, rel_tol=0, abs_tol=_SAME_S) for a, b in zip(used, wanted, strict=True))
