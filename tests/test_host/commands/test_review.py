import json

import numpy as np
import obspy
import openpyxl
import pytest
from obspy.core.event import Catalog, Event, Origin, Pick, WaveformStreamID

import host
from firmware_sim import InputError
from host.formats.finding.kinds import sniff
from host.formats.own.review import read_review
from host.measure import recordings
from support import field, seisrig

HEADER = "event_id,station,phase,action,start_time,length_s,note\n"
WINDOW = "quake,AAA,S,window,2009-08-24T00:20:08.5Z,3,\n"


def typed(folder, rows, header=HEADER):
    path = folder / "review.csv"
    path.write_text(header + rows)
    return path


def analyze(output=None, review=None, late=(), **settings):
    """The clocks of the `late` stations are 15 s fast, and their picks are not."""
    stream, picks = obspy.Stream(), []
    for code in ("AAA", "BBB", *late):
        for trace in obspy.read():
            stream += obspy.Trace(trace.data * 1e-9, {**trace.stats, "station": code, "response": None})
            del stream[-1].stats.response
            if code in late:
                stream[-1].data = np.roll(stream[-1].data, 1500)
        for phase, time in (("P", "07.70"), ("S", "08.62")):
            picks.append(
                Pick(time=f"2009-08-24T00:20:{time}", phase_hint=phase, waveform_id=WaveformStreamID("BW", code))
            )
    origin = Origin(time="2009-08-24T00:20:06.4", latitude=47.7, longitude=12.8, depth=5000)
    events = Catalog([Event(resource_id="smi:local/quake", origins=[origin], picks=picks)])
    options = host.Options(spectra=host.SpectraOptions(units="m/s", **settings))
    return host.analyze(stream, output, events=events, options=options, review=review, report=False, jobs=1)


def stations(result):
    return [each.station for each in result.residuals]


def test_the_origin_comes_through_the_table(tmp_path):
    analyze(tmp_path)
    (source,) = host.invert_file(tmp_path).sources
    assert (source.origin_time, source.latitude, source.longitude) == ("2009-08-24T00:20:06.400000Z", 47.7, 12.8)
    assert (source.depth_km, source.catalog_magnitude) == (5, None)


def test_an_exclusion_is_recorded(tmp_path):
    analyze(tmp_path)
    review = typed(tmp_path, "QUAKE,aaa,,Exclude,,,a lorry\nother,,,exclude,,,\n")
    assert stations(host.invert_file(tmp_path, review=review)) == ["BW.BBB"]
    result = analyze(tmp_path, review)
    assert stations(result) == ["BW.BBB"]
    assert "quake,BW.AAA,S,excluded in review: a lorry" in (tmp_path / "rejected.csv").read_text()
    assert ["other" in warning for warning in result.warnings if "matches no record" in warning] == [True]
    saved = json.loads((tmp_path / "result.json").read_text())
    assert len(saved["review"]) == 2
    assert str(review) in saved["input_sha256"]


def test_a_new_note_or_an_excluded_event_measures_nothing_again(tmp_path, monkeypatch):
    analyze(tmp_path, typed(tmp_path, "quake,AAA,,exclude,,,a lorry\n"))
    monkeypatch.delattr(recordings, "measure_event")
    result = analyze(tmp_path, typed(tmp_path, "quake,AAA,,exclude,,,a train\nquake,,P,exclude,,,\n"))
    assert stations(result) == ["BW.BBB"]


def test_an_excluded_record_keeps_its_trace_and_is_not_counted(tmp_path):
    assert "In 2 of 2 records" in " ".join(analyze().warnings)
    result = analyze(review=typed(tmp_path, "quake,AAA,,exclude,,,\n"))
    assert "of 2 records" not in " ".join(result.warnings)
    assert [sketch.timing.station for sketch in result._unused_traces] == ["BW.AAA"]


@pytest.mark.parametrize("decision", ["exclude,,", "window,2009-08-24T00:20:23.5Z,3"])
def test_reviewed_stations_with_wrong_clocks_no_longer_flag_the_event(tmp_path, decision):
    late = {"late": ("CCC", "DDD", "EEE")}
    assert "timing" in analyze(**late).sources[0].flags
    review = typed(tmp_path, "".join(f"quake,{code},,{decision},\n" for code in late["late"]))
    assert "timing" not in analyze(review=review, **late).sources[0].flags


