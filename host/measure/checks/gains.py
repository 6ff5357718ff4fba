"""Compare each component's gain with the other two's.

A wrong gain scales the noise together with the signal. A node of the radiation pattern and steep P do not, and that
tells them apart. The signal is taken from P to the end of S, in which every component has its share.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from host.measure.calibration import CalibratedChannel
from host.measure.checks.ground import is_faint, is_too_quiet
from host.measure.checks.levels import Levels, factor, levels_of, octave_edges_hz, typical_ratio
from host.measure.instruments import Component
from host.measure.windows import WindowRequest, Windows
from host.model.samples import Span

# All are assumed, and apply to the median over octaves, which a site's resonance hardly moves.
_USUAL_H_OVER_V = 1.5
_HORIZONTALS_WITHIN = 4.0  # of each other
_VERTICAL_WITHIN = 8.0  # of the usual ratio
_NOISE_FOLLOWS = 3.0  # the least factor by which the noise must differ the same way
_WITHOUT_NOISE = 5.0  # widens the limits where there is no noise to compare
_CLEARLY_NEARER = 2.5  # how much better one horizontal must suit the vertical than the other does
_SUNK = 5.0  # the signal's ratio over the noise's, where the weaker one has sunk to its digitizer's noise

_WEAK = "faulty component: it has far less gain than the others"
_STRONG = "faulty component: it has far more gain than the others"


class GainVerdict(NamedTuple):
    faults: Mapping[Component, str]
    doubt: str = ""  # a contradiction that the components do not settle


class _Heard(NamedTuple):
    channel: CalibratedChannel
    levels: Levels


class _Ratio(NamedTuple):
    """Of one component to another, over what is usual."""

    signal: float
    noise: float

    def exceeds(self, limit: float) -> bool:
        if math.isnan(self.noise):
            return factor(self.signal) > _WITHOUT_NOISE * limit
        same_way = (self.signal > 1) == (self.noise > 1)
        return factor(self.signal) > limit and same_way and factor(self.noise) > _NOISE_FOLLOWS


def compare_gains(channels: Sequence[CalibratedChannel], windows: Windows, request: WindowRequest) -> GainVerdict:
    """Which of an instrument's live channels have a wrong gain."""
    if len(channels) < 2 or any(channel.component.oblique for channel in channels):
        return GainVerdict({})
    span = _whole_event(channels, windows, request)
    noise = windows.noise[0] if windows.noise else None
    edges_hz = octave_edges_hz([channel.response for channel in channels], windows.signal.length_s)
    heard = [_Heard(each, levels_of(each.samples, each.response, span, noise, edges_hz)) for each in channels]
    horizontals = [each for each in heard if each.channel.component.horizontal][:2]
    vertical = next((each for each in heard if each.channel.component.vertical), None)
    if len(horizontals) == 2:
        ratio = _ratio(*horizontals)
        if ratio.exceeds(_HORIZONTALS_WITHIN):
            strong, weak = horizontals if ratio.signal > 1 else horizontals[::-1]
            return _between_horizontals(strong, weak, vertical, noise)
    if vertical and horizontals:
        return _against_vertical(horizontals, vertical, request.phase)
    return GainVerdict({})


def _whole_event(channels: Sequence[CalibratedChannel], windows: Windows, request: WindowRequest) -> Span:
    timing = request.timing
    start_s = np.fmin(windows.signal.start_s, timing.p_s - 2 * windows.taper_s)
    end_s = np.fmax(windows.signal.end_s, min(timing.s_s + request.length_s, request.next_event_s))
    start_s = min(windows.signal.start_s, max(start_s, *(channel.samples.start_s for channel in channels)))
    end_s = max(windows.signal.end_s, min(end_s, *(channel.samples.end_s for channel in channels)))
    return Span(float(start_s), float(end_s - start_s))


def _ratio(one: _Heard, other: _Heard) -> _Ratio:
    """The signal's is taken over the bands in which the stronger of the two rises above its noise."""
    usual = _USUAL_H_OVER_V ** (other.channel.component.vertical - one.channel.component.vertical)
    above, below = one.levels, other.levels
    clear = np.where(above.signal > below.signal, above.clear, below.clear)
    signal = typical_ratio(above.signal[clear], below.signal[clear])
    return _Ratio(signal / usual, typical_ratio(above.noise, below.noise) / usual)


def _has_lost_gain(weak: _Heard, strong: _Heard) -> bool:
    """Whether the weaker is wrong on its own evidence: quieter than any ground, or down at its digitizer's noise."""
    ratio = _ratio(strong, weak)
    return ratio.signal > _SUNK * ratio.noise or _only_one_is_too_quiet(weak, strong)


def _only_one_is_too_quiet(weak: _Heard, strong: _Heard) -> bool:
    weak_is, strong_is = (is_too_quiet(each.channel.samples, each.channel.response) for each in (weak, strong))
    return weak_is and not strong_is


def _between_horizontals(strong: _Heard, weak: _Heard, vertical: _Heard | None, noise: Span | None) -> GainVerdict:
    if _has_lost_gain(weak, strong):
        faults = {weak.channel.component: _WEAK}
        if vertical and _ratio(strong, vertical).exceeds(_VERTICAL_WITHIN):
            faults[vertical.channel.component] = _WEAK if _ratio(strong, vertical).signal > 1 else _STRONG
        return GainVerdict(faults)
    if vertical:
        strong_off, weak_off = (_distance(each, vertical) for each in (strong, weak))
        if strong_off < min(_VERTICAL_WITHIN, weak_off / _CLEARLY_NEARER):
            return GainVerdict({weak.channel.component: _WEAK})
        if weak_off < min(_VERTICAL_WITHIN, strong_off / _CLEARLY_NEARER):
            # Gain is lost more often than gained, so two faint components do not outvote the third.
            if is_faint(weak.channel.samples, weak.channel.response, noise):
                return GainVerdict({}, "one horizontal has too much gain, or the other two components have lost theirs")
            return GainVerdict({strong.channel.component: _STRONG})
    return GainVerdict({}, "the horizontals differ in gain, and no vertical shows which is right")


def _distance(horizontal: _Heard, vertical: _Heard) -> float:
    """The factor by which a horizontal misses its usual ratio to the vertical, in signal and noise together."""
    known = [ratio for ratio in _ratio(horizontal, vertical) if math.isfinite(ratio)]
    return factor(math.prod(known) ** (1 / len(known))) if known else math.nan


def _against_vertical(horizontals: Sequence[_Heard], vertical: _Heard, phase: str) -> GainVerdict:
    """The horizontals agree, or there is only one. They share a design, so they may share a fault as well."""
    ratios = [_ratio(each, vertical) for each in horizontals]
    if not all(ratio.exceeds(_VERTICAL_WITHIN) for ratio in ratios):
        return GainVerdict({})
    vertical_is_weak = ratios[0].signal > 1
    if vertical_is_weak and _has_lost_gain(vertical, horizontals[0]):
        return GainVerdict({vertical.channel.component: _WEAK})
    if not vertical_is_weak and all(_only_one_is_too_quiet(each, vertical) for each in horizontals):
        return GainVerdict({each.channel.component: _WEAK for each in horizontals})
    if phase == "P" and len(horizontals) == 2:
        return GainVerdict({vertical.channel.component: _WEAK if vertical_is_weak else _STRONG})
    return GainVerdict({}, "the vertical and the horizontals differ in gain, and nothing shows which is right")
