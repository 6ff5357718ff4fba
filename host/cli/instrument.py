"""The commands that are, or talk to, a digitizer."""

import contextlib
import os
import tempfile
import threading
from pathlib import Path
from typing import Annotated

import typer

from host.cli import flags as f
from host.cli.terminal import progress_display, say

_INTERRUPTED = 130  # a shell's exit status for Ctrl-C

Protocol = Annotated[
    str, typer.Option("--protocol", metavar="NAME", help="native, gcf, earthdata, sadc, ascii, shake or seedlink.")
]
Baud = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, show_default=False, help="Line speed. [default: the profile's, or 115200]"),
]
Fault = Annotated[
    list[str] | None, f.option("--fault", "NAME=VALUE", "Give the emulator a fault, such as stuck-bit=2.")
]
Board = Annotated[str | None, f.option("--board", "B", "Run the ARM firmware under QEMU, on mps2-an386.")]
Station = Annotated[str | None, f.option("--station", "STA", "The station, as STA or NET.STA.")]


def emulate(
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    profile: f.ProfileName = "myk-1979",
    protocol: Protocol = "native",
    listen: Annotated[
        str, typer.Option(metavar="pty|HOST:PORT", help="Where to serve, or for shake to send. Port 0 takes any.")
    ] = "pty",
    speed: Annotated[float, typer.Option(metavar="X", help="Times real time, for the clock and the line.")] = 1.0,
    scenario: Annotated[
        str | None, f.option("--scenario", "FILE", "Ground motion: a file, quiet, or masuda-1988 (default).")
    ] = None,
    replay: Annotated[
        list[str] | None, f.option("--replay", "WAVEFORMS", "Recordings to play; 'example' is ObsPy's.")
    ] = None,
    inventory: f.Inventory = None,
    units: f.Units = None,
    station: Station = None,
    gain: Annotated[
        float | None, f.option("--gain", "G", "Amplifier gain. [default: the profile's; fitted to a replay]")
    ] = None,
    start: Annotated[
        str | None, f.option("--start", "TIME", "Set the device's clock to this time, or to 'now'.")
    ] = None,
    catalog: Annotated[
        Path | None, f.option("--catalog", "DIR", "Write the scenario's events.csv and picks.csv here.")
    ] = None,
    fault: Fault = None,
    board: Board = None,
    seed: f.Seed = 0,
    quiet: Annotated[bool, f.switch("--quiet", "Print the ports and nothing else.")] = False,
    exit_with_stdin: Annotated[bool, f.switch("--exit-with-stdin", "Stop when standard input closes.")] = False,
) -> None:
    """Be a digitizer. Prints its port, then its generator's."""
    from firmware_sim import InputError, load_profile
    from firmware_sim.faults import parse_faults
    from firmware_sim.qemu import check_board, on_board
    from firmware_sim.server import Server
    from host.commands.emulate import make_device

    instrument = load_profile(profile).updated({"faults": parse_faults(fault or ())})
    if more and not replay:
        raise InputError(f"{more[0]}: not expected here; to play recordings, put --replay before them")
    if board:
        check_board(instrument, board, protocol)
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="seisrig-"))
        device = make_device(
            instrument,
            scenario=scenario,
            replay=[*(replay or ()), *(more or ())],
            inventory=inventory,
            units=units,
            station=station,
            gain=gain,
            start=start,
            catalog=catalog,
            seed=seed,
            scratch=Path(scratch),
        )
        if board:
            device = stack.enter_context(on_board(device, board))
        server, stop = Server(device, listen, speed, protocol), threading.Event()
        say(server.port.name)
        say(server.generator_port.name)
        if not quiet:
            flags = "--follow" if protocol == "native" else f"--protocol {protocol} --profile {profile} --duration 60"
            say(
                f"{instrument.name} at gain {device.profile.amplifier.gain:g} is playing "
                f"{device.ground.duration_s:.0f} s of ground motion at {speed:g} times real time. Ctrl-C stops it.\n"
                f"Try: seisrig pull {server.port.name} -o pulled {flags}",
                error=True,
            )
        if exit_with_stdin:
            threading.Thread(target=_watch_stdin, args=(stop,), daemon=True).start()
        server.serve(stop)


def pull(
    context: typer.Context,
    port: Annotated[
        str, typer.Argument(help="A serial port, any pyserial URL, or udp://HOST:PORT.", show_default=False)
    ],
    output: f.Output,
    protocol: Protocol = "native",
    baud: Baud = None,
    follow: Annotated[bool, f.switch("--follow", "Wait for new records, until Ctrl-C or an emulator's last.")] = False,
    events: f.Events = None,
    picks: f.Picks = None,
    method: Annotated[
        str, typer.Option(metavar="M", help="energy, or peak for the paper's equations 1 and 2.")
    ] = "energy",
    profile: Annotated[
        str | None, f.option("--profile", "P", "For a device that sends only samples: its profile.")
    ] = None,
    duration: Annotated[
        float | None, f.option("--duration", "S", "Stop after this many seconds of samples. [default: at Ctrl-C]")
    ] = None,
    rate: Annotated[float | None, f.option("--rate", "HZ", "For ascii: the rate. [default: measured]")] = None,
    since: Annotated[
        str | None, f.option("--since", "TIME", "For seedlink: ask for stored data from this time.")
    ] = None,
    station: Station = None,
    channel: Annotated[
        str | None, f.option("--channel", "PATTERN", "The sensor to analyse, such as 'EN?'. All are stored.")
    ] = None,
    fix_rollover: Annotated[bool, f.switch("--fix-rollover", "Correct dates that are 1,024 weeks behind.")] = False,
    inventory: Annotated[
        list[Path] | None, f.option("--inventory", "F", "Where to look up the station's position and azimuths.")
    ] = None,
    vp: f.Vp = None,
    vs: f.Vs = None,
    config: f.Config = None,
) -> None:
    """Fetch a digitizer's records and channel amplitudes."""
    from host.commands.acquisition import StreamOptions
    from host.commands.pull import describe_streams, pull
    from host.model.display import counted
    from host.model.rejections import summarise

    medium = f.options_from(context.params).medium
    stream = StreamOptions(
        profile=profile,
        duration_s=duration,
        rate_hz=rate,
        station=station,
        since=since,
        channel=channel,
        fix_rollover=fix_rollover,
    )
    endless = follow if protocol == "native" else duration is None
    if endless and protocol != "native":
        say("Receiving until Ctrl-C; --duration sets a limit.", error=True)
    try:
        with progress_display() as progress:
            pulled = pull(
                port,
                output,
                protocol=protocol,
                events=events,
                picks=picks,
                inventory=inventory or None,
                medium=medium,
                method=method,
                follow=follow,
                baud=baud,
                stream=stream,
                progress=progress,
            )
    except KeyboardInterrupt:
        say(f"Stopped. What was pulled is in {output}; run the command again to go on.", error=True)
        raise typer.Exit(0 if endless else _INTERRUPTED) from None
    say(f"Pulled {counted(pulled.new_records, 'new record')}; {output} holds {pulled.records}.")
    if sentences := describe_streams(pulled):
        say(" ".join(sentences))
    if pulled.rejected:
        say(f"Left out of spectra.csv: {summarise(pulled.rejected)}. See rejected.csv.")
    if not pulled.records and protocol == "native" and not follow:
        say("The device has stored nothing yet; --follow waits for its records.")


def _watch_stdin(stop: threading.Event) -> None:
    while os.read(0, 4096):
        pass
    stop.set()