def test_the_record_that_shows_an_instrument_at_work_is_one_that_was_used(tmp_path):
    (tmp_path / "data").mkdir()
    data, options = field.write_sequence(tmp_path / "data", 2), host.SpectraOptions(through="myk-1979")
    review = typed(tmp_path, "e0,,,exclude,,,\n" + "".join(f"e1,{code},,exclude,,,\n" for code in ("AAA", "BBB")))
    result = host.analyze(data, options=host.Options(spectra=options), review=review, jobs=1)
    shown = result._view("S").arrival
    assert shown.event_id == "e1"
    assert shown.station in ("XX.CCC", "XX.DDD")


def test_a_window_is_used_as_given_and_invert_tells_whether_it_was(tmp_path):
    review = typed(tmp_path, WINDOW)
    analyze(tmp_path)
    assert "cannot move" in " ".join(host.invert_file(tmp_path, review=review).warnings)
    analyze(tmp_path, review)
    assert "2009-08-24T00:20:08.500000Z,3" in (tmp_path / "windows.csv").read_text()
    assert "cannot move" not in " ".join(host.invert_file(tmp_path, review=review).warnings)


def test_spectra_applies_a_review_too(tmp_path):
    (tmp_path / "data").mkdir()
    data, review = field.Network(tmp_path / "data").write(), typed(tmp_path, "quake,BBB,,exclude,,,a lorry\n")
    seisrig("spectra", data, "--review", review, "--jobs", 1, "-o", tmp_path / "spectra.csv")
    assert set(host.read_spectra(tmp_path / "spectra.csv").station) == {"XX.AAA", "XX.CCC", "XX.DDD"}
    assert "a lorry" in (tmp_path / "rejected.csv").read_text()


def test_a_window_outside_the_recording_rejects_its_record(tmp_path):
    result = analyze(review=typed(tmp_path, WINDOW.replace("T00", "T05")))
    assert [each.station for each in result.rejected if "reviewed window" in each.reason] == ["BW.AAA"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (WINDOW + "quake,BW.AAA,S,exclude,,,\n", "lines 2 and 3 contradict"),
        (WINDOW + WINDOW.replace(",3,", ",4,"), "contradict"),
        ("quake,AAA,S,window,,3,\n", "needs a station, a start_time"),
        ("quake,AAA,S,drop,,,\n", "write exclude or window"),
    ],
)
def test_bad_rows_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_review(typed(tmp_path, rows))


def test_a_review_among_the_data_is_no_catalogue(tmp_path):
    path = typed(tmp_path, "quake;exclude\n", "Event ID;Action\n")
    assert read_review(path).decisions == [host.Decision("quake", "", "", "exclude")]
    assert sniff(path, named=False) == "document"


@pytest.mark.parametrize(
    ("headings", "kind"),
    [("event_id action", "document"), ("station lat lon", "positions"), ("event_id time lat lon", "table")],
)
def test_a_workbook_among_the_data_is_known_by_its_headings(tmp_path, headings, kind):
    book = openpyxl.Workbook()
    book.active.append(["Checked in May"])
    book.active.append(headings.split())
    book.save(tmp_path / "Book1.xlsx")
    assert sniff(tmp_path / "Book1.xlsx", named=False) == kind


@pytest.mark.parametrize(
    "settings", [{"stations": ("b*", "ZZZ")}, {"exclude": ("BW.AAA", "ZZZ"), "channels": ("EH?",)}]
)
def test_selection_counts_what_it_leaves_out(settings):
    result = analyze(**settings)
    assert stations(result) == ["BW.BBB"]
    assert "ZZZ matches none" in " ".join(result.warnings)
    assert "left out 3 of 6 channels" in " ".join(result.warnings)


def test_distance_limits_the_records():
    assert len(stations(analyze(max_distance_km=50.0))) == 2
    with pytest.raises(InputError, match="2 × beyond --max-distance"):
        analyze(max_distance_km=1.0)
