"""What the user can decide about measuring recordings."""

from dataclasses import dataclass
from typing import Annotated, Literal

from firmware_sim.errors import InputError
from firmware_sim.settings import Range, Settings
from host.model.response import parse_units


@dataclass(frozen=True, kw_only=True)
class SpectraOptions(Settings):
    """What is left as None is chosen for each record from the data."""

    phases: tuple[Literal["P", "S", "SH"], ...] = ("S",)
    units: str | None = None  # of data that are ground motion already
    # None is fourier, or energy through an instrument.
    method: Literal["fourier", "multitaper", "konno-ohmachi", "parzen", "goertzel", "energy", "peak"] | None = None
    window_s: Annotated[float, Range(1e-4, 300)] | None = None  # after the onset
    lead_s: Annotated[float, Range(0, 60)] | None = None  # before it
    fmin_hz: Annotated[float, Range(1e-3, 1e6)] | None = None
    fmax_hz: Annotated[float, Range(1e-3, 1e6)] | None = None
    bands_per_decade: Annotated[int, Range(3, 100)] | None = None  # 10, or 20 for the narrow windows
    horizontals: Literal["vector", "geometric"] | None = None  # how S combines them; None is vector
    each_sensor: bool = False  # count each instrument at a station as a station of its own
    through: str | None = None  # a profile to replay the recordings through
    gain: Annotated[float, Range(1e-6, 1e9)] | None = None  # of that instrument

    def _check(self) -> None:
        if not self.phases or len(set(self.phases)) < len(self.phases):
            raise InputError("phases must name P, S or SH, each once at most")
        if self.units is not None and parse_units(self.units) is None:
            raise InputError(
                f"units = {self.units!r} is not ground motion; give m, m/s, m/s2 or a multiple such as nm/s"
            )
        if self.fmin_hz and self.fmax_hz and self.fmin_hz >= self.fmax_hz:
            raise InputError(f"fmin_hz = {self.fmin_hz:g} must be below fmax_hz = {self.fmax_hz:g}")
        of_channels = self.method in ("energy", "peak")
        if not self.through and (of_channels or self.gain):
            raise InputError(
                f"{'gain' if self.gain else f'method {self.method}'} needs an instrument; add --through PROFILE"
            )
