"""The stages of a huddle test: align the channels, average their spectra, and compare each with the reference."""

import math
from collections.abc import Sequence

import numpy as np

from firmware_sim.errors import InputError, warn
from host.arrays import Floats
from host.formats.recordings.channel_choice import name_matches
from host.formats.recordings.side_by_side import SensorRecording
from host.formats.stations.epochs import Stations
from host.model.display import significant, some_of
from host.model.response import Response
from host.studies.huddle.calibration import counts_per_acceleration, responses_of
from host.studies.huddle.cross_spectra import CrossSpectra, coherence, half_spectra
from host.studies.huddle.relative import gain_against, phase_against
from host.studies.huddle.results import ACCELERATION, COUNTS, Huddle, HuddleChannel
from host.studies.huddle.self_noise import noise_at_most, three_channel_noise
from host.studies.huddle.timing import DelayFit, fit_delay, harmful_drift_ppm, rough_offset_s, wrapped
from host.studies.huddle.windows import Stretch, choose_window_s, common_stretches, covered_s

_UNLIKE_PHASE_RAD = math.radians(5)  # rms, beyond a delay and a reversal
_NO_POLARITY_RAD = math.radians(30)
_UNLIKE_GAINS = 4  # the ratio of the upper decile to the lower, beyond which phase can mimic a reversal
_MOSTLY_USED = 0.8  # of the time that the channels share


def compare_side_by_side(
    recordings: Sequence[SensorRecording], stations: Stations, reference_pattern: str | None, asked_s: float | None
) -> Huddle:
    """What the user should know is given as warnings, for the caller to gather."""
    reference = _reference(recordings, reference_pattern)
    stretches = common_stretches(recordings, np.zeros(len(recordings)))
    choose_window_s(stretches, recordings, asked_s)  # to refuse too little data at once
    _refuse_dead(recordings)
    responses = responses_of(recordings, stations)
    others = [i for i in range(len(recordings)) if i != reference]

    offsets_s = np.zeros(len(recordings))
    offsets_s[others] = [rough_offset_s(recordings[reference], recordings[i], stretches) for i in others]
    _, halves = _aligned(recordings, offsets_s, asked_s)
    rough = _whole(halves, responses)
    offsets_s[others] += [fit.delay_s if (fit := fit_delay(rough, reference, i)) else 0.0 for i in others]
    stretches, halves = _aligned(recordings, offsets_s, asked_s)
    spectra = _whole(halves, responses)

    gains = np.array([_median(gain_against(spectra, reference, i)[0]) for i in range(len(recordings))])
    channels = [_channel(spectra, reference, i, each, offsets_s[i], gains) for i, each in enumerate(recordings)]
    for i in others:
        if drift_ppm := harmful_drift_ppm(*halves, reference, i):
            warn(
                f"The clock of {recordings[i].name} runs {significant(abs(drift_ppm), 2)} ppm "
                f"{'faster' if drift_ppm > 0 else 'slower'} than the reference's, which passes for noise at high "
                "frequencies; lock both clocks, or take a shorter time."
            )
    start_s, end_s = float(stretches[0].start_s), float(stretches[-1].end_s)
    used_s = covered_s(stretches, spectra.window_s)
    if len(stretches) > 1:
        _tell_of_gaps(len(stretches) - 1, used_s / (end_s - start_s))
    return Huddle(
        channels=channels,
        reference=recordings[reference].name,
        units=ACCELERATION if responses else COUNTS,
        start_s=start_s,
        end_s=end_s,
        used_s=used_s,
        window_s=spectra.window_s,
        windows=spectra.windows,
        warnings=[],
    )


def _reference(recordings: Sequence[SensorRecording], pattern: str | None) -> int:
    if pattern is None:
        return 0
    fitting = [i for i, each in enumerate(recordings) if name_matches(each.name, pattern)]
    if len(fitting) != 1:
        names = ", ".join(each.name for each in recordings)
        raise InputError(f"--reference {pattern!r} fits {len(fitting)} of the channels; give one of {names}")
    return fitting[0]


def _refuse_dead(recordings: Sequence[SensorRecording]) -> None:
    for each in recordings:
        if not any(np.ptp(run.data) for run in each.runs):
            raise InputError(
                f"{some_of(each.sources)}: the samples of {each.name} never change; check the sensor, or leave it out"
            )


