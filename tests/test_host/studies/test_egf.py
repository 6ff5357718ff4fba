"""Corners from spectral ratios: exact cases, each rule, and a simulated crust."""

import numpy as np
import pytest

import host
from firmware_sim import InputError
from host.studies.egf.stacks import RatioStacker
from support.clusters import catalog_of, score, simulate

F_HZ = 10 ** (np.arange(-3, 18) / 10)
HERE = (0, 0, 8)
# Of log₁₀ fc over the sphere, for a rupture at 0.7 vs. No fit to one station can scatter less.
DOPPLER_SCATTER = np.log10(1 - 0.7 * np.linspace(-1, 1, 2001)).std()


def records(name, fc_hz, level, *, stations="ABCD", f=F_HZ, sharpness=2, distance_km=30.0, **columns):
    """Each station has its own resonances and attenuation."""
    source = level / (1 + (f / fc_hz) ** sharpness) ** (2 / sharpness)
    return host.Spectra.join(
        host.Spectra(
            event_id=name,
            station=station,
            phase="S",
            frequency_hz=f,
            displacement_m_s=source * (2 + np.sin((i + 2) * np.log(f))) * np.exp(-0.03 * (i + 1) * f) / distance_km,
            travel_time_s=distance_km / 3.5,
            distance_km=distance_km,
            azimuth_deg=90 * i,
            **columns,
        )
        for i, station in enumerate(stations)
    )


def fitted(*tables, places=None, model="brune", **rules):
    table = host.Spectra.join(tables)
    catalog = catalog_of(dict.fromkeys(table.event_id, HERE) | (places or {}))
    options = host.Options().updated({"inversion": {"model": model}})
    return host.egf_corners(table, events=catalog, rules=host.EgfRules(**rules), options=options, compare=False)


def by_event(found):
    return {corner.event_id: corner for corner in found.corners}


def changed(table, factor):
    return host.Spectra(**table.columns() | {"displacement_m_s": table.displacement_m_s * factor})


LARGE, SMALL = records("large", 2.5, 1e-5), records("small", 11, 1e-7)


@pytest.mark.parametrize(("model", "sharpness"), [("brune", 2), ("boatwright", 4)])
def test_both_corners_are_exact_whatever_the_path_and_site(model, sharpness):
    tables = records("large", 2.5, 1e-5, sharpness=sharpness), records("small", 11, 1e-7, sharpness=sharpness)
    large, small = fitted(*tables, model=model).corners
    assert (large.fc_hz, small.fc_hz) == pytest.approx((2.5, 11), rel=0.01)
    assert (large.smaller_partners, small.smaller_partners) == (1, 0)


def test_a_station_with_its_own_radiation_that_drops_out_of_some_bands_leaves_no_step():
    small = changed(SMALL, np.where(SMALL.station == "A", 0.1, 1))
    found = fitted(LARGE, small.select((small.station != "A") | (small.frequency_hz > 3)))
    assert [corner.fc_hz for corner in found.corners] == pytest.approx([2.5, 11], rel=0.01)


def test_a_station_with_a_wild_record_is_left_out_of_the_stack():
    found = fitted(LARGE, changed(SMALL, np.where(SMALL.station == "A", SMALL.frequency_hz, 1)))
    assert [pair.stations for pair in found.pairs] == [3, 3]
    assert found.corners[0].fc_hz == pytest.approx(2.5, rel=0.01)


def test_bands_in_the_noise_of_either_record_are_not_used():
    noisy = records("small", 11, 1e-7, noise_m_s=np.where(F_HZ < 0.9, 1.0, 0))
    assert [corner.band_low_hz for corner in fitted(LARGE, noisy).corners] == pytest.approx([1, 1])


def test_dense_spectra_on_different_grids_are_compared():
    large = records("large", 2.5, 1e-5, f=np.arange(0.45, 44, 0.02))
    small = records("small", 11, 1e-7, f=np.arange(0.45, 44, 0.03))
    assert [corner.fc_hz for corner in fitted(large, small).corners] == pytest.approx([2.5, 11], rel=0.05)


def test_the_difference_in_distance_is_corrected():
    def attenuated(name, fc_hz, level, further_km):
        parts = []
        for station, km in zip("ABCD", np.array([20, 40, 60, 80]) + further_km, strict=True):
            amplitude = level / (1 + (F_HZ / fc_hz) ** 2) * np.exp(-np.pi * F_HZ * km / 3.5 / 300) / km
            names = {"event_id": name, "station": station, "phase": "S", "frequency_hz": F_HZ}
            parts.append(host.Spectra(**names, displacement_m_s=amplitude, travel_time_s=km / 3.5, distance_km=km))
        return host.Spectra.join(parts)

    # Left alone, 3 km would take a factor of 1.6 from the highest band.
    found = fitted(attenuated("large", 2.5, 1e-5, 0), attenuated("small", 11, 1e-7, 3))
    assert [corner.fc_hz for corner in found.corners] == pytest.approx([2.5, 11], rel=0.03)


def test_a_corner_beyond_the_band_is_only_bounded():
    corners = by_event(fitted(records("huge", 0.1, 1e-2), LARGE, records("tiny", 150, 1e-9)))
    huge, tiny = corners["huge"], corners["tiny"]
    assert (huge.fc_hz, huge.fc_low_hz, tiny.fc_hz, tiny.fc_high_hz) == (None,) * 4
    assert 0.5 < huge.fc_high_hz < 1
    assert 25 < tiny.fc_low_hz < 50
    assert ("bottom" in huge.unresolved, "top" in tiny.unresolved) == (True, True)
    assert corners["large"].fc_hz == pytest.approx(2.5, rel=0.02)


