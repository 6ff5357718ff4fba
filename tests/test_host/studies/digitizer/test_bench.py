import json
import signal
import subprocess
import sys
import time
import wave
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose

import host
from firmware_sim import Device, Ground, InputError, load_profile
from host.report.figures.digitizer import hil_figure
from host.studies.digitizer import signals, suite
from host.studies.digitizer.vectors import c_header
from host.synthetic.noise import peterson_db
from support import seisrig

CEXT = Path(__file__).parents[4] / "cext"


def test_ideal_12_bit_converter_gives_the_textbook_figures():
    fit = signals.fit_sine(np.rint(2040 * np.sin(2 * np.pi * 0.0123457 * np.arange(16_384) + 1)), 0.012)
    assert (fit.cycles_per_sample, fit.amplitude) == pytest.approx((0.0123457, 2040), rel=1e-5)
    assert signals.decibels(fit.amplitude / np.sqrt(2) / fit.nad) == pytest.approx(74.0, abs=0.05)


def test_a_sine_at_a_round_fraction_of_the_rate_keeps_its_amplitude_and_its_noise_under_harmonics():
    angle = 2 * np.pi * np.arange(4000) / 5 + 1  # its fourth and sixth harmonics fold on to it
    fit = signals.fit_sine(
        1e6 * np.sin(angle) + 300 * np.sin(2 * angle) + np.random.default_rng(0).normal(size=4000), 0.2
    )
    assert (fit.amplitude, abs(fit.phasors[1])) == pytest.approx((1e6, 300), abs=0.1)
    assert fit.noise == pytest.approx(1, abs=0.05)


def test_a_moved_edge_shows_in_dnl_and_inl():
    level = 9 * np.sin(0.1 * np.arange(400_000))
    edges = np.arange(-7.5, 7)
    edges[9] += 0.3
    dnl, inl = signals.histogram_linearity(np.searchsorted(edges, level) - 8.0, 4)
    assert_allclose(dnl, np.r_[np.zeros(8), 0.3, -0.3, np.zeros(4)], atol=0.005)
    assert_allclose(inl, np.eye(15)[9] * 0.3, atol=0.005)


def test_three_channel_method_finds_each_noise_under_a_stronger_signal():
    rng = np.random.default_rng(0)
    common = rng.normal(0, 5, 2**18)
    channels = np.array([common, 0.7 * np.roll(common, 1), 1.3 * common]) + rng.normal(size=(3, 2**18)) * [
        [1],
        [2],
        [0.5],
    ]
    assert_allclose(np.sqrt(signals.self_noise(channels, 2, 256)[1].mean(axis=1)), [1, 2, 0.5], rtol=0.04)


def test_peterson_models_have_their_published_values():
    f = np.array([10, 1, 0.1, 0.01])
    assert_allclose(peterson_db("low", f), [-168.0, -166.4, -163.75, -185.07], atol=0.1)
    assert_allclose(peterson_db("high", f), [-91.5, -116.85, -115.79, -131.5], atol=0.1)


@pytest.mark.slow
def test_generator_never_passes_the_safe_input_and_the_tests_that_need_more_are_skipped():
    device = Device(load_profile("modern-24").updated({"spec": {"safe_input_v": 1.2}}))
    outcomes = {outcome.test: outcome for outcome in host.run_hil(device).outcomes}
    assert 1 < device._generator.highest_v <= 1.2
    assert not device._generator.on
    assert (outcomes["clipping"].status, outcomes["sine-fit"].status) == ("skipped", "passed")
    assert "above the safe input" in outcomes["clipping"].reason


def test_a_crash_leaves_the_output_off_and_the_trigger_as_it_was(monkeypatch):
    device = Device("myk-1979")
    monkeypatch.setattr(signals, "fit_sine", None)
    with pytest.raises(TypeError):
        host.run_hil(device, only=["sine-fit"])
    assert device._generator.highest_v > 0
    assert not device._generator.on
    assert device.profile.trigger.enabled


@pytest.mark.slow
def test_a_kill_leaves_the_output_off(tmp_path):
    device = Device("myk-1979")
    with host.serve(device) as (port, generator):
        command = [sys.executable, "-m", "host", "hil", port, "--generator", generator, "-o", tmp_path]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None and not device._generator.on:
                time.sleep(0.01)
            process.send_signal(signal.SIGTERM)
    assert device._generator.highest_v > 0
    assert not device._generator.on


