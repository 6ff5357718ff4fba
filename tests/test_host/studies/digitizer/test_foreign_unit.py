"""Live verdicts on a digitizer and generators that share no code with the product."""

import json
from xml.etree import ElementTree

import pytest

from firmware_sim import Device, InputError, InputWarning, load_profile
from host import run_hil
from support.mock_digitizer import PROFILE, MockDigitizer
from support.mock_generator import MAKERS, MockGenerator

slow = pytest.mark.slow
NATIVE_ONLY = {"pre-event-memory", "trigger", "filters", "bit-exact"}
NEVER_RUN = {*NATIVE_ONLY, "linearity", "time-tag"}  # the mock outruns the host's clock
NEED_A_STIMULUS = [
    *("noise", "bit-weight", "clock", "sine-fit", "distortion", "codes", "jitter", "clipping", "recovery"),
    *("amplitude-response", "phase-response", "self-noise", "alias-rejection", "crosstalk", "earthquake"),
]
POOR_GENERATOR = {"rate_ppm": 30, "distortion_dbc": -70, "amplitude_error": 0.015}
ITS_ERRORS = {"generator": {"rate_ppm": 30, "thd_db": -70, "amplitude_tolerance": 0.02}}


def run(only=(), *, unit=None, generator=None, stated=None, output=None, **options):
    profile = load_profile("modern-24").updated(PROFILE).updated(stated or {})
    with MockDigitizer(**unit or {}) as device, MockGenerator(clock=device.now, **generator or {}) as source:
        device.serve(source.volts)
        settings = {"profile": profile, "protocol": "gcf", "generator": source.url, "ask": device.move_leads}
        return run_hil(device.url, output, only=only, **settings, **options)


def named(result, status):
    return {verdict.test for verdict in result.outcomes if verdict.status == status}


def assert_healthy(result, skipped=frozenset()):
    assert [verdict.reason for verdict in result.outcomes if verdict.status in ("failed", "inconclusive")] == []
    assert named(result, "skipped") == NEVER_RUN | skipped


@slow
@pytest.mark.parametrize("maker", MAKERS)
def test_a_healthy_unit_passes_on_each_generator(maker):
    assert_healthy(run(generator={"maker": maker}))


@slow
@pytest.mark.parametrize("block_s", [1, 10])
def test_a_healthy_unit_with_a_high_pass_passes(block_s):
    result = run(unit={"high_pass_hz": 0.1, "block_s": block_s}, stated={"high_pass": {"corner_hz": 0.1}})
    assert_healthy(result, {"bit-weight", "recovery"})


@slow
def test_a_healthy_minimum_phase_unit_passes_with_long_blocks():
    result = run(unit={"minimum_phase": True, "block_s": 10}, stated={"decimation": {"phase": "minimum"}})
    assert_healthy(result, {"phase-response"})


@pytest.mark.parametrize("corner_hz", [0.1, pytest.param(0.01, marks=slow), pytest.param(1, marks=slow)])
def test_a_high_pass_that_the_profile_leaves_out_is_found_and_waited_for(corner_hz):
    with pytest.warns(InputWarning, match=f"high-pass at {corner_hz} Hz"):
        result = run(["bit-weight", "sine-fit"], unit={"high_pass_hz": corner_hz, "block_s": 10})
    weight, fit = result.outcomes
    assert weight.status == "skipped"
    # One count of noise and the rounding are √13 times the rounding alone.
    assert fit.value("ENOB") == pytest.approx(24 - 1.85, abs=0.06)


def test_an_operators_steady_level_shows_it_too():
    level = [0.0]

    def operator(instruction):
        level[0] = float(instruction.split()[1]) if " DC " in instruction else 0.0
        return "sine" not in instruction

    profile = load_profile("modern-24").updated(PROFILE)
    with MockDigitizer(high_pass_hz=0.01, block_s=10) as device:
        device.serve(lambda times: 0 * times + level[0])
        with pytest.warns(InputWarning, match="at 0.01 Hz"):
            result = run_hil(device.url, profile=profile, protocol="gcf", ask=operator, only=["noise", "bit-weight"])
    assert [verdict.status for verdict in result.outcomes] == ["inconclusive", "skipped"]


def test_a_transient_that_outlasts_the_stated_one_is_watched_until_it_dies():
    result = run(["sine-fit"], unit={"high_pass_hz": 0.02, "block_s": 10}, stated={"high_pass": {"corner_hz": 0.1}})
    assert result.outcomes[0].value("ENOB") == pytest.approx(24 - 1.85, abs=0.06)


def test_a_filter_that_has_decayed_to_70_db_fails():
    (verdict,) = run(["alias-rejection"], unit={"rejection_db": 70, "block_s": 10}).outcomes
    assert verdict.status == "failed"
    assert 68 < min(finding.value for finding in verdict.findings) < 85


@slow
@pytest.mark.parametrize(
    ("unit", "test"), [({"pass_hz": 35}, "amplitude-response"), ({"minimum_phase": True}, "phase-response")]
)
def test_a_pass_band_that_is_not_as_stated_fails(unit, test):
    assert named(run([test], unit=unit), "failed") == {test}


