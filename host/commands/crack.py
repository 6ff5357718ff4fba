"""The files of the `crack` command."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from host.commands.file_sets import CRACK, REPORT
from host.commands.outputs import Outputs
from host.formats.files import PathLike
from host.formats.tables.rows import write_table
from host.report.crack import crack_page
from host.studies.far_field import RadiatedWave
from host.synthetic.crack import Crack

_Sample = tuple[float, str, float, float, float]


def crack_outputs(output: PathLike) -> Outputs:
    return Outputs(output, [*CRACK, REPORT])


def write_far_field(folder: Path, crack: Crack, waves: Sequence[RadiatedWave]) -> None:
    """Write `corners.csv`, `pulses.csv`, `pulse_spectra.csv` and a report."""
    write_table(
        folder / "corners.csv",
        ("angle_deg", "phase", "corner_constant", "fall_off", "radiation"),
        ((wave.angle_deg, wave.phase, wave.corner_constant, wave.fall_off, wave.radiation) for wave in waves),
    )
    write_table(folder / "pulses.csv", ("angle_deg", "phase", "time", "shape", "displacement"), _pulses(waves))
    write_table(
        folder / "pulse_spectra.csv", ("angle_deg", "phase", "frequency", "shape", "displacement"), _spectra(waves)
    )
    crack_page(crack, waves).write(folder / "report.html")


def _pulses(waves: Sequence[RadiatedWave]) -> Iterator[_Sample]:
    for wave in waves:
        for time, shape in zip(wave.time, wave.pulse, strict=True):
            yield wave.angle_deg, wave.phase, time, shape, wave.scale * shape


def _spectra(waves: Sequence[RadiatedWave]) -> Iterator[_Sample]:
    for wave in waves:
        for frequency, shape in zip(wave.frequency, wave.spectrum, strict=True):
            yield wave.angle_deg, wave.phase, frequency, shape, abs(wave.scale) * shape
