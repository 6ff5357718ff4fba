"""Connect to a digitizer and its stimulus, and leave both as they were found."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator, Sequence

from firmware_sim.device import Device
from firmware_sim.endpoint import Endpoint
from firmware_sim.errors import InputError
from firmware_sim.faults import Faults, parse_faults
from firmware_sim.ground import Ground
from firmware_sim.profile import Profile, load_profile, profile_names
from firmware_sim.qemu import check_board
from firmware_sim.wire.codec import SECOND_NS
from host.formats.files import PathLike, uninterrupted
from host.formats.tables.times import iso_time
from host.link.emulator import Ports, emulator
from host.link.streams import NativeSource, open_source
from host.link.transport import LinkError
from host.studies.digitizer.live import LiveBench
from host.studies.digitizer.needs import check_noise_duration
from host.studies.digitizer.stimulus import Operator, ScpiGenerator, Stimulator
from host.studies.digitizer.time_tag import EMULATORS_TIME, HOST_CLOCK, Reference

_DEFAULT_PROFILE = "myk-1979"
_EMULATOR_SPEED = 300  # times real time


@contextlib.contextmanager
def open_bench(
    port: str | Device | None,
    profile: PathLike | Profile | None = None,
    *,
    protocol: str = "native",
    generator: str | None = None,
    ask: Callable[[str], bool] | None = None,
    baud: int | None = None,
    station: str | None = None,
    faults: Sequence[str] = (),
    seed: int = 0,
    board: str | None = None,
    channel: str | None = None,
    dialect: str | None = None,
    noise_s: float | None = None,
) -> Iterator[LiveBench]:
    """Connect to a device and a stimulus. However the block ends, the generator's output is switched off.

    Without a port, an emulator with those `faults` is started as a process of its own. `ask` shows an
    instruction to an operator, and returns whether it was carried out.
    """
    if port is not None and (faults or board):
        flag = "--fault" if faults else "--board"
        raise InputError(f"{flag} applies to the emulator that hil starts; leave out the port, or give it to emulate")
    own_emulator = port is None
    reference = _reference(port)
    with contextlib.ExitStack() as stack:
        if port is None:
            if generator or isinstance(profile, Profile):
                raise InputError(
                    "without a port, hil runs an emulator from a profile's name or file, with its own generator"
                )
            profile = profile or _DEFAULT_PROFILE
            start_s = int(time.time())
            port, generator = stack.enter_context(_quiet_emulator(profile, protocol, faults, seed, start_s, board))
            reference = _from_now(EMULATORS_TIME, start_s)
        in_process = port if isinstance(port, Device) else None
        if in_process:
            profile = profile or in_process.profile
        if profile is None and protocol != "native":
            raise InputError(f"a {protocol} device does not describe itself; give its --profile")

        expected = load_profile(profile or _DEFAULT_PROFILE)
        source = open_source(port, protocol, expected, baud, station, channel=channel)
        stack.callback(source.close)
        if isinstance(source, NativeSource):
            stack.enter_context(_trigger_off(source))
            if not profile:
                expected = _with_known_limits(source.identity.profile)
        check_noise_duration(noise_s, expected.adc.rate_hz)
        expected = expected.updated({"faults": vars(Faults())})
        bench = LiveBench(source, expected, protocol, reference, channel=channel, noise_s=noise_s)
        if own_emulator:  # it keeps real time only until its generator is first spoken to
            reference.running = False
        bench.stimulator = _stimulator(bench, generator or in_process, ask, dialect)
        try:
            yield bench
        finally:
            if isinstance(bench.stimulator, Operator):
                bench.stimulator.close()  # this waits for a person, who must be free to interrupt it
            elif bench.stimulator:
                with uninterrupted():
                    bench.stimulator.close()


def _reference(port: str | Device | None) -> Reference:
    """A device in this process lives in a time of its own, which is known exactly."""
    if not isinstance(port, Device):
        return Reference(HOST_CLOCK, time.time)
    start_s, rate_hz = port.ground.start_ns / SECOND_NS, port.profile.adc.rate_hz
    return Reference(EMULATORS_TIME, lambda: start_s + port.samples / rate_hz)


def _from_now(name: str, start_s: float) -> Reference:
    began = time.monotonic()
    return Reference(name, lambda: start_s + time.monotonic() - began)


def _quiet_emulator(
    profile: PathLike, protocol: str, faults: Sequence[str], seed: int, start_s: int, board: str | None
) -> contextlib.AbstractContextManager[Ports]:
    emulated = load_profile(profile).updated({"faults": parse_faults(faults)})
    Endpoint(Device(emulated, Ground(start_ns=start_s * SECOND_NS)), protocol)  # refuses what it cannot carry
    if board:
        check_board(emulated, board, protocol)
    return emulator(
        f"--profile={os.fspath(profile)}",
        f"--protocol={protocol}",
        f"--speed={_EMULATOR_SPEED}",
        f"--seed={seed}",
        "--scenario=quiet",
        f"--start={iso_time(start_s)}",
        *(f"--fault={fault}" for fault in faults),
        *([f"--board={board}"] if board else []),
    )


@contextlib.contextmanager
def _trigger_off(source: NativeSource) -> Iterator[None]:
    """Keep the test signals out of the device's store."""
    source.client.configure(enabled=False)
    try:
        yield
    finally:
        with contextlib.suppress(LinkError):
            source.pause()
            source.client.configure(enabled=source.identity.profile.trigger.enabled)


def _with_known_limits(own: Profile) -> Profile:
    """A device does not know its own limits, but a built-in profile of its name does."""
    if own.name not in profile_names():
        return own
    return own.updated({"spec": vars(load_profile(own.name).spec)})


def _stimulator(
    bench: LiveBench, generator: str | Device | None, ask: Callable[[str], bool] | None, dialect: str | None
) -> Stimulator | None:
    def asked(instruction: str) -> bool:
        assert ask
        with bench.draining():
            return ask(instruction)

    if generator is not None:
        return ScpiGenerator(generator, bench.spec.safe_input_v, asked if ask else None, dialect)
    return Operator(asked) if ask else None
