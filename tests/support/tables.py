"""Tables of point samples, straight from the paper's equations 3 to 5."""

from types import SimpleNamespace

import numpy as np

from host import Spectra


def simulate(seed=0, *, events=20, stations=1, scatter=0.0, correlated=0.0, site=0.0, corners=None, bands=10, **terms):
    truth = SimpleNamespace(**{"gamma": 2.0, "a": 2.0, "q": 360.0, "n": 0.1, **terms})
    rng, f = np.random.default_rng(seed), np.geomspace(3.2, 42, bands)
    truth.fc = np.exp(rng.uniform(np.log(6), np.log(22), events)) if corners is None else np.array(corners, float)
    truth.level_at_1_km = 10 ** rng.uniform(-8, -6, events)
    times = rng.uniform(5, 15, stations) + rng.uniform(-2, 2, (events, stations))
    smooth = np.linalg.cholesky(np.exp(-np.abs(np.log(f[:, None] / f)) / 0.5)).T
    truth.log_site = site * (rng.normal(size=(stations, bands)) @ smooth + rng.normal(size=(stations, 1)))
    source = truth.level_at_1_km[:, None] / (1 + (f / truth.fc[:, None]) ** truth.a) ** (truth.gamma / truth.a)
    path = np.exp(-np.pi * f * times[..., None] / (truth.q * f**truth.n)) / (3.5 * times[..., None])
    shape = path.shape
    errors = scatter * rng.normal(size=shape) + correlated * rng.normal(size=shape) @ smooth
    errors += correlated * rng.normal(size=(events, stations, 1)) * (stations > 1)

    def column(values):
        return np.broadcast_to(values, shape).ravel()

    spectra = Spectra(
        event_id=column(np.array([f"e{i}" for i in range(events)], object)[:, None, None]),
        station=column(np.array([f"XX.S{i}" for i in range(stations)], object)[:, None]),
        phase="S",
        frequency_hz=column(f),
        displacement_m_s=(source[:, None] * path * np.exp(truth.log_site + errors)).ravel(),
        travel_time_s=column(times[..., None]),
        distance_km=column(3.5 * times[..., None]),
    )
    return spectra, truth


def changed(spectra, **columns):
    return Spectra(**spectra.columns() | columns)
