import functools
import re
from pathlib import Path

import numpy as np
import pytest

import host
from firmware_sim import InputError
from host.formats.own.paper_tables import printed_table
from host.report.figures.papers import FIGURES, paper_figure
from host.studies.papers.checks import Checklist, Route
from host.studies.papers.reproduction import tally
from support import rows_of, seisrig

TABLE_1978 = printed_table("masuda-takagi-1978-events")
DISAGREEING = {
    "masuda-1988": {
        "P/S level ratio, with event 6 as printed",
        "slope of magnitude on log level, P",
        "slope of magnitude on log level, S",
        "Table 2, constant Q: SH gamma",
    },
    "masuda-takagi-1978": {
        "radius constant, S",
        *(f"Table 2, {event}: S radius (km)" for event in TABLE_1978["event"][TABLE_1978["fc_s_hz"] > 0]),
        "Table 2, 06 May 1976 23:25: P stress drop (bar)",
        "equation 10: intercept",
        "equation 10: slope",
    },
    "tsujiura-1966": {"Q from CH5/CH4", "channel 5 centre (Hz)", "channel 5 width (Hz)"},
    "satoh-fmax": {
        "equation 9: intercept",
        "f0 recovered, over Table 1's (median)",
        "fmax recovered, over Table 1's (median)",
        *(f"Table 1, {event}: stress drop (bar)" for event in ("EQ168", "EQ236", "EQ267")),
    },
    "masuda-1977": {
        *(f"Table 1, weakly viscous, {angle}°: P corner" for angle in (22.5, 67.5, 90)),
        *(f"Table 1, weakly viscous, {angle}°: S corner" for angle in (45, 67.5, 90)),
        *(f"Table 1, strongly viscous, {angle}°: {phase} corner" for angle in (22.5, 45, 67.5, 90) for phase in "PS"),
        *(f"Table 1, {friction} viscous, 22.5°: ratio" for friction in ("weakly", "strongly")),
        "P fall-off at high angles, as read",
        "slip at the centre, over the rupture time",
        *(f"{phase} {name} through myk-1979, over the truth" for phase in "PS" for name in ("radius", "stress drop")),
    },
}

reproduced = functools.cache(host.reproduce)


def computed(paper):
    return {check.quantity: check.computed for check in reproduced(paper)}


@pytest.mark.parametrize(
    ("printed", "ours", "given", "agrees"),
    [
        (-2, -2.1, {}, True),
        (-2, -2.11, {}, False),
        (700, 790, {"printed_error": 100}, True),
        (700, 711, {"printed_error": 10}, False),
        (17.5, 17.52, {"logarithm": True}, True),
        (17.5, 17.53, {"logarithm": True}, False),
        (1, np.nan, {}, False),
    ],
)
def test_the_tolerance_is_the_printed_error_or_five_per_cent(printed, ours, given, agrees):
    checks = Checklist("paper")
    checks.add("quantity", printed, ours, Route.TABLE_ARITHMETIC, **given)
    assert [(check.agrees, check.note) for check in checks.main] == [(agrees, "")]


@pytest.mark.parametrize(
    "paper", [pytest.param(name, marks=() if "1966" in name else pytest.mark.slow) for name in DISAGREEING]
)
def test_exactly_the_known_rows_disagree(paper):
    assert {check.quantity for check in reproduced(paper) if not check.agrees} == DISAGREEING[paper]


