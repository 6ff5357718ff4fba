"""The files of the `crack` command."""

from collections.abc import Iterator, Sequence

from host.formats.files import PathLike, make_folder
from host.formats.tables import write_table
from host.report.crack import crack_page
from host.studies.far_field import Ray
from host.synthetic.crack import Crack

_Sample = tuple[float, str, float, float, float]


def write_far_field(output: PathLike, crack: Crack, rays: Sequence[Ray]) -> None:
    """Write `corners.csv`, `pulses.csv`, `pulse_spectra.csv` and a report."""
    folder = make_folder(output)
    write_table(
        folder / "corners.csv",
        ("angle_deg", "phase", "corner_constant", "fall_off", "radiation"),
        ((ray.angle_deg, ray.phase, ray.corner_constant, ray.fall_off, ray.radiation) for ray in rays),
    )
    write_table(folder / "pulses.csv", ("angle_deg", "phase", "time", "shape", "displacement"), _pulses(rays))
    write_table(
        folder / "pulse_spectra.csv", ("angle_deg", "phase", "frequency", "shape", "displacement"), _spectra(rays)
    )
    crack_page(crack, rays).write(folder / "report.html")


def _pulses(rays: Sequence[Ray]) -> Iterator[_Sample]:
    for ray in rays:
        for time, shape in zip(ray.time, ray.pulse, strict=True):
            yield ray.angle_deg, ray.phase, time, shape, ray.scale * shape


def _spectra(rays: Sequence[Ray]) -> Iterator[_Sample]:
    for ray in rays:
        for frequency, shape in zip(ray.frequency, ray.spectrum, strict=True):
            yield ray.angle_deg, ray.phase, frequency, shape, abs(ray.scale) * shape
