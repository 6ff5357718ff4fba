"""The experiment of Masuda (1988), simulated from ground motion to report."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from host.commands.analyze import inversion_settings, invert_file
from host.commands.pull import pull
from host.formats.archive import Archive
from host.formats.catalog import write_catalog
from host.formats.files import PathLike, make_folder
from host.formats.tables import write_dataclasses
from host.inversion.result import Result
from host.link.emulator import emulator
from host.model.inversion_options import InversionOptions
from host.model.options import Options
from host.progress import Progress, silent
from host.synthetic import masuda1988
from host.synthetic.pulses import Wave

NOTICE = (
    "This is a simulation. The ground motion was built from Tables 1 to 3 of Masuda (1988); "
    "the original recordings are not available."
)
OPTIONS = Options(medium=masuda1988.MEDIUM, inversion=InversionOptions(model="free"))


@dataclass(frozen=True)
class Recovery:
    """One row of `truth.csv`."""

    event_id: str
    phase: str
    true_fc_hz: float
    fc_hz: float | None
    true_omega0_m_s: float
    omega0_m_s: float | None


class TruthRow(NamedTuple):
    quantity: str
    recovered: str
    truth: str


@dataclass(frozen=True)
class Demo:
    result: Result
    recoveries: list[Recovery]
    summary: list[TruthRow]


def run_demo(output: PathLike, *, seed: int = 0, progress: Progress = silent) -> Demo:
    """Record the paper's 34 events in a separate emulator, pull them over a port, and invert them."""
    from host.model.display import Table
    from host.report.analysis import analysis_page
    from host.report.page import Section

    folder = make_folder(output)
    write_catalog(folder, masuda1988.scenario().catalog())
    _forget_earlier_demo(folder)
    with emulator("--speed", "1000", "--seed", str(seed)) as (port, _):
        pull(
            port, folder, events=folder / "events.csv", picks=folder / "picks.csv",
            medium=OPTIONS.medium, follow=True, progress=progress,
        )  # fmt: skip
    outcome = compare(invert_file(folder, folder, options=OPTIONS, report=False, progress=progress))
    write_dataclasses(folder / "truth.csv", Recovery, outcome.recoveries)
    page = analysis_page(outcome.result, inversion_settings(OPTIONS), progress)
    table = Table(("Quantity", "Recovered", "Truth"), outcome.summary)
    page.sections.insert(0, Section("Recovered beside the truth", [NOTICE, table]))
    page.write(folder / "report.html")
    return outcome


def compare(result: Result) -> Demo:
    truth: dict[tuple[str, str], Wave] = {}
    for quake in masuda1988.scenario().quakes:
        truth |= {(quake.event.id, phase): wave for phase, wave in (("P", quake.p), ("SH", quake.s)) if wave}
    found = {(source.event_id, source.phase): source for source in result.sources}
    recoveries = [
        Recovery(*key, wave.fc_hz, found[key].fc_hz, wave.omega0_m_s, found[key].omega0_m_s)
        for key, wave in truth.items()
        if key in found
    ]
    summary = []
    for phase, terms in result.phases.items():
        errors = [abs(r.fc_hz / r.true_fc_hz - 1) for r in recoveries if r.phase == phase and r.fc_hz]
        total = sum(key[1] == phase for key in truth)
        summary.append(TruthRow(f"{phase} records used", str(len(errors)), str(total)))
        summary.append(TruthRow(f"{phase} median fc error", f"{100 * np.median(errors):.1f} %", ""))
        for name, label, digits in (("gamma", "γ", 2), ("a", "a", 1), ("q", "q", 0), ("n", "n", 3)):
            pairs = getattr(terms, name), masuda1988.TABLE_2[phase][name]
            summary.append(TruthRow(f"{phase} {label}", *(f"{v:.{digits}f} ± {s:.{digits}f}" for v, s in pairs)))
    if ratio := result.mean_corner_ratio():
        true = np.mean(
            [truth[event, "P"].fc_hz / wave.fc_hz for (event, phase), wave in truth.items() if phase == "SH"]
        )
        summary.append(TruthRow("P/S corner ratio", f"{ratio.value:.2f} ± {ratio.sigma:.2f}", f"{true:.2f}"))
    return Demo(result, recoveries, summary)


def _forget_earlier_demo(folder: Path) -> None:
    """Another seed's records would pass for repeats of this one's. Records of other sites are left alone."""
    archive = Archive(folder)
    for record in archive.load():
        if record.site == masuda1988.SITE:
            path = archive.waveform_path(record.site, record.info)
            path.with_suffix(".json").unlink()
            path.unlink(missing_ok=True)