def test_a_flat_ratio_says_nothing():
    for corner in fitted(records("large", 5, 1e-5), records("small", 5, 1e-7)).corners:
        assert (corner.fc_hz, corner.fc_low_hz, corner.fc_high_hz) == (None, None, None)


def test_a_ratio_unlike_the_model_gives_no_corner():
    notched = changed(LARGE, 0.05 + np.abs(np.cos(2.5 * np.log(LARGE.frequency_hz))))
    assert {(c.fc_hz, c.unresolved) for c in fitted(notched, SMALL).corners} == {
        (None, "the ratios do not follow the source model")
    }


def test_more_partners_cannot_remove_the_error_of_the_event_that_they_share():
    def width(count):
        corner = fitted(LARGE, *(records(f"s{i}", 11, 1e-7) for i in range(count))).corners[0]
        assert corner.pairs == count
        return np.log(corner.fc_high_hz / corner.fc_low_hz)

    assert 0.55 < width(8) / width(1) < 1  # independent pairs would give 0.35


@pytest.mark.parametrize(
    ("odd", "place", "reason", "looser"),
    [
        (records("odd", 11, 1e-7), (4, 0, 8), "no neighbour: the nearest event is 3.99", {"separation_fraction": 0.2}),
        (records("odd", 11, 1e-7), (4, 0, 8), "no neighbour: the nearest", {"max_separation_km": 5}),
        (records("odd", 11, 1e-7), (0, 0, 10.8), "no neighbour at a like depth", {"max_depth_difference_km": 3}),
        (records("odd", 5, 1e-6 * 1.3), (0, 0, 8), "no neighbour differs enough", {"min_ratio": 3}),
        (records("odd", 11, 1e-7, stations="AB"), HERE, "too few common stations", {"min_stations": 2}),
        (records("odd", 11, 1e-7, f=F_HZ[:6]), HERE, "too narrow a common band", {"min_bandwidth": 3}),
    ],
)
def test_each_rule_leaves_an_event_out_with_its_reason_until_it_is_loosened(odd, place, reason, looser):
    tables = LARGE, records("small", 9, 2e-7), odd
    (left_out,) = fitted(*tables, places={"odd": place}).left_out
    assert left_out.event_id == "odd"
    assert left_out.reason.startswith(reason)
    assert "odd" in by_event(fitted(*tables, places={"odd": place}, **looser))


def test_a_large_source_reaches_further():
    places = {"small": (5, 0, 8)}
    assert len(fitted(records("large", 0.3, 1.0), SMALL, places=places).corners) == 2
    with pytest.raises(InputError, match="no two events make a pair"):
        fitted(LARGE, SMALL, places=places)


def test_the_work_for_each_event_is_bounded_and_a_crowd_does_not_hide_a_large_partner(monkeypatch):
    calls = []
    stack = RatioStacker.stack
    monkeypatch.setattr(RatioStacker, "stack", lambda *arguments: calls.append(1) or stack(*arguments))
    crowd = [records(f"s{i}", 11, 1e-7, stations="A") for i in range(30)]
    found = fitted(records("large", 2.5, 1e-5, stations="A"), *crowd, places={"large": (1, 0, 8)}, max_partners=2)
    assert [corner.pairs for corner in found.corners] == [2] + [1] * 30
    assert len(calls) == 32


def test_the_corners_stand_if_the_joint_inversion_fails():
    options = host.Options().updated({"inversion": {"hold_moment": True}})  # the table has no magnitudes
    table = host.Spectra.join([LARGE, SMALL])
    found = host.egf_corners(table, events=catalog_of({"large": HERE, "small": HERE}), options=options)
    assert found.corners[0].fc_hz == pytest.approx(2.5, rel=0.01)
    assert found.agreement("S") is None
    assert "joint inversion failed" in str(found)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "most_scatter", "widest"),
    [
        ({}, 0.08, 0.15),
        ({"mach": 0}, 0.05, 0.15),
        ({"arc_deg": 120}, 0.15, 0.3),
        ({"azimuths": False}, 0.12, 0.3),
        ({"stations": 1}, np.hypot(DOPPLER_SCATTER, 0.1), 0.5),
    ],
    ids=["all round", "no directivity", "one side", "no azimuths", "one station"],
)
def test_intervals_hold_in_a_crust_that_no_simple_path_describes(truth, most_scatter, widest):
    seeds = range(10 if truth.get("stations") == 1 else 3)  # a mean needs more draws where they scatter most
    found = score(lambda s: host.egf_corners(s.spectra, events=s.catalog, compare=False).corners, seeds, **truth)
    assert found.resolved > found.events / 2
    assert abs(found.bias) < 0.05
    assert found.scatter < most_scatter
    assert found.covered >= 0.88
    assert found.bounds_held >= 0.88
    assert found.half_width < widest


def test_the_order_of_the_rows_does_not_matter():
    table, catalog, _ = simulate(1, clusters=1, each=5, stations=5)
    shuffled = table.select(np.random.default_rng(0).permutation(len(table)))
    first, second = (by_event(host.egf_corners(t, events=catalog, compare=False)) for t in (table, shuffled))
    assert any(corner.fc_hz for corner in first.values())
    assert {name: c.fc_hz for name, c in second.items()} == pytest.approx({name: c.fc_hz for name, c in first.items()})
