"""The sample rate of a device that has no clock, from when its samples arrive."""

import numpy as np

from firmware_sim.errors import InputError, warn
from firmware_sim.wire.codec import Chunk, Received
from host.link.streams import SampleSource

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 1, 10_000

_TIMING_S = 6.0
_FEWEST_READS = 8
_BUFFERED_S = _TIMING_S / 5  # what arrives sooner may have been waiting in a buffer
_SAME_RATE = 0.003  # as a share of the nominal one


def measure_rate(source: SampleSource, nominal_hz: float) -> tuple[float, list[Received]]:
    """Fit the count of samples against the time of arrival. Return the rate to use, and what was read meanwhile."""
    began = source.now()
    events: list[Received] = []
    times, totals = [began], [0]
    while source.now() - began < _TIMING_S or len(times) < _FEWEST_READS:
        more = source.read()
        events += more
        times.append(source.now())
        # Anything but a chunk is a damaged line, which held one sample.
        totals.append(totals[-1] + sum(len(event.counts) if isinstance(event, Chunk) else 1 for event in more))
    elapsed_s = np.array(times) - began
    steady = elapsed_s > _BUFFERED_S
    rate_hz = float(np.polyfit(elapsed_s[steady], np.array(totals)[steady], 1)[0])
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(
            f"{source.name}: samples arrive at {rate_hz:.4g} Hz, outside {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ}; "
            "give the true rate with --rate"
        )
    chosen_hz = nominal_hz if abs(rate_hz / nominal_hz - 1) < _SAME_RATE else float(f"{rate_hz:.4g}")
    warn(f"samples arrive at {rate_hz:.4g} Hz, so {chosen_hz:g} Hz is used, with times from this computer's clock")
    return chosen_hz, events
