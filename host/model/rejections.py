"""Records that were left out, and why."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Rejection:
    """A record, event or file that was left out: a row of `rejected.csv`.

    Attributes:
        event_id: The event, or empty for a file.
        station: The station or file, or empty for a whole event.
        phase: P, S or SH, or empty for all.
        reason: A short cause, then a colon and the particulars.
        stage: `records` or `inversion`.
    """

    event_id: str
    station: str
    phase: str
    reason: str
    stage: str = "records"


class UnusableError(Exception):
    """One record cannot be used. The message is its reason."""


def summarise(rejections: Sequence[Rejection], *, examples: bool = False) -> str:
    """Count the causes, the commonest first."""
    causes = Counter(rejection.reason.partition(":")[0] for rejection in rejections)
    if not examples:
        return ", ".join(f"{count} {cause}" for cause, count in causes.most_common())
    first = {r.reason.partition(":")[0]: r for r in reversed(rejections)}
    return "".join(
        f"\n  {count} × {first[cause].reason} ({f'{first[cause].event_id} {first[cause].station}'.strip()})"
        for cause, count in causes.most_common()
    )


def nothing_left(rejected: Sequence[Rejection]) -> str:
    if not rejected:
        return "there are no band amplitudes to invert; the table needs at least one record"
    return f"no record is usable:{summarise(rejected, examples=True)}"
