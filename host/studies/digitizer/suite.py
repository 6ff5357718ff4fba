"""Set up a bench, and run the digitizer tests on it."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from firmware_sim.device import Device
from firmware_sim.endpoint import Endpoint
from firmware_sim.errors import InputError
from firmware_sim.faults import Faults, parse_faults
from firmware_sim.ground import Ground
from firmware_sim.profile import Profile, load_profile, profile_names
from host.formats.files import PathLike, uninterrupted
from host.link.emulator import emulator
from host.link.streams import NativeSource, open_source
from host.link.transport import LinkError
from host.studies.digitizer import end_to_end, firmware, levels, responses, sines
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.findings import Finding, Plot, SpoiltError, UnsupportedError, Verdict
from host.studies.digitizer.stimulus import Operator, ScpiGenerator, Stimulator

# In the order in which they run. The link comes last, since it reports on all the others.
TESTS: dict[str, Callable[[Bench], levels.Report]] = {
    test.__name__.replace("_", "-"): test
    for test in (
        levels.noise, levels.bit_weight, sines.clock, sines.sine_fit, sines.distortion, sines.codes, sines.jitter,
        levels.linearity, levels.clipping, levels.recovery,
        responses.amplitude_response, responses.phase_response, responses.self_noise, responses.alias_rejection,
        responses.crosstalk, firmware.pre_event_memory, firmware.trigger, firmware.filters, firmware.bit_exact,
        end_to_end.earthquake, end_to_end.link,
    )
}  # fmt: skip

_NEED_SIX_BITS = ("clock", "recovery", "phase-response", "trigger", "earthquake")
_EMULATOR_SPEED = "300"


@dataclass(frozen=True, kw_only=True)
class HilResult:
    device: str
    protocol: str
    profile: Profile
    stimulus: str
    outcomes: list[Verdict]

    @property
    def passed(self) -> bool:
        """Whether something was tested, and nothing failed."""
        statuses = {outcome.status for outcome in self.outcomes}
        return "passed" in statuses and "failed" not in statuses

    def count(self, status: str) -> int:
        return sum(outcome.status == status for outcome in self.outcomes)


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
) -> Iterator[Bench]:
    """Connect to a device and a stimulus. However the block ends, the generator's output is switched off.

    Without a port, an emulator with those `faults` is started as a process of its own. `ask` shows an
    instruction to an operator, and returns whether it was carried out.
    """
    if port is not None and faults:
        raise InputError("--fault applies to the emulator that hil starts; leave out the port, or give it to emulate")
    with contextlib.ExitStack() as stack:
        if port is None:
            if generator or isinstance(profile, Profile):
                raise InputError(
                    "without a port, hil runs an emulator from a profile's name or file, with its own generator"
                )
            profile = profile or "myk-1979"
            emulated = load_profile(profile).updated({"faults": parse_faults(faults)})
            Endpoint(Device(emulated, Ground(start_ns=10**18)), protocol)  # refuses what the protocol cannot carry
            flags = [
                "--profile",
                os.fspath(profile),
                "--protocol",
                protocol,
                "--speed",
                _EMULATOR_SPEED,
                "--seed",
                str(seed),
            ]
            port, generator = stack.enter_context(
                emulator(*flags, "--scenario", "quiet", *(f"--fault={fault}" for fault in faults))
            )
        if profile is None and protocol != "native" and not isinstance(port, Device):
            raise InputError(f"a {protocol} device does not describe itself; give its --profile")
        limits = load_profile(profile or (port.profile if isinstance(port, Device) else "myk-1979"))
        source = open_source(port, protocol, limits, baud, station)
        stack.callback(source.close)
        if isinstance(source, NativeSource):
            limits = _take_over(source, limits if profile or isinstance(port, Device) else None, stack)
        bench = Bench(source, None, limits.updated({"faults": vars(Faults())}), protocol)
        bench.stimulator = _stimulator(bench, generator or (port if isinstance(port, Device) else None), ask)
        try:
            yield bench
        finally:
            if isinstance(bench.stimulator, Operator):
                bench.stimulator.close()
            elif bench.stimulator:
                with uninterrupted():
                    bench.stimulator.close()


def run_test(bench: Bench, name: str) -> Verdict:
    """Run one test. It passes only if it kept every limit, and had at least one."""
    if bench.profile.adc.bits < 6 and name in _NEED_SIX_BITS:
        return Verdict(name, "skipped", "under 6 bits, the signal is too coarse for it")
    items: list[Finding | Plot] = []
    reason = ""
    try:
        items.extend(TESTS[name](bench))
    except UnsupportedError as error:
        reason = str(error)
    except SpoiltError as error:
        return Verdict(name, "failed", str(error))
    findings = [item for item in items if isinstance(item, Finding)]
    plots = [item for item in items if isinstance(item, Plot)]
    if failures := [finding for finding in findings if not finding.passed]:
        more = f", and {len(failures) - 1} more" if len(failures) > 1 else ""
        return Verdict(name, "failed", f"{failures[0]}{more}", findings, plots)
    judged = any(finding.limits for finding in findings)
    return Verdict(name, "passed" if judged and not reason else "skipped", reason, findings, plots)


def _take_over(source: NativeSource, limits: Profile | None, stack: contextlib.ExitStack) -> Profile:
    """Keep the test signals out of the device's store, until the bench closes."""
    own = source.identity.profile

    def restore() -> None:
        with contextlib.suppress(LinkError):
            source.pause()
            source.client.configure(enabled=own.trigger.enabled)

    source.client.configure(enabled=False)
    stack.callback(restore)
    if limits is None:  # a device does not know its own limits, but a built-in profile of that name does
        return own.updated({"spec": vars(load_profile(own.name).spec)}) if own.name in profile_names() else own
    return limits


def _stimulator(bench: Bench, generator: str | Device | None, ask: Callable[[str], bool] | None) -> Stimulator | None:
    def asked(instruction: str) -> bool:
        assert ask
        with bench.draining():
            return ask(instruction)

    if generator is not None:
        return ScpiGenerator(generator, bench.spec.safe_input_v, asked if ask else None)
    return Operator(asked) if ask else None
