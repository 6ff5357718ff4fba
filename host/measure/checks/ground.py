"""Whether a response turns a channel's samples into motion that the ground can have."""

import math

import numpy as np

from host.measure.checks.levels import acceleration_density
from host.model.response import Response
from host.model.samples import Samples, Span

# Peaks in m, m/s and m/s². No earthquake reaches the first, and no place is as still as the second. Assumed.
STRONGEST = (30.0, 20.0, 200.0)
FAINTEST = (1e-14, 1e-12, 1e-11)

# Noise in dB re 1 (m/s²)²/Hz. In this band Peterson's (1993) models lie between about -169 and -91.
_NOISE_BAND_HZ = (1.0, 8.0)
_QUIETEST_DB = -175.0
_FAINT_DB = -160.0  # which few sites reach
_FAINT_STEPS = 1.0  # counts from one sample to the next, as a deviation: little more than their rounding
_LOUDEST_DB = -75.0  # on a seismometer; a cheap accelerometer's own noise is louder
_STRETCH_S = 4.0
_STRETCHES = 8  # spread over the samples, of which the quietest is taken as noise


def peak_motion(samples: Samples, response: Response) -> float:
    """In m, m/s or m/s², by the response's order."""
    return float(np.nanmax(samples.data) - np.nanmin(samples.data)) / 2 / response.sensitivity


def is_too_quiet(samples: Samples, response: Response) -> bool:
    return _noise_db(samples, response) < _QUIETEST_DB


def is_faint(samples: Samples, response: Response, noise: Span | None) -> bool:
    """Whether the noise is as low as a channel's that has lost gain, though a sound one's may be so too."""
    if noise is not None:
        counts = samples.cut(*noise)
        if np.all(counts == np.rint(counts)) and np.diff(counts).std() < _FAINT_STEPS:
            return True
    return _noise_db(samples, response) < _FAINT_DB


def is_possible(samples: Samples, response: Response) -> bool:
    if peak_motion(samples, response) > STRONGEST[response.order]:
        return False
    noise_db = _noise_db(samples, response)
    return not (noise_db < _QUIETEST_DB or (noise_db > _LOUDEST_DB and response.order == 1))


def _noise_db(samples: Samples, response: Response) -> float:
    """NaN if the samples or the response do not show it."""
    low_hz = max(_NOISE_BAND_HZ[0], response.band_hz[0])
    high_hz = min(_NOISE_BAND_HZ[1], response.band_hz[1])
    last_start_s = samples.end_s - _STRETCH_S
    if high_hz < 2 * low_hz or last_start_s < samples.start_s:
        return math.nan
    edges_hz = np.array([low_hz, high_hz])
    spans = (Span(start_s, _STRETCH_S) for start_s in np.linspace(samples.start_s, last_start_s, _STRETCHES))
    densities = (float(acceleration_density(samples, response, span, edges_hz)[0]) for span in spans)
    return 10 * math.log10(min((density for density in densities if density > 0), default=math.nan))
