"""All five papers, and the count of what agrees."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from firmware_sim.errors import InputError
from host.model.display import Summarised, Table, rows_as_frame
from host.progress import Progress
from host.studies.papers import masuda1977, masuda1978, masuda1988, satoh, tsujiura1966
from host.studies.papers.checks import TOLERANCE_RULE, Check, Checklist, Evidence, agreement

if TYPE_CHECKING:
    import pandas


class Paper(NamedTuple):
    title: str
    reproduce: Callable[[Checklist, int], object]  # takes a seed, fills the list, and returns its figures' data


PAPERS = {
    "masuda-1988": Paper("Masuda (1988)", masuda1988.reproduce),
    "masuda-takagi-1978": Paper("Masuda and Takagi (1978)", masuda1978.reproduce),
    "tsujiura-1966": Paper("Tsujiura (1966)", tsujiura1966.reproduce),
    "satoh-fmax": Paper("Satoh, Kobayashi and Kawano", satoh.reproduce),
    "masuda-1977": Paper("Masuda, Horiuchi and Takagi (1977)", masuda1977.reproduce),
}
NOTICE = (
    "The original recordings are not available. Arithmetic on printed tables shows whether a paper is consistent, and "
    "a simulation that recovers its own input tests only our chain. The independent results alone come from a "
    "model that was not built on the figure, and their notes say what was assumed or chosen."
)
_EVIDENCE_HEADINGS: dict[Evidence, str] = {
    "arithmetic": "Arithmetic on tables",
    "own input": "Own input recovered",
    "independent": "Independent",
}


class Reproduction(Summarised, list[Check]):
    """What `reproduce` returns: a list of `Check`, which prints as a summary and keeps its figures' data.

    Args:
        checks: Those that it starts with.
    """

    def __init__(self, checks: Iterable[Check] = ()) -> None:
        super().__init__(checks)
        self._checklists: dict[str, Checklist] = {}
        self._figure_data: dict[str, Any] = {}

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return the checks, with the columns of `reproduction.csv`. It needs the `pandas` extra."""
        return rows_as_frame(Check, self)

    def _summary(self) -> list[str | Table]:
        parts: list[str | Table] = [NOTICE, TOLERANCE_RULE, tally(self)]
        for paper in dict.fromkeys(check.paper for check in self):
            if missed := [check for check in self if check.paper == paper and not check.agrees]:
                parts += [f"{paper} disagrees in:", *_disagreements(missed)]
        return parts


def choose_papers(paper: str | None) -> list[str]:
    """All of them, or the one whose name holds `paper`."""
    if not paper or paper.lower() == "all":
        return list(PAPERS)
    names = [name for name in PAPERS if paper.lower() in name]
    if len(names) != 1:
        raise InputError(f"paper {paper!r} fits {len(names)} papers; choose from {', '.join(PAPERS)}")
    return names


def reproduce_papers(names: Sequence[str], seed: int, progress: Progress) -> Reproduction:
    reproduction = Reproduction()
    for done, name in enumerate(names):
        progress("Reproducing", done, len(names))
        checklist = Checklist(name)
        reproduction._figure_data[name] = PAPERS[name].reproduce(checklist, seed)
        reproduction._checklists[name] = checklist
        reproduction.extend(checklist.main + checklist.rows)
    return reproduction


def tally(checks: Sequence[Check]) -> Table:
    """How many agree, by paper and by evidence. The kinds of evidence are never added together."""
    groups: dict[str, list[Check]] = {}
    for check in checks:
        groups.setdefault(check.paper, []).append(check)
    if len(groups) > 1:
        groups["all"] = list(checks)
    rows = []
    for name, group in groups.items():
        counts = [agreement([check for check in group if check.evidence == kind]) for kind in _EVIDENCE_HEADINGS]
        rows.append((name, *counts))
    return Table(("Figures that agree", *_EVIDENCE_HEADINGS.values()), rows)


def _disagreements(missed: Sequence[Check]) -> list[str]:
    """A line for each check, or one for several that share a note."""
    groups: dict[str, list[Check]] = {}
    for check in missed:
        groups.setdefault(check.note or check.quantity, []).append(check)
    lines = []
    for first, *others in groups.values():
        more = f" (and {len(others)} more)" if others else ""
        numbers = f"printed {first.printed:.4g}, computed {first.computed:.4g}{more}"
        lines.append(f"  {first.quantity} [{first.evidence}]: {numbers}. {first.note}".rstrip())
    return lines
