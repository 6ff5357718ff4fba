"""The report that puts each paper's printed results beside ours."""

from collections.abc import Sequence

from host.model.display import Table, significant
from host.report.figures.papers import FIGURES, paper_figure
from host.report.page import Fold, Item, Page, Section, picture
from host.studies.papers.checks import TOLERANCE_RULE, Check, agreement
from host.studies.papers.reproduction import NOTICE, PAPERS, Reproduction, tally

_HEADER = ("Quantity", "Printed", "Computed", "Tolerance", "Agrees", "Evidence", "Basis", "Note")


def papers_page(reproduction: Reproduction) -> Page:
    sections = [Section("Agreement", [tally(reproduction), TOLERANCE_RULE])]
    for paper, checklist in reproduction._checklists.items():
        items: list[Item] = [_table(checklist.main)]
        if checklist.rows:
            items.append(Fold(f"Arithmetic row by row: {agreement(checklist.rows)} agree", [_table(checklist.rows)]))
        items += [picture(paper_figure(reproduction, paper, name)) for name in FIGURES[paper]]
        sections.append(Section(PAPERS[paper].title, items))
    return Page("The papers, reproduced", NOTICE, sections)


def _table(checks: Sequence[Check]) -> Table:
    rows = []
    for check in checks:
        numbers = f"{check.printed:.4g}", f"{check.computed:.4g}", significant(check.tolerance, 2)
        verdict = "yes" if check.agrees else "NO"
        rows.append((check.quantity, *numbers, verdict, check.evidence, check.basis, check.note))
    return Table(_HEADER, rows)
