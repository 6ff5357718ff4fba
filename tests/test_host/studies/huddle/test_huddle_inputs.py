"""What `huddle` makes of the files that people bring, and what it writes."""

import json
from pathlib import Path

import numpy as np
import obspy
import pytest

import host
from firmware_sim import InputError
from host.formats.recordings import side_by_side
from support import rows_of, seisrig
from support.side_by_side import START, inventory_of, pendulum, sensor

A, B, C = "XX.A..HHZ", "XX.B..HHZ", "XX.C..HHZ"


def saved(path, *traces):
    path.parent.mkdir(exist_ok=True)
    obspy.Stream(traces).write(str(path), format="MSEED")
    return path


def names_of(found):
    return [channel.channel for channel in found.channels]


def test_the_command_writes_a_table_a_summary_and_a_report(tmp_path):
    traces = [sensor(A), sensor(B, ([], [], -2.0), late_s=0.25), sensor("XX.A..HHN", seed=1)]
    path = saved(tmp_path / "all.mseed", *traces)
    said = seisrig("huddle", path, "--channel", "*Z", "--reference", "B", "-o", tmp_path / "out")
    assert f"2 channels against {B}" in said
    assert "opposite polarity" in said
    rows = rows_of(tmp_path / "out/huddle.csv")
    assert ",".join(rows[0]).startswith("channel,frequency_hz,psd_db,self_noise_db,relative_gain,relative_phase_deg")
    assert {(row["self_noise_db"], row["reference"]) for row in rows} == {("", B)}
    assert {(row["relative_gain"], row["relative_phase_deg"]) for row in rows if row["channel"] == B} == {("1", "0")}
    first = json.loads((tmp_path / "out/huddle.json").read_text())["channels"][0]
    assert (first["gain"], first["offset_s"]) == pytest.approx((0.5, -0.25), rel=2e-3)
    assert (tmp_path / "out/report.html").read_text().count("data:image/png") == 2


def test_a_table_of_the_users_own_is_not_replaced(tmp_path):
    (tmp_path / "huddle.csv").write_text("mine")
    with pytest.raises(InputError, match="will not be replaced"):
        host.huddle([sensor(A), sensor(B)], tmp_path)


