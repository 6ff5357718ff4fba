"""Figures of the fall-off method."""

import numpy as np
from matplotlib.figure import Figure

from firmware_sim.errors import InputError
from host.model.regression import Points
from host.report.charts import fitted_points
from host.report.plotting import captioned
from host.studies.falloff.results import FallOff

__all__ = ["fall_off_against_time", "moment_against_duration", "stress_against_moment"]


def fall_off_against_time(found: FallOff, phase: str | None = None) -> Figure:
    """Draw each record's apparent fall-off against its travel time, coloured by station.

    Args:
        found: From `fall_off`.
        phase: P, S or SH. By default the first that was measured.
    """
    phases = list(dict.fromkeys(slope.phase for slope in found.slopes))
    phase = phase or phases[0]
    if phase not in phases:
        raise InputError(f"phase {phase!r} has no slopes; choose from {', '.join(phases)}")
    by_station: dict[str, list[tuple[float, float]]] = {}
    for slope in found.slopes:
        if slope.phase == phase:
            by_station.setdefault(slope.station, []).append((slope.travel_time_s, slope.apparent_fall_off))
    series = {station: Points(*np.transpose(pairs)) for station, pairs in by_station.items()}
    low, high = found.band_hz
    figure = fitted_points(series, "Travel time (s)", "Apparent fall-off γ′")
    return captioned(figure, f"The fall-off of {phase} from {low:g} to {high:g} Hz.")


def stress_against_moment(found: FallOff) -> Figure:
    """Draw each event's stress drop against its moment, both from the means over stations.

    Args:
        found: From `fall_off`.
    """
    by_phase: dict[str, list[tuple[float, float]]] = {}
    for average in found.averages:
        by_phase.setdefault(average.phase, []).append((average.m0_n_m, average.stress_drop_mpa))
    series = {phase: Points(*np.transpose(pairs)) for phase, pairs in by_phase.items()}
    figure = fitted_points(series, "Moment (N·m)", "Stress drop (MPa)", log="xy")
    return captioned(figure, "From the mean moment and radius of each event's stations.")


def moment_against_duration(found: FallOff) -> Figure:
    """Draw moment against duration magnitude, with their regression.

    Args:
        found: From `fall_off`, on the recordings of three events or more.
    """
    line = found.moment_on_magnitude
    if line is None:
        raise InputError("it takes three events with a duration magnitude; give recordings that outlast the coda")
    magnitudes = np.array([average.duration_magnitude for average in found.averages])
    moments = np.array([average.m0_n_m for average in found.averages])
    figure = fitted_points({"all": Points(magnitudes, moments, line)}, "Duration magnitude", "Moment (N·m)", log="y")
    return captioned(figure, line.describe("log M0", "m"))