@pytest.mark.slow
def test_arithmetic_comes_back_to_the_printed_digit():
    assert computed("masuda-1988")["P/S corner ratio"] == pytest.approx(1.32, abs=0.005)
    assert computed("masuda-1988")["P/S level ratio"] == pytest.approx(0.19, abs=0.005)
    assert computed("masuda-takagi-1978")["equation 8: coefficient of t / Q"] == pytest.approx(68.3, abs=0.5)
    assert computed("tsujiura-1966")["Q from CH4/CH3"] == pytest.approx(560, rel=0.02)
    radii = [check for check in reproduced("masuda-takagi-1978") if check.quantity.endswith("P radius (km)")]
    assert [check.computed for check in radii] == pytest.approx([check.printed for check in radii], abs=0.001)
    table = printed_table("satoh-fmax-events")
    for event, f0_hz, printed in zip(table["event"], table["f0_hz"], table["stress_drop_bar"], strict=True):
        ours = computed("satoh-fmax")[f"Table 1, {event}: stress drop (bar)"]
        misprint = 10 if event == "EQ168" else 1
        assert ours / misprint == pytest.approx(printed, rel=0.01 + 3 * 0.005 / f0_hz)  # f0 enters as its cube


@pytest.mark.slow
def test_the_misses_are_as_large_as_the_manual_says():
    corners = [check for check in reproduced("masuda-1977") if check.quantity.endswith(" corner")]
    low_by = [1 - check.computed / check.printed for check in corners]
    assert (round(min(low_by), 2), round(max(low_by), 2)) == (0.04, 0.2)
    for paper, quantity, value in (
        ("masuda-1977", "P radius through myk-1979, over the truth", 0.93),
        ("masuda-1977", "S radius through myk-1979, over the truth", 0.73),
        ("masuda-1988", "slope of magnitude on log level, P", 0.94),
        ("masuda-1988", "slope of magnitude on log level, S", 0.55),
        ("satoh-fmax", "f0 recovered, over Table 1's (median)", 1.12),
        ("satoh-fmax", "fmax recovered, over Table 1's (median)", 1.08),
    ):
        assert computed(paper)[quantity] == pytest.approx(value, abs=0.01)


@pytest.mark.slow
def test_every_row_of_the_cracks_table_says_that_the_rule_was_chosen():
    notes = [check.note for check in reproduced("masuda-1977") if check.quantity.startswith("Table 1")]
    assert len(notes) == 24
    assert all("chosen among seven" in note for note in notes)


@pytest.mark.slow
def test_the_manual_has_the_counts():
    manual = (Path(host.__file__).parents[1] / "docs/papers.md").read_text(encoding="utf-8")
    for row in tally([check for paper in DISAGREEING for check in reproduced(paper)]).rows:
        assert f"| {' | '.join(row)} |" in manual


def test_the_result_is_a_list_that_prints_converts_and_draws():
    checks = reproduced("tsujiura-1966")
    assert isinstance(checks, list)
    assert re.search(r"tsujiura-1966 +1 of 2 +6 of 6 +0 of 2", repr(checks))
    assert list(checks.to_dataframe().computed) == [check.computed for check in checks]
    assert len(paper_figure(checks, "1966", "channels").axes[0].lines) == 5
    with pytest.raises(InputError, match="choose from channels"):
        paper_figure(checks, "1966", "slip")
    with pytest.raises(InputError, match="not one of those reproduced"):
        paper_figure(checks, "1977", "slip")


def test_every_figures_name_is_documented():
    assert [name for names in FIGURES.values() for name in names if f"`{name}`" not in paper_figure.__doc__] == []


@pytest.mark.slow
def test_the_command_shows_agreement_and_disagreement(tmp_path):
    said = seisrig("reproduce", "-o", tmp_path)
    rows = rows_of(tmp_path / "reproduction.csv")
    assert ",".join(rows[0]) == "paper,quantity,printed,computed,tolerance,agrees,basis,note,evidence"
    assert {row["basis"] for row in rows} == {"printed table", "simulation", "theory"}
    missed = {(row["paper"], row["quantity"]) for row in rows if row["agrees"] == "false"}
    assert missed == {(paper, quantity) for paper, quantities in DISAGREEING.items() for quantity in quantities}
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report.count("data:image/png") == sum(map(len, FIGURES.values()))
    for text in ("Own input recovered", "5 % of the figure", "chosen among seven"):
        assert text in said
        assert text in report