def _aligned(
    recordings: Sequence[SensorRecording], offsets_s: Floats, asked_s: float | None
) -> tuple[list[Stretch], tuple[CrossSpectra, CrossSpectra]]:
    stretches = common_stretches(recordings, offsets_s)
    return stretches, half_spectra(stretches, offsets_s, choose_window_s(stretches, recordings, asked_s))


def _whole(halves: tuple[CrossSpectra, CrossSpectra], responses: Sequence[Response]) -> CrossSpectra:
    spectra = halves[0].joined(halves[1])
    return spectra.corrected(counts_per_acceleration(responses, spectra.bin_hz)) if responses else spectra


def _channel(
    spectra: CrossSpectra, reference: int, index: int, recording: SensorRecording, moved_s: float, gains: Floats
) -> HuddleChannel:
    """`moved_s` is the offset by which its windows have been moved already."""
    omega = 2 * np.pi * spectra.frequency_hz
    gain, gain_error = gain_against(spectra, reference, index)
    phase, _ = phase_against(spectra, reference, index)
    fit = DelayFit(0.0, 0.0, False, 0.0) if index == reference else fit_delay(spectra, reference, index)
    polarity = _polarity(fit, gain)
    _tell_of_fit(recording.name, fit, polarity)
    fit = fit or DelayFit(math.nan, math.nan, False, math.inf)
    bound = noise_at_most(spectra, index)
    if np.isnan(bound).all():
        warn(f"{recording.name} is a copy of another channel, so it shows no noise; check the files.")
    noise = np.full(len(omega), np.nan)
    if len(gains) == 3:
        noise = three_channel_noise(spectra, index, np.nan_to_num(gains, nan=1.0))
    known_hz = spectra.frequency_hz[np.isfinite(gain)]
    return HuddleChannel(
        channel=recording.name,
        sources=recording.sources,
        rate_hz=recording.rate_hz,
        gain=float(gains[index]),
        gain_band_hz=(float(known_hz[0]), float(known_hz[-1])) if known_hz.size else (math.nan, math.nan),
        polarity=polarity,
        offset_s=float(moved_s + fit.delay_s),
        offset_error_s=fit.error_s,
        frequency_hz=spectra.frequency_hz,
        psd_db=10 * np.log10(spectra.by_band[index, index].real),
        self_noise_db=10 * np.log10(noise),
        relative_gain=gain,
        relative_phase_deg=np.degrees(wrapped(phase - omega * moved_s)),
        coherence=coherence(spectra.by_band, reference, index),
        noise_at_most_db=10 * np.log10(bound),
        gain_error=gain_error,
        phase_less_offset_deg=np.degrees(wrapped(phase + omega * fit.delay_s - np.pi * fit.is_reversed)),
    )


def _polarity(fit: DelayFit | None, gain: Floats) -> str:
    if fit is None or fit.misfit_rad > _NO_POLARITY_RAD:
        return "unknown"
    if np.isfinite(gain).any() and np.nanquantile(gain, 0.9) > _UNLIKE_GAINS * np.nanquantile(gain, 0.1):
        return "unknown"
    return "reversed" if fit.is_reversed else "normal"


def _tell_of_fit(name: str, fit: DelayFit | None, polarity: str) -> None:
    if fit is None:
        warn(
            f"{name} shares too little signal with the reference, or too narrow a band, to show its timing or "
            "polarity; check that they are the same component, side by side, and that their clocks agree."
        )
        return
    if polarity == "reversed":
        warn(f"{name} has the opposite polarity to the reference.")
    if fit.misfit_rad > _UNLIKE_PHASE_RAD or polarity == "unknown":
        warn(
            f"The phase of {name} differs from a plain delay by {math.degrees(fit.misfit_rad):.0f}° rms, so its "
            "offset includes a difference of responses; correct responses in --inventory would remove that."
        )


def _tell_of_gaps(count: int, share: float) -> None:
    remedy = "" if share >= _MOSTLY_USED else "; a shorter --window may use more"
    warn(f"No window crosses a gap. There are {count}, and the windows cover {share:.0%} of the time{remedy}.")


def _median(values: Floats) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else math.nan
