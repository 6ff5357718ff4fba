"""The joint inversion at the size of a whole sequence, and beside SciPy."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, sparse
from timing import SEISRIG, run, show, use_test_support

import host
from host.arrays import Floats

use_test_support()
from support.crust import HARDEST, simulate_crust  # noqa: E402
from support.tables import simulate  # noqa: E402

STATIONS, BANDS = 10, 20


def _table(events: int) -> tuple[host.Spectra, Floats]:
    spectra, truth = simulate(events=events, stations=STATIONS, bands=BANDS, scatter=0.15, correlated=0.1, site=0.3)
    return spectra, truth.fc


def scaling(scratch: Path) -> None:
    """In a crust that needs every path term."""
    usages = []
    for events in (1_300, 13_000):
        table = scratch / str(events) / "spectra.csv"
        host.write_spectra(table, simulate_crust(events=events, stations=STATIONS, **HARDEST)[0])
        usages.append(run(*SEISRIG, "invert", table, "--model", "free", "--no-report", "-o", table.parent))
    small, large = usages
    ratio = large.seconds / small.seconds
    show("Invert 13,000 events", f"{ratio:.1f} times as long as 1,300, at {large.seconds:.0f} s", ratio <= 12)
    show("Invert 13,000 events", f"{large.megabytes / 1e3:.2f} GB", large.megabytes < 2000)


def against_scipy(_: Path) -> None:
    events, free = 1_300, host.InversionOptions(model="free")
    spectra, true_fc = _table(events)
    solvers: dict[str, Callable[[], Any]] = {
        "seisrig": lambda: [source.fc_hz for source in host.invert(spectra, free).sources],
        "SciPy, plain least squares": lambda: _in_scipy(spectra, events, like_ours=False),
        "SciPy, with bounds and a robust loss": lambda: _in_scipy(spectra, events, like_ours=True),
    }
    own = 0.0
    for name, solve in solvers.items():
        began = time.perf_counter()
        scatter = np.nanstd(np.log(np.array(solve(), float) / true_fc))
        seconds = time.perf_counter() - began
        figure = f"{seconds:.1f} s, with corners {scatter:.1%} from the truth"
        if own:
            show(
                f"Invert 1,300 events, {name}",
                f"{figure}; we are {seconds / own:.1f} times as fast",
                seconds >= 10 * own,
            )
        else:
            show("Invert 1,300 events", figure)
            own = seconds


def _in_scipy(spectra: host.Spectra, events: int, like_ours: bool) -> Floats:
    """The same model, with an analytic sparse Jacobian, and without intervals."""
    f, decay = spectra.frequency_hz / 12, 12 * np.pi * spectra.travel_time_s
    data, rows = np.log(spectra.displacement_m_s * spectra.distance_km), np.arange(len(f))
    event, site, first_site = rows // (STATIONS * BANDS), rows % (STATIONS * BANDS), 2 * events + 4
    size = first_site + STATIONS * BANDS
    # The stations' mean is held at one in every band.
    mean = sparse.hstack([sparse.csr_array((BANDS, first_site)), *[100 * sparse.eye_array(BANDS)] * STATIONS]).tocsr()

    def terms(p: Floats) -> tuple[Floats, ...]:
        gamma, a, loss, n = p[2 * events : first_site]
        z = a * (np.log(f) - p[events + event])
        return gamma, a, loss, z, np.logaddexp(0, z), decay * f ** (1 - n) / 1000

    def residual(p: Floats) -> Floats:
        gamma, a, loss, _, knee, path = terms(p)
        return np.r_[p[event] - gamma / a * knee - loss * path + p[first_site + site] - data, mean @ p]

    def jacobian(p: Floats) -> sparse.csr_array:
        gamma, a, loss, z, knee, path = terms(p)
        past, one = np.exp(z - knee), np.ones(len(f))
        values = [one, gamma * past, -knee / a, gamma / a**2 * (knee - z * past), -path, loss * path * np.log(f), one]
        columns = [event, events + event, *(np.full(len(f), 2 * events + i) for i in range(4)), first_site + site]
        entries = np.ravel(values, "F"), np.ravel(columns, "F"), 7 * np.arange(len(f) + 1)
        return sparse.vstack([sparse.csr_array(entries, (len(f), size)), mean], "csr")

    start = np.r_[data.reshape(events, -1, BANDS)[..., 0].mean(axis=1), np.zeros(events), 2, 2, 2, 0]
    bounds = np.repeat([[-np.inf], [np.inf]], size, axis=1)
    bounds[:, 2 * events : first_site] = (1, 1, 0, -0.5), (4, 30, np.inf, 0.9)
    settings = {"bounds": bounds, "loss": "soft_l1", "f_scale": 0.3} if like_ours else {}
    fit = optimize.least_squares(residual, np.pad(start, (0, size - len(start))), jacobian, **settings)
    return 12 * np.exp(fit.x[events : 2 * events])
