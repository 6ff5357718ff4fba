"""Test vectors for the integer kernels, and their export as a C header."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.bank import measure
from firmware_sim.design import design_bank, design_trigger, pre_event_samples
from firmware_sim.profile import Profile
from firmware_sim.recorder import scan
from firmware_sim.window import UNIT_WEIGHT, Measurement, Window
from firmware_sim.wire.messages import MAX_LOADED, MAX_ONSETS

_PART = 400  # samples in each of the three parts that follow the quiet one
_ARMED = 100  # quiet samples, after the pre-event memory has filled
FEWEST_SAMPLES = 3 * _PART + _ARMED


@dataclass(frozen=True, eq=False)
class Vectors:
    counts: NDArray[np.int32]
    measurements: list[Measurement]
    onsets: list[int]


def make_vectors(profile: Profile, most_samples: int = MAX_LOADED) -> Vectors:
    """Quiet noise, an impulse, noise over the whole range, and a square wave between the rails."""
    bits = profile.adc.bits
    half = 2 ** (bits - 1)
    quiet = min(pre_event_samples(profile) + _ARMED, most_samples - 3 * _PART)
    words = _random_words(3 * (quiet + _PART)).reshape(3, -1)
    faint = (words[:, :quiet] >> 30) - 1  # the top two bits
    impulse = np.zeros((3, _PART), int)
    impulse[:, 50] = half - 1, -half, 1
    wide = (words[:, quiet:] >> (32 - bits)) - half
    tone = np.sin(2 * np.pi * profile.centres_hz[-1] / profile.adc.rate_hz * np.arange(_PART))
    square = np.tile(np.where(tone >= 0, half - 1, -half), (3, 1))
    counts = np.hstack([faint, impulse, wide, square]).astype(np.int32)
    # The taper, the azimuth and the other small numbers are arbitrary.
    windows = [
        Window(start=quiet, length=_PART),
        Window(start=quiet + _PART, length=_PART, taper=37, noise_length=quiet, weights=Window.transverse(57)),
        Window(start=quiet + 2 * _PART, length=_PART, noise_length=min(quiet, 150), weights=(UNIT_WEIGHT,) * 3),
        Window(start=10, length=1, weights=(0, -UNIT_WEIGHT, 0)),
    ]
    measurements = [measure(profile, counts, window) for window in windows]
    return Vectors(counts, measurements, scan(profile, counts[0])[:MAX_ONSETS])


def _random_words(count: int) -> NDArray[np.int64]:
    """32 bits each, from a congruential generator, so that the vectors are the same with any version of NumPy."""
    state = 1
    words = []
    for _ in range(count):
        state = (1_664_525 * state + 1_013_904_223) % 2**32
        words.append(state)
    return np.array(words)


def c_header(profile: Profile) -> str:
    """The text of `vectors.h`."""
    vectors = make_vectors(profile)
    design = design_bank(profile)

    def braces(values: object) -> str:
        return "{" + ", ".join(map(braces, values)) + "}" if isinstance(values, list | tuple) else str(values)

    def wide(energies: tuple[int, ...]) -> list[list[str]]:
        return [[f"{energy % 2**64}ull", f"{energy >> 64}ull"] for energy in energies]

    def lines(rows: list[object]) -> str:
        return "{\n" + "".join(f"    {braces(row)},\n" for row in rows) + "}"

    def case(found: Measurement) -> list[object]:
        """In the order of the members of `struct seisrig_case`."""
        window = [found.window.start, found.window.length, found.window.taper, found.window.noise_length]
        by_band = [found.peak_to_peak, found.duration, wide(found.energy), wide(found.noise_energy)]
        return [*window, found.window.weights, *by_band, found.noise_samples, found.clipped, found.saturations]

    cases: list[object] = [case(found) for found in vectors.measurements]
    constants = {
        "BITS": profile.adc.bits,
        "CLIP_LOW": profile.clip_counts[0],
        "CLIP_HIGH": profile.clip_counts[1],
        "BANDS": profile.bank.bands,
        "REST": design.rest,
        "SAMPLES": vectors.counts.shape[1],
        "CASES": len(cases),
        "ONSETS": len(vectors.onsets),
        **{f"TRIGGER_{name.upper()}": value for name, value in design_trigger(profile).items()},
    }
    defines = "".join(f"#define SEISRIG_{name} ({value})\n" for name, value in constants.items())
    return f"""/* Coefficients and test vectors for a seisrig digitizer at {profile.adc.rate_hz:g} Hz.
 * The arithmetic is defined by seisrig's cext/firmware/sr_bank.h, sr_measure.h and sr_trigger.h. */
#ifndef SEISRIG_VECTORS_H
#define SEISRIG_VECTORS_H

#include <stdint.h>

{defines}
/* f, k and g of each band, in Q2.30 */
static const int32_t seisrig_coefficients[SEISRIG_BANDS][3] = {lines(list(design.coefficients))};

/* Z, N and E */
static const int32_t seisrig_counts[3][SEISRIG_SAMPLES] = {lines(vectors.counts.tolist())};

/* Where the trigger turns on in Z, and a closing zero */
static const uint32_t seisrig_onsets[SEISRIG_ONSETS + 1] = {braces([*vectors.onsets, 0])};

/* A window, and what measuring it must give. Each energy is its low and its high 64 bits. */
static const struct seisrig_case {{
    uint32_t start, length, taper, noise_length;
    int32_t weight[3];
    uint32_t peak_to_peak[SEISRIG_BANDS], duration[SEISRIG_BANDS];
    uint64_t energy[SEISRIG_BANDS][2], noise_energy[SEISRIG_BANDS][2];
    uint32_t noise_samples, clipped, saturations;
}} seisrig_cases[SEISRIG_CASES] = {lines(cases)};

#endif
"""
