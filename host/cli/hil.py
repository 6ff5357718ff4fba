"""The `hil` command, in its four forms: a live device, a schedule, a generator alone, and recordings."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from host.cli import flags as f
from host.cli.instrument import Baud, Board, Fault, Protocol, Station
from host.cli.terminal import progress_display, say

if TYPE_CHECKING:
    from host.studies.digitizer.suite import HilResult

# By the flag that chooses a form: what it needs, and what more it takes.
_FORMS = {
    "recordings": (("log", "profile", "output"), ("port", "channel")),
    "schedule": (("profile",), ("output", "noise_duration")),
    "drive": (("generator", "log", "profile"), ("dialect", "noise_duration")),
}
_DEFAULTS = {"protocol": "native"}


def hil(
    context: typer.Context,
    port: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PORT]", help="The device's port. [default: the emulator]", show_default=False),
    ] = None,
    output: Annotated[Path | None, typer.Option("-o", "--output", metavar="DIR", help="Folder to write to.")] = None,
    profile: Annotated[
        str | None, f.option("--profile", "P", "Its figures and limits. [default: a native device's own]")
    ] = None,
    protocol: Protocol = "native",
    generator: Annotated[
        str | None,
        f.option("--generator", "URL", "A function generator's URL or VISA resource. [default: an operator]"),
    ] = None,
    dialect: Annotated[
        str | None, f.option("--dialect", "NAME", "keysight, rigol or siglent. [default: by the generator's name]")
    ] = None,
    baud: Baud = None,
    station: Station = None,
    channel: Annotated[str | None, f.option("--channel", "PATTERN", "The channels to test, such as 'HH?'.")] = None,
    only: Annotated[list[str] | None, f.option("--only", "TEST", "Run only these tests.")] = None,
    noise_duration: Annotated[
        float | None, f.option("--noise-duration", "S", "Seconds of noise; 800 reach 0.01 Hz. [default: up to 120]")
    ] = None,
    recordings: Annotated[
        list[str] | None, f.option("--recordings", "FILES...", "Test from these recordings and --log.")
    ] = None,
    log: Annotated[Path | None, f.option("--log", "LOG.csv", "What was applied, and when.")] = None,
    schedule: Annotated[bool, f.switch("--schedule", "Print the stimuli for an operator to apply and log.")] = False,
    drive: Annotated[bool, f.switch("--drive", "Play the stimuli on --generator alone, and write --log.")] = False,
    fault: Fault = None,
    board: Board = None,
    seed: f.Seed = 0,
) -> None:
    """Test a digitizer against its profile, live or from recordings."""
    from host.commands.hil import run_hil
    from host.commands.hil_recordings import play_stimuli, run_hil_on_recordings

    _check_form(context.params)
    tests = f.split(only or [])
    attended = sys.stdin is not None and sys.stdin.isatty()
    if schedule and profile:
        _print_schedule(profile, output, tests, noise_duration)
    elif drive and generator and log and profile:
        _announce(profile, tests, noise_duration)
        with progress_display(bars=False) as progress:
            play_stimuli(
                generator,
                log,
                profile=profile,
                dialect=dialect,
                ask=_ask if attended else None,
                only=tests,
                noise_s=noise_duration,
                progress=progress,
            )
        say(f"Wrote {log}. Next: seisrig hil --recordings FILES... --log {log} --profile {profile} -o DIR")
    elif recordings and log and profile and output:
        files = [*recordings, *(port or ())]
        with progress_display() as progress:
            result = run_hil_on_recordings(
                files, log, output, profile=profile, channel=channel, only=tests, progress=progress
            )
        _conclude(result, output)
    elif output:
        # Without a generator, answers may also be piped in. The end of the input skips the rest.
        piped = sys.stdin is not None and port and not generator
        with progress_display(bars=not (attended and port)) as progress:
            result = run_hil(
                port[0] if port else None,
                output,
                profile=profile,
                protocol=protocol,
                generator=generator,
                ask=_ask if attended or piped else None,
                baud=baud,
                station=station,
                faults=fault or (),
                seed=seed,
                board=board,
                only=tests,
                channel=channel,
                dialect=dialect,
                noise_s=noise_duration,
                progress=progress,
            )
        _conclude(result, output)


def _check_form(params: Mapping[str, Any]) -> None:
    """Refuse a flag that is missing, or that would be ignored."""
    from firmware_sim.errors import InputError

    given = [name for name, value in params.items() if value and value != _DEFAULTS.get(name)]
    form = next((name for name in _FORMS if name in given), None)
    if form is None:
        if "log" in given:
            raise InputError("--log goes with --recordings, to read it, or with --drive, to write it; add one")
        if len(params["port"] or ()) > 1:
            raise InputError(f"{params['port'][1]}: not expected here; to test files, put --recordings before them")
        if "output" not in given:
            raise InputError("hil needs a folder for its report; give --output")
        return
    needed, allowed = _FORMS[form]
    if missing := [name for name in needed if name not in given]:
        raise InputError(f"--{form} needs {' and '.join(map(_flag, missing))}; see seisrig hil --help")
    if spare := [name for name in given if name not in (form, "only", *needed, *allowed)]:
        raise InputError(f"--{form} has no use for {_flag(spare[0])}; leave one of them out")


def _flag(name: str) -> str:
    return "a port" if name == "port" else f"--{name.replace('_', '-')}"


def _print_schedule(profile: str, output: Path | None, tests: list[str], noise_s: float | None) -> None:
    from firmware_sim.profile import load_profile
    from host.commands.hil_recordings import plan_stimuli
    from host.studies.digitizer.schedule import describe, schedule_table

    steps = plan_stimuli(load_profile(profile), output, tests, noise_s)
    say(f"{schedule_table(steps).as_text()}\n")
    say(f"{describe(steps)}. Hold each at least that long, and log its start_time and end_time in UTC.")
    say("Volts are peak, at the generator, into an open input. Terminate any channel that is not driven.")
    if any(step.stimulus.waveform for step in steps):
        say(f"The waveforms to loop are in {output / 'waveforms'}." if output else "-o DIR writes the waveforms.")


def _announce(profile: str, tests: list[str], noise_s: float | None) -> None:
    from firmware_sim.profile import load_profile
    from host.commands.hil_recordings import plan_stimuli
    from host.studies.digitizer.schedule import describe

    say(f"{describe(plan_stimuli(load_profile(profile), None, tests, noise_s))}.", error=True)


def _conclude(result: "HilResult", output: Path) -> None:
    from host.studies.digitizer.suite import conclusion, verdict_table

    say(f"\n{verdict_table(result).as_text()}\n")
    say(f"{conclusion(result)}\nReport: {output / 'report.html'}")
    raise typer.Exit(0 if result.passed else 1)


def _ask(instruction: str) -> bool:
    say(f"{instruction}. Press Enter when done, or s and Enter to skip.", error=True)
    answer = sys.stdin.readline()
    return bool(answer) and not answer.strip().lower().startswith("s")