def test_silence_passes_neither_for_rejection_nor_for_quiet():
    result = run(["noise", "jitter", "alias-rejection"], unit={"leads": "ZN", "block_s": 10})
    assert named(result, "inconclusive") == {"noise", "jitter", "alias-rejection"}
    assert all(verdict.reason.startswith("stimulus seen on E") for verdict in result.outcomes)
    assert not result.passed


@slow
def test_with_one_lead_off_only_the_tests_of_other_channels_pass():
    result = run(NEED_A_STIMULUS, unit={"leads": "ZN"})
    assert named(result, "passed") == {"clock", "earthquake"}
    assert not named(result, "failed")


@slow
def test_with_the_output_off_no_test_passes(monkeypatch):
    device = Device(load_profile("myk-1979").at_rate(200))
    monkeypatch.setattr(device._generator, "read", lambda steps, read=device._generator.read: 0 * read(steps))
    result = run_hil(device, only=[*NEED_A_STIMULUS, "linearity", "pre-event-memory", "trigger"])
    assert {verdict.status for verdict in result.outcomes} == {"inconclusive"}


@slow
def test_a_poor_generator_fails_no_healthy_unit():
    result = run(generator=POOR_GENERATOR, stated=ITS_ERRORS)
    assert not named(result, "failed")
    assert named(result, "inconclusive") == {"bit-weight", "clock", "sine-fit", "distortion"}


@slow
@pytest.mark.parametrize(
    ("unit", "test"), [({"noise_counts": 5}, "sine-fit"), ({"cubic": 0.01}, "distortion"), ({"gain": 1.03}, "sine-fit")]
)
def test_a_poor_generator_excuses_no_more_than_its_errors(unit, test):
    assert named(run([test], unit=unit, generator=POOR_GENERATOR, stated=ITS_ERRORS), "failed") == {test}


def test_inconclusive_is_nowhere_a_pass(tmp_path):
    poor = {"generator": POOR_GENERATOR, "stated": ITS_ERRORS}
    result = run(["clock", "codes"], unit={"block_s": 10}, output=tmp_path, **poor)
    clock = result.outcomes[0]
    assert (clock.status, result.passed, result.count("passed")) == ("inconclusive", False, 1)
    assert clock.value("rate error") == pytest.approx(-30, abs=0.01)
    assert "from -60 to" in clock.reason
    assert result.to_dataframe().set_index("quantity").passed["rate error"].item() is False
    table = json.loads((tmp_path / "hil.json").read_text())
    assert (table["passed"], table["tests"][0]["status"]) == (False, "inconclusive")
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert (suite.get("errors"), suite[0][0].tag) == ("1", "error")
    assert "INCONCLUSIVE" in (tmp_path / "report.html").read_text(encoding="utf-8")


@slow
@pytest.mark.parametrize(("error_s", "status"), [(0, "passed"), (86_400, "failed"), (-18, "failed")])
def test_time_stamps_are_held_to_the_hosts_clock(error_s, status):
    (verdict,) = run(["time-tag"], unit={"real_time": True, "clock_error_s": error_s}).outcomes
    assert verdict.status == status
    assert verdict.value("time error") == pytest.approx(error_s, abs=1)


@slow
@pytest.mark.parametrize(("faults", "status"), [([], "passed"), (["clock-offset=-18"], "failed")])
def test_the_emulator_that_hil_starts_has_a_fair_reference(faults, status):
    result = run_hil(None, profile="modern-24", protocol="gcf", faults=faults, only=["codes", "time-tag"])
    assert result.outcomes[1].status == status


def test_a_pattern_picks_the_sensor_or_lists_the_streams():
    assert run(["codes"], unit={"block_s": 10}, channel="?HZ").passed
    with pytest.raises(InputError, match=r"choose from .*UNITZ2"):
        run(["codes"], unit={"block_s": 10}, channel="HN?")


@slow
def test_a_converter_of_32_bits_is_tested_and_its_files_are_written(tmp_path):
    wide = {"adc": {"bits": 32, "full_scale_v": 640}, "amplifier": {"saturation_v": 2.5}}  # the same bit weight
    tests = {"sine-fit", "codes", "alias-rejection", "earthquake"}
    assert named(run(tests, unit={"block_s": 10}, stated=wide, output=tmp_path), "passed") == tests
    assert (tmp_path / "vectors.h").exists()


def test_a_long_run_of_noise_reaches_a_hundredth_of_a_hertz():
    (verdict,) = run(["noise"], unit={"block_s": 10}, noise_s=1600).outcomes
    white_db = -147.16  # 13/12 counts² of 2.5 V / 2²³, over 50 Hz
    assert verdict.value("density at 10 Hz") == pytest.approx(white_db, abs=0.2)
    assert verdict.value("density at 0.01 Hz") == pytest.approx(white_db, abs=3)
    with pytest.raises(InputError, match="--noise-duration"):
        run_hil(Device("myk-1979"), noise_s=1e9)
