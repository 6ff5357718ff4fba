"""The experiment of Masuda (1988), simulated from ground motion to report."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from host.commands.analyze import inversion_settings, invert_file
from host.commands.file_sets import CATALOG, INVERTED, PULLED, REPORT, REPORT_DATA
from host.commands.outputs import Outputs
from host.commands.pull import pull
from host.commands.pull_files import remake_stationxml
from host.formats.catalogs.catalog import write_catalog
from host.formats.files import PathLike, write_text
from host.formats.own.archive import Archive
from host.formats.own.spectra import read_spectra
from host.formats.tables.rows import write_dataclasses
from host.inversion.result import Result
from host.link.emulator import emulator
from host.measure.digitizer.device_records import device_spectra
from host.model.display import Summarised, Table, rows_as_frame
from host.model.inversion_options import InversionOptions
from host.model.options import Options
from host.model.rejections import summarise
from host.progress import Progress, silent
from host.synthetic import masuda1988
from host.synthetic.pulses import Wave

if TYPE_CHECKING:
    import pandas

NOTICE = (
    "This is a simulation. The ground motion was built from Tables 1 to 3 of Masuda (1988); "
    "the original recordings are not available."
)
_MARK = ".seisrig-demo"
OPTIONS = Options(medium=masuda1988.MEDIUM, inversion=InversionOptions(model="free", path="simple"))


@dataclass(frozen=True)
class Recovery:
    """One wave of the demo beside its truth: a row of `truth.csv`.

    Attributes:
        event_id: The event's number in the paper.
        phase: P or SH.
        true_fc_hz: The corner that was played, in Hz.
        fc_hz: The corner that was found, in Hz.
        true_omega0_m_s: The level that was played, in m·s.
        omega0_m_s: The level that was found, in m·s.
    """

    event_id: str
    phase: str
    true_fc_hz: float
    fc_hz: float | None
    true_omega0_m_s: float
    omega0_m_s: float | None


class TruthRow(NamedTuple):
    """A line of the demo's summary, as text.

    Attributes:
        quantity: What is compared.
        recovered: What was found, ± 1σ.
        truth: What was played, ± the paper's error.
    """

    quantity: str
    recovered: str
    truth: str


@dataclass(frozen=True, repr=False)
class Demo(Summarised):
    """What the demo recovered.

    Attributes:
        result: Of the inversion.
        recoveries: Each wave beside its truth.
        summary: The shared terms beside theirs.
    """

    result: Result
    recoveries: list[Recovery]
    summary: list[TruthRow]

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return the recoveries, with the columns of `truth.csv`. It needs the `pandas` extra."""
        return rows_as_frame(Recovery, self.recoveries)

    def _summary(self) -> list[str | Table]:
        cells = {
            (r.event_id, r.phase): (f"{r.fc_hz:.1f}" if r.fc_hz else "", f"{r.true_fc_hz:.1f}") for r in self.recoveries
        }
        events = dict.fromkeys(event for event, _ in cells)
        rows = [(event, *cells.get((event, "P"), ("", "")), *cells.get((event, "SH"), ("", ""))) for event in events]
        parts: list[str | Table] = [NOTICE, Table(("Event", "P fc (Hz)", "Truth", "SH fc (Hz)", "Truth"), rows)]
        if rejected := self.result.rejected:
            parts.append(f"Left out: {summarise(rejected)} (events {', '.join(r.event_id for r in rejected)}).")
        return [*parts, Table(("Quantity", "Recovered ± 1σ", "Truth ± the paper's error"), self.summary)]


def run_demo(output: PathLike | None = None, *, seed: int = 0, progress: Progress = silent) -> Demo:
    """Record the 34 events of Masuda (1988) in an emulator, pull them, and invert them.

    Args:
        output: A folder for the records, tables and report. The emulator is then a process of its own, behind a
            port. With None, all happens in memory and nothing is written.
        seed: Of the instrument's noise.
        progress: Called with a stage's name, the steps done and the steps in all.
    """
    catalog = masuda1988.scenario().catalog()
    if output is None:
        device = Device("myk-1979", masuda1988.scenario().ground(), seed=seed)
        device.run()
        return compare(invert_file(device_spectra(device, catalog, OPTIONS.medium), options=OPTIONS, progress=progress))

    from host.report.analysis import analysis_page
    from host.report.page import Section

    def remake(scratch: Path) -> None:
        write_catalog(scratch, catalog)
        remake_stationxml(Path(output), scratch)

    names = [*CATALOG, *PULLED, *INVERTED, "truth.csv", REPORT]
    outputs = Outputs(output, names, remake=remake)
    folder = outputs.folder
    earlier = _earlier_records(outputs)
    with outputs.writing() as scratch:
        write_catalog(scratch, catalog)
        if not (folder / _MARK).exists():
            write_text(scratch / _MARK, "The simulated records here are replaced by each `seisrig demo`.\n")
    for path in earlier:  # another seed's records would pass for repeats of this one's
        path.with_suffix(".json").unlink()
        path.unlink(missing_ok=True)
    (folder / "stations.xml").unlink(missing_ok=True)  # only those records could show that it is ours
    events, picks = folder / "events.csv", folder / "picks.csv"
    with emulator("--speed", "1000", "--seed", str(seed)) as (port, _):
        pull(port, folder, events=events, picks=picks, medium=OPTIONS.medium, follow=True, progress=progress)
    demo = compare(invert_file(folder, folder, options=OPTIONS, report=False, progress=progress))
    spectra = read_spectra(folder / "spectra.csv")
    page = analysis_page(demo.result, spectra, inversion_settings(OPTIONS), REPORT_DATA, progress)
    table = Table(("Quantity", "Recovered", "Truth"), demo.summary)
    page.sections.insert(0, Section("Recovered beside the truth", [NOTICE, table]))
    with outputs.writing() as scratch:
        write_dataclasses(scratch / "truth.csv", Recovery, demo.recoveries)
        page.write(scratch / REPORT)
    return demo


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


def _earlier_records(outputs: Outputs) -> list[Path]:
    """The miniSEED files of an earlier demo. Any that the user pulled are refused, as they would mix with its own."""
    archive = Archive(outputs.folder)
    records = list(archive.load())
    was_demo = (outputs.folder / _MARK).exists() or outputs.owns("truth.csv")
    if any(not was_demo or record.site != masuda1988.SITE for record in records):
        raise InputError(f"{archive.folder}: holds records that are not the demo's; choose another output")
    return [archive.waveform_path(record.site, record.info) for record in records]
