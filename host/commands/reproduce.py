"""The `reproduce` command."""

from host.commands.file_sets import REPORT, REPRODUCED
from host.commands.outputs import Outputs
from host.formats.files import PathLike
from host.formats.tables.rows import write_dataclasses
from host.progress import Progress, silent
from host.studies.papers.checks import Check
from host.studies.papers.reproduction import Reproduction, choose_papers, reproduce_papers


def reproduce(
    paper: str | None = None, output: PathLike | None = None, *, seed: int = 0, progress: Progress = silent
) -> Reproduction:
    """Compute the results of one paper, or of all five, and put them beside the printed ones.

    Args:
        paper: Any part of its name that fits it alone, such as its year. The names are `masuda-1988`,
            `masuda-takagi-1978`, `tsujiura-1966`, `satoh-fmax` and `masuda-1977`. By default all.
        output: A folder for `reproduction.csv` and a report. Without it nothing is written.
        seed: Of the simulations' noise and wave trains.
        progress: Called with the stage, the work done and the total.

    Returns:
        A list with a `Check` for each figure.

    Examples:
        >>> from host import reproduce
        >>> check = reproduce("1966")[0]
        >>> check.quantity, check.printed, round(check.computed), check.agrees, check.evidence
        ('Q from CH4/CH3', 560.0, 564, True, 'arithmetic')
    """
    names = choose_papers(paper)
    outputs = None if output is None else Outputs(output, [*REPRODUCED, REPORT])
    reproduction = reproduce_papers(names, seed, progress)
    if outputs:
        from host.report.papers import papers_page  # slow to import

        with outputs.writing() as scratch:
            write_dataclasses(scratch / "reproduction.csv", Check, reproduction)
            papers_page(reproduction).write(scratch / REPORT)
    return reproduction
