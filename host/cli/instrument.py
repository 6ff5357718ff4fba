"""The commands that are, or talk to, a digitizer."""

import contextlib
import signal
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from host.cli import flags as f
from host.cli.terminal import progress_display, say

Protocol = Annotated[str, typer.Option("--protocol", metavar="NAME", help="The wire protocol.")]
Baud = Annotated[int | None, f.option("--baud", "N", "Line speed. [default: 115200]")]


def emulate(
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    profile: f.ProfileName = "myk-1979",
    protocol: Protocol = "native",
    listen: Annotated[str, typer.Option(metavar="pty|HOST:PORT", help="Where to serve. Port 0 takes any.")] = "pty",
    speed: Annotated[float, typer.Option(metavar="X", help="Times real time, for the clock and the line.")] = 1.0,
    scenario: Annotated[
        str | None, f.option("--scenario", "FILE", "Ground motion to play. [default: masuda-1988]")
    ] = None,
    replay: Annotated[
        list[str] | None, f.option("--replay", "WAVEFORMS", "Recordings to play; 'example' is ObsPy's.")
    ] = None,
    inventory: f.Inventory = None,
    units: f.Units = None,
    station: Annotated[str | None, f.option("--station", "STA", "Which station to replay.")] = None,
    gain: Annotated[
        float | None, f.option("--gain", "G", "Amplifier gain. [default: the profile's; fitted to a replay]")
    ] = None,
    catalog: Annotated[
        Path | None, f.option("--catalog", "DIR", "Write the scenario's events.csv and picks.csv here.")
    ] = None,
    seed: f.Seed = 0,
    quiet: Annotated[bool, f.switch("--quiet", "Print the port and nothing else.")] = False,
) -> None:
    """Be a digitizer on a port, whose name is printed first."""
    from firmware_sim import Device, InputError, load_profile
    from firmware_sim.server import Server

    instrument = load_profile(profile)
    if protocol != "native":
        raise InputError(f"protocol {protocol!r} is not known; choose native")
    if scenario and replay:
        raise InputError("--scenario and --replay are both given; choose one")
    if more and not replay:
        raise InputError(f"{more[0]}: not expected here; to play recordings, put --replay before them")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch, contextlib.suppress(KeyboardInterrupt):
        if replay:
            from host.source.replay import Replay

            recordings = Replay([*replay, *(more or ())], inventory, units, station, Path(scratch))
            fitted = recordings.fitting_gain(instrument)
            ground, gain = recordings.ground(), float(f"{fitted:.3g}") if gain is None else gain
        else:
            from host.files import make_folder
            from host.records.catalog import write_catalog
            from host.source import masuda1988

            played = masuda1988.scenario()
            ground = played.ground()
            if catalog:
                write_catalog(make_folder(catalog), played.catalog())
        if gain is not None:
            instrument = instrument.updated({"amplifier": {"gain": gain}})
        server = Server(Device(instrument, ground, seed=seed), listen, speed)
        say(server.port.name)
        if not quiet:
            say(
                f"{instrument.name} at gain {instrument.amplifier.gain:g} is playing {ground.duration_s:.0f} s of "
                "ground "
                f"motion at {speed:g} times real time. Ctrl-C stops it.\nTry: seisrig pull {server.port.name} -o "
                "pulled --follow",
                error=True,
            )
        server.serve()


def pull(
    context: typer.Context,
    port: Annotated[str, typer.Argument(help="A serial port, or any pyserial URL.", show_default=False)],
    output: f.Output,
    protocol: Protocol = "native",
    baud: Baud = None,
    follow: Annotated[bool, f.switch("--follow", "Wait for new records, until Ctrl-C or an emulator's last.")] = False,
    events: f.Events = None,
    picks: f.Picks = None,
    method: Annotated[
        str, typer.Option(metavar="M", help="energy, or peak for the paper's equations 1 and 2.")
    ] = "energy",
    vp: f.Vp = None,
    vs: f.Vs = None,
    config: f.Config = None,
) -> None:
    """Fetch a digitizer's records and channel amplitudes."""
    from firmware_sim import InputError
    from host.link.client import DEFAULT_BAUD
    from host.link.pull import pull
    from host.rejections import summarise
    from host.report.text import counted

    if protocol != "native":
        raise InputError(f"protocol {protocol!r} is not known; choose native")
    medium = f.options_from(context.params).medium
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with progress_display() as progress:
            pulled = pull(
                port, output, events=events, picks=picks, medium=medium, method=method,
                follow=follow, baud=baud or DEFAULT_BAUD, progress=progress,
            )  # fmt: skip
    except KeyboardInterrupt:
        say(f"Stopped. What was pulled is in {output}; run the command again to go on.", error=True)
        raise typer.Exit(0 if follow else 130) from None
    say(f"Pulled {counted(pulled.new_records, 'new record')}; {output} holds {pulled.records}.")
    if pulled.rejected:
        say(f"Left out of spectra.csv: {summarise(pulled.rejected)}. See rejected.csv.")
    if not pulled.records and not follow:
        say("The device has stored nothing yet; --follow waits for its records.")
