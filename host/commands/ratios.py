"""The `ratios` command."""

from pathlib import Path

from firmware_sim.errors import InputError
from firmware_sim.profile import Profile, load_profile
from host.commands.file_sets import RATIOS, REPORT
from host.commands.outputs import Outputs, is_in_place, listed
from host.formats.files import PathLike
from host.formats.finding.discovery import lone_table
from host.formats.inputs import CatalogInput, InventoryInput, WaveformInput
from host.formats.own.channel_peaks import read_channel_peaks, write_channel_peaks
from host.formats.own.rejections import write_rejections
from host.formats.tables.rows import write_dataclasses, write_table
from host.measure.recordings import Inputs
from host.model.medium import Medium
from host.model.spectra_options import SpectraOptions
from host.progress import Progress, silent
from host.studies.ratios.results import DepthRatio, Ratios, q_columns
from host.studies.ratios.study import WINDOW_S, ratios_of_peaks, ratios_of_recordings


def band_ratios(
    waveforms: WaveformInput,
    output: PathLike | None = None,
    *,
    inventory: "InventoryInput | None" = None,
    events: "CatalogInput | None" = None,
    picks: "CatalogInput | None" = None,
    units: str | None = None,
    window_s: float | None = None,
    profile: PathLike | Profile = "tsukuba-1966",
    medium: Medium | None = None,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Ratios:
    """Play recordings through an analyser, and find Q and a depth discriminant from the ratios of its channels.

    Args:
        waveforms: Files, folders, patterns or an ObsPy `Stream`; or a `channels.csv` of peaks.
        output: A folder for the tables and report. Without it nothing is written.
        inventory: Station metadata, as files or an ObsPy `Inventory`.
        events: A catalogue, as files or an ObsPy `Catalog`.
        picks: Arrival times that the catalogue lacks, in the same forms.
        units: What the samples are, if they are ground motion and not counts, as in `m/s`.
        window_s: The length of the P group, in s. By default 10.
        profile: An instrument with an analyser: its name, its file, or a `Profile`.
        medium: Its ratio vp / vs turns S − P into P's travel time.
        jobs: How many processes to use. By default one for each core.
        progress: Called with the stage, the work done and the total.

    Returns:
        The channels' peaks, Q from each neighbouring pair, and each event's ratio against its depth.

    Examples:
        Channel 4 halves against channel 3 with every 10 s of S − P:

        >>> import pathlib, tempfile
        >>> from host import Medium, band_ratios
        >>> lines = ["event_id,s_minus_p_s,ch3_m_per_s,ch4_m_per_s"]
        >>> lines += ["a,5,1e-6,8e-7", "b,15,1e-6,4e-7", "c,25,1e-6,2e-7"]
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "channels.csv")
        ...     _ = path.write_text("\\n".join(lines))
        ...     found = band_ratios(path, medium=Medium(vp_km_per_s=6.3, vs_km_per_s=3.5))
        >>> found.q[0].ratio, round(found.q[0].q)
        ('CH4/CH3', 510)
    """
    instrument = load_profile(profile)
    channels = len(instrument.analyser.channels)
    if channels < 2:
        raise InputError(
            f"{instrument.name} has no analyser; give a profile with [[analyser.channels]], such as tsukuba-1966"
        )
    medium = medium or Medium()
    waveforms, inventory, events, picks = listed(waveforms), listed(inventory), listed(events), listed(picks)
    table = lone_table(waveforms)
    in_place = is_in_place(table, output, "channels.csv")
    names = [*RATIOS, "rejected.csv", REPORT, *([] if in_place else ["channels.csv"])]
    outputs = None if output is None else Outputs(output, names, reading=[waveforms, inventory, events, picks])
    if table:
        ratios = ratios_of_peaks(read_channel_peaks(table, channels), instrument, medium)
    else:
        inputs = Inputs(waveforms, inventory, events, picks)
        options = SpectraOptions(phases=("P",), units=units, window_s=WINDOW_S if window_s is None else window_s)
        ratios = ratios_of_recordings(inputs, options, instrument, medium, jobs, progress)
    if outputs:
        with outputs.writing() as scratch:
            if not in_place:
                write_channel_peaks(scratch / "channels.csv", ratios.readings)
            _write(scratch, ratios)
    return ratios


def _write(folder: Path, ratios: Ratios) -> None:
    from host.report.ratios import ratios_page  # slow to import

    columns = q_columns(ratios.q)
    write_table(folder / "q.csv", list(columns), zip(*columns.values(), strict=True))
    write_dataclasses(folder / "depths.csv", DepthRatio, ratios.depths)
    write_rejections(folder / "rejected.csv", ratios.rejected)
    ratios_page(ratios).write(folder / "report.html")
