"""The checks that need a fit, and what a flag does."""

import numpy as np
import obspy
import pytest

import host
from support import rows_of
from support.crust import simulate_crust
from support.tables import changed


def catalogued(events=12, stations=5, **case):
    spectra, truth = simulate_crust(events=events, stations=stations, distances_km=(10, 25), spread_km=5, **case)
    return changed(spectra, magnitude=np.repeat(truth.mw, stations * 20)), truth


def scaled(spectra, rows, factor):
    return changed(spectra, displacement_m_s=spectra.displacement_m_s * np.where(rows, factor, 1))


def flags(result):
    return {source.event_id: source.flags for source in result.sources if source.flags}


def test_sound_events_raise_no_flag_on_any_usual_scale():
    spectra, _ = catalogued(magnitudes=(1.2, 4))
    local = np.minimum(spectra.magnitude, 1.5 * (spectra.magnitude - 1.15))
    for magnitude in (spectra.magnitude, local, np.nan):
        result = host.invert(changed(spectra, magnitude=magnitude))
        assert not flags(result)
        assert not result.rejected


@pytest.mark.parametrize(("events", "factor"), [(1, 100), (1, 1 / 30), (12, 15)])
def test_a_wrong_gain_contradicts_the_catalogue(events, factor):
    spectra, _ = catalogued(events, magnitudes=(3, 4))
    result = host.invert(scaled(spectra, spectra.event_id == "e0", factor))
    assert list(flags(result)) == ["e0"]
    assert "magnitude" in flags(result)["e0"]
    assert result.warnings[0].startswith("Flag magnitude, on e0: Mw is far from the catalogue's")


def test_without_a_catalogue_the_strength_of_rock_tells():
    spectra, _ = catalogued(1, magnitudes=(3, 3))
    assert flags(host.invert(changed(scaled(spectra, True, 1000), magnitude=np.nan))) == {"e0": "stress_drop"}


def test_a_flagged_event_does_not_bend_the_terms_and_keeps_its_place():
    spectra, _ = catalogued(8)
    odd = spectra.event_id == "e3"
    spoilt = changed(scaled(spectra, odd, np.exp(-0.02 * spectra.frequency_hz)), flags=np.where(odd, "timing", ""))
    result, without = host.invert(spoilt), host.invert(spectra.select(~odd))
    assert result.phases["S"].q == without.phases["S"].q
    assert [source for source in result.sources if not source.flags] == without.sources
    assert (result.sources[3].event_id, result.sources[3].flags) == ("e3", "timing")


def test_a_station_with_the_wrong_gain_is_outvoted():
    spectra, _ = catalogued(6)
    wrong = spectra.station == "XX.S2"
    result, without = host.invert(scaled(spectra, wrong, 400)), host.invert(spectra.select(~wrong))
    assert {(r.station, r.reason.partition(":")[0]) for r in result.rejected} == {
        ("XX.S2", "unlike the other stations")
    }
    assert result.sources == without.sources


def test_two_stations_cannot_outvote_each_other():
    spectra, _ = catalogued(1, stations=2)
    result = host.invert(changed(scaled(spectra, spectra.station == "XX.S0", 1 / 400), magnitude=np.nan))
    assert flags(result) == {"e0": "station"}


@pytest.mark.slow
def test_a_flag_follows_the_number_everywhere(tmp_path):
    spectra, _ = catalogued(2)
    host.write_spectra(tmp_path / "spectra.csv", changed(spectra, flags=np.where(spectra.event_id == "e1", "gain", "")))
    result = host.invert_file(tmp_path, tmp_path)
    assert [row["flags"] for row in rows_of(tmp_path / "sources.csv")] == ["", "gain"]
    assert "gain" in next(line for line in str(result).splitlines() if line.startswith("e1"))
    assert '"gain",' in (tmp_path / "report.html").read_text()
    result.to_catalog().write(str(tmp_path / "out.xml"), "QUAKEML", validate=True)
    sound, flagged = obspy.read_events(tmp_path / "out.xml")
    assert not sound.magnitudes[0].comments
    assert flagged.magnitudes[0].comments[0].text.startswith("Flag gain: ")
    assert flagged.preferred_magnitude() is None