@pytest.mark.slow
def test_an_operator_is_told_what_to_apply_and_to_switch_off():
    device, told = Device("modern-24"), []

    def operator(instruction):
        told.append(instruction)
        words = instruction.split()
        command = f"OUTP:LOAD INF;APPL:SIN {words[2]},{words[6]},0\n" if "sine" in words else "OUTP OFF\n"
        device._generator.receive(command.encode())
        return True

    with host.serve(device, speed=5) as (port, _):
        result = host.run_hil(port, ask=operator, only=["clipping", "recovery"])
    assert [outcome.status for outcome in result.outcomes] == ["passed", "skipped"]
    assert told[0] == "Apply a 3.951161 Hz sine of 3.59375 V peak to peak to all inputs"
    assert told[-1].startswith("Switch the output off")


@pytest.mark.slow
def test_without_a_stimulus_nothing_counts_as_passed():
    with host.serve(Device("modern-24"), speed=100) as (port, _):
        result = host.run_hil(port, only=["noise", "sine-fit"])
    assert (result.count("skipped"), result.passed) == (2, False)


@pytest.mark.slow
def test_command_writes_its_reports_and_exits_1_on_a_failure(tmp_path):
    flags = "--profile", "modern-24", "--protocol", "gcf", "--fault", "stuck-bit=2", "--only", "codes,clock,filters"
    assert "does not meet" in seisrig("hil", "-o", tmp_path, *flags, status=1)
    tests = json.loads((tmp_path / "hil.json").read_text())["tests"]
    assert [(test["name"], test["status"]) for test in tests] == [
        ("clock", "passed"),
        ("codes", "failed"),
        ("filters", "skipped"),
    ]
    assert [[child.tag for child in case] for case in ElementTree.parse(tmp_path / "junit.xml").iter("testcase")] == [
        [],
        ["failure"],
        ["skipped"],
    ]
    with wave.open(str(tmp_path / "waveforms/earthquake.wav")) as sound:
        levels = np.frombuffer(sound.readframes(10**6), "<i2") / 32_767
    assert_allclose(
        levels, np.loadtxt(tmp_path / "waveforms/earthquake.csv", delimiter=",", skiprows=1)[:, 1], atol=2e-5
    )


def test_a_result_prints_converts_and_draws_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    device = Device(load_profile("myk-1979").updated({"faults": {"wrap_around": True}}))
    result = host.run_hil(device, only=["clipping", "codes"])
    assert not list(tmp_path.iterdir())
    assert repr(result).endswith("1 passed, 1 failed, 0 skipped: the device does not meet the limits of myk-1979.")
    frame = result.to_dataframe()
    wraps = frame[frame.quantity == "wrap-arounds"]
    assert wraps[["test", "channel", "passed"]].values.tolist() == [["clipping", name, False] for name in "ZNE"]
    assert [line.get_label() for line in hil_figure(result, "clipping").axes[0].lines] == list("ZNE")
    with pytest.raises(InputError, match="choose from clipping"):
        hil_figure(result, "noise")
    with pytest.raises(InputError, match="it measured stuck bits"):
        result.outcomes[0].value("noise")


def test_the_files_hold_each_verdict(tmp_path):
    host.run_hil(Device("modern-24", Ground(start_ns=10**18)), tmp_path, protocol="gcf", only=["codes", "filters"])
    tests = json.loads((tmp_path / "hil.json").read_text())["tests"]
    assert [(test["name"], test["status"]) for test in tests] == [("codes", "passed"), ("filters", "skipped")]
    assert ElementTree.parse(tmp_path / "junit.xml").find("testsuite").get("skipped") == "1"
    assert "needs the native protocol" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_gcf_at_700_hz_is_refused_before_anything_starts(tmp_path):
    assert "cannot carry 700 Hz" in seisrig("hil", "-o", tmp_path, "--protocol", "gcf", status=2)


def test_the_manual_describes_every_test():
    page = (CEXT.parent / "docs/hardware.md").read_text(encoding="utf-8")
    assert [name for name in suite.TESTS if f"\n| `{name}` |" not in page] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["myk-1979", "modern-24"])
def test_c_header_compiles_and_the_kernels_pass_its_vectors(tmp_path, name):
    (tmp_path / "vectors.h").write_text(c_header(load_profile(name)))
    sources = [CEXT / "check/vectors_main.c", *CEXT.glob("firmware/sr_*.c")]
    flags = "-std=c99", "-Wall", "-Wextra", "-Werror", "-O2", f"-I{CEXT}/firmware", f"-I{tmp_path}"
    subprocess.run(["cc", *flags, *sources, "-o", tmp_path / "check"], check=True)
    assert subprocess.run([tmp_path / "check"], check=False).returncode == 0
