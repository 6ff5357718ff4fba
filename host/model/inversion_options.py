"""What the user can decide about an inversion."""

from dataclasses import dataclass
from typing import Annotated, Literal

from firmware_sim.errors import InputError
from firmware_sim.settings import Range, Settings

# The fall-off γ and sharpness a that each model holds.
MODELS = {"brune": (2.0, 2.0), "boatwright": (2.0, 4.0), "free": (None, None), "fmax": (2.0, 2.0)}


@dataclass(frozen=True, kw_only=True)
class InversionOptions(Settings):
    """How band amplitudes are inverted. Any of `gamma`, `a`, `q` and `n` that is given is held at that value.

    Attributes:
        model: The source's shape: `brune`, `boatwright`, `free` (γ and a are solved) or `fmax` (with a high cut).
        gamma: The power with which the spectrum falls above its corner.
        a: The corner's sharpness.
        q: Q at 1 Hz.
        n: The power of frequency in Q = q fⁿ.
        q_sigma: A standard deviation, which makes `q` a prior and not a held value.
        high_cut: The form of the fmax model's high cut: `fmax` or `kappa`.
        m: The steepness of its fmax filter.
        hold_moment: Whether to hold each moment at the table's magnitude, taken as Mw.
        site_iterations: Find sites by ratios to the reference with this many corrections, in place of solving them.
        min_snr: The least ratio of signal to noise in a usable band.
        fmin_hz: The lowest band to use, in Hz.
        fmax_hz: The highest, in Hz.
        robust: Whether outlying bands and records get less weight.
        site_terms: Whether to solve site curves.
        reference: The stations whose site curves average to one; all, if none is named.
        path: `auto` lets the data shape κ, a common curve, spreading, attenuation and directivity. `simple` is the
            model of Masuda (1988).
        amplification: A table of the amplification that the ground gives: one curve, or one for each station.
        vs30_m_per_s: The mean S velocity of the top 30 m at all stations, in m/s, which gives such a curve.
        vs30_table: A table of that velocity by station.
        spreading_known: Whether the spreading is held as given. Any but the default is held in any case.
        spreading_exponent: The power of distance with which amplitude falls.
        crossover_km: The distance in km beyond which that power is 0.5.
        source_model: Whose constant turns the corner into a radius.
        radiation: The radiation coefficient, in place of the phase's average.
    """

    model: Literal["brune", "boatwright", "free", "fmax"] = "brune"
    gamma: Annotated[float, Range(0.5, 6)] | None = None
    a: Annotated[float, Range(0.5, 50)] | None = None
    q: Annotated[float, Range(1, 1e9)] | None = None
    n: Annotated[float, Range(-1, 1.5)] | None = None
    q_sigma: Annotated[float, Range(1e-3, 1e9)] | None = None
    high_cut: Literal["fmax", "kappa"] = "fmax"
    m: Annotated[float, Range(1, 20)] = 4.2
    hold_moment: bool = False
    site_iterations: Annotated[int, Range(0, 20)] | None = None
    min_snr: Annotated[float, Range(0.2, 1e6)] = 3.0
    fmin_hz: Annotated[float, Range(0, 1e8)] | None = None
    fmax_hz: Annotated[float, Range(0, 1e8)] | None = None
    robust: bool = True
    site_terms: bool = True
    reference: tuple[str, ...] = ()
    path: Literal["auto", "simple"] = "auto"
    amplification: str | None = None
    vs30_m_per_s: Annotated[float, Range(50, 5000, slip=("km/s, not m/s", 1e3))] | None = None
    vs30_table: str | None = None
    spreading_known: bool = False
    spreading_exponent: Annotated[float, Range(0, 3)] = 1.0
    crossover_km: Annotated[float, Range(1, 20_000)] | None = None
    source_model: Literal["brune", "madariaga", "sato-hirasawa", "kaneko-shearer", "masuda"] = "brune"
    radiation: Annotated[float, Range(0.01, 1)] | None = None

    def _holds_q(self) -> bool:
        """Return whether Q is given, and not only as a prior."""
        return bool(self.q and not self.q_sigma)

    def _knows_spreading(self) -> bool:
        """Return whether the spreading is given, so that none is solved."""
        return self.spreading_known or self.spreading_exponent != 1 or self.crossover_km is not None

    def _check(self) -> None:
        if self.high_cut != "fmax" and self.model != "fmax":
            raise InputError("high_cut belongs to the fmax model; add --model fmax")
        if self.amplification and (self.vs30_m_per_s or self.vs30_table):
            raise InputError("both an amplification and Vs30 are given, and each describes the ground; keep one")
        if self.q_sigma and not self.q:
            raise InputError("q_sigma is the width of a prior on q; give q as well")
        if self.fmin_hz and self.fmax_hz is not None and self.fmin_hz >= self.fmax_hz:
            raise InputError(f"fmin_hz = {self.fmin_hz:g} must be below fmax_hz = {self.fmax_hz:g}")
