"""The `ratios` command."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from firmware_sim.errors import InputError
from firmware_sim.profile import Profile, load_profile
from host.formats.discovery import lone_table
from host.formats.files import PathLike, make_folder
from host.formats.rejections import write_rejections
from host.formats.tables import write_dataclasses, write_table
from host.measure.event import Extra
from host.measure.recordings import Inputs, Work, measure_all
from host.model.medium import Medium
from host.model.spectra_options import SpectraOptions
from host.progress import Progress, silent
from host.studies.ratios import (
    _FEWEST_EVENTS,
    _WINDOW_S,
    LOWER_BOUND,
    DepthRatio,
    Ratios,
    _peak_columns,
    _read_channels,
    _read_record,
    depth_discriminant,
    q_from_ratios,
)

_DRAWN = 12


def band_ratios(
    waveforms: PathLike | Sequence[PathLike],
    output: PathLike | None = None,
    *,
    inventory: PathLike | None = None,
    events: PathLike | None = None,
    picks: PathLike | None = None,
    units: str | None = None,
    window_s: float | None = None,
    profile: PathLike | Profile = "tsukuba-1966",
    medium: Medium | None = None,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Ratios:
    """Play recordings through an analyser, or read a `channels.csv`, and find Q and the depth discriminant."""
    instrument, medium = load_profile(profile), medium or Medium()
    if len(instrument.analyser.channels) < 2:
        raise InputError(
            f"{instrument.name} has no analyser; give a profile with [[analyser.channels]], such as tsukuba-1966"
        )
    folder, rejected, notes = make_folder(output) if output is not None else None, [], []
    if table := lone_table(waveforms):
        readings = _read_channels(table, len(instrument.analyser.channels))
    else:
        options = SpectraOptions(phases=("P",), units=units, window_s=window_s or _WINDOW_S)
        extra = Extra(functools.partial(_read_record, instrument))
        measured = measure_all(
            Inputs(waveforms, inventory, events, picks), options, medium, progress, extra, Work(jobs)
        )
        readings, rejected, notes = measured._extras, measured.rejected, measured.warnings

    rock = medium.at_source(math.nan)
    peaks, lags = np.array([r.peaks_m_per_s for r in readings]), np.array([r.s_minus_p_s for r in readings])
    q = q_from_ratios(lags, peaks, instrument, 1 / (rock.vp_km_per_s / rock.vs_km_per_s - 1))
    depths = depth_discriminant(readings)
    notes.append(
        LOWER_BOUND
        if q
        else "No Q: it needs three records with two channels above the noise, and different S − P times."
    )
    if not depths:
        notes.append(
            f"No depth discriminant: it needs {_FEWEST_EVENTS} events with a depth and channels 1 and 2 above the "
            "noise."
        )
    ratios = Ratios(readings=readings, q=q, depths=depths, rejected=rejected, warnings=notes)
    if folder:
        from host.report.methods import ratios_page

        names = ["event_id", "station", "s_minus_p_s", "depth_km", *_peak_columns(peaks.shape[1])]
        write_table(
            folder / "channels.csv",
            names,
            ((r.event_id, r.station, r.s_minus_p_s, r.depth_km, *r.peaks_m_per_s) for r in readings),
        )
        write_table(
            folder / "q.csv",
            ("ratio", "records", "q", "q_sigma"),
            ((each.ratio, each.records, each.q, each.q_sigma) for each in q),
        )
        write_dataclasses(folder / "depths.csv", DepthRatio, depths)
        write_rejections(folder / "rejected.csv", rejected)
        ratios_page(ratios, instrument, _DRAWN).write(folder / "report.html")
    return ratios
