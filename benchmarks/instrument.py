"""The filter bank and the whole digitizer, beside the usual libraries, on one core."""

import ctypes
import functools
import subprocess
from pathlib import Path

import cmsisdsp
import numpy as np
from scipy import signal
from timing import best_s, show

from firmware_sim import Device, FilterBank, Ground, _core, load_profile
from firmware_sim.design import anti_alias_sections, p_window, sensor_sections
from firmware_sim.ground import Clip
from host.arrays import Floats

PROFILE = load_profile("myk-1979")
BANDS = [np.concatenate(signal.iirpeak(f, PROFILE.bank.q, PROFILE.adc.rate_hz)) for f in PROFILE.centres_hz]
MULTIPLIES = 5  # for each band and sample


def bank(scratch: Path) -> None:
    counts = np.random.default_rng(0).integers(-128, 128, (3, 500_000), dtype=np.int32)
    floats, q31 = counts.astype(float), counts << 22

    def scipy() -> Floats:
        return np.transpose([np.ptp(signal.sosfilt([band], floats), axis=1) for band in BANDS])

    def cmsis() -> Floats:
        spans = np.empty((3, len(BANDS)))
        for c, b in np.ndindex(spans.shape):
            instance = cmsisdsp.arm_biquad_casd_df1_inst_q31()
            coefficients = np.rint(np.r_[BANDS[b][:3], -BANDS[b][4:]] * 2**30).astype(np.int32)
            cmsisdsp.arm_biquad_cascade_df1_init_q31(instance, 1, coefficients, np.zeros(4, np.int32), 1)
            spans[c, b] = np.ptp(cmsisdsp.arm_biquad_cascade_df1_q31(instance, q31[c])) / 2**22
        return spans

    banks = [FilterBank(PROFILE, code_path=path) for path in _core.code_paths()]
    banks[0].accumulate(counts)
    for peer in (scipy, cmsis):
        np.testing.assert_allclose(peer(), banks[0].peak_to_peak, rtol=1e-3)
    times = best_s(scipy, cmsis, *(functools.partial(each.accumulate, counts) for each in banks))
    rates = [counts.size / seconds / 1e6 for seconds in times]
    show("Bank", f"SciPy {rates[0]:.1f} and CMSIS-DSP {rates[1]:.1f} M samples/s")
    for each, rate in zip(banks, rates[2:], strict=True):
        ratio = rate / max(rates[:2])
        figure = f"{ratio:.1f} times the faster peer, at {rate:.0f} M samples/s"
        if peak := _multiply_rate(each.code_path, scratch):
            figure += f", which is {1e6 * rate * len(BANDS) * MULTIPLIES / peak:.0%} of the multiply rate"
        show(f"Bank, {each.code_path}", figure, ratio >= 10 if each is banks[0] else None)


def _multiply_rate(path: str, scratch: Path) -> float | None:
    """Products a second, from a loop of independent vector multiplies and nothing else."""
    if path == "portable":
        return None
    register, lanes = ("zmm", 8) if path == "avx512" else ("ymm", 4)
    body = "".join(f"vpmuldq %{register}14, %{register}15, %{register}{i};" for i in range(12))
    source = f'__asm__(".text; .globl spin; spin: 1: {body} dec %edi; jnz 1b; vzeroupper; ret");'
    subprocess.run(["cc", "-shared", "-xc", "-", "-o", scratch / f"{path}.so"], input=source, text=True, check=True)
    spin, turns = ctypes.CDLL(str(scratch / f"{path}.so")).spin, 10_000_000
    return turns * 12 * lanes / best_s(lambda: spin(turns))[0]


def digitizer(_: Path) -> None:
    """Twenty minutes of ground noise, with an earthquake in each."""
    seconds, rate = 1200, round(PROFILE.analog_rate_hz)
    velocity = np.random.default_rng(0).normal(0, 1e-8, (3, seconds * rate))
    velocity[:, np.arange(seconds * rate) // rate % 60 == 30] *= 100
    ground = Ground(clips=[Clip(0, lambda _: velocity)], duration_s=seconds)

    def ours() -> list[tuple[int, ...]]:
        device = Device(PROFILE, ground)
        device.run()
        return [record.p_wave.energy for record in device._recorder.records.values()]

    energy = np.array(ours(), float).sum() / 4 ** (_core.WORD_BITS - PROFILE.adc.bits)
    np.testing.assert_allclose(np.sum(_in_scipy(velocity)), energy, rtol=0.05)
    peer, own = best_s(lambda: _in_scipy(velocity), ours, rounds=9)
    show(
        "Digitizer",
        f"{peer / own:.1f} times NumPy and SciPy, and {seconds / own:,.0f} times real time",
        peer / own >= 5,
    )


def _in_scipy(velocity: Floats) -> list[list[float]]:
    """The same chain, and the same measurements. Returns the band energies."""
    rng, adc, amplifier, trigger = np.random.default_rng(1), PROFILE.adc, PROFILE.amplifier, PROFILE.trigger
    volts = signal.sosfilt(sensor_sections(PROFILE), velocity)
    volts += rng.normal(0, amplifier.noise_v_per_root_hz * np.sqrt(PROFILE.analog_rate_hz / 2), volts.shape)
    volts *= PROFILE.gains[:, None]
    np.clip(volts, -amplifier.saturation_v, amplifier.saturation_v, out=volts)
    levels = signal.sosfilt(anti_alias_sections(PROFILE), volts)[:, :: PROFILE.oversample] / PROFILE.volts_per_count
    counts = np.clip(np.rint(levels + rng.normal(0, adc.noise_counts, levels.shape)), -128, 127)

    def average(values: Floats, seconds: float) -> Floats:
        share = 1 / (seconds * adc.rate_hz)
        return signal.lfilter([share], [1, share - 1], values)

    size = np.abs(counts[0] - average(counts[0], 1))
    above = average(size, trigger.sta_s) > trigger.on_ratio * np.maximum(
        average(size, trigger.lta_s), trigger.floor_counts
    )
    window, pre = p_window(PROFILE), PROFILE.samples(PROFILE.memory.pre_event_s)
    ramp = np.minimum(
        1, (1 + np.minimum(np.arange(window.length), np.arange(window.length)[::-1])) / (window.taper + 1)
    )
    starts = [window.start, *range(window.noise_length - window.length, -1, -window.length)]
    free, found = pre, []
    for onset in np.flatnonzero(above[1:] & ~above[:-1]) + 1:
        if onset >= free:
            free = onset + PROFILE.samples(PROFILE.memory.post_event_s)
            record = counts[:, onset - pre : free].copy()
            gates = np.array([record[0, start : start + window.length] for start in starts])
            gates = np.pad((gates - record[0, : window.noise_length].mean()) * ramp, ((0, 0), (0, 3 * pre)))
            out = np.array([signal.sosfilt([band], gates) for band in BANDS])
            inside = np.abs(out[:, 0, : window.length])
            loud = inside >= inside.max(axis=1, keepdims=True) / np.sqrt(2)
            duration = window.length - loud.argmax(axis=1) - loud[:, ::-1].argmax(axis=1)
            found.append((np.ptp(out[:, 0, : window.length], axis=1), duration, np.sum(out**2, axis=2)))
    return [energy[:, 0] for _, _, energy in found]
