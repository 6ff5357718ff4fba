"""The analysis as a library: ObsPy objects in, data frames, catalogues and figures out, and no files."""

import io

import numpy as np
import obspy
import pytest
from obspy.core.event import Catalog, Event, Pick, WaveformStreamID

import host
from firmware_sim import InputError
from support import rows_of
from support.tables import changed, simulate


@pytest.fixture(scope="module")
def result():
    return host.invert(simulate(events=5, stations=3, scatter=0.05, site=0.2)[0])


@pytest.fixture
def picks():
    times = {"P": "2009-08-24T00:20:07.70", "S": "2009-08-24T00:20:08.62"}
    station = WaveformStreamID("BW", "RJOB")
    picked = [Pick(time=time, phase_hint=phase, waveform_id=station) for phase, time in times.items()]
    return Catalog([Event(resource_id="smi:local/rjob", picks=picked)])


def test_obspy_objects_give_what_their_files_give_and_nothing_is_written(tmp_path, monkeypatch, picks):
    monkeypatch.chdir(tmp_path)
    in_memory = host.analyze(obspy.read(), inventory=obspy.read_inventory(), events=picks)
    assert not list(tmp_path.iterdir())
    obspy.read().write("rjob.mseed")
    obspy.read_inventory().write("stations.xml", "STATIONXML")
    picks.write("events.xml", "QUAKEML")
    from_files = host.analyze("rjob.mseed", inventory="stations.xml", events="events.xml")
    assert in_memory.sources[0].mw == pytest.approx(from_files.sources[0].mw, abs=1e-6)


def test_the_catalogue_is_a_copy_with_the_new_magnitude(picks):
    found = host.analyze(obspy.read(), inventory=obspy.read_inventory(), events=picks)
    (event,) = found.to_catalog()
    assert event.preferred_magnitude().mag == pytest.approx(found.sources[0].mw, abs=1e-3)
    assert len(event.picks) == 2
    assert not picks[0].magnitudes


def test_a_table_alone_converts_to_a_catalogue(result):
    assert [event.magnitudes[0].mag for event in result.to_catalog()] == [round(s.mw, 3) for s in result.sources]


def test_data_frames_have_the_columns_of_the_files(tmp_path):
    spectra, _ = simulate(events=3, corners=[8, 12, 900])
    found = host.invert_file(spectra, tmp_path, report=False)
    for table in ("sources", "residuals"):
        assert list(found.to_dataframe(table).columns) == list(rows_of(tmp_path / f"{table}.csv")[0])
    radius = found.to_dataframe()["radius_m"]
    assert radius.dtype == float
    assert radius.isna().tolist() == [False, False, True]
    np.testing.assert_array_equal(host.Spectra(**spectra.to_dataframe()).displacement_m_s, spectra.displacement_m_s)


def test_a_result_prints_its_numbers_and_keeps_names_as_text():
    spectra, _ = simulate(events=1, corners=[8])
    found = host.invert(changed(spectra, event_id="<b>one</b>"))
    assert f"{found.sources[0].mw:.2f} ±" in repr(found)
    assert "<td>&lt;b&gt;one&lt;/b&gt;</td>" in found._repr_html_()


@pytest.mark.parametrize(("kind", "signature"), [("pdf", b"%PDF"), ("svg", b"<svg")])
def test_a_figure_goes_into_a_paper(result, kind, signature):
    figure, saved = host.figures.corner_against_moment(result), io.BytesIO()
    figure.savefig(saved, format=kind)
    assert signature in saved.getvalue()[:400]
    assert list(figure.axes[0].lines[0].get_ydata()) == [source.fc_hz for source in result.sources]


def test_a_figure_that_the_result_cannot_give_says_why(result):
    with pytest.raises(InputError, match="both a P and an S corner"):
        host.figures.p_against_s(result)
    with pytest.raises(InputError, match="did you mean 'e1'"):
        host.figures.event_spectra(result, "e1x")
    with pytest.raises(InputError, match="was not inverted"):
        host.figures.site_curves(result, "P")
