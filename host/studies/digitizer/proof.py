"""Proof that a stimulus reached a channel. Without it, silence would pass for perfection."""

import math

from host.link.assembly import COMPONENTS
from host.studies.digitizer import needs, signals
from host.studies.digitizer.bench import Bench, Capture
from host.studies.digitizer.errors import UnsupportedError
from host.studies.digitizer.findings import Finding

MOST = 0.5  # of a stimulus, which must be seen before what comes with it is judged
TRACE = 0.05  # enough for a test that judges the level itself; less could have leaked from a neighbour

_CYCLES = 4  # of a sine, that are looked at at each end
_FEWEST_SAMPLES = 256
_SEARCH = 0.1  # about its frequency, as a share
_QUANTITY = "stimulus seen"
_ADVICE = "a lead is off, the generator is silent, [spec] attenuation is wrong or the channel is dead"


def share_seen(bench: Bench, capture: Capture, channel: int) -> float:
    """How much of a stimulus is in the samples. A sine must be there both at first and at last."""
    stimulus, row = capture.stimulus, capture.counts[channel]
    expected = min(abs(bench.expected_counts(stimulus, channel)), bench.half_range)
    if stimulus.waveform:
        above_noise = math.sqrt(max(row.var() - bench.noise_limit(channel) ** 2, 0))
        return float(above_noise / stimulus.waveform.points.std() / expected)
    if not stimulus.frequency_hz:
        return float(abs(row.mean() - bench.profile.adc.offset_counts) / expected)
    near = stimulus.frequency_hz / bench.rate_hz
    count = max(_FEWEST_SAMPLES, round(_CYCLES / near))
    return min(signals.strongest_line(end, near, _SEARCH * near) for end in (row[:count], row[-count:])) / expected


def too_little(channel: int, share: float, least: float = MOST) -> Finding | None:
    """The finding that withholds a verdict, if so small a share of the stimulus was seen."""
    if share >= least:
        return None
    return Finding(_QUANTITY, COMPONENTS[channel], round(100 * share, 2), "%", low=100 * least, doubt=_ADVICE)


def absent(bench: Bench, capture: Capture, channel: int, least: float = MOST) -> Finding | None:
    return too_little(channel, share_seen(bench, capture, channel), least)


def unproven(channel: int, remedy: str) -> Finding:
    return Finding(_QUANTITY, COMPONENTS[channel], math.nan, "%", low=100 * MOST, doubt=remedy)


def lifeless(bench: Bench, channel: int) -> Finding | None:
    """For a test of a quiet channel: the finding that withholds its verdict, unless the channel answers a signal."""
    (group,) = (group for group in bench.groups if channel in group)
    try:
        witnesses = bench.captures(needs.witness(bench, group))
    except UnsupportedError as error:
        return unproven(channel, f"a dead channel would be as quiet, and {error}")
    return too_little(channel, max(share_seen(bench, capture, channel) for capture in witnesses))
