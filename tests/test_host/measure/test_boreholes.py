"""Azimuths, and sensors below the ground. The recordings are a source and its mirror image in a half-space."""

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy.core import event as quake
from obspy.core import inventory as inv

import host

ORIGIN = obspy.UTCDateTime("2022-02-02T02:02:02")
SPEEDS = {"P": 6000.0, "S": 3500.0}
MEDIUM = host.Medium(vp_km_per_s=6.0, vs_km_per_s=3.5)
SOURCE_M, RATE_HZ, CORNER_HZ = 9000.0, 200.0, 8.0
STATION = (70.0, 10.0)
METRES_NORTH = 111_562  # in a degree at that latitude


def incident(frequency_hz, distance_m):
    return 1e-3 / distance_m / (1 + 1j * frequency_hz / CORNER_HZ) ** 2


def recording(location, depth_m, *, reflected=True, offset_m=0.0):
    """Velocity in m/s, with S horizontal and shared by both components. The source lies `offset_m` to the south."""
    count = round(40 * RATE_HZ)
    f = np.fft.rfftfreq(count, 1 / RATE_HZ)
    anti_alias = np.sin(np.pi / 2 * np.clip((0.5 - f / RATE_HZ) / 0.07, 0, 1)) ** 2

    def wave(phase, below_m):
        distance_m = np.hypot(offset_m, below_m)
        delay = np.exp(-2j * np.pi * f * (20.05 + distance_m / SPEEDS[phase]))
        return np.fft.irfft(2j * np.pi * f * incident(f, distance_m) * anti_alias * delay, count) * RATE_HZ

    p, s = (wave(phase, SOURCE_M - depth_m) + reflected * wave(phase, SOURCE_M + depth_m) for phase in "PS")
    slant = np.arctan2(offset_m, SOURCE_M - depth_m)
    noise = np.random.default_rng(0).normal(0, 1e-10, (3, count))
    header = {"network": "XX", "station": "A", "location": location, "sampling_rate": RATE_HZ, "starttime": ORIGIN - 20}
    motions = np.array([p * np.cos(slant), p * np.sin(slant) + 0.6 * s, 0.8 * s]) + noise
    return obspy.Stream([obspy.Trace(m, header | {"channel": f"HH{c}"}) for c, m in zip("ZNE", motions, strict=True)])


def measure(stream, depths_m, *, epicentre=STATION, picks=(), medium=MEDIUM, **options):
    channels = [
        inv.Channel(f"HH{code}", location, *STATION, -depth_m, depth_m)
        for location, depth_m in depths_m.items()
        for code in "ZNE"
    ]
    inventory = inv.Inventory([inv.Network("XX", [inv.Station("A", *STATION, 0, channels=channels)])])
    origin = quake.Origin(time=ORIGIN, latitude=epicentre[0], longitude=epicentre[1], depth=SOURCE_M)
    event = quake.Event(resource_id="smi:local/one", origins=[origin], picks=list(picks))
    options = host.SpectraOptions(units="m/s", **{"fmin_hz": 1, "fmax_hz": 40} | options)
    return host.measure_recordings(stream, inventory=inventory, events=event, options=options, medium=medium, jobs=1)


def over_truth(spectra, distance_m):
    return spectra.displacement_m_s / np.abs(incident(spectra.frequency_hz, distance_m))


def test_a_deep_sensor_records_the_incident_wave_alone():
    measured = measure(recording("", 2000, reflected=False), {"": 2000})
    assert_allclose(over_truth(measured.spectra, 7000), 1, rtol=0.03)
    assert_allclose(measured.spectra.distance_km, 7)
    assert_array_equal(measured.spectra.sensor_depth_m, 2000)
    assert any("no free-surface factor" in warning for warning in measured.warnings)


