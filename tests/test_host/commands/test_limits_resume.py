"""An interrupted study of limits resumes, and never from trials of another study."""

import pytest

import host
from firmware_sim import load_profile
from host.studies.limits import populations, trial

OPTIONS = host.LimitsOptions(magnitudes=[2, 2.25], distances_km=[50], noise="-160", shapes=["pulse"], seeds=1)
STAGES = ["Mapping", "Trying gains", "Recording a population"]
TASKS = 2 + 2 + 4


@pytest.fixture
def played(monkeypatch):
    """The earthquakes that have been simulated, in populations made small."""
    monkeypatch.setattr(populations, "GAIN_EVENTS", 2)
    monkeypatch.setattr(populations, "SELECTION_EVENTS", 4)
    quakes = []
    begin = trial.Trial.__init__

    def counted(self, quake, *rest):
        quakes.append(quake)
        begin(self, quake, *rest)

    monkeypatch.setattr(trial.Trial, "__init__", counted)
    return quakes


def study(folder, profile="myk-1979", options=OPTIONS, **more):
    host.find_limits(profile, folder, options=options, jobs=1, report=False, **more)
    return [(folder / name).read_text() for name in ("limits.csv", "limits.json")]


def test_a_run_interrupted_in_every_stage_plays_each_earthquake_once_and_ends_the_same(tmp_path, played):
    for stage in STAGES:

        def interrupt(now, done, total, stage=stage):
            if now == stage:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            study(tmp_path / "broken", progress=interrupt)
    resumed = study(tmp_path / "broken")
    assert len(played) == TASKS
    assert resumed == study(tmp_path / "whole")


def test_another_instrument_or_setting_or_a_damaged_entry_is_played_again(tmp_path, played):
    options = OPTIONS.updated({"map_only": True})
    quieter = load_profile("myk-1979").updated({"amplifier": {"gain": 250}})  # under the same name
    study(tmp_path, options=options)
    study(tmp_path, quieter, options)
    assert len(played) == 4
    options = options.updated({"q": 200})
    expected = study(tmp_path, quieter, options)
    assert len(played) == 6
    damaged, _ = (tmp_path / ".cache/limits").iterdir()  # the earlier studies' are gone
    damaged.write_bytes(damaged.read_bytes()[:-9])
    assert study(tmp_path, quieter, options) == expected
    assert len(played) == 7
