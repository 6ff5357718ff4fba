"""What an inversion finds for each event and each record."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Source:
    """One row of `sources.csv`. `low` and `high` bound 95 %, and what cannot be known is None."""

    event_id: str
    phase: str
    omega0_m_s: float | None = None  # at the geometric mean of the event's distances
    omega0_low_m_s: float | None = None
    omega0_high_m_s: float | None = None
    fc_hz: float | None = None
    fc_low_hz: float | None = None
    fc_high_hz: float | None = None
    fc_resolved: bool = False
    m0_n_m: float | None = None
    m0_low_n_m: float | None = None
    m0_high_n_m: float | None = None
    mw: float | None = None
    mw_low: float | None = None
    mw_high: float | None = None
    radius_m: float | None = None
    radius_low_m: float | None = None
    radius_high_m: float | None = None
    stress_drop_mpa: float | None = None
    stress_drop_low_mpa: float | None = None
    stress_drop_high_mpa: float | None = None
    radiated_energy_j: float | None = None
    radiated_energy_low_j: float | None = None
    radiated_energy_high_j: float | None = None
    energy_in_band: float | None = None  # the share that was observed rather than extrapolated
    apparent_stress_mpa: float | None = None
    t_star_s: float | None = None
    fmax_hz: float | None = None  # empty unless it is resolved
    fmax_low_hz: float | None = None
    fmax_high_hz: float | None = None
    kappa_s: float | None = None
    kappa_low_s: float | None = None
    kappa_high_s: float | None = None
    stations: int = 0
    band_low_hz: float | None = None
    band_high_hz: float | None = None
    misfit: float | None = None  # rms of the residuals in log10


@dataclass(frozen=True, slots=True)
class Residual:
    """How one record departs from the fit: one row of `residuals.csv`."""

    event_id: str
    station: str
    phase: str
    distance_km: float
    band_low_hz: float
    band_high_hz: float
    t_star_s: float
    mw_residual: float  # the mean residual, in magnitude units, after any site term