@pytest.mark.parametrize("channels", ["HH?", "HHZ"])
def test_slanting_p_at_depth_is_whole_from_three_components_or_the_vertical(channels):
    stream = recording("", 2000, reflected=False, offset_m=5000).select(channel=channels)
    epicentre = STATION[0] - 5000 / METRES_NORTH, STATION[1]
    spectra = measure(stream, {"": 2000}, epicentre=epicentre, phases=("P",), fmin_hz=3).spectra
    assert_allclose(over_truth(spectra, np.hypot(5000, 7000)), 1, rtol=0.05)


def test_long_waves_are_still_doubled_in_a_shallow_hole():
    measured = measure(recording("", 60), {"": 60})
    ratio = over_truth(measured.spectra, SOURCE_M - 60)
    f = measured.spectra.frequency_hz / (SPEEDS["S"] / (4 * 60))
    assert_allclose(ratio[f < 0.1], 1, rtol=0.03)
    assert_allclose(ratio[f < 0.6], 1, rtol=0.12)
    assert ratio[np.argmin(abs(f - 2))] == pytest.approx(2, rel=0.1)  # the reflection is in phase again
    assert any("fades" in warning for warning in measured.warnings)


def test_a_vault_changes_nothing_even_in_soft_ground():
    soft = MEDIUM.updated({"station_vs_km_per_s": 0.3})
    surface, vault = (measure(recording("", 0), {"": depth_m}, medium=soft) for depth_m in (0, 4))
    assert_allclose(vault.spectra.displacement_m_s, surface.spectra.displacement_m_s, rtol=1e-3)
    assert vault.warnings == surface.warnings


@pytest.mark.parametrize("picked_at_m", [None, 0, 2000])
def test_each_sensor_has_its_own_place_and_holds_its_wave_wherever_the_pick_was_made(picked_at_m):
    picks = []
    if picked_at_m is not None:
        picks = [
            quake.Pick(
                time=ORIGIN + (SOURCE_M - picked_at_m) / speed,
                phase_hint=phase,
                waveform_id=quake.WaveformStreamID("XX", "A"),
            )
            for phase, speed in SPEEDS.items()
        ]
    stream = recording("00", 2000, reflected=False) + recording("10", 0)
    spectra = measure(stream, {"00": 2000, "10": 0}, picks=picks, each_sensor=True).spectra
    for name, depth_m in ("XX.A.00_HH", 2000), ("XX.A.10_HH", 0):
        own = spectra.select(spectra.station == name)
        assert set(own.sensor_depth_m) == {depth_m}
        assert_allclose(own.distance_km, (SOURCE_M - depth_m) / 1e3)
        assert_allclose(over_truth(own, SOURCE_M - depth_m), 1, rtol=0.03)
        if not picked_at_m:
            assert_allclose(own.travel_time_s, (SOURCE_M - depth_m) / SPEEDS["S"], atol=1e-4)


@pytest.mark.parametrize("method", [None, "fourier"])
def test_an_emulated_instrument_sees_the_same_wave_at_depth_as_at_the_surface(method):
    options = {"through": "modern-24", "method": method, "window_s": 3}
    surface = measure(recording("", 0), {"": 0}, **options).spectra
    deep = measure(recording("", 2000, reflected=False), {"": 2000}, **options)
    assert_allclose(over_truth(deep.spectra, 7000), over_truth(surface, 9000), rtol=0.03)
    assert_array_equal(deep.spectra.sensor_depth_m, 2000)
    assert np.isfinite(deep.spectra.azimuth_deg).all()
    assert any("no free-surface factor" in warning for warning in deep.warnings)


def test_the_azimuth_is_that_at_the_event():
    """Along a parallel, the great circle sets out poleward by half the meridians' convergence."""
    offset_m = METRES_NORTH * np.cos(np.radians(STATION[0]))
    spectra = measure(recording("", 0, offset_m=offset_m), {"": 0}, epicentre=(STATION[0], STATION[1] - 1)).spectra
    assert_allclose(spectra.azimuth_deg, 90 - np.sin(np.radians(STATION[0])) / 2, atol=1e-3)
