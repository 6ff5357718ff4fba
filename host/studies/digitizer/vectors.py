"""Test vectors for the integer kernels, and their export as a C header."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.bank import UNIT_WEIGHT, Measurement, Window, measure
from firmware_sim.design import design_bank, design_trigger, pre_event_samples
from firmware_sim.profile import Profile
from firmware_sim.recorder import scan
from firmware_sim.wire.messages import MAX_LOADED, MAX_ONSETS


@dataclass(frozen=True, eq=False)
class Vectors:
    counts: NDArray[np.int32]
    measurements: list[Measurement]
    onsets: list[int]


def make_vectors(profile: Profile) -> Vectors:
    """Quiet noise, an impulse, noise over the whole range, and a square wave between the rails."""
    half, quiet = 2 ** (profile.adc.bits - 1), min(pre_event_samples(profile) + 100, MAX_LOADED - 1200)
    # A congruential generator, so that the vectors are the same with any version of NumPy.
    state, draws = 1, []
    for _ in range(3 * (quiet + 400)):
        state = (1_664_525 * state + 1_013_904_223) % 2**32
        draws.append(state)
    random = np.array(draws).reshape(3, -1)
    impulse = np.zeros((3, 400), int)
    impulse[:, 50] = half - 1, -half, 1
    square = np.where(
        np.sin(2 * np.pi * profile.centres_hz[-1] / profile.adc.rate_hz * np.arange(400)) >= 0, half - 1, -half
    )
    wide = (random[:, quiet:] >> 32 - profile.adc.bits) - half
    counts = np.hstack([(random[:, :quiet] >> 30) - 1, impulse, wide, np.tile(square, (3, 1))]).astype(np.int32)
    windows = [
        Window(start=quiet, length=400),
        Window(start=quiet + 400, length=400, taper=37, noise_length=quiet, weights=Window.transverse(57)),
        Window(start=quiet + 800, length=400, noise_length=min(quiet, 150), weights=(UNIT_WEIGHT,) * 3),
        Window(start=10, length=1, weights=(0, -UNIT_WEIGHT, 0)),
    ]
    return Vectors(
        counts, [measure(profile, counts, window) for window in windows], scan(profile, counts[0])[:MAX_ONSETS]
    )


def c_header(profile: Profile) -> str:
    vectors, design, trigger = make_vectors(profile), design_bank(profile), design_trigger(profile)

    def braces(values: object) -> str:
        return "{" + ", ".join(map(braces, values)) + "}" if isinstance(values, list | tuple) else str(values)

    def wide(energies: tuple[int, ...]) -> list[list[str]]:
        return [[f"{energy % 2**64}ull", f"{energy >> 64}ull"] for energy in energies]

    def lines(rows: list[object]) -> str:
        return "{\n" + "".join(f"    {braces(row)},\n" for row in rows) + "}"

    cases: list[object] = [
        [
            *(m.window.start, m.window.length, m.window.taper, m.window.noise_length, m.window.weights),
            *(
                m.peak_to_peak,
                m.duration,
                wide(m.energy),
                wide(m.noise_energy),
                m.noise_samples,
                m.clipped,
                m.saturations,
            ),
        ]
        for m in vectors.measurements
    ]
    constants = {
        "BITS": profile.adc.bits, "CLIP_LOW": profile.clip_counts[0], "CLIP_HIGH": profile.clip_counts[1],
        "BANDS": profile.bank.bands, "REST": design.rest, "SAMPLES": vectors.counts.shape[1], "CASES": len(cases),
        "ONSETS": len(vectors.onsets), **{f"TRIGGER_{name.upper()}": value for name, value in trigger.items()},
    }  # fmt: skip
    defines = "".join(f"#define SEISRIG_{name} ({value})\n" for name, value in constants.items())
    return f"""/* Coefficients and test vectors for a seisrig digitizer at {profile.adc.rate_hz:g} Hz.
 * The arithmetic is defined by seisrig's cext/sr_bank.h, sr_measure.h and sr_trigger.h. */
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
