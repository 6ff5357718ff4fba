"""The `hil` command."""

from collections.abc import Callable, Sequence

from firmware_sim.device import Device
from firmware_sim.profile import Profile
from host.commands.file_sets import HIL, REPORT
from host.commands.hil_files import TEST_SIGNALS, write_hil_result, write_test_signals
from host.commands.outputs import Outputs
from host.formats.files import PathLike
from host.progress import Progress, silent
from host.studies.digitizer.connection import open_bench
from host.studies.digitizer.suite import HilResult, choose_tests, run_tests


def run_hil(
    port: str | Device | None,
    output: PathLike | None = None,
    *,
    profile: PathLike | Profile | None = None,
    protocol: str = "native",
    generator: str | None = None,
    ask: Callable[[str], bool] | None = None,
    baud: int | None = None,
    station: str | None = None,
    faults: Sequence[str] = (),
    seed: int = 0,
    board: str | None = None,
    only: Sequence[str] = (),
    channel: str | None = None,
    dialect: str | None = None,
    noise_s: float | None = None,
    progress: Progress = silent,
) -> HilResult:
    """Test a digitizer against its profile.

    Args:
        port: A serial port, a pyserial URL or an emulated device. None starts an emulator of its own.
        output: A folder for `report.html`, `hil.json`, `junit.xml`, `vectors.h` and `waveforms/`.
            Without one, nothing is written.
        profile: The figures and limits to test against, or their name or file. A native device has its own.
        protocol: `native`, `gcf`, `earthdata`, `ascii` or `seedlink`.
        generator: The pyserial URL or VISA resource of a function generator on the inputs. An emulator has its own.
        ask: Shows an instruction to an operator, and returns whether it was carried out. With neither this
            nor a generator, the tests that need a stimulus are skipped.
        baud: The line's speed in bit/s, if it is not the profile's.
        station: For SeedLink, the station to ask for, as `STA` or `NET.STA`.
        faults: Faults for the emulator that is started when there is no port, such as `stuck-bit=2`.
        seed: Of that emulator's noise.
        board: Have that emulator run the ARM firmware under QEMU, on this board: `mps2-an386`.
        only: The names of the tests to run. By default, all are run.
        channel: Which streams to test, as a pattern, if the device sends more than one sensor's.
        dialect: The generator's command set. By default its own name decides.
        noise_s: How long to measure noise for; 800 s reach down to 0.01 Hz. By default, up to 120 s.
        progress: Called with the stage, the number of tests done and their total.

    Returns:
        A verdict for each test, with everything that it measured.

    >>> from firmware_sim import Device
    >>> from host import run_hil
    >>> result = run_hil(Device("myk-1979"), only=["noise"])
    >>> result.passed, round(result.outcomes[0].value("noise"), 1)
    (True, 0.6)
    """
    names = choose_tests(only)
    outputs = None if output is None else Outputs(output, [*TEST_SIGNALS, *HIL, REPORT])
    with open_bench(
        port,
        profile,
        protocol=protocol,
        generator=generator,
        ask=ask,
        baud=baud,
        station=station,
        faults=faults,
        seed=seed,
        board=board,
        channel=channel,
        dialect=dialect,
        noise_s=noise_s,
    ) as bench:
        if outputs:  # first, since an operator may have to load them
            with outputs.writing() as scratch:
                write_test_signals(scratch, bench.profile)
        result = HilResult(
            device=bench.source.name if port else f"the firmware on {board}, under QEMU" if board else "the emulator",
            protocol=protocol,
            profile=bench.profile,
            stimulus=bench.stimulator.name if bench.stimulator else "none",
            outcomes=run_tests(bench, names, progress),
        )
        if outputs:  # before the bench closes, so that a generator which has gone cannot cost the results
            with outputs.writing() as scratch:
                write_hil_result(scratch, result)
    return result
