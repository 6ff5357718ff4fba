"""Verdicts from an independent digitizer's files, with an operator's own log or with ours."""

import json
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import obspy
import pytest

import host
from firmware_sim import InputError, InputWarning, load_profile
from host.formats.own.stimulus_log import LogEntry, read_log
from host.studies.digitizer import schedule
from support import seisrig
from support.mock_digitizer import PROFILE, START_S, MockDigitizer
from support.mock_generator import MockGenerator

slow = pytest.mark.slow
UNIT = load_profile("modern-24").updated(PROFILE)
HEADER = "start_time,end_time,stimulus,volts,frequency_hz\n"
# Round numbers, as a person would choose them: seconds, stimulus, volts and hertz.
SESSION = [
    (60, "terminated", 0, 0),
    (20, "dc", 1, 0),
    (20, "dc", -2, 0),
    (60, "sine", 2, 1),
    (60, "sine", 1, 10),
    (60, "sine", 2, 25),
    (60, "sine", 2, 70),
    (30, "sine", 3, 1),
    (20, "sine", 2, 5),
]
SUPPORTED = {
    *("noise", "bit-weight", "clock", "time-tag", "sine-fit", "distortion", "codes", "jitter", "clipping"),
    *("amplitude-response", "alias-rejection"),
}


def record(folder, session=SESSION, *, pause_s=5, margin_s=0, **unit):
    """The output is off for `pause_s` between stimuli, and the log keeps `margin_s` within each."""
    starts = pause_s + np.cumsum([0] + [seconds + pause_s for seconds, *_ in session])

    def volts(times):
        out = np.zeros(len(times))
        for start, (seconds, _, level, hz) in zip(starts, session, strict=False):
            on = (times >= start) & (times < start + seconds)
            out[on] = level * (np.sin(2 * np.pi * hz * times[on] + 1) if hz else 1)
        return out

    def when(seconds):
        return f"{datetime.fromtimestamp(START_S + seconds, UTC):%Y-%m-%d %H:%M:%S}"

    MockDigitizer(**unit).record(folder / "card.mseed", volts, int(starts[-1]))
    lines = [
        f"{when(start + margin_s)},{when(start + seconds - margin_s)},{kind},{level or ''},{hz or ''}\n"
        for start, (seconds, kind, level, hz) in zip(starts.tolist(), session, strict=False)
    ]
    (folder / "log.csv").write_text(HEADER + "".join(lines))
    return folder / "card.mseed", folder / "log.csv"


def verdicts(files, profile=UNIT, **options):
    return {
        verdict.test: verdict for verdict in host.run_hil_on_recordings(*files, profile=profile, **options).outcomes
    }


def ran(outcomes):
    """The tests that passed, and the reasons of those that ran and did not."""
    passed = {name for name, verdict in outcomes.items() if verdict.status == "passed"}
    return passed, {name: v.reason for name, v in outcomes.items() if v.status in ("failed", "inconclusive")}


@pytest.mark.parametrize(
    "habit", [{}, *(pytest.param(h, marks=slow) for h in ({"pause_s": 0}, {"margin_s": 3}))], ids=str
)
def test_a_healthy_unit_passes_every_test_that_an_operators_log_supports(tmp_path, habit):
    outcomes = verdicts(record(tmp_path, **habit))
    assert ran(outcomes) == (SUPPORTED, {})
    assert outcomes["bit-weight"].value("bit weight") == pytest.approx(2.5 / 2**23, rel=1e-5)
    assert outcomes["sine-fit"].value("ENOB") == pytest.approx(24 - 1.85, abs=0.06)
    assert outcomes["time-tag"].value("time error") == pytest.approx(0, abs=0.1)


@pytest.mark.filterwarnings("ignore:the device has a high-pass")
@pytest.mark.parametrize("stated", [0.1, pytest.param(None, marks=slow)])
def test_so_does_one_with_a_high_pass(tmp_path, stated):
    outcomes = verdicts(record(tmp_path, high_pass_hz=0.1), UNIT.updated({"high_pass": {"corner_hz": stated}}))
    assert ran(outcomes) == (SUPPORTED - {"bit-weight"}, {})


