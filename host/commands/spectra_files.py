"""A table of band amplitudes, and the tables that go beside it."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from host.commands.file_sets import beside
from host.commands.outputs import Outputs
from host.formats.files import PathLike
from host.formats.own.rejections import write_rejections
from host.formats.own.spectra import write_spectra_table
from host.formats.tables.rows import write_table
from host.formats.tables.times import iso_time
from host.model.spectra import Spectra

if TYPE_CHECKING:
    from host.measure.recordings import Measurements


def write_spectra(path: PathLike, spectra: Spectra) -> None:
    """Write a table of band amplitudes, whole or not at all.

    Args:
        path: The CSV file to write. It may replace only such a table, as seisrig wrote it.
        spectra: The table.
    """
    name = Path(path).name
    with Outputs(Path(path).parent, [name], kinds={name: "spectra.csv"}).writing(keep_results=True) as folder:
        write_spectra_table(folder / name, spectra)


def measurement_outputs(path: Path, reading: Iterable[object]) -> Outputs:
    """The files that `write_measurements` will write for a table at this path."""
    kinds = {path.name: "spectra.csv"} | {beside(path, what).name: f"{what}.csv" for what in ("rejected", "windows")}
    return Outputs(path.parent, kinds, reading=reading, kinds=kinds)


def write_measurements(path: Path, measured: "Measurements") -> None:
    """Write a table of band amplitudes, and beside it the records left out and the windows used."""
    write_spectra_table(path, measured.spectra)
    write_rejections(beside(path, "rejected"), measured.rejected)
    write_table(
        beside(path, "windows"),
        ("event_id", "station", "phase", "channels", "start_time", "length_s", "noise_s", "notes"),
        (
            (
                *(m.event_id, m.station, m.phase, m.instrument, iso_time(m.signal.start_s), m.signal.length_s),
                math.fsum(span.length_s for span in m.noise),
                "; ".join(m.notes),
            )
            for m in measured._measured
        ),
    )
