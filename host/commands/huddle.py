"""The `huddle` command."""

import dataclasses
import math
import warnings
from collections.abc import Sequence
from pathlib import Path

from firmware_sim.errors import InputWarning
from host.commands.file_sets import HUDDLE, REPORT
from host.commands.outputs import Outputs, listed
from host.formats.files import PathLike, write_json
from host.formats.inputs import InMemory, InventoryInput, WaveformInput, given_items
from host.formats.recordings.side_by_side import read_side_by_side, traces_of
from host.formats.stations.epochs import Stations
from host.formats.stations.inventory import load_stations
from host.formats.stations.obspy_stations import attached_responses
from host.formats.tables.rows import write_table
from host.formats.tables.times import iso_time, parse_time
from host.studies.huddle.results import BAND_COLUMNS, Huddle, band_columns
from host.studies.huddle.study import compare_side_by_side
from host.version import VERSION

FORMAT_VERSION = 1


def huddle(
    waveforms: WaveformInput,
    output: PathLike | None = None,
    *,
    inventory: "InventoryInput | None" = None,
    channels: str | Sequence[str] = (),
    reference: str | None = None,
    start: str | None = None,
    end: str | None = None,
    window_s: float | None = None,
) -> Huddle:
    """Compare two or three channels that recorded side by side: their gain, phase, timing and self-noise.

    Args:
        waveforms: Files, folders, patterns, or ObsPy streams and traces.
        output: A folder for `huddle.csv`, `huddle.json` and the report. Without it nothing is written.
        inventory: Responses, as files or an ObsPy `Inventory`. With them, or with responses attached to the traces,
            results are of acceleration. Without, they are of counts.
        channels: Patterns that choose the channels, such as `*Z` or `XX.STA.00.HHZ`. By default all.
        reference: A pattern that fits the channel to measure the others against. By default the first.
        start: The earliest time to use, in UTC, as text or an ObsPy `UTCDateTime`.
        end: The latest.
        window_s: The length of the windows, in s. By default the longest that gives 24 of them.

    Returns:
        Each channel against the reference, overall and in bands.

    Examples:
        The second sensor has twice the gain, is upside down, and is stamped 30 ms late:

        >>> import numpy as np, obspy
        >>> from host import huddle
        >>> ground, own = np.random.default_rng(0).normal(size=(2, 20000))
        >>> a = obspy.Trace(ground, {"station": "A", "sampling_rate": 100})
        >>> b = obspy.Trace(-2 * ground + 0.01 * own, {"station": "B", "sampling_rate": 100, "starttime": 0.03})
        >>> second = huddle([a, b]).channels[1]
        >>> round(second.gain, 2), second.polarity, round(second.offset_s, 4)
        (2.0, 'reversed', 0.03)
    """
    waveforms, inventory = listed(waveforms), listed(inventory)
    start_s = -math.inf if start is None else parse_time(str(start), "--start")
    end_s = math.inf if end is None else parse_time(str(end), "--end")
    patterns = [channels] if isinstance(channels, str) else list(channels)
    outputs = None if output is None else Outputs(output, [*HUDDLE, REPORT], reading=[waveforms, inventory])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        stations = _stations(waveforms, inventory)
        recordings = read_side_by_side(waveforms, patterns, start_s, end_s)
        found = compare_side_by_side(recordings, stations, reference, window_s)
    said = (str(warning.message) for warning in caught if warning.category is InputWarning)
    found = dataclasses.replace(found, warnings=list(dict.fromkeys(said)))
    if outputs:
        with outputs.writing() as scratch:
            _write(scratch, found)
    return found


def _stations(waveforms: WaveformInput, inventory: "InventoryInput | None") -> Stations:
    stations = load_stations(inventory)
    in_memory = (item for item in given_items(waveforms, "waveforms") if isinstance(item, InMemory))
    traces = (trace for item in in_memory for trace in traces_of(item))
    stations.extend(attached_responses(traces, stations, lambda codes: codes))
    return stations


def _write(folder: Path, found: Huddle) -> None:
    from host.report.huddle import huddle_page  # slow to import

    columns = band_columns(found)
    write_table(folder / "huddle.csv", list(columns), zip(*columns.values(), strict=True))
    summary = {
        "format_version": FORMAT_VERSION,
        "seisrig_version": VERSION,
        "reference": found.reference,
        "units": found.units,
        "start_time": iso_time(found.start_s),
        "end_time": iso_time(found.end_s),
        "used_s": found.used_s,
        "window_s": found.window_s,
        "windows": found.windows,
        "channels": [
            {name: value for name, value in vars(each).items() if name not in BAND_COLUMNS} for each in found.channels
        ],
        "warnings": found.warnings,
    }
    write_json(folder / "huddle.json", summary)
    huddle_page(found).write(folder / REPORT)
