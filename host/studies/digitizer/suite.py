"""The list of digitizer tests, how they are run, and their result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from firmware_sim.settings import suggestion
from host.link.transport import LinkError
from host.model.display import Summarised, Table, rows_as_frame
from host.progress import Progress
from host.studies.digitizer import (
    aliasing,
    end_to_end,
    filter_channels,
    levels,
    noise,
    recorder,
    responses,
    sines,
    time_tag,
)
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.errors import InconclusiveError, SpoiltError, UnsupportedError
from host.studies.digitizer.findings import Evidence, Finding, Plot, Verdict

if TYPE_CHECKING:
    import pandas

# In the order in which they run. The link comes last, since it reports on all the others.
TESTS: dict[str, Callable[[Bench], Evidence]] = {
    "noise": noise.noise,
    "bit-weight": levels.bit_weight,
    "clock": sines.clock,
    "sine-fit": sines.sine_fit,
    "distortion": sines.distortion,
    "codes": sines.codes,
    "jitter": sines.jitter,
    "linearity": levels.linearity,
    "clipping": levels.clipping,
    "recovery": levels.recovery,
    "amplitude-response": responses.amplitude_response,
    "phase-response": responses.phase_response,
    "self-noise": responses.self_noise,
    "alias-rejection": aliasing.alias_rejection,
    "crosstalk": responses.crosstalk,
    "pre-event-memory": recorder.pre_event_memory,
    "trigger": recorder.trigger,
    "filters": filter_channels.filters,
    "bit-exact": filter_channels.bit_exact,
    "earthquake": end_to_end.earthquake,
    "time-tag": time_tag.time_tag,
    "link": end_to_end.link,
}
STATUS_MARKS = {"passed": "pass", "failed": "FAIL", "inconclusive": "INCONCLUSIVE", "skipped": "skipped"}

_FEWEST_BITS = 6  # for the tests that follow
_NEED_FINE_STEPS = ("clock", "recovery", "phase-response", "trigger", "earthquake")


@dataclass(frozen=True, kw_only=True, repr=False)
class HilResult(Summarised):
    """What the tests of one digitizer found. It prints as a table of verdicts.

    Attributes:
        device: The port's name, `the emulator`, or the channels of the recordings.
        protocol: What the device spoke, or `recordings`.
        profile: The figures and limits that it was tested against.
        stimulus: The generator's own name, `an operator`, the log's name, or `none`.
        outcomes: A verdict for each test, in the order in which they ran.
    """

    device: str
    protocol: str
    profile: Profile
    stimulus: str
    outcomes: list[Verdict]

    @property
    def passed(self) -> bool:
        """Whether something was tested, and nothing failed or was inconclusive."""
        return self.count("passed") > 0 and self.count("failed") == self.count("inconclusive") == 0

    def count(self, status: str) -> int:
        """Count the tests that ended in one way.

        Args:
            status: `passed`, `failed`, `inconclusive` or `skipped`.

        Returns:
            How many have that status.
        """
        return sum(verdict.status == status for verdict in self.outcomes)

    def to_dataframe(self) -> "pandas.DataFrame":
        """Tabulate the findings. This needs pandas.

        Returns:
            A row for each finding: its `test`, the fields of `Finding`, and whether it `passed`.
        """
        findings = [finding for verdict in self.outcomes for finding in verdict.findings]
        frame = rows_as_frame(Finding, findings)
        frame.insert(0, "test", [verdict.test for verdict in self.outcomes for _ in verdict.findings])
        frame["passed"] = [finding.passed for finding in findings]
        return frame

    def _summary(self) -> list[str | Table]:
        return [verdict_table(self), conclusion(self)]


def verdict_table(result: HilResult) -> Table:
    rows = [(verdict.test, STATUS_MARKS[verdict.status], verdict.reason) for verdict in result.outcomes]
    return Table(("Test", "Result", "Reason"), rows)


def conclusion(result: HilResult) -> str:
    shown = [status for status in STATUS_MARKS if status != "inconclusive" or result.count(status)]
    counts = ", ".join(f"{result.count(status)} {status}" for status in shown)
    limits = f"the limits of {result.profile.name}"
    if result.count("failed"):
        return f"{counts}: the device does not meet {limits}."
    if result.count("inconclusive"):
        return f"{counts}: this bench cannot show whether the device meets {limits}."
    if not result.passed:
        return f"{counts}: the device was not tested against {limits}."
    if result.count("skipped"):
        return f"{counts}: the device meets {limits}, as far as it could be tested."
    return f"{counts}: the device meets {limits}."


def choose_tests(only: Sequence[str]) -> list[str]:
    """The named tests, or else all, in the order in which they run."""
    for name in only:
        if name not in TESTS:
            raise InputError(f"test {name!r} is not known; {suggestion(name, TESTS)}")
    return [name for name in TESTS if name in only or not only]


def run_tests(bench: Bench, names: Sequence[str], progress: Progress) -> list[Verdict]:
    """If the link fails, that test fails and the rest are skipped."""
    verdicts = []
    for done, name in enumerate(names):
        progress("Testing", done, len(names))
        try:
            verdicts.append(run_test(bench, name))
        except LinkError as error:
            verdicts.append(Verdict(name, "failed", str(error)))
            verdicts += [Verdict(later, "skipped", f"the link failed during {name}") for later in names[done + 1 :]]
            break
    return verdicts


def run_test(bench: Bench, name: str) -> Verdict:
    """Run one test. It passes only if it kept every limit beyond doubt, and had at least one."""
    if bench.profile.adc.bits < _FEWEST_BITS and name in _NEED_FINE_STEPS:
        return Verdict(name, "skipped", f"under {_FEWEST_BITS} bits, the signal is too coarse for it")
    evidence: list[Finding | Plot] = []
    unsupported = unsettled = ""
    try:
        evidence.extend(TESTS[name](bench))  # keeps what was yielded before an error
    except UnsupportedError as error:
        unsupported = str(error)
    except InconclusiveError as error:
        unsettled = str(error)
    except SpoiltError as error:
        return Verdict(name, "failed", str(error))
    findings = [item for item in evidence if isinstance(item, Finding)]
    plots = [item for item in evidence if isinstance(item, Plot) and item.curves]
    for status in ("failed", "inconclusive"):
        if misses := [finding for finding in findings if finding.status == status]:
            more = f", and {len(misses) - 1} more" if len(misses) > 1 else ""
            if more and status == "inconclusive":
                more = f" ({len(misses) - 1} more in the report)"
            return Verdict(name, misses[0].status, f"{misses[0]}{more}", findings, plots)
    if unsettled:
        return Verdict(name, "inconclusive", unsettled, findings, plots)
    if unsupported or not any(finding.limits for finding in findings):
        return Verdict(name, "skipped", unsupported, findings, plots)
    return Verdict(name, "passed", "", findings, plots)
