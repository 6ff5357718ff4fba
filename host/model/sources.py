"""What an inversion finds for each event and each record."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Source:
    """One event's parameters from one phase: a row of `sources.csv`. What cannot be known is None.

    Attributes:
        event_id: The event.
        phase: P, S or SH.
        omega0_m_s: The spectrum's flat level in m·s, at the geometric mean of the event's distances.
        omega0_low_m_s: The low end of its 95 % interval.
        omega0_high_m_s: The high end.
        fc_hz: The corner frequency in Hz.
        fc_low_hz: The low end of its 95 % interval, or a lower bound where there is no corner.
        fc_high_hz: The high end, or an upper bound.
        fc_resolved: Whether the corner is well enough known to give radius, stress drop and energy.
        m0_n_m: The seismic moment in N·m.
        m0_low_n_m: The low end of its 95 % interval.
        m0_high_n_m: The high end.
        mw: The moment magnitude.
        mw_low: The low end of its 95 % interval.
        mw_high: The high end.
        radius_m: The radius in m, by the chosen source model.
        radius_low_m: The low end of its 95 % interval.
        radius_high_m: The high end.
        stress_drop_mpa: The static stress drop in MPa.
        stress_drop_low_mpa: The low end of its 95 % interval.
        stress_drop_high_mpa: The high end.
        radiated_energy_j: The energy of P and S together, in J.
        radiated_energy_low_j: The low end of its 95 % interval.
        radiated_energy_high_j: The high end.
        energy_in_band: The share of that energy which was observed rather than extrapolated.
        apparent_stress_mpa: Rigidity times energy over moment, in MPa.
        t_star_s: The mean attenuation time of its records, in s.
        fmax_hz: The high cut of the fmax model in Hz, where it is resolved.
        fmax_low_hz: The low end of its 95 % interval, or a lower bound.
        fmax_high_hz: The high end.
        kappa_s: The high cut as κ in s, where that form was chosen.
        kappa_low_s: The low end of its 95 % interval.
        kappa_high_s: The high end.
        stations: How many stations were used.
        band_low_hz: The lowest usable band at any of them, in Hz.
        band_high_hz: The highest.
        misfit: The rms of the residuals, in log₁₀.
        mw_systematic: The 95 % half-width of the error in Mw that all events share. The intervals leave it out.
        fc_systematic_log10: The same for the corner, in log₁₀.
        stress_drop_systematic_log10: The same for the stress drop, in log₁₀.
        radiated_energy_systematic_log10: The same for the energy, in log₁₀.
        directivity: The horizontal speed of the slip's centre, over the wave's: 0 for a symmetric rupture.
        directivity_sigma: The standard deviation of each of its two components.
        directivity_azimuth_deg: The way that it ran, in degrees east of north.
        azimuthal_gap_deg: The widest gap between the stations that were used, in degrees.
        flags: The cross-checks that the event failed, as codes joined by `;`. It is empty for a sound event.
        origin_time: The catalogue's, in ISO form and UTC. It is empty where it is not known.
        latitude: The epicentre's, in degrees north.
        longitude: In degrees east.
        depth_km: The source's depth in km.
        catalog_magnitude: The catalogue's magnitude.
    """

    event_id: str
    phase: str
    omega0_m_s: float | None = None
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
    energy_in_band: float | None = None
    apparent_stress_mpa: float | None = None
    t_star_s: float | None = None
    fmax_hz: float | None = None
    fmax_low_hz: float | None = None
    fmax_high_hz: float | None = None
    kappa_s: float | None = None
    kappa_low_s: float | None = None
    kappa_high_s: float | None = None
    stations: int = 0
    band_low_hz: float | None = None
    band_high_hz: float | None = None
    misfit: float | None = None
    mw_systematic: float | None = None
    fc_systematic_log10: float | None = None
    stress_drop_systematic_log10: float | None = None
    radiated_energy_systematic_log10: float | None = None
    directivity: float | None = None
    directivity_sigma: float | None = None
    directivity_azimuth_deg: float | None = None
    azimuthal_gap_deg: float | None = None
    flags: str = ""
    origin_time: str = ""
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    catalog_magnitude: float | None = None


@dataclass(frozen=True, slots=True)
class Residual:
    """How one record departs from the fit: a row of `residuals.csv`.

    Attributes:
        event_id: The event.
        station: The station.
        phase: P, S or SH.
        distance_km: The hypocentral distance in km.
        band_low_hz: The lowest band that was used, in Hz.
        band_high_hz: The highest.
        t_star_s: The record's attenuation time in s.
        mw_residual: The mean residual in magnitude units, after any site term.
    """

    event_id: str
    station: str
    phase: str
    distance_km: float
    band_low_hz: float
    band_high_hz: float
    t_star_s: float
    mw_residual: float


@dataclass(frozen=True, eq=False)
class SourceSpectrum:
    """One event's spectrum with path, sites and directivity taken out, and no shape imposed.

    Attributes:
        event_id: The event.
        phase: P, S or SH.
        frequency_hz: The bands, in Hz.
        moment_n_m: The moment spectrum in N·m, or NaN where distances are not known.
        log_sigma: The standard error of its natural logarithm, from the stations' scatter. NaN for one station.
        stations: How many stations reach each band.
    """

    event_id: str
    phase: str
    frequency_hz: Floats
    moment_n_m: Floats
    log_sigma: Floats
    stations: NDArray[np.integer[Any]]


@dataclass(frozen=True, kw_only=True)
class Trend:
    """How log₁₀ of stress drop changes with moment or depth, with the other held. Errors are 95 % half-widths.

    Attributes:
        phase: P, S or SH.
        against: `moment`, for each unit of log₁₀ M0, or `depth`, for each 10 km.
        events: How many have a stress drop.
        slope: The change in log₁₀.
        scatter_error: From the scatter of the events about the line.
        path_error: From the path, sites and source shape, whether those were solved or held.
        band_error: How far the slope moves without the events whose corners are expected near an end of their band.
            NaN if too few are left.
    """

    phase: str
    against: str
    events: int
    slope: float
    scatter_error: float
    path_error: float
    band_error: float

    @property
    def error(self) -> float:
        """The three errors together, as far as they are known."""
        return math.hypot(self.scatter_error, self.path_error, float(np.nan_to_num(self.band_error)))

    @property
    def verdict(self) -> str:
        """`none` within the scatter, `ambiguous` if path or band limits could cause it, and else `significant`."""
        if abs(self.slope) <= self.scatter_error:
            return "none"
        return "ambiguous" if abs(self.slope) <= self.error or math.isnan(self.band_error) else "significant"

    def describe(self) -> str:
        """Return the trend and its verdict as a sentence."""
        step = "tenfold moment" if self.against == "moment" else "10 km of depth"
        verdict = {
            "none": "no trend is seen",
            "ambiguous": "the data cannot tell this from path and band limits",
            "significant": "path and band limits, as modelled, do not explain this",
        }[self.verdict]
        change = f"{self.slope:+.2f} ± {self.error:.2f}"
        return f"{self.phase}: log₁₀ stress drop changes by {change} for each {step}; {verdict}."
