import json
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import host
from firmware_sim import Device, InputError, Window, load_profile
from firmware_sim.qemu import on_board, qemu_command
from host.synthetic import masuda1988
from support import seisrig
from support.firmware import needs_arm

BOARD = "mps2-an386"
KB = 1000


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware")
    seisrig("firmware", "--profile", "myk-1979", "--board", BOARD, "-o", folder)
    return folder


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"memory": {"records": 480}}, r"15\.0 MB of flash.*records = 479 or fewer"),
        ({"memory": {"pre_event_s": 600, "records": 1}}, r"4\.8 MB of RAM.*pre_event_s = 483 or less"),
    ],
)
def test_a_profile_that_does_not_fit_is_told_what_would(tmp_path, changes, remedy):
    with pytest.raises(InputError, match=f"does not fit {BOARD}.*{remedy}"):
        host.build_firmware(tmp_path, load_profile("myk-1979").updated(changes))
    assert not list(tmp_path.glob("firmware.*"))


def test_missing_tools_are_named_with_their_packages(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="apt install gcc-arm-none-eabi"):
        host.build_firmware(tmp_path)
    (compiler := tmp_path / "arm-none-eabi-gcc").touch()
    compiler.chmod(0o755)
    with pytest.raises(InputError, match="apt install qemu-system-arm"):
        host.run_hil(None, board=BOARD)


def test_an_unknown_board_or_another_protocol_is_refused(tmp_path):
    with pytest.raises(InputError, match=f"did you mean '{BOARD}'"):
        host.build_firmware(tmp_path, board="mps2-an385")
    with pytest.raises(InputError, match="only the native protocol"):
        host.run_hil(None, board=BOARD, protocol="earthdata")


@needs_arm
@pytest.mark.slow
class TestOnTheBoard:
    def test_it_fits_a_small_processor(self, built):
        footprint = json.loads((built / "footprint.json").read_text())
        assert (built / "firmware.bin").stat().st_size == footprint["code_bytes"] <= 64 * KB
        assert footprint["ram_bytes"] <= 96 * KB
        assert 2 * KB < footprint["stack_used_bytes"] < footprint["stack_bytes"] - KB

    def test_it_answers_from_reset_with_no_samples_and_no_help(self, built):
        command = [part.replace("stdio", "pty") for part in qemu_command(built / "firmware.elf", BOARD)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as qemu:
            try:
                (port,) = (word for word in qemu.stdout.readline().split() if word.startswith("/dev/"))
                with host.Client(port, timeout_s=3) as client:
                    assert client.identify().profile.bank == load_profile("myk-1979").bank
                    assert (client.status().samples, client.records()) == (0, [])
            finally:
                qemu.kill()

    def test_the_demos_records_and_amplitudes_are_the_emulators(self, built):
        emulated = Device("myk-1979", masuda1988.scenario().ground())
        with on_board(emulated, BOARD) as arm, host.Client(arm) as theirs, host.Client(emulated) as ours:
            for device in (arm, emulated):
                device.run()
            assert theirs.identify() == ours.identify()
            assert theirs.records() == ours.records()
            assert len(ours.records()) == 34
            sh = Window(start=4000, length=900, taper=40, noise_length=1900, weights=Window.transverse(71))
            for record in ours.records():
                assert_array_equal(theirs.fetch(record), ours.fetch(record))
                assert theirs.measure(record) == ours.measure(record)
                assert theirs.measure(record, sh) == ours.measure(record, sh)

    def test_wide_counts_and_the_analyser_are_the_emulators_too(self):
        changes = {
            "adc": {"bits": 20, "noise_counts": 5000},
            "memory": {"pre_event_s": 3, "post_event_s": 6, "records": 2},
        }
        emulated = Device(load_profile("tsukuba-1966").updated(changes))
        with on_board(emulated, BOARD) as arm:
            records = []
            for device in (arm, emulated):
                with host.Client(device) as client:
                    client.configure(gain=3, enabled=False)
                    device.run(4)
                    client.trigger()
                    device.run(11)
                    (record,) = client.records()
                    records.append((record, client.fetch(record).tolist(), client.measure(record)))
        assert records[0] == records[1]

    def test_it_passes_every_test_that_the_emulator_passes(self, tmp_path):
        seisrig("hil", "--board", BOARD, "-o", tmp_path, hung_after_s=900)
        tests = json.loads((tmp_path / "hil.json").read_text())["tests"]
        emulated = host.run_hil(Device("myk-1979"))
        assert [test["status"] for test in tests] == [outcome.status for outcome in emulated.outcomes]

    def test_pytest_reaches_it(self):
        flags = ["-q", "-p", "no:cacheprovider", "hil_tests", "--board", BOARD, "-k", "bit-exact"]
        root = Path(__file__).parents[3]
        done = subprocess.run([sys.executable, "-m", "pytest", *flags], cwd=root, capture_output=True, text=True)
        assert "1 passed" in done.stdout, done.stdout
