"""Amplification that the user gives, which the data cannot: as curves, or from Vs30."""

from collections.abc import Mapping

import numpy as np

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.formats.own.ground import read_amplification, read_vs30
from host.inversion.fitting.observations import Observations
from host.model.amplification import quarter_wavelength
from host.model.inversion_options import InversionOptions
from host.model.medium import Layer
from host.model.terms import ANY_STATION, SiteCurve

_FREQUENCIES_HZ = np.geomspace(0.01, 1000, 51)
_BELOW_SOIL_M = 30.0  # Vs30 says nothing of the ground under a deeper sensor


def given_ground(
    observations: Observations, options: InversionOptions, rock: Layer
) -> tuple[dict[str, SiteCurve], list[str]]:
    """Return a curve for each station that has its own and one for all others, or none; and notes for the user."""
    phase, stations = observations.table.phase[0], observations.stations
    if options.amplification:
        given = read_amplification(options.amplification, phase)
    else:
        vs30 = read_vs30(options.vs30_table) if options.vs30_table else {}
        vs30 |= {ANY_STATION: options.vs30_m_per_s} if options.vs30_m_per_s else {}
        given = {name: _curve(quarter_wavelength(_FREQUENCIES_HZ, each, rock, phase)) for name, each in vs30.items()}
    if not given:
        return {}, []

    curves, notes = {name: curve for name in stations if (curve := _named(given, name))}, []
    if ANY_STATION in given:
        others = given[ANY_STATION]
    elif curves:
        others = _curve(np.exp(np.mean([curve.log_at(_FREQUENCIES_HZ) for curve in curves.values()], axis=0)))
        if missing := [name for name in stations if name not in curves]:
            notes.append(f"No ground was given for {', '.join(missing)}, so the mean of the others is taken there.")
    else:
        raise InputError(
            f"{options.amplification or options.vs30_table}: names none of the stations; "
            f"write them as in the results, such as {stations[0]}"
        )
    if not options.amplification:
        buried = observations.table.sensor_depth_m[observations.first_row[:-1]] > _BELOW_SOIL_M
        if deep := [stations[i] for i in np.unique(observations.station[buried])]:
            curves |= dict.fromkeys(deep, _curve(np.ones(len(_FREQUENCIES_HZ))))
            notes.append(f"Vs30 was not applied to {', '.join(deep)}, deeper than {_BELOW_SOIL_M:g} m.")
    return curves | {ANY_STATION: others}, notes


def log_curves(curves: Mapping[str, SiteCurve], observations: Observations) -> Floats:
    """Each row's log amplification. A station with no curve gets that of any station, if there is one."""
    station, f = observations.station[observations.record_of_row], observations.table.frequency_hz
    out = np.zeros(len(f))
    for i, name in enumerate(observations.stations):
        if curve := curves.get(name) or curves.get(ANY_STATION):
            out[station == i] = curve.log_at(f[station == i])
    return out


def _named(given: Mapping[str, SiteCurve], station: str) -> SiteCurve | None:
    """A station may be NET.STA.SENSOR, and a table may leave out its sensor or its network."""
    parts = station.upper().split(".")
    names = [".".join(parts), ".".join(parts[:2]), *parts[1:2]]
    if len(parts) == 1:
        names += [name for name in given if name.endswith(f".{parts[0]}")]
    return next((given[name] for name in names if name in given), None)


def _curve(amplification: Floats) -> SiteCurve:
    return SiteCurve(_FREQUENCIES_HZ, amplification, np.zeros(len(amplification)))
