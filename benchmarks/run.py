"""Time the filter bank beside SciPy, in one run on one core."""

import time

import numpy as np
from scipy import signal

from firmware_sim import FilterBank, load_profile


def best_s(work):
    times = []
    for _ in range(5):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


profile = load_profile("myk-1979")
counts = np.random.default_rng(0).integers(-128, 128, (3, 1_000_000), dtype=np.int32)
floats, bank = counts.astype(float), FilterBank(profile)
sections = [np.concatenate(signal.iirpeak(f, profile.bank.q, profile.adc.rate_hz)) for f in profile.centres_hz]
peer = best_s(lambda: [np.ptp(signal.sosfilt([section], floats), axis=1) for section in sections])
print(f"FilterBank.accumulate ({bank.code_path}): {peer / best_s(lambda: bank.accumulate(counts)):.1f} times SciPy")
