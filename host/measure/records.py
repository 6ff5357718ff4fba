"""Check an instrument's components for one phase, and decide how to combine them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.formats.waveforms import Codes, Samples
from host.measure.instruments import Component, Instrument
from host.measure.sample_checks import is_clipped
from host.measure.windows import Windows, choose_windows, patched
from host.model.medium import Medium
from host.model.rejections import UnusableError
from host.model.response import Response
from host.model.timing import Arrival, Timing

_DEAD = 0.02  # of the strongest component's amplitude
_FAULTY = 30.0  # times the other components' noise
_STRONGEST = (30.0, 20.0, 200.0)  # m, m/s and m/s² that no earthquake reaches


@dataclass(frozen=True)
class CalibratedChannel:
    component: Component
    samples: Samples
    response: Response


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

    def free_surface(self, medium: Medium) -> float:
        return medium.free_surface(self.arrival.phase, self.arrival.emergence_deg, vertical_only=self.vertical_only)


def calibrated_channels(
    instrument: Instrument, samples: Mapping[tuple[Codes, float], Samples]
) -> list[CalibratedChannel]:
    channels, reason = [], "outside the record: there are no samples at the time of the event"
    for component in instrument.components:
        if (found := samples.get((component.codes, component.rate_hz))) and np.isfinite(found.data).any():
            try:
                channels.append(CalibratedChannel(component, found, _calibration(component, found.data)))
            except UnusableError as error:
                reason = str(error)
    if not channels:
        raise UnusableError(reason)
    return channels


def prepare_record(
    instrument: Instrument,
    channels: Sequence[CalibratedChannel],
    timing: Timing,
    phase: str,
    *,
    length_s: float,
    lead_s: float | None,
    next_event_s: float,
) -> PhaseRecord:
    oblique = any(not (c.component.vertical or c.component.horizontal) for c in channels)
    only_vertical = all(c.vertical for c in instrument.components)
    wanted = [c for c in channels if oblique or only_vertical or phase == "P" or c.component.horizontal]

    # Each channel is tried alone first, so that one bad channel does not condemn the others.
    good, faults = [], {}
    for channel in wanted:
        try:
            windows = choose_windows([channel.samples], timing, phase, length_s, lead_s, next_event_s)
            good.append((channel, *_amplitudes(channel, windows)))
        except UnusableError as reason:
            faults[channel.component] = reason
    for channel, signal, noise in good:
        others = [other[1:] for other in good if other[0] is not channel]
        if others and noise > _FAULTY * max(n for _, n in others) > 0 and signal > 3 * max(s for s, _ in others):
            faults[channel.component] = UnusableError("faulty component: it is far noisier than the others")
    sound = [entry for entry in good if entry[0].component not in faults]
    for channel, signal, noise in sound:
        unmoved = signal < 1.5 * noise and any(s > 20 * n and s > 10 * signal for _, s, n in sound)
        # A weak component that still rises above its own noise is near a node of the radiation, not dead.
        faint = signal < _DEAD * max(s for _, s, _ in sound) and not signal > 3 * noise
        if (unmoved or faint) and (phase != "P" or channel.component.vertical):  # steep P leaves the others still
            faults[channel.component] = UnusableError("dead component: it does not record the event")

    # The component that clips is the strongest, so doing without it would bias the amplitude.
    for component, fault in faults.items():
        if str(fault).startswith("clipped") and (phase != "P" or component.vertical):
            raise UnusableError(f"{fault} on {component.name}")
    used = [channel for channel, _, _ in good if channel.component not in faults]
    try:
        used, to_zne, note = _combine(used, timing, phase, only_vertical)
    except UnusableError as error:
        raise UnusableError(next((f"{fault} ({c.name})" for c, fault in faults.items()), error)) from None
    windows = choose_windows([channel.samples for channel in used], timing, phase, length_s, lead_s, next_event_s)
    left_out = [f"a component was left out ({str(reason).partition(':')[0]})" for reason in faults.values()]
    return PhaseRecord(
        arrival=timing.arrival(phase),
        timing=timing,
        channels=used,
        to_zne=to_zne,
        windows=windows,
        vertical_only=len(used) == 1,
        spare_vertical=None if to_zne[0].any() else next((c for c in channels if c.component.vertical), None),
        notes=list(dict.fromkeys([*timing.notes, *windows.notes, *left_out, *note])),
    )


def orientation(components: Sequence[Component]) -> Floats:
    """The matrix from channels to up, north and east. Unknown azimuths are taken as north, then east."""
    azimuth = np.radians([c.azimuth_deg for c in components])
    flat = [i for i, c in enumerate(components) if not c.vertical]
    if np.isnan(azimuth[flat]).any() or (len(flat) == 2 and abs(np.sin(np.diff(azimuth[flat])[0])) < 0.5):
        azimuth[flat] = np.pi / 2 * np.arange(len(flat))
    azimuth, dip = np.nan_to_num(azimuth), np.radians([c.dip_deg for c in components])
    directions = np.column_stack([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)])
    return np.linalg.pinv(directions).round(12)


def _calibration(component: Component, data: Floats) -> Response:
    if isinstance(component.response, str):
        raise UnusableError(component.response)
    response, known = component.response, data[np.isfinite(data)]
    swing, whole = np.ptp(known) / 2, bool(np.all(known == np.rint(known)))
    in_si = response.sensitivity < 10
    if component.in_counts and not whole and not in_si and (swing < 1 or component.claims_physical):
        raise UnusableError(
            f"already calibrated: {component.name} holds ground motion, not counts, and the response would be "
            "applied twice; give --units"
        )
    if swing / response.sensitivity > _STRONGEST[response.order]:
        unit = ("m", "m/s", "m/s²")[response.order]
        advice = "check the response" if component.in_counts else "check --units; for counts give --inventory instead"
        raise UnusableError(
            f"implausible amplitude: {component.name} reaches {swing / response.sensitivity:.3g} {unit}; {advice}"
        )
    return response


def _amplitudes(channel: CalibratedChannel, windows: Windows) -> tuple[float, float]:
    """Check the window, and return comparable amplitudes of signal and noise."""
    window = patched(channel.samples.cut(*windows.signal))
    if np.ptp(window) == 0:
        raise UnusableError("dead component: its samples do not change")
    if is_clipped(window):
        raise UnusableError("clipped: the peaks are flattened")
    noise = np.diff(channel.samples.cut(*windows.noise[0])).std() if windows.noise else math.nan
    return np.diff(window).std() / channel.response.sensitivity, noise / channel.response.sensitivity


def _combine(
    channels: list[CalibratedChannel], timing: Timing, phase: str, only_vertical: bool
) -> tuple[list[CalibratedChannel], Floats, list[str]]:
    vertical = [c for c in channels if c.component.vertical][:1]
    horizontal = [c for c in channels if c.component.horizontal][:2]
    oblique = [c for c in channels if not (c.component.vertical or c.component.horizontal)]
    used = channels if oblique else vertical + horizontal
    complete = len(used) >= 3 or (phase != "P" and len(horizontal) == 2)
    if phase == "SH" and complete:
        azimuths = np.radians([c.component.azimuth_deg for c in used if not c.component.vertical])
        if not abs(np.sin(azimuths[0] - azimuths[1])) >= 0.5:
            raise UnusableError("unknown orientation: SH needs the horizontals' azimuths; add them, or use --phase S")
        if math.isnan(timing.back_azimuth_deg):
            raise UnusableError("unknown direction: SH needs the event's and station's positions; or use --phase S")
    if complete:
        return used, orientation([c.component for c in used]), []
    if phase == "P" and vertical:
        return vertical, orientation([vertical[0].component]), []
    if phase == "S" and (horizontal or (vertical and only_vertical)):
        kind = "horizontal" if horizontal else "vertical"
        return (
            horizontal or vertical,
            np.array([[0.0], [1], [1]]),
            [f"one {kind} component stood in for both horizontals"],
        )
    needs = {"P": "a vertical component", "S": "a horizontal component", "SH": "two horizontal components"}
    raise UnusableError(f"missing component: {phase} needs {needs[phase]}")
