"""Each fault against the test that catches it. With SEISRIG_WRITE_DOCS=1 this rewrites the manual's table."""

import dataclasses
import os
import re
from pathlib import Path
from typing import NamedTuple

import pytest

from firmware_sim import Device, Ground, load_profile
from firmware_sim.faults import Faults, parse_faults
from host import run_hil

PAGE = Path(__file__).parents[4] / "docs/hardware.md"


class Case(NamedTuple):
    fault: str
    meaning: str
    test: str
    quantity: str
    reads: float | None = None  # on the 8-bit instrument
    tolerance: float = 0
    unit: str = ""
    protocol: str = "native"


CASES = [
    Case("stuck-bit=2", "That bit of every count is 1", "codes", "lowest stuck bit", 2),
    Case("missing-codes=16", "One code in that many never appears", "linearity", "missing codes", 16),
    Case("gain-error=0.03", "A share", "bit-weight", "gain error", 3, 0.1, "%"),
    Case("offset=2.5", "Counts", "bit-weight", "offset", 2.5, 0.05, "counts"),
    Case("nonlinearity=0.05", "ε in x − εx³, with x in full scales", "distortion", "cubic term", 0.05, 0.007),
    Case(
        "excess-noise=2", "Counts rms, which add in power to the 0.58 there are", "noise", "noise", 2.08, 0.05, "counts"
    ),
    Case("crosstalk=0.01", "The share that reaches other channels", "crosstalk", "crosstalk from N", -40, 0.5, "dB"),
    Case("wrap-around", "Overflow wraps to the other rail", "clipping", "wrap-arounds", 48, 1),
    Case("clock-drift=100", "ppm fast", "clock", "rate error", 100, 2, "ppm"),
    Case("jitter=5e-5", "Seconds rms", "jitter", "jitter", 5e-5, 3e-6, "s"),
    Case("dropped-samples=0.002", "Chance for each sample; no gap shows", "clock", "slipped samples", 33, 15),
    Case("reset=1e-4", "Chance for each byte; the store survives", "link", "gaps"),
    Case("flipped-bytes=1e-4", "Chance for each byte", "link", "damaged frames"),
    Case("lost-bytes=1e-4", "Chance for each byte", "link", "damaged frames"),
    Case("inserted-bytes=1e-4", "Chance for each byte", "link", "damaged frames"),
    Case("stalls=1e-4", "Chance for each byte of a 3 s pause", "link", "longest wait"),
    Case("disconnection=1e-4", "Chance for each byte; 0.5 s dead, and a socket closes", "link", "reconnections"),
    Case("clock-offset=86400", "Seconds ahead", "time-tag", "time error", 86_400, 0.1, "s", "earthdata"),
    Case("week-rollover", "The date is 1,024 weeks behind; likewise", "time-tag", "time error", protocol="earthdata"),
]


def unit(name, *faults, seed=0, **changes):
    profile = load_profile(name).updated({"faults": parse_faults(faults), **changes})
    return Device(profile, Ground(start_ns=1_700_000_000 * 10**9), seed=seed)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.fault)
def test_fault_is_caught_and_measured_back(case):
    (outcome,) = run_hil(unit("myk-1979", case.fault), protocol=case.protocol, only=[case.test]).outcomes
    assert outcome.status == "failed"
    if case.reads is None:
        assert not next(finding for finding in outcome.findings if finding.quantity == case.quantity).passed
    else:
        assert outcome.value(case.quantity) == pytest.approx(case.reads, abs=case.tolerance)


def test_the_manual_lists_every_fault_with_its_test():
    listed = [next(iter(parse_faults([case.fault]))) for case in CASES]
    reported_by_pull = {"clock_offset", "clock_step", "clock_step_time", "lost_lock", "week_rollover"} - set(listed)
    assert listed == [field.name for field in dataclasses.fields(Faults) if field.name not in reported_by_pull]
    rows = ["| Fault | Its value | Caught by | Reading |", "|---|---|---|---|"]
    for case in CASES:
        spread = f" ± {case.tolerance:g}" if case.tolerance else ""
        reading = "over its limit" if case.reads is None else f"{case.reads:g}{spread} {case.unit}".strip()
        rows.append(f"| `{case.fault}` | {case.meaning} | `{case.test}` | {case.quantity}: {reading} |")
    table, text = "\n".join(rows) + "\n", PAGE.read_text(encoding="utf-8")
    if os.environ.get("SEISRIG_WRITE_DOCS"):
        PAGE.write_text(text := re.sub(r"\| Fault \|.*\n(\|.*\n)*", lambda _: table, text), encoding="utf-8")
    assert table in text


@pytest.mark.parametrize("fault", ["stuck-bit=2", "missing-codes=16"])
def test_bad_codes_are_caught_at_24_bits_too(fault):
    assert not run_hil(unit("modern-24", fault), protocol="gcf", only=["codes"]).passed


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))])
def test_healthy_devices_pass(seed):
    for name, protocol, skipped in (("myk-1979", "native", 0), ("modern-24", ("gcf", "earthdata")[seed % 2], 5)):
        result = run_hil(unit(name, seed=seed), protocol=protocol)
        assert [outcome.reason for outcome in result.outcomes if outcome.status == "failed"] == []
        assert result.count("skipped") == skipped


@pytest.mark.slow
@pytest.mark.parametrize("bits", [8, 12])
def test_an_ideal_converter_has_all_its_bits(bits):
    ideal = unit("myk-1979", adc={"bits": bits, "noise_counts": 0}, amplifier={"noise_v_per_root_hz": 0})
    result = run_hil(ideal)
    assert result.passed, result.outcomes
    (outcome,) = (outcome for outcome in result.outcomes if outcome.test == "sine-fit")
    assert [outcome.value("ENOB", name) for name in "ZNE"] == pytest.approx([bits] * 3, abs=0.1)


@pytest.mark.parametrize(
    ("built", "test"),
    [
        ({"anti_alias": {"corner_hz": 90}}, "amplitude-response"),
        ({"anti_alias": {"order": 8}}, "phase-response"),
        ({"anti_alias": {"order": 1}}, "alias-rejection"),
        ({"adc": {"noise_counts": 1.5}}, "self-noise"),
        ({"adc": {"noise_counts": 1.5}}, "sine-fit"),
        ({"amplifier": {"saturation_v": 4}}, "clipping"),
        ({"memory": {"pre_event_s": 2}}, "pre-event-memory"),
        ({"trigger": {"on_ratio": 900}}, "trigger"),
        ({"bank": {"q": 9}}, "filters"),
        ({"bank": {"high_hz": 42.001}}, "bit-exact"),
        ({"anti_alias": {"corner_hz": 20}}, "earthquake"),
    ],
)
def test_a_device_that_is_not_as_its_profile_says_fails(built, test):
    assert run_hil(unit("myk-1979", **built), profile="myk-1979", only=[test]).count("failed") == 1
