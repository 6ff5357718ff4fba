"""The experiment of Masuda (1988), rebuilt from the paper's tables."""

import math
from typing import Any

import numpy as np
from obspy.geodetics import gps2dist_azimuth

from firmware_sim.ground import Site
from host.arrays import Floats
from host.formats.own.paper_tables import printed_table
from host.model.events import Event
from host.model.medium import Medium
from host.synthetic.pulses import Wave
from host.synthetic.scenario import EventWaves, Scenario

# Table 2, with frequency-dependent Q: each value and its printed error.
TABLE_2 = {
    "P": {"gamma": (2.06, 0.18), "a": (11.2, 4.9), "q": (360.0, 110.0), "n": (0.050, 0.091)},
    "SH": {"gamma": (1.74, 0.32), "a": (4.30, 1.89), "q": (420.0, 230.0), "n": (0.114, 0.182)},
}
# The paper does not print the station's position. This one gives Table 1's distances to 0.05 km rms.
SITE = Site(station="MYK", latitude=39.590, longitude=141.982)
# The velocities are Table 1's mean distance over its mean travel times. The density is assumed.
MEDIUM = Medium(vp_km_per_s=6.7, vs_km_per_s=3.9, density_kg_per_m3=3000)

_START_S = 1_704_067_200.0  # 2024-01-01, since some protocols cannot carry the true dates
_SPACING_S = 20.0


def events_table(*, corrected: bool = True) -> dict[str, Floats]:
    table = printed_table("masuda-1988-events")
    if corrected:  # only this gives the mean ratio of P to S levels that the paper prints
        table["u0_p_cm_s"] = np.where(table["event"] == 6, 6.33e-8, table["u0_p_cm_s"])
    return table


def scenario() -> Scenario:
    """The 34 events, 20 s apart. Only the 14 whose S wave is tabulated have one."""
    table = events_table()
    rows = [dict(zip(table, map(float, values), strict=True)) for values in zip(*table.values(), strict=True)]
    quakes = [_event_waves(row, _START_S + i * _SPACING_S) for i, row in enumerate(rows)]
    return Scenario(site=SITE, medium=MEDIUM, start_s=_START_S, duration_s=len(rows) * _SPACING_S + 5, quakes=quakes)


def _event_waves(row: dict[str, float], origin_s: float) -> EventWaves:
    epicentre = row["latitude"], row["longitude"]
    metres, _, back_azimuth = gps2dist_azimuth(*epicentre, SITE.latitude, SITE.longitude)
    return EventWaves(
        event=Event(f"{row['event']:.0f}", origin_s, *epicentre, row["depth_km"], row["magnitude"]),
        back_azimuth_deg=back_azimuth,
        emergence_deg=math.degrees(math.atan2(metres / 1e3, row["depth_km"])),
        p=_wave(row, "P"),
        s=_wave(row, "SH") if math.isfinite(row["ts_s"]) else None,
    )


def _wave(row: dict[str, float], phase: str) -> Wave:
    letter = phase[0].lower()  # as the table's columns have it
    shared: dict[str, Any] = {name: value for name, (value, _) in TABLE_2[phase].items()}
    level_m_s = row[f"u0_{letter}_cm_s"] / 100
    return Wave(omega0_m_s=level_m_s, fc_hz=row[f"fc_{letter}_hz"], travel_time_s=row[f"t{letter}_s"], **shared)
