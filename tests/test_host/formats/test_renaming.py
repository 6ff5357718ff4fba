"""Codes that differ between the waveforms, the picks and the station metadata."""

import numpy as np
import pytest

import host
from firmware_sim import InputError
from host.formats.renaming import read_renaming
from support.field import OPTIONS, Network


def table(folder, *rows):
    (folder / "codes.csv").write_text("\n".join(["from,to", *rows]))
    return folder / "codes.csv"


def measure(waveforms, rename=None, **more):
    options = host.SpectraOptions(rename=rename and str(rename))
    return host.measure_recordings(waveforms, options=options, medium=OPTIONS.medium, jobs=1, **more)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["a,b"], "XX.B.00.EHZ"),
        (["A,YY.B"], "YY.B.00.EHZ"),
        (["XX.*,YY.*"], "YY.A.00.EHZ"),
        (["ZZ.A,ZZ.B"], "XX.A.00.EHZ"),
        (["*.*.00.EH?,*.*..HH?"], "XX.A..HHZ"),
        (["*.*..EH*,*.*.10.HH*"], "XX.A.00.EHZ"),
        (["A,B", "B,C"], "XX.B.00.EHZ"),
        (["A,B", "*.*.*.E*,*.*.*.S*"], "XX.B.00.SHZ"),
    ],
)
def test_rules_set_the_codes_that_they_give(tmp_path, rows, expected):
    assert ".".join(read_renaming(table(tmp_path, *rows)).codes(("XX", "A", "00", "EHZ"))) == expected


@pytest.mark.parametrize(
    ("rows", "problem"),
    [(["XX.A.EHZ,B"], "NET.STA.LOC.CHA"), (["A,"], "fill it in"), (["A,B", "A,C"], "another name"), ([], "no rows")],
)
def test_a_wrong_table_is_refused(tmp_path, rows, problem):
    with pytest.raises(InputError, match=problem):
        read_renaming(table(tmp_path, *rows))


@pytest.mark.slow
@pytest.mark.parametrize("in_memory", [False, True])
def test_codes_that_differ_in_each_input_give_the_clean_result(tmp_path, in_memory):
    network = Network(tmp_path)
    clean = measure(network.write())
    for trace in network.streams["AAA"]:
        trace.stats.station = "AAA1"
    network.picks = {(name.replace("BBB", "B"), phase): time for (name, phase), time in network.picks.items()}
    for channel in network.channels["CCC"]:
        channel.code = channel.code.replace("HH", "EH")
    network.write()
    assert any("with the row XX.AAA1,XX.AAA" in warning for warning in measure(tmp_path).warnings)

    rename = table(tmp_path, "XX.AAA1.*.HH?,XX.AAA.*.HH?", "B,BBB", "*.CCC..EH?,*.*..HH?", "GONE,AAA")
    waveforms = list(network.streams.values()) if in_memory else tmp_path
    files = {"inventory": "stations.xml", "events": "events.csv", "picks": "picks.csv"}
    renamed = measure(waveforms, rename, **{key: tmp_path / name for key, name in files.items()})
    np.testing.assert_array_equal(renamed.spectra.station, clean.spectra.station)
    np.testing.assert_array_equal(renamed.spectra.displacement_m_s, clean.spectra.displacement_m_s)
    (warning,) = renamed.warnings
    assert "matches GONE (line 5);" in warning
    assert str(rename) in renamed._hashes


@pytest.mark.slow
def test_a_changed_table_is_not_answered_from_the_cache(tmp_path):
    Network(tmp_path).write()
    for name in ("ONE", "TWO"):
        measured = measure(tmp_path, table(tmp_path, f"AAA,{name}"), cache=tmp_path / ".cache")
        assert f"XX.{name}" in measured.spectra.station