def test_spans_too_short_for_the_high_pass_are_inconclusive(tmp_path):
    files = record(tmp_path, [(20, "dc", 2, 0), (30, "sine", 2, 1)], high_pass_hz=0.02)
    verdict = verdicts(files, UNIT.updated({"high_pass": {"corner_hz": 0.02}}), only=["sine-fit"])["sine-fit"]
    assert (verdict.status, "still settling" in verdict.reason) == ("inconclusive", True)


@pytest.mark.parametrize("error_s", [86_400, *(pytest.param(each, marks=slow) for each in (-3600, 18, -3))])
def test_a_wrong_clock_fails_time_tag_alone(tmp_path, error_s):
    outcomes = verdicts(record(tmp_path, clock_error_s=error_s))
    assert ran(outcomes)[0] == SUPPORTED - {"time-tag"}
    assert outcomes["time-tag"].status == "failed"
    assert outcomes["time-tag"].value("time error") == pytest.approx(error_s, abs=0.1)


def test_a_leaky_filter_fails(tmp_path):
    assert verdicts(record(tmp_path, rejection_db=70), only=["alias-rejection"])["alias-rejection"].status == "failed"


@pytest.mark.parametrize(("leads", "passed"), [("ZN", {"clock", "time-tag"}), ("", set())])
def test_a_lead_left_off_passes_nothing_that_it_should_have_carried(tmp_path, leads, passed):
    outcomes = verdicts(record(tmp_path, leads=leads))
    assert ran(outcomes)[0] == passed
    assert {outcomes[name].status for name in SUPPORTED - passed} == {"inconclusive"}


@pytest.mark.parametrize(("volts", "status"), [(2, "passed"), (0, "inconclusive")])
def test_a_last_tone_in_the_stop_band_is_proved_by_its_click(tmp_path, volts, status):
    card, log = record(tmp_path, [(20, "sine", 2, 5), (30, "sine", volts, 70)])
    log.write_text(log.read_text().replace("sine,,70", "sine,2,70"))
    assert verdicts((card, log), only=["alias-rejection"])["alias-rejection"].status == status


def test_a_long_terminated_span_alone_is_measured_but_does_not_pass(tmp_path):
    noise = verdicts(record(tmp_path, [(900, "terminated", 0, 0)]))["noise"]
    assert noise.status == "inconclusive"
    assert noise.value("density at 0.01 Hz") == pytest.approx(-147.2, abs=4)


@slow
def test_a_gap_costs_only_its_own_samples(tmp_path):
    card, log = record(tmp_path)
    stream = obspy.read(card)
    stream.cutout(obspy.UTCDateTime(START_S + 130), obspy.UTCDateTime(START_S + 132))
    stream.write(str(card), "MSEED")
    assert ran(verdicts((card, log))) == (SUPPORTED, {})


def test_one_of_two_sensors_must_be_picked(tmp_path):
    card, log = record(tmp_path, SESSION[3:4])
    MockDigitizer().record(other := tmp_path / "other.mseed", np.zeros_like, 70, "HN")
    with pytest.raises(InputError, match=r"XX.UNIT..HH\?, XX.UNIT..HN\?.*--channel"):
        verdicts(([card, other], log))
    statuses = [verdicts(([card, other], log), channel=channel)["sine-fit"].status for channel in ("hh?", "HN?")]
    assert statuses == ["passed", "inconclusive"]
    with pytest.raises(InputError, match="the profile says 200 Hz"):
        verdicts((card, log), "modern-24")


def test_recordings_of_another_day_are_refused_with_both_dates(tmp_path):
    with pytest.raises(InputError, match=r"from 2025-06-15.*from 2025-06-16.*nowhere in them"):
        verdicts(record(tmp_path, SESSION[:1], clock_error_s=86_400))


