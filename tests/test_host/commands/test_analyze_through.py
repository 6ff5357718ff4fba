import pytest

from firmware_sim import InputError
from support import rows_of
from support.field import Network


@pytest.mark.slow
def test_replay_at_a_fixed_gain_reports_what_changed(tmp_path):
    network = Network(tmp_path)
    result = network.analyze(through="myk-1979", gain=4000)
    (row,) = rows_of(tmp_path / ".out/comparison.csv")
    assert int(row["direct_stations"]) == 4 > int(row["stations"])
    assert "clipped" in result.changes[0]
    assert abs(float(row["mw_shift"])) < 0.03
    with pytest.raises(InputError, match="not triggered"):
        network.analyze(through="myk-1979", gain=0.01)


@pytest.mark.slow
def test_replay_warns_when_the_profile_asks_for_more_than_was_recorded(tmp_path):
    warnings = " ".join(Network(tmp_path).analyze(through="broadband-dm24", gain=1).warnings)
    assert "quieter than the recording" in warnings
    (tmp_path / "fast.toml").write_text('base = "myk-1979"\n[bank]\nhigh_hz = 110\n')
    assert "bands beyond what the recording holds" in " ".join(
        Network(tmp_path).analyze(through=str(tmp_path / "fast.toml")).warnings
    )
