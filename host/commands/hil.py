"""The `hil` command."""

from collections.abc import Callable, Sequence

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from firmware_sim.settings import suggestion
from host.formats.files import PathLike, make_folder, write_text
from host.link.transport import LinkError
from host.progress import Progress, silent
from host.studies.digitizer import end_to_end, responses
from host.studies.digitizer.findings import Verdict
from host.studies.digitizer.suite import TESTS, HilResult, open_bench, run_test
from host.studies.digitizer.vectors import c_header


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
    only: Sequence[str] = (),
    progress: Progress = silent,
) -> HilResult:
    """Test a digitizer against its profile, and write the report, JSON and JUnit XML to `output`.

    Without a port, the emulator is tested. Without a `generator`, `ask` tells an operator what to apply
    and returns whether that was done. `only` names the tests to run.
    """
    for name in only:
        if name not in TESTS:
            raise InputError(f"test {name!r} is not known; {suggestion(name, TESTS)}")
    names, outcomes = [name for name in TESTS if name in only or not only], list[Verdict]()
    folder = make_folder(output) if output is not None else None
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
    ) as bench:
        if folder:  # first, since an operator may have to load them
            for waveform in (responses.multisine(bench.profile), end_to_end.earthquake_waveform(bench.profile)):
                waveform.export(make_folder(folder / "waveforms"))
            write_text(folder / "vectors.h", c_header(bench.profile))
        for name in names:
            progress("Testing", len(outcomes), len(names))
            try:
                outcomes.append(run_test(bench, name))
            except LinkError as error:
                outcomes.append(Verdict(name, "failed", str(error)))
                outcomes += [
                    Verdict(rest, "skipped", f"the link failed during {name}") for rest in names[len(outcomes) :]
                ]
                break
        stimulus = bench.stimulator.name if bench.stimulator else "none"
        device = "the emulator" if port is None else bench.source.name
        result = HilResult(
            device=device, protocol=protocol, profile=bench.profile, stimulus=stimulus, outcomes=outcomes
        )
        if folder:
            from host.report.digitizer import write_hil_result

            # Written before the bench closes, so that a generator which has gone cannot cost the results.
            write_hil_result(folder, result)
    return result
