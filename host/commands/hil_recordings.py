"""`hil` for a digitizer that records on its own: play the stimuli, then test what it recorded."""

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from firmware_sim.errors import InputError, warn
from firmware_sim.profile import Profile, load_profile
from host.commands.file_sets import HIL, REPORT
from host.commands.hil_files import TEST_SIGNALS, write_hil_result, write_test_signals
from host.commands.outputs import Outputs
from host.formats.files import PathLike, uninterrupted
from host.formats.own.stimulus_log import LogEntry, read_log, write_log
from host.formats.recordings.card import open_card
from host.progress import Progress, silent
from host.studies.digitizer.errors import UnsupportedError
from host.studies.digitizer.needs import check_noise_duration
from host.studies.digitizer.recorded import RecordedBench
from host.studies.digitizer.schedule import Step, make_schedule, play
from host.studies.digitizer.stimulus import ScpiGenerator
from host.studies.digitizer.suite import HilResult, choose_tests, run_tests


def run_hil_on_recordings(
    recordings: PathLike | Sequence[PathLike],
    log: PathLike,
    output: PathLike | None = None,
    *,
    profile: PathLike | Profile,
    channel: str | None = None,
    only: Sequence[str] = (),
    progress: Progress = silent,
) -> HilResult:
    """Test a digitizer from what it recorded. A test that the logged stimuli do not support is skipped.

    Args:
        recordings: Files in counts that ObsPy reads, or folders, patterns or archives of them.
        log: A table of `start_time`, `end_time`, `stimulus`, `volts` (peak) and `frequency_hz`.
        output: A folder for `report.html`, `hil.json` and `junit.xml`. Without one, nothing is written.
        profile: The figures and limits to test against, or their name or file.
        channel: Which channels to test, such as `HH?`, if the recordings hold more than one sensor's.
        only: The names of the tests to run. By default, all are run.
        progress: Called with the stage, the number of tests done and their total.

    Returns:
        A verdict for each test, with everything that it measured.
    """
    names = choose_tests(only)
    paths = [recordings] if isinstance(recordings, str | os.PathLike) else list(recordings)
    if not paths:
        raise InputError("no recordings were given; name the digitizer's files or their folder")
    outputs = None if output is None else Outputs(output, [*HIL, REPORT], reading=[paths, log])
    expected = load_profile(profile)
    with tempfile.TemporaryDirectory(prefix="seisrig-") as unpacked:
        card = open_card(paths, Path(unpacked), expected.adc.rate_hz, channel)
        entries = read_log(Path(log).expanduser(), card.stretches)
        bench = RecordedBench(card, entries, expected, os.fspath(log))
        result = HilResult(
            device=card.name,
            protocol="recordings",
            profile=expected,
            stimulus=f"as logged in {Path(log).name}",
            outcomes=run_tests(bench, names, progress),
        )
    if outputs:
        with outputs.writing() as scratch:
            write_hil_result(scratch, result)
    return result


def plan_stimuli(profile: Profile, output: PathLike | None, only: Sequence[str], noise_s: float | None) -> list[Step]:
    """The schedule. With an output folder, the waveforms that it names are written there."""
    check_noise_duration(noise_s, profile.adc.rate_hz)
    steps = make_schedule(profile, choose_tests(only), noise_s)
    if not steps:
        raise InputError(f"recordings cannot serve {', '.join(only)} with this profile; choose other tests")
    if output is not None:
        with Outputs(output, TEST_SIGNALS).writing() as scratch:
            write_test_signals(scratch, profile)
    return steps


def play_stimuli(
    generator: str,
    log: PathLike,
    *,
    profile: PathLike | Profile,
    dialect: str | None = None,
    ask: Callable[[str], bool] | None = None,
    only: Sequence[str] = (),
    noise_s: float | None = None,
    progress: Progress = silent,
) -> None:
    """Drive a generator through the tests' stimuli while a digitizer records, and log them by the host's clock.

    Args:
        generator: The pyserial URL or VISA resource of a function generator on the digitizer's inputs.
        log: The table to write, for `run_hil_on_recordings`. It is brought up to date after each stimulus.
        profile: The digitizer's figures, or their name or file.
        dialect: The generator's command set. By default its own name decides.
        ask: Shows an instruction to move the leads, and returns whether it was carried out. Without it,
            the stimuli of `crosstalk` are left out.
        only: The names of the tests to play for. By default, all.
        noise_s: How long to leave the inputs terminated, after they have settled.
        progress: Called with the stage, the number of stimuli done and their total.
    """
    expected, path = load_profile(profile), Path(log).expanduser()
    steps = plan_stimuli(expected, None, only, noise_s)
    if os.path.lexists(path):  # even our own, since it could not be made again
        raise InputError(f"{path}: already exists, and recordings may depend on it; give the new log another name")
    outputs = Outputs(path.parent, [path.name])
    entries: list[LogEntry] = []
    stimulator = ScpiGenerator(generator, expected.spec.safe_input_v, ask, dialect)
    try:
        for done, step in enumerate(steps):
            progress("Playing", done, len(steps))
            try:
                entries.append(play(step, stimulator))
            except UnsupportedError as error:
                warn(f"a stimulus was left out: {error}")
                continue
            with outputs.writing() as scratch:
                write_log(scratch / path.name, entries)
    finally:
        with uninterrupted():
            stimulator.close()
    if not entries:
        raise InputError(f"{generator}: none of the stimuli could be applied, so there is no log; see the warnings")
