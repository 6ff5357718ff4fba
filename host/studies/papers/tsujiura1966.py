"""Tsujiura (1966): frequency analysis of seismic waves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.analyser import RunningAnalyser
from firmware_sim.profile import Profile, load_profile
from host.arrays import Floats
from host.formats.own.paper_tables import printed_table
from host.model.medium import Medium
from host.model.regression import Points
from host.studies.papers.checks import Checklist, Route
from host.studies.ratios.peaks import play
from host.studies.ratios.study import q_from_ratios
from host.synthetic.earthquake import Earthquake

_P_TIME_PER_LAG = 8.2 / 6.5  # the paper's km for each second of S − P, over an assumed P velocity
_Q = {"CH4/CH3": 560, "CH5/CH4": 535}
_Q_METHOD = (
    "The paper drew its lines by eye through means of per-event ratios, with an unstated P velocity. Ours is least "
    "squares through the ratios of Table 1a's mean amplitudes, with 6.5 km/s"
)
_DESIGNED = Route.DESIGNED_INPUT, "The sections were designed to these figures, so this tests our filters."
_ASSUMED = (
    Route.INDEPENDENT_THEORY,
    "From the paper's 25 Hz high-pass and 0.03 s galvanometer, both assumed to be of second order with damping 0.7.",
)
# Each channel's printed centre and width in Hz, and how ours came about.
_CHANNELS = {2: (2.1, 1.7, _DESIGNED), 3: (6, 4.5, _DESIGNED), 4: (15, 10, _DESIGNED), 5: (32, 16, _ASSUMED)}

_STEP_BITS = 24
_STEP_COUNTS = 2**22
_STEP_SAMPLES = 16_384
_FFT_SIZE = 2**17

LAG_S = 9.5  # S − P of the simulated event
_DISTANCE_KM = 78
_P_TRAVEL_S = 12.9
_P_ONSET_S = 3.0  # in the record
_RECORD_S = 30


@dataclass(frozen=True)
class Tsujiura1966Data:
    profile: Profile
    frequency_hz: Floats
    gains: Floats  # shaped (channels, frequencies)
    ratios_against_lag: dict[str, Points]
    traces: NDArray[np.int32]  # the vertical and the channels, for a simulated event


def reproduce(checks: Checklist, seed: int) -> Tsujiura1966Data:
    profile = load_profile("tsukuba-1966")
    ratios = _attenuation(checks, profile)
    frequency_hz, gains = _measured_gains(profile)
    for number, (centre_hz, width_hz, (route, note)) in _CHANNELS.items():
        gain = gains[number - 1]
        passed_hz = frequency_hz[gain >= gain.max() / np.sqrt(2)]
        low, high = passed_hz[0], passed_hz[-1]
        checks.add(f"channel {number} centre (Hz)", centre_hz, np.sqrt(low * high), route, note)
        checks.add(f"channel {number} width (Hz)", width_hz, high - low, route, note)
    return Tsujiura1966Data(profile, frequency_hz, gains, ratios, _simulated_traces(profile, seed))


def _attenuation(checks: Checklist, profile: Profile) -> dict[str, Points]:
    table = printed_table("tsujiura-1966-amplitudes")
    p_rows = table["phase"] == "P"
    lags_s = table["s_minus_p_from_s"][p_rows] + 0.5  # the middle of each group
    no_channel_1 = np.full(len(lags_s), np.nan)
    peaks = np.column_stack([no_channel_1, *(table[f"ch{number}_mm"][p_rows] for number in _CHANNELS)])
    found = {each.ratio: each for each in q_from_ratios(lags_s, peaks, profile, _P_TIME_PER_LAG)}
    for ratio, printed in _Q.items():
        note = f"{_Q_METHOD}, and has a standard error of {found[ratio].q_sigma:.0f}."
        checks.add(f"Q from {ratio}", printed, found[ratio].q, Route.TABLE_ARITHMETIC, note)
    return {ratio: found[ratio]._points for ratio in _Q}


def _measured_gains(profile: Profile) -> tuple[Floats, Floats]:
    """Frequencies, and the gains of the fixed-point channels, from their response to a step."""
    rate_hz = profile.adc.rate_hz
    step = np.full((3, _STEP_SAMPLES), _STEP_COUNTS, np.int32)
    outputs = RunningAnalyser(profile.analyser, rate_hz, _STEP_BITS).extend(step)[len(step) :]  # after the inputs
    impulse_responses = np.diff(outputs, prepend=0)
    return np.fft.rfftfreq(_FFT_SIZE, 1 / rate_hz), np.abs(np.fft.rfft(impulse_responses, _FFT_SIZE)) / _STEP_COUNTS


def _simulated_traces(profile: Profile, seed: int) -> NDArray[np.int32]:
    earthquake = Earthquake(mw=1.5, stress_drop_mpa=1, shape="train", seed=seed)
    rate_hz = profile.analog_rate_hz
    velocity = np.zeros((3, round(_RECORD_S * rate_hz)))
    for phase, lag_s, vertical_share in (("P", 0, 2), ("S", LAG_S, 0.7)):
        wave = earthquake.wave(phase, Medium(), _DISTANCE_KM, _P_TRAVEL_S + lag_s, q=_Q["CH4/CH3"], n=0)
        motion = wave.velocity(rate_hz)
        onset = round((_P_ONSET_S + lag_s) * rate_hz)
        stretch = velocity[0, onset : onset + len(motion)]  # a view, which the end of the record may cut short
        stretch += vertical_share * motion[: len(stretch)]
    _, traces = play(profile, velocity, seed)
    return traces
