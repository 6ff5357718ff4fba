"""The numbers behind the drawings of an inversion, for the page's plots and the Matplotlib figures alike."""

import math

import numpy as np

from firmware_sim.bank import FilterBank
from firmware_sim.window import UNIT_WEIGHT
from host.arrays import Floats
from host.inversion.fitting.fit import Fit
from host.inversion.fitting.model import CORNER, LEVEL, Model
from host.inversion.result import Result
from host.model.channel_view import ChannelView
from host.model.path_terms import ATTENUATION_REFERENCE_HZ, BEFORE_CURVE, PathTerms
from host.model.physics import radius_times_corner_m_per_s
from host.model.sources import Source, Trend
from host.model.terms import SharedTerms

STRESS_LINES_MPA = 10.0 ** np.arange(-3, 4)
UNBOUNDED_LOG_SIGMA = 2.0  # of Q; beyond it only a lower bound is drawn
_MOST_NORMALISED = 300
_BINS = 10


def corner_at_stress_hz(result: Result, phase: str, stress_mpa: float, m0_n_m: Floats) -> Floats:
    """For the rock at the median depth."""
    depths = result._fits[phase].observations.table.depth_km
    depth_km = float(np.nanmedian(depths)) if np.isfinite(depths).any() else math.nan
    rock = result._medium.at_source(depth_km)
    radius_times_corner = radius_times_corner_m_per_s(result._options.source_model, phase, rock)
    return radius_times_corner * (16e6 * stress_mpa / (7 * m0_n_m)) ** (1 / 3)


def trend_points(result: Result, phase: str) -> tuple[list[Source], Floats]:
    """The sources that the trends were fitted to, and their stress drops, moments and depths as three rows."""
    data = result._fits[phase].observations
    depth_km = dict(zip(data.event_ids, data.depth_km[data.first_record[:-1]], strict=True))
    own = [source for source in result.sources if source.phase == phase and source.stress_drop_mpa]
    own = [source for source in own if source.event_id in depth_km]  # flagged events are no part of a trend
    return own, np.array([(s.stress_drop_mpa, s.m0_n_m, depth_km[s.event_id]) for s in own]).T


def trend_line(trend: Trend, x: Floats, stress_mpa: Floats) -> tuple[Floats, Floats, Floats]:
    """The sorted moments or depths, the line at each, and its error as a factor."""
    x = np.sort(x)
    steps = np.log10(x) if trend.against == "moment" else x / 10
    apart = steps - steps.mean()
    return x, 10 ** (np.log10(stress_mpa).mean() + trend.slope * apart), 10 ** (trend.error * np.abs(apart))


def residual_axes(fit: Fit) -> dict[str, tuple[Floats, str]]:
    """What is known to plot residuals against, by label, with `x` where the axis is logarithmic."""
    table = fit.observations.table
    candidates = {
        "Distance (km)": (table.distance_km, "x"),
        "Depth (km)": (table.depth_km, ""),
        "Azimuth (°)": (table.azimuth_deg % 360, ""),
        "Frequency (Hz)": (table.frequency_hz, "x"),
    }
    return {name: pair for name, pair in candidates.items() if np.isfinite(pair[0]).any()}


def medians(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """In bins of equal count."""
    order = np.argsort(x)[: np.count_nonzero(np.isfinite(x))]
    groups = np.array_split(order, min(_BINS, len(np.unique(x[order])))) if order.size else []
    return np.array([np.median(x[group]) for group in groups]), np.array([np.median(y[group]) for group in groups])


def q_band(result: Result, phase: str) -> tuple[Floats, Floats | None, Floats, Floats]:
    """Frequency, Q, and the ends of its 95 % band. Q is None where only the lower end is known."""
    observed = result._fits[phase].observations.table.frequency_hz
    f = np.geomspace(observed.min(), observed.max(), 50)
    q, sigma = result.phases[phase].q_at(f)
    # The error is symmetric in 1 / Q, so Q may have no upper bound.
    low, high = q / (1 + 1.96 * sigma), q / np.maximum(1 - 1.96 * sigma, 0.1)
    return f, None if sigma.min() > UNBOUNDED_LOG_SIGMA else q, low, high


def common_spectrum(path: PathTerms) -> tuple[Floats, Floats]:
    """The natural logarithm of the loss to κ alone, and the error of its sum with the common curve."""
    f = path.frequency_hz
    # The errors of κ and the curve largely cancel in their sum.
    to_sum = np.column_stack([-np.pi * f, np.eye(len(f))])
    own = slice(BEFORE_CURVE - 1, BEFORE_CURVE + len(f))
    return -np.pi * path.kappa_s * f, np.sqrt(np.abs(np.diag(to_sum @ path.covariance[own, own] @ to_sum.T)))


def loss_by_depth(terms: SharedTerms, path: PathTerms) -> Floats:
    """1000 / Q, with a row for each depth."""
    return 1e3 * (1 / terms.q_at(ATTENUATION_REFERENCE_HZ)[0] + path.inverse_q.sum(axis=0))


def east_of(centre: float, longitude: float) -> float:
    """A longitude that is continuous across the date line."""
    return centre + (longitude - centre + 180) % 360 - 180


def some_records(fit: Fit, most: int) -> list[tuple[int, slice]]:
    """The event and rows of records that are spread evenly through the table."""
    data = fit.observations
    chosen = np.unique(np.linspace(0, len(data.event) - 1, most).astype(int))
    return [(int(data.event[i]), slice(*data.first_row[i : i + 2])) for i in chosen]


def shape(fit: Fit, over_corner: Floats) -> Floats:
    return np.exp(Model(1.0).log_amplitude(over_corner, 0.0, np.zeros(2), fit.shared))


def normalised(fit: Fit) -> tuple[Floats, Floats]:
    """Frequency over corner, and amplitude over level, of some records."""
    over_corner, over_level = [], []
    for event, rows in some_records(fit, _MOST_NORMALISED):
        over_corner.append(fit.observations.table.frequency_hz[rows] / np.exp(fit.events[event, CORNER]))
        over_level.append(shape(fit, over_corner[-1]) * np.exp(fit.residual[rows]))
    return np.concatenate(over_corner), np.concatenate(over_level)


def source_level(source: Source) -> tuple[float, str]:
    """The flat level of a corrected spectrum, and the label of its axis."""
    if source.m0_n_m:
        return source.m0_n_m, "Moment spectrum (N·m)"
    if source.omega0_m_s:
        return source.omega0_m_s, "Displacement (m·s)"
    return 1.0, "Amplitude / level"


def source_curve(fit: Fit, event: int, level: float, frequency_hz: Floats) -> Floats:
    parameters = fit.events[event]
    return level * np.exp(fit.model.log_amplitude(frequency_hz, 0.0, parameters, fit.shared) - parameters[LEVEL])


def filter_outputs(view: ChannelView) -> Floats:
    """What each channel makes of the window, scaled to lie one unit from the next."""
    profile, window = view.profile, view.window
    motion = np.array(window.weights) @ view.counts[:3] / UNIT_WEIGHT
    motion -= motion[: max(window.noise_length, 1)].mean()
    ringing = np.zeros(profile.samples(profile.bank.q / 3 / profile.bank.low_hz))
    gated = np.r_[motion[window.start :][: window.length], ringing]
    outputs = FilterBank(profile, 1).filter(np.rint(gated).astype(np.int32)[None])[0]
    return outputs / (1.6 * max(np.abs(outputs).max(), 1e-9))
