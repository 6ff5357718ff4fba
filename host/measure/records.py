"""Choose an instrument's components for one phase, and decide how to combine them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from host.arrays import Floats
from host.formats.recordings.waveforms import Loaded
from host.measure.calibration import CalibratedChannel, calibrate
from host.measure.checks.components import find_faults, must_move
from host.measure.free_surface import FreeSurface, free_surface_of
from host.measure.instruments import Component, Instrument
from host.measure.windows import WindowRequest, Windows, choose_windows
from host.model.flags import CHECKS, Flag
from host.model.medium import Medium
from host.model.rejections import UnusableError
from host.model.timing import Arrival, Timing

_LEAST_SINE = 0.5  # of the angle between two horizontals, below which their azimuths are not believed
_NEEDS = {"P": "a vertical component", "S": "a horizontal component", "SH": "two horizontal components"}


@dataclass(frozen=True, kw_only=True)
class PhaseRecord:
    """One phase at one station, ready to be measured."""

    arrival: Arrival
    timing: Timing
    channels: Sequence[CalibratedChannel]
    to_zne: Floats  # (3, channels): up, north and east from the channels
    windows: Windows
    vertical_only: bool
    spare_vertical: CalibratedChannel | None  # not part of the phase, but an instrument would trigger on it
    notes: Sequence[str]
    doubts: Mapping[Flag, str] = field(default_factory=dict)  # checks that it failed, with what each found
    mended: bool = False  # a faulty component was left out

    @property
    def sound(self) -> bool:
        return not self.doubts and not self.mended

    def noted(self, note: str) -> Self:
        return replace(self, notes=[*self.notes, note])

    def doubted(self, flag: Flag, finding: str) -> Self:
        return replace(self.noted(finding), doubts={**self.doubts, flag: finding})

    @property
    def band_hz(self) -> tuple[float, float]:
        """Where every channel responds well."""
        lows, highs = zip(*(channel.response.band_hz for channel in self.channels), strict=True)
        return max(lows), min(highs)

    @property
    def mixing(self) -> Floats:
        """From the channels to the motions whose powers add up to the phase."""
        if self.arrival.phase == "SH":
            angle = math.radians(self.arrival.back_azimuth_deg)
            return np.array([[0, math.sin(angle), -math.cos(angle)]]) @ self.to_zne
        rows = self.to_zne if self.arrival.phase == "P" else self.to_zne[1:]
        return rows[rows.any(axis=1)]

    def free_surface(self, medium: Medium) -> FreeSurface:
        return free_surface_of(self.arrival, medium, vertical_only=self.vertical_only)


class _Combination(NamedTuple):
    channels: list[CalibratedChannel]
    to_zne: Floats
    notes: Sequence[str] = ()


def prepare_record(instrument: Instrument, samples: Loaded, request: WindowRequest) -> PhaseRecord:
    channels, uncalibrated = calibrate(instrument, samples)
    only_vertical = all(component.vertical for component in instrument.components)
    if request.phase == "P" or only_vertical or any(channel.component.oblique for channel in channels):
        wanted = list(channels)
    else:
        wanted = [channel for channel in channels if channel.component.horizontal]

    needed = {channel.component for channel in wanted}
    witnesses = [channel for channel in channels if channel.component not in needed]
    all_faults, doubt = find_faults(wanted, witnesses, request)
    faults = {component: fault for component, fault in all_faults.items() if component in needed}
    faults |= {each: fault for each, fault in uncalibrated.items() if request.phase == "P" or not each.vertical}
    # The component that clips is the strongest, so doing without it would bias the amplitude.
    for component, fault in faults.items():
        if fault.startswith("clipped") and must_move(component, request.phase):
            raise UnusableError(f"{fault} on {component.name}")
    sound = [channel for channel in wanted if channel.component not in faults]
    try:
        used, to_zne, notes = _combine(sound, request, only_vertical)
    except UnusableError:
        if not faults:
            raise
        component, fault = next(iter(faults.items()))  # the cause, where the error is only its effect
        raise UnusableError(f"{fault} ({component.name})") from None

    windows = choose_windows([channel.samples for channel in used], request)
    left_out = [f"a component was left out ({fault.partition(':')[0]})" for fault in faults.values()]
    as_read = [note for channel in used for note in (*channel.component.notes, *channel.response.notes)]
    verticals = (channel for channel in channels if channel.component.vertical and channel.component not in all_faults)
    record = PhaseRecord(
        arrival=request.timing.arrival(request.phase),
        timing=request.timing,
        channels=used,
        to_zne=to_zne,
        windows=windows,
        vertical_only=len(used) == 1,
        spare_vertical=None if to_zne[0].any() else next(verticals, None),
        notes=list(dict.fromkeys([*request.timing.notes, *windows.notes, *as_read, *left_out, *notes])),
        doubts=_response_doubts(used),
        mended=any(fault.startswith("faulty") for fault in faults.values()),
    )
    return record.doubted(Flag.COMPONENT, doubt) if doubt else record


def _response_doubts(channels: Sequence[CalibratedChannel]) -> dict[Flag, str]:
    flags = (channel.response.doubt for channel in channels)
    return {flag: CHECKS[flag].finding for flag in flags if flag}


def orientation(channels: Sequence[CalibratedChannel]) -> Floats:
    """The matrix from channels to up, north and east. Unknown azimuths are taken as north, then east."""
    components = [channel.component for channel in channels]
    azimuth = np.radians([component.azimuth_deg for component in components])
    flat = [i for i, component in enumerate(components) if not component.vertical]
    parallel = len(flat) == 2 and not _are_apart(components[flat[0]], components[flat[1]])
    if parallel or np.isnan(azimuth[flat]).any():
        azimuth[flat] = np.pi / 2 * np.arange(len(flat))
    azimuth = np.nan_to_num(azimuth)
    dip = np.radians([component.dip_deg for component in components])
    directions = np.column_stack([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)])
    return np.linalg.pinv(directions).round(12)  # rounded, so that a direction that no channel has is exactly zero


def _are_apart(one: Component, other: Component) -> bool:
    """False also if an azimuth is not known."""
    return abs(math.sin(math.radians(one.azimuth_deg - other.azimuth_deg))) >= _LEAST_SINE


def _combine(channels: list[CalibratedChannel], request: WindowRequest, only_vertical: bool) -> _Combination:
    phase = request.phase
    vertical = [channel for channel in channels if channel.component.vertical][:1]
    horizontal = [channel for channel in channels if channel.component.horizontal][:2]
    used = channels if any(channel.component.oblique for channel in channels) else vertical + horizontal
    if len(used) >= 3 or (phase != "P" and len(horizontal) == 2):
        if phase == "SH":
            _check_rotation(used, request.timing)
        return _Combination(used, orientation(used))
    if phase == "P" and vertical:
        return _Combination(vertical, orientation(vertical))
    if phase == "S" and horizontal:
        return _standing_in(horizontal, "horizontal")
    if phase == "S" and vertical and only_vertical:
        return _standing_in(vertical, "vertical")
    raise UnusableError(f"missing component: {phase} needs {_NEEDS[phase]}")


def _standing_in(lone: list[CalibratedChannel], kind: str) -> _Combination:
    as_north_and_east = np.array([[0.0], [1], [1]])
    return _Combination(lone, as_north_and_east, [f"one {kind} component stood in for both horizontals"])


def _check_rotation(channels: Sequence[CalibratedChannel], timing: Timing) -> None:
    first, second, *_ = (channel.component for channel in channels if not channel.component.vertical)
    if not _are_apart(first, second):
        raise UnusableError("unknown orientation: SH needs the horizontals' azimuths; add them, or use --phase S")
    if math.isnan(timing.back_azimuth_deg):
        raise UnusableError("unknown direction: SH needs the event's and station's positions; or use --phase S")
