"""Tsujiura (1966): frequency analysis of seismic waves."""

import numpy as np

from firmware_sim.analyser import RunningAnalyser
from firmware_sim.profile import load_profile
from host.formats.paper_tables import printed_table
from host.model.medium import Medium
from host.report.charts import curves, fitted_points
from host.report.methods import oscillograph
from host.studies.papers.checks import Findings
from host.studies.ratios import LOWER_BOUND, play, q_from_ratios
from host.synthetic.earthquake import Earthquake

TITLE = "Tsujiura (1966)"
_P_TIME_PER_LAG = 8.2 / 6.5  # the paper's km for each second of S − P, over an assumed P velocity
_METHOD = (
    "The paper drew its lines by eye through means of per-event ratios, with an unstated P velocity. Ours is least "
    "squares through the ratios of Table 1a's mean amplitudes, with 6.5 km/s; the tolerance is its standard error."
)


def reproduce(found: Findings, seed: int) -> None:
    profile, table = load_profile("tsukuba-1966"), printed_table("tsujiura-1966-amplitudes")
    p_rows = table["phase"] == "P"
    lags = (table["s_minus_p_from_s"] + 0.5)[p_rows]
    peaks = np.column_stack([np.full(len(lags), np.nan), *(table[f"ch{n}_mm"][p_rows] for n in range(2, 6))])
    series = {}
    for q, printed, high in zip(
        q_from_ratios(lags, peaks, profile, _P_TIME_PER_LAG)[-2:], (560, 535), (3, 4), strict=True
    ):
        found.check(f"Q from {q.ratio}", printed, q.q, q.q_sigma, "printed table", _METHOD)
        series[q.ratio] = np.column_stack([lags, peaks[:, high] / peaks[:, high - 1]]), q.line

    # The fixed-point channels, by their response to a step.
    rate, step = profile.adc.rate_hz, np.full((3, 16_384), 2**22, np.int32)
    outputs = RunningAnalyser(profile.analyser, rate, 24).extend(step)[3:]
    gains, f = np.abs(np.fft.rfft(np.diff(outputs, prepend=0), 2**17)) / 2**22, np.fft.rfftfreq(2**17, 1 / rate)
    for number, centre, width in ((2, 2.1, 1.7), (3, 6, 4.5), (4, 15, 10), (5, 32, 16)):
        low, high = f[gains[number - 1] >= gains[number - 1].max() / np.sqrt(2)][[0, -1]]
        note = "The sections were designed to these figures, so this tests our filters."
        if number == 5:
            note = (
                "A 25 Hz high-pass and a 0.03 s galvanometer, both assumed to be of second order with damping "
                "0.7, make a wider band than the table's."
            )
        found.check(f"channel {number} centre (Hz)", centre, np.sqrt(low * high), 0.05 * centre, "theory", note)
        found.check(f"channel {number} width (Hz)", width, high - low, 0.05 * width, "theory", note)

    quake, medium = Earthquake(mw=1.5, stress_drop_mpa=1, shape="train", seed=seed), Medium()
    vertical = np.zeros(round(30 * profile.analog_rate_hz))
    for phase, at_s, share in (("P", 3, 2), ("S", 12.5, 0.7)):
        wave = quake.wave(phase, medium, 78, at_s + 9.9, 560, 0).velocity(profile.analog_rate_hz)
        part = vertical[round(at_s * profile.analog_rate_hz) :][: len(wave)]
        part += share * wave[: len(part)]
    shown = (f > 0.2) & (f < 100)
    responses = {f"CH{n}": (f[shown], np.maximum(gain[shown], 0.01)) for n, gain in enumerate(gains, 1)}
    found.items += [
        LOWER_BOUND,
        curves(responses, "Frequency (Hz)", "Gain", "xy", "Figure 2, measured on the fixed-point channels."),
        fitted_points(series, "S − P (s)", "Amplitude ratio", "y", "Figure 7, from Table 1a."),
        oscillograph(
            play(profile, np.outer([1, 0, 0], vertical), seed)[1] * 1.0,
            rate,
            profile,
            "After Figure 5: a simulated event with S − P of 9.5 s",
        ),
    ]
