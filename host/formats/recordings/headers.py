"""What the header of an ObsPy trace says: its codes and rate, and in SAC and K-NET its station and event."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from host.formats.recordings.segments import Header
from host.model.events import Event, first_arrival
from host.model.samples import Codes
from host.model.stations import Place

_NOTHING = Header()
_CALIBRATING_STEP = re.compile(r": remove_(response|sensitivity)\(")  # as ObsPy logs it in `stats.processing`
_OUTPUT = re.compile(r": remove_response\(.*output=.(DISP|VEL|ACC)", re.IGNORECASE | re.DOTALL)
_OUTPUTS = ("DISP", "VEL", "ACC")  # by order

_SAC_UNSET = (-12345, "-12345")
_SAC_PHYSICAL = (6, 7, 8)  # values of IDEP, by order
_SAC_ROUNDING_S = 5.1e-7  # of an interval that was written to the microsecond
_SAC_TIME_ROUNDING_S = 1e-5
_SAME_RATE = 1e-3  # the largest relative change that restoring a rate may make
_DEEPEST_KM = 800  # old SAC files give depths in metres
# By custom an unlabelled A is P and an unlabelled T0 is S.
_SAC_MARKERS = {"a": "P", "t0": "S"} | {f"t{i}": "" for i in range(1, 10)}
_POLARITY_AND_WEIGHT = re.compile(r"[UD+\-_ ?]?\d?$")


@dataclass(frozen=True, slots=True)
class MotionHeader(Header):
    """A header that may say which kind of ground motion the samples are."""

    order: int | None = None  # 0, 1 or 2 for displacement, velocity or acceleration


def codes_of(stats: Any) -> Codes:
    return stats.network, stats.station or "UNNAMED", stats.location, stats.channel


def rate_of(stats: Any) -> float:
    """The rate in Hz, restored to a whole number where only the rounding of the interval has moved it."""
    rate_hz = float(stats.sampling_rate)
    if "sac" in stats and rate_hz > 0:
        stated_s = float(stats.sac.get("delta", 0))
        # Resampling a trace in memory leaves the old interval in its SAC header.
        if stated_s > 0 and math.isclose(stated_s, stats.delta, rel_tol=1e-6, abs_tol=_SAC_ROUNDING_S):
            rate_hz = 1 / stated_s
        for digits in (-2, -1, 0):
            whole = round(rate_hz, digits)
            if abs(whole / rate_hz - 1) < _SAME_RATE and abs(1 / whole - 1 / rate_hz) < _SAC_ROUNDING_S:
                return whole
    return float(f"{rate_hz:.7g}")


def header_of(stats: Any) -> Header:
    calibrated = any(_CALIBRATING_STEP.search(str(step)) for step in stats.get("processing", ()))
    if "sac" in stats:
        return _sac_header(stats, calibrated)
    if "knet" in stats:
        return _knet_header(stats.knet, float(stats.calib))
    return MotionHeader(physical=True, order=_order(stats)) if calibrated else _NOTHING


def _order(stats: Any, idep: int | None = None) -> int | None:
    """What the samples are by SAC's IDEP, and by the steps that ObsPy has logged since."""
    order = _SAC_PHYSICAL.index(idep) if idep in _SAC_PHYSICAL else None
    for step in map(str, stats.get("processing", ())):
        if output := _OUTPUT.search(step):
            order = _OUTPUTS.index(output[1].upper())
        elif _CALIBRATING_STEP.search(step) or ": simulate(" in step:
            order = None
        elif order is not None:
            order += (": differentiate(" in step) - (": integrate(" in step)
    return order if order in range(len(_OUTPUTS)) else None


def _knet_header(knet: Any, m_per_s2_per_count: float) -> Header:
    # The origin time is left out: K-NET gives it only to the minute.
    event = Event("", math.nan, knet.evla, knet.evlo, knet.evdp, knet.mag)
    return Header(Place(knet.stla, knet.stlo, knet.stel / 1e3), event=event, m_per_s2_per_count=m_per_s2_per_count)


def _sac_header(stats: Any, calibrated: bool) -> Header:
    sac = {name: value for name, value in stats.sac.items() if value is not None and value not in _SAC_UNSET}
    position = _position(sac, "stla", "stlo")
    station = Place(*position, float(sac.get("stel", 0)) / 1e3) if position else None
    return MotionHeader(
        place=station.lowered(_number(sac, "stdp")) if station else None,
        azimuth_deg=float(sac["cmpaz"]) if "cmpaz" in sac else None,
        dip_deg=float(sac["cmpinc"]) - 90 if "cmpinc" in sac else None,
        event=_sac_event(stats, sac),
        physical=calibrated or sac.get("idep") in _SAC_PHYSICAL,
        order=_order(stats, sac.get("idep")),
    )


def _sac_event(stats: Any, sac: Mapping[str, Any]) -> Event | None:
    reference_s = _sac_reference_s(stats, sac)
    station = ".".join(codes_of(stats)[:2]).lstrip(".").upper()
    picks: dict[tuple[str, str], float] = {}
    for marker, by_custom in _SAC_MARKERS.items():
        label = _POLARITY_AND_WEIGHT.sub("", str(sac.get(f"k{marker}", "")).strip().upper())
        if marker in sac and (phase := first_arrival(label or by_custom)):
            picks.setdefault((station, phase), reference_s + float(sac[marker]))
    position = _position(sac, "evla", "evlo")
    if not picks and not position:
        return None
    latitude, longitude = position or (math.nan, math.nan)
    depth = _number(sac, "evdp")
    return Event(
        id=str(sac.get("kevnm", "")).strip(),
        origin_s=reference_s + _number(sac, "o"),
        latitude=latitude,
        longitude=longitude,
        depth_km=depth / 1e3 if depth > _DEEPEST_KM else depth,
        magnitude=_number(sac, "mag"),
        picks=picks,
    )


def _sac_reference_s(stats: Any, sac: Mapping[str, Any]) -> float:
    """The time from which the markers count. Trimming a trace in memory moves its start, but leaves B as it was."""
    from obspy.io.sac.util import SacError, get_sac_reftime

    implied_s = stats.starttime.timestamp - float(sac.get("b", 0))
    try:
        stated_s = get_sac_reftime(sac).timestamp
    except (SacError, ValueError, TypeError):
        return implied_s
    return implied_s if abs(stated_s - implied_s) < _SAC_TIME_ROUNDING_S else stated_s


def _position(sac: Mapping[str, Any], latitude_name: str, longitude_name: str) -> tuple[float, float] | None:
    latitude = _number(sac, latitude_name)
    longitude = _number(sac, longitude_name)
    return (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 360 else None


def _number(sac: Mapping[str, Any], name: str) -> float:
    return float(sac.get(name, math.nan))
