"""The `reproduce` command."""

from firmware_sim.errors import InputError
from host.formats.files import PathLike, make_folder
from host.formats.tables import write_dataclasses
from host.model.display import Table
from host.progress import Progress, silent
from host.report.page import Fold, Item, Page, Section
from host.studies.papers import masuda1977, masuda1978, masuda1988, satoh, tsujiura1966
from host.studies.papers.checks import Check, Findings

PAPERS = {
    "masuda-1988": masuda1988,
    "masuda-takagi-1978": masuda1978,
    "tsujiura-1966": tsujiura1966,
    "satoh-fmax": satoh,
    "masuda-1977": masuda1977,
}
NOTICE = (
    "The original recordings are not available. Each figure is recomputed from a printed table, recovered from a "
    "simulation built on one, or computed from theory."
)
HEADER = ("Quantity", "Printed", "Computed", "Tolerance", "Agrees", "Basis", "Note")


def reproduce(
    paper: str | None = None, output: PathLike | None = None, *, seed: int = 0, progress: Progress = silent
) -> list[Check]:
    """Compute the results of one paper, or of all, and write `reproduction.csv` and a report to `output`.

    Any part of a paper's name that fits it alone will do, such as its year.
    """
    names = [name for name in PAPERS if paper is None or paper.lower() == "all" or paper.lower() in name]
    if paper and paper.lower() != "all" and len(names) != 1:
        raise InputError(f"paper {paper!r} fits {len(names)} papers; choose from {', '.join(PAPERS)}")
    folder = make_folder(output) if output is not None else None
    page, checks = Page("The papers, reproduced", NOTICE), []
    for done, name in enumerate(names):
        progress("Reproducing", done, len(names))
        PAPERS[name].reproduce(found := Findings(name), seed)
        checks += found.checks + found.rows
        items: list[Item] = [Table(HEADER, list(map(cells, found.checks)))]
        if found.rows:
            title = f"Row by row: {sum(row.agrees for row in found.rows)} of {len(found.rows)} agree"
            items.append(Fold(title, [Table(HEADER, list(map(cells, found.rows)))]))
        page.sections.append(Section(PAPERS[name].TITLE, items + found.items))
    if folder:
        write_dataclasses(folder / "reproduction.csv", Check, checks)
        page.write(folder / "report.html")
    return checks


def cells(check: Check) -> tuple[str, ...]:
    numbers = (
        f"{check.printed:.4g}",
        f"{check.computed:.4g}",
        f"{check.tolerance:.2g}" if check.tolerance < 100 else f"{check.tolerance:.0f}",
    )
    return check.quantity, *numbers, "yes" if check.agrees else "NO", check.basis, check.note
