import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import host
from firmware_sim import InputError
from host.report import limits_text
from host.report.figures import limits as figures


@pytest.fixture(scope="module")
def limits():
    options = host.LimitsOptions(magnitudes=[-1, 2.25, 5], distances_km=[50], noise="-160", seeds=1, map_only=True)
    return host.find_limits(options=options, jobs=1)


def with_statuses(limits, *statuses):
    (design,) = limits.designs
    cells = [dataclasses.replace(design.cells[0], magnitude=i, status=status) for i, status in enumerate(statuses)]
    return dataclasses.replace(design, cells=cells)


@pytest.mark.parametrize(
    ("statuses", "ending"),
    [
        (["usable", "usable"], "Mw 0 to 1, the whole sweep."),
        (["below_noise", "usable", "clipped"], "Mw 1: smaller events are too weak, and larger events clip."),
        (["clipped", "usable", "clipped"], "Mw 1: smaller and larger events clip."),
        (["usable", "usable", "below_noise", "usable", "clipped"], "Mw 0 to 1 and 3: larger events clip."),
        (["below_noise", "clipped"], "no magnitude in the sweep: events are too weak or clip."),
    ],
)
def test_the_answer_names_what_stops_the_instrument_at_each_end(limits, statuses, ending):
    assert limits_text.at_distance(with_statuses(limits, *statuses), 40) == f"At 50 km, myk-1979 measures {ending}"


@pytest.mark.parametrize(
    ("shapes", "named"),
    [(["pulse", "train"], ["Brune"]), (["crack"], ["Boatwright"]), (["crack", "pulse"], ["Brune", "Boatwright"])],
)
def test_the_report_names_the_shape_that_was_fitted(shapes, named):
    text = limits_text.assumptions(host.LimitsOptions(shapes=shapes))
    assert [name for name in ("Brune", "Boatwright") if name in text] == named


def test_the_figures_draw_the_result(limits):
    (design,) = limits.designs
    assert figures.limits_map(limits).axes[0].images[0].get_array().ravel().tolist() == [1, 0, 4]
    bias = figures.limits_errors(limits, "myk-1979").axes[0].images[0].get_array()
    assert bias[1, 0] == design.cells[1].mw_bias

    selection = host.Selection(
        np.ones((3, 2)), np.array([[1e12, 1], [1e14, 10]]), host.Value(0.5, 0.1), host.Value(400, 1), 400
    )
    studied = dataclasses.replace(design, gain=host.GainAdvice((1, 4), (0.5, 0.25), 4), selection=selection)
    whole = dataclasses.replace(limits, designs=[studied])
    assert_allclose(figures.gain_trade_off(whole).axes[0].lines[0].get_ydata(), [50, 25])
    assert_allclose(figures.selection_trend(whole).axes[0].lines[-1].get_ydata(), [1, 10])


def test_the_operating_range_is_drawn_without_the_emulator(limits, monkeypatch):
    monkeypatch.setattr("firmware_sim.Device.step", None)
    lines = {line.get_label(): line for line in figures.operating_range(limits).axes[0].lines}
    assert_allclose(lines["clip level"].get_ydata(), limits.designs[0].operating_range.clip_m_per_s2)


def test_a_figure_of_what_was_not_studied_is_refused(limits):
    for draw in (figures.gain_trade_off, figures.selection_trend):
        with pytest.raises(InputError, match="without map_only"):
            draw(limits)
    with pytest.raises(InputError, match="did you mean 'myk-1979'"):
        figures.limits_map(limits, "myk1979")
