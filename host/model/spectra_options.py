"""What the user can decide about measuring recordings."""

from dataclasses import dataclass
from typing import Annotated, Literal

from firmware_sim.errors import InputError
from firmware_sim.settings import Range, Settings
from host.model.response import parse_units


@dataclass(frozen=True, kw_only=True)
class SpectraOptions(Settings):
    """How recordings are measured. What is left as None is chosen for each record from the data.

    Attributes:
        phases: Which of `P`, `S` and `SH` to measure.
        units: The units of data that are ground motion already, such as `m/s` or `nm/s2`. No response is then applied.
        method: How band amplitudes are found: `fourier`, `multitaper`, `konno-ohmachi`, `parzen` or `goertzel`, or
            from an instrument's channels by `energy` or `peak`. By default `fourier`, or `energy` with `through`.
        window_s: The window's length after the onset, in seconds.
        lead_s: How long before the onset it opens, in seconds.
        fmin_hz: The lowest band's centre, in Hz, in place of the limit that the response sets.
        fmax_hz: The highest, in Hz.
        bands_per_decade: How many bands lie in a tenfold range of frequency: 10, or 20 for `parzen` and `goertzel`.
        horizontals: How S combines them: as a `vector` sum, which is the default, or by their `geometric` mean.
        each_sensor: Whether each instrument at a station counts as a station of its own.
        rename: The path of a table with the columns `from` and `to`, of codes that differ between the waveforms,
            the picks and the station metadata.
        stations: The only stations to use, as STA or NET.STA with wildcards. By default all.
        channels: The only channels to use, as CHA or LOC.CHA with wildcards. By default all.
        exclude: Stations and channels to leave out, in the same forms or as NET.STA.LOC.CHA.
        max_distance_km: The hypocentral distance beyond which records are left out, in km.
        through: The name or file of a profile, through whose emulated instrument the recordings are played.
        gain: That instrument's amplifier gain, as a factor. By default each window's peak is put at 90 % of full scale.

    >>> from host import SpectraOptions
    >>> SpectraOptions(phases=("P", "S"), window_s=3.0).updated({"fmax_hz": 40.0}).fmax_hz
    40.0
    """

    phases: tuple[Literal["P", "S", "SH"], ...] = ("S",)
    units: str | None = None
    method: Literal["fourier", "multitaper", "konno-ohmachi", "parzen", "goertzel", "energy", "peak"] | None = None
    window_s: Annotated[float, Range(1e-4, 300)] | None = None
    lead_s: Annotated[float, Range(0, 60)] | None = None
    fmin_hz: Annotated[float, Range(1e-3, 1e6)] | None = None
    fmax_hz: Annotated[float, Range(1e-3, 1e6)] | None = None
    bands_per_decade: Annotated[int, Range(3, 100)] | None = None
    horizontals: Literal["vector", "geometric"] | None = None
    each_sensor: bool = False
    rename: str | None = None
    stations: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    max_distance_km: Annotated[float, Range(1e-6, 21_000)] | None = None
    through: str | None = None
    gain: Annotated[float, Range(1e-6, 1e9)] | None = None

    def _check(self) -> None:
        if not self.phases or len(set(self.phases)) < len(self.phases):
            raise InputError("phases must name P, S or SH, each once at most")
        if self.units is not None and parse_units(self.units) is None:
            raise InputError(
                f"units = {self.units!r} is not ground motion; give m, m/s, m/s2 or a multiple such as nm/s"
            )
        if self.fmin_hz and self.fmax_hz and self.fmin_hz >= self.fmax_hz:
            raise InputError(f"fmin_hz = {self.fmin_hz:g} must be below fmax_hz = {self.fmax_hz:g}")
        if self.gain and not self.through:
            raise InputError("gain needs an instrument; add --through PROFILE")
        if self.method in ("energy", "peak") and not self.through:
            raise InputError(f"method {self.method} needs an instrument; add --through PROFILE")
