"""What is given for a flag is used or refused, and never ignored."""

import math

import pytest
import typer

from firmware_sim import InputError
from host.cli import app
from host.cli.flags import numbers, options_from

POSITIVE = ["vp", "vs", "density", "station_vs", "station_density", "window", "fmin", "fmax", "gain", "q", "crossover"]
OTHERS = ["lead", "gamma", "a", "q_sigma", "n", "min_snr", "spreading", "radiation"]


def options(**given):
    return options_from(given, "spectra", "inversion")


@pytest.mark.parametrize("name", POSITIVE)
def test_zero_is_refused_where_it_has_no_meaning(name):
    with pytest.raises(InputError, match=f"--{name.replace('_', '-')} 0 must"):
        options(**{name: 0.0})


def test_zero_is_honoured_where_it_has_one():
    given = options(lead=0.0, n=0.0)
    assert (given.spectra.lead_s, given.inversion.n) == (0, 0)


def test_a_gain_of_zero_still_contradicts_a_fixed_gain():
    with pytest.raises(InputError, match="leave out --gain"):
        options(gain=0.0, fixed_gain=True, through="myk-1979")


@pytest.mark.parametrize("value", [math.inf, math.nan])
def test_what_is_not_finite_is_refused(value):
    for name in POSITIVE + OTHERS:
        with pytest.raises(InputError, match=f"--{name.replace('_', '-')} {value} must"):
            options(**{name: value})
    for text in (f"1,{value}", f"1:2:{value}"):
        with pytest.raises(InputError, match="not a list"):
            numbers("--band", text)


@pytest.mark.parametrize("command", ["analyze", "spectra", "ratios", "falloff"])
@pytest.mark.parametrize("flag", ["inventory", "events", "picks"])
def test_a_repeated_input_keeps_both_files(command, flag):
    parser = typer.main.get_command(app).commands[command]
    context = parser.make_context(command, ["data", "-o", "out", f"--{flag}", "one", f"--{flag}", "two"])
    assert list(map(str, context.params[flag])) == ["one", "two"]
