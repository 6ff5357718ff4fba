"""Tell an instrument's sound components from those that are clipped, dead or faulty."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from host.measure.calibration import CalibratedChannel
from host.measure.checks.gains import GainVerdict, compare_gains
from host.measure.checks.samples import is_clipped
from host.measure.instruments import Component
from host.measure.windows import WindowRequest, Windows, choose_windows, patched
from host.model.rejections import UnusableError

# A noisy component exceeds every other by both of these.
_FAULTY_NOISE = 30.0
_FAULTY_SIGNAL = 3.0
_BURIED = 2.0  # and its signal stands this much lower over its noise, which a mere gain does not cause

# A dead one stays at its noise while another clearly moves,
_UNMOVED = 1.5  # times its own noise
_CLEARLY_MOVED = 20.0  # times the other's own noise
_FAR_STRONGER = 10.0  # times the dead one's signal
# or it is faint and does not rise above its noise. One that does is near a node of the radiation.
_FAINT = 0.02  # of the strongest component's signal
_ABOVE_NOISE = 3.0


class _Levels(NamedTuple):
    """Amplitudes that can be compared between channels. Noise is NaN where there is no window for it."""

    signal: float
    noise: float


def find_faults(
    channels: Sequence[CalibratedChannel], witnesses: Sequence[CalibratedChannel], request: WindowRequest
) -> GainVerdict:
    """Why each component that cannot be used is so. `witnesses` are the components that the phase does not need."""
    faults = {}
    levels = {}
    windows = None
    # Each channel is tried alone first, so that one bad channel does not condemn the others.
    for channel in channels:
        try:
            own_windows = choose_windows([channel.samples], request)
            levels[channel.component] = _checked_levels(channel, own_windows, may_clip=False)
            windows = windows or own_windows
        except UnusableError as reason:
            faults[channel.component] = str(reason)
    if not windows:
        return GainVerdict(faults)
    for channel in witnesses:
        with contextlib.suppress(UnusableError):
            levels[channel.component] = _checked_levels(channel, windows, may_clip=True)

    live = [channel for channel in (*channels, *witnesses) if channel.component in levels]
    gains = compare_gains(live, windows, request)
    faults |= gains.faults
    levels = {component: own for component, own in levels.items() if component not in faults}
    found = _noisy_or_dead(levels, [channel.component for channel in channels], request.phase)
    return GainVerdict(faults | found, "" if found else gains.doubt)


def _noisy_or_dead(
    levels: Mapping[Component, _Levels], wanted: Sequence[Component], phase: str
) -> dict[Component, str]:
    faults = {}
    for component, own in levels.items():
        if _is_noisy(own, [other for key, other in levels.items() if key is not component]):
            faults[component] = "faulty component: it is far noisier than the others"
    sound = {component: own for component, own in levels.items() if component not in faults}
    for component, own in sound.items():
        if component in wanted and must_move(component, phase) and _is_dead(own, list(sound.values())):
            faults[component] = "dead component: it does not record the event"
    return faults


def must_move(component: Component, phase: str) -> bool:
    """Steep P leaves the horizontals still."""
    return phase != "P" or component.vertical


def _checked_levels(channel: CalibratedChannel, windows: Windows, *, may_clip: bool) -> _Levels:
    window = patched(channel.samples.cut(*windows.signal))
    if np.ptp(window) == 0:
        raise UnusableError("dead component: its samples do not change")
    if not may_clip and is_clipped(window):
        raise UnusableError("clipped: the peaks are flattened")
    noise = np.diff(channel.samples.cut(*windows.noise[0])).std() if windows.noise else math.nan
    sensitivity = channel.response.sensitivity
    return _Levels(np.diff(window).std() / sensitivity, noise / sensitivity)


def _is_noisy(own: _Levels, others: Sequence[_Levels]) -> bool:
    noise = max((other.noise for other in others), default=0.0)
    signal = max((other.signal for other in others), default=0.0)
    if not (own.noise > _FAULTY_NOISE * noise > 0 and own.signal > _FAULTY_SIGNAL * signal):
        return False
    return own.signal / own.noise < signal / noise / _BURIED


def _is_dead(own: _Levels, sound: Sequence[_Levels]) -> bool:
    moved = [other for other in sound if other.signal > _CLEARLY_MOVED * other.noise]
    if own.signal < _UNMOVED * own.noise and any(other.signal > _FAR_STRONGER * own.signal for other in moved):
        return True
    faint = own.signal < _FAINT * max(other.signal for other in sound)
    return faint and not own.signal > _ABOVE_NOISE * own.noise
