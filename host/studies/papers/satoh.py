"""Satoh, Kobayashi and Kawano: stress drop and fmax from deep boreholes."""

import tempfile
from pathlib import Path

import numpy as np

from host.formats.paper_tables import printed_table
from host.inversion.joint import invert
from host.measure.recordings import measure_recordings
from host.model import physics
from host.model.inversion_options import InversionOptions
from host.model.medium import Medium
from host.model.regression import regress
from host.model.spectra_options import SpectraOptions
from host.report.charts import fitted_points
from host.report.record_figures import event_detail
from host.studies.papers.checks import Findings
from host.studies.papers.recordings import write_recordings
from host.synthetic.pulses import Wave

TITLE = "Satoh, Kobayashi and Kawano"
MEDIUM = Medium(vs_km_per_s=4.0, density_kg_per_m3=3000)
_Q = {"q": 110.0, "n": 0.69}


def reproduce(found: Findings, seed: int) -> None:
    table, rock = printed_table("satoh-fmax-events"), MEDIUM.at_station()
    m0, f0, stress, fmax = table["m0_dyne_cm"] / 1e7, table["f0_hz"], table["stress_drop_bar"], table["fmax_hz"]
    for i, name in enumerate(table["event"]):
        ours = 10 * physics.stress_drop_mpa(m0[i], physics.radius_times_corner_m_per_s("brune", "S", rock) / f0[i])
        note = "The printed moment, 1.514e23, must be a misprint for 1.514e22." * (name == "EQ168")
        # The corner is printed to two decimals, and enters as its cube.
        found.check(
            f"Table 1, {name}: stress drop (bar)",
            stress[i],
            ours,
            stress[i] * (0.01 + 0.015 / f0[i]),
            "printed table",
            note,
            row=True,
        )

    swarm = np.isin(table["region"], list("ABC"))
    line = regress(np.log10(fmax[swarm]), np.log10(stress[swarm]))
    assert line
    note = "From 29 of the 30 events, since EQ187's fmax is illegible in our copy. The tolerance is one standard error."
    found.check("equation 9: slope", -2.91, line.slope, line.slope_sigma, "printed table", note)
    found.check("equation 9: intercept", 5.8, line.intercept, line.intercept_sigma, "printed table", note)
    found.check(
        "equation 9: σ", 0.296, line.scatter, line.scatter / np.sqrt(2 * (line.count - 2)), "printed table", note
    )
    found.check(
        "equation 9 is significant at 95 % (1 is yes)", 1, line.p_value < 0.05, 0, "printed table", f"t = {line.t:.1f}"
    )
    points = np.column_stack([fmax, stress])
    found.items += [
        fitted_points(
            {"A, B and C": (points[swarm], line), "other regions": (points[~swarm], None)},
            "fmax (Hz)",
            "Stress drop (bar)",
            "xy",
            "Figures 5 and 6.",
        ),
        fitted_points(
            {"all": (np.column_stack([m0, fmax]), None)},
            "Moment (N·m)",
            "fmax (Hz)",
            "xy",
            "Figure 6: no trend with moment.",
        ),
    ]

    rows, waves = np.flatnonzero(swarm & np.isfinite(fmax)), {}
    for row in rows:
        for station, km in (("IWK", 70.0), ("TMK", 90.0)):
            level = m0[row] / physics.moment_per_level("S", rock, rock) / km
            wave = Wave(
                omega0_m_s=level,
                fc_hz=f0[row],
                fmax_hz=fmax[row],
                travel_time_s=km / 4,
                train_s=3 + 2 / f0[row],
                q=_Q["q"],
                n=_Q["n"],
            )
            waves[str(table["event"][row]), station] = km, wave
    with tempfile.TemporaryDirectory(prefix="seisrig-") as name:
        write_recordings(Path(name), waves, "S", MEDIUM, seed)
        options = SpectraOptions(units="m/s", method="parzen", horizontals="geometric", window_s=14, fmax_hz=25)
        spectra = measure_recordings(name, options=options, medium=MEDIUM).spectra
    result = invert(
        spectra, InversionOptions(model="fmax", q=_Q["q"], n=_Q["n"], reference=("IWK",), site_iterations=1), MEDIUM
    )
    by_name = {source.event_id: source for source in result.sources}
    fitted = np.array([(by_name[n].fc_hz, by_name[n].fmax_hz) for n in table["event"][rows]], float)
    note = "Stochastic trains built on Table 1 at two stations, up to 25 Hz, with M0 solved."
    recovered = {}
    for name, true, column in (("f0", f0[rows], fitted[:, 0]), ("fmax", fmax[rows], fitted[:, 1])):
        ratio = column / true
        spread = (
            f" {np.isfinite(ratio).sum()} of {len(rows)} were found, and scatter by {np.nanstd(np.log(ratio)):.0%}."
        )
        found.check(
            f"{name} recovered, over Table 1's (median)", 1, np.nanmedian(ratio), 0.1, "simulation", note + spread
        )
        recovered[name] = np.column_stack([true, column]), None
    found.items += [
        fitted_points(recovered, "Table 1 (Hz)", "Recovered (Hz)", "xy", "The corner and fmax of simulated records."),
        event_detail(by_name["EQ214"], result._fits["S"], [], sorted(set(spectra.station))),
    ]