def test_a_log_is_read_as_a_spreadsheet_saves_it(tmp_path):
    text = "Bench 2\nDate;Start;End;Stimulus;Volts (peak);Frequency (Hz)\n"
    text += "15.06.2025;15:06:40;15:07:40;Sine wave.;1,5;0,5\n"
    (tmp_path / "log.csv").write_text(text + "15.06.2025;15:08:00;15:09:00;square;1;1\n", encoding="utf-16")
    with pytest.warns(InputWarning, match="line 4: no test uses the stimulus 'square'"):
        assert read_log(tmp_path / "log.csv") == [LogEntry(START_S, START_S + 60, "sine", 1.5, 0.5)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "no row has a stimulus"),
        ("{1},{0},dc,1,", "line 2: end_time .* after start_time"),
        ("{0},{1},sine,1,", "line 2: frequency_hz"),
        ("{0},{1},sine,-1,1", "line 2: volts"),
        ("{0},{1},dc,,", "line 2: volts"),
        ("{0},{1},dc,1,\n{0},{1},dc,2,", "lines 2 and 3 overlap"),
        ("{0},2026-06-15T15:00:00,dc,1,", "over the limit of 31"),
    ],
)
def test_a_faulty_log_is_refused_with_its_line(tmp_path, rows, message):
    (tmp_path / "log.csv").write_text(HEADER + rows.format("2025-06-15T15:00:00", "2025-06-15T15:01:00"))
    with pytest.raises(InputError, match=message):
        read_log(tmp_path / "log.csv")


@slow
@pytest.mark.parametrize("corner_hz", [0, 0.1])
def test_the_generator_alone_plays_a_schedule_on_which_a_healthy_unit_passes(tmp_path, monkeypatch, corner_hz):
    profile = UNIT.updated({"high_pass": {"corner_hz": corner_hz}})
    unit, counts = MockDigitizer(high_pass_hz=corner_hz), []
    with MockGenerator("siglent", clock=unit.now) as generator:
        clock = SimpleNamespace(
            time=lambda: START_S + unit.now(),
            sleep=lambda seconds: counts.append(unit.sample(generator.volts, seconds)),
        )
        monkeypatch.setattr(schedule, "time", clock)
        host.play_stimuli(generator.url, tmp_path / "log.csv", profile=profile, ask=unit.move_leads)
        assert not generator.on
        with pytest.raises(InputError, match="already exists"):
            host.play_stimuli(generator.url, tmp_path / "log.csv", profile=profile)
    unit.write(tmp_path / "card.mseed", np.hstack(counts))
    more = {"phase-response", "self-noise", "crosstalk", "earthquake"}
    expected = (SUPPORTED | more) - ({"bit-weight"} if corner_hz else set())
    assert ran(verdicts((tmp_path / "card.mseed", tmp_path / "log.csv"), profile)) == (expected, {})


@slow
def test_the_command_takes_several_files_and_exits_1_when_inconclusive(tmp_path):
    card, log = record(tmp_path, leads="ZN")
    files = [tmp_path / f"{name}.sac" for name in "ZNE"]
    for trace, path in zip(obspy.read(card).sort(["channel"], reverse=True), files, strict=True):
        trace.write(str(path), "SAC")
    tables = (f"[{name}]\n" + "".join(f"{k} = {v}\n" for k, v in keys.items()) for name, keys in PROFILE.items())
    (profile := tmp_path / "unit.toml").write_text('base = "modern-24"\n' + "".join(tables))
    flags = "--log", log, "--profile", profile, "-o", tmp_path / "out", "--only", "clock,noise"
    assert "1 passed, 0 failed, 1 inconclusive" in seisrig("hil", "--recordings", *files, *flags, status=1)
    assert json.loads((tmp_path / "out/hil.json").read_text())["passed"] is False
    assert "needs --log" in seisrig("hil", "--recordings", card, *flags[2:], status=2)
    assert "terminated" in seisrig("hil", "--schedule", "--profile", profile)