def test_without_an_output_nothing_is_written_and_the_traces_are_untouched(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stream = obspy.Stream([sensor(A), sensor(B)])
    before = stream.copy()
    assert set(host.huddle(stream).to_dataframe()["channel"]) == {A, B}
    assert stream == before
    assert not list(tmp_path.iterdir())


def test_split_and_repeated_files_give_what_whole_ones_do(tmp_path):
    a, b = sensor(A), sensor(B)
    parts = [b.slice(START + 600), b.slice(START, START + 610), b.slice(START + 600), a]
    found = host.huddle([saved(tmp_path / f"{i}.mseed", part) for i, part in enumerate(parts)], reference=A)
    assert found.warnings == []
    np.testing.assert_allclose(found.channels[0].relative_gain, host.huddle([a, b]).channels[1].relative_gain)


@pytest.mark.parametrize("layout", [["a", "b"], ["a/1", "b/1", "b/2", "a/2"]])
def test_two_sensors_with_one_name_are_told_apart_by_file_or_folder(tmp_path, layout):
    traces = {"a": sensor(A), "b": sensor(A, ([], [], 3.0))}
    spans = {"": (None, None), "/1": (START, START + 700), "/2": (START + 700, None)}
    found = host.huddle([saved(tmp_path / name, traces[name[0]].slice(*spans[name[1:]])) for name in layout])
    assert names_of(found) == [f"{A}#1", f"{A}#2"]
    assert found.channels[1].gain == pytest.approx(3, rel=0.01)
    assert "separate sensors" in found.warnings[0]


def test_a_copy_under_another_name_is_noticed():
    copy = sensor(A)
    copy.stats.station = "B"
    found = host.huddle([sensor(A), copy, sensor(C)])
    assert np.isnan(found.channels[1].self_noise_db).all()
    assert any("is a copy" in warning for warning in found.warnings)


def test_start_and_end_keep_out_a_disturbance():
    knocked = sensor(B)
    knocked.data[100] += 1e6
    found = host.huddle([sensor(A), knocked], start=START + 60, end="2024-03-01T00:20:00")
    assert (found.start_s, found.end_s) == pytest.approx((START.timestamp + 60, START.timestamp + 1200), abs=0.1)
    assert found.channels[1].coherence.min() > 0.9


def test_resp_files_give_what_obspy_makes_of_them():
    path = Path(obspy.__file__).parent / "signal/tests/data/RESP.NZ.CRLZ.10.HHZ"
    if not path.exists():
        pytest.skip("this installation of ObsPy has no test data")
    traces = [sensor("NZ.CRLZ.10.HHZ", rate_hz=100), sensor("NZ.CRLZ.10.HHZ", ([], [], 2.0), rate_hz=100)]
    in_counts, found = (host.huddle(traces, inventory=given).channels[0] for given in (None, path))
    response = obspy.read_inventory(path)[0][0][0].response
    per_acceleration = np.abs(response.get_evalresp_response_for_frequencies(found.frequency_hz, "ACC"))
    band = (found.frequency_hz > 1) & (found.frequency_hz < 8)
    np.testing.assert_allclose((in_counts.psd_db - found.psd_db)[band], 20 * np.log10(per_acceleration[band]), atol=0.1)


def dead(name):
    trace = sensor(name)
    trace.data[:] = 7
    return trace


def in_alternate_minutes(name, first):
    return obspy.Stream([sensor(name).slice(START + 60 * i, START + 60 * i + 50) for i in range(first, 8, 2)])


@pytest.mark.parametrize(
    ("traces", "options", "message"),
    [
        (lambda: [sensor(A)], {}, "is the only channel"),
        (lambda: [sensor(f"XX.{s}..HH{c}") for s in "AB" for c in "ENZ"], {}, r"6 channels .* --channel '\*Z'"),
        (lambda: [sensor(f"XX.{s}..HHZ") for s in "ABCD"], {}, f"--channel {A} --channel {B}"),
        (lambda: [sensor(A), sensor(B)], {"channels": "BHZ"}, f"fits no channel; the recordings hold {A}, {B}"),
        (lambda: [sensor(A), sensor(B)], {"reference": "HHZ"}, "fits 2 of the channels"),
        (lambda: [sensor(A), sensor(B, begin_s=3600)], {}, f"do not overlap in time: .*{B} .* from 2024-03-01T01:00"),
        (lambda: [sensor(A), sensor(B, begin_s=1490)], {}, "too little data: .* share 10 s"),
        (lambda: [in_alternate_minutes(A, 0), in_alternate_minutes(B, 1)], {}, "too little data: .* share 0 s"),
        (lambda: [sensor(A), sensor(B)], {"window_s": 600}, "give a shorter --window"),
        (lambda: [sensor(A), sensor(B)], {"window_s": float("nan")}, "must be from 3.2 to"),
        (lambda: [sensor(A), sensor(B)], {"start": "2025-01-01T00:00:00"}, "--start and --end leave nothing"),
        (lambda: [sensor(A), dead(B)], {}, f"{B} never change"),
        (lambda: [sensor(A), sensor(B)], {"inventory": inventory_of({A: pendulum(1, 0.7, 1e9)})}, f"{B}: no response"),
        (lambda: [sensor(A), __file__], {}, "test_huddle_inputs.py: unreadable file"),
    ],
)
def test_what_cannot_be_compared_is_refused_with_its_remedy(traces, options, message):
    with pytest.raises(InputError, match=message):
        host.huddle(traces(), **options)


def test_too_many_samples_are_refused(monkeypatch):
    monkeypatch.setattr(side_by_side, "MAX_SAMPLES", 50_000)
    with pytest.raises(InputError, match=r"60,000 samples .* --start and --end"):
        host.huddle([sensor(A), sensor(B)])
