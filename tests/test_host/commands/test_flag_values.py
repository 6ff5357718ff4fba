"""A number that means nothing is refused before the work begins, and a repeated flag loses no value."""

import pytest
from typer.testing import CliRunner

from firmware_sim import InputError
from host.cli import app


def outcome(command, folder):
    return CliRunner().invoke(app, [*command.split(), "-o", str(folder / "out")])


@pytest.mark.parametrize("value", ["inf", "nan", "0", "-1"])
@pytest.mark.parametrize(
    "command", ["limits --at={}", "hil --baud={}", "ratios absent --window={}", "falloff absent --band=15,{}"]
)
def test_a_senseless_number_is_refused(command, value, tmp_path):
    done = outcome(command.format(value), tmp_path)
    assert done.exit_code == 2 or isinstance(done.exception, InputError)
    assert "no such file" not in str(done.exception)


def test_limits_reads_each_catalogue(tmp_path):
    (tmp_path / "last.csv").write_text("magnitude,distance_km\n2,10\n")
    done = outcome(f"limits --events {tmp_path}/first.csv --events {tmp_path}/last.csv", tmp_path)
    assert isinstance(done.exception, InputError)
    assert "first.csv" in str(done.exception)
