"""Start a profile from a channel of a station's metadata."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from firmware_sim.errors import InputError
from firmware_sim.fir_design import design_chain
from firmware_sim.profile import Profile, load_profile
from firmware_sim.sections import MAX_HIGH_POLES, Decimation, FirStage
from firmware_sim.settings import suggestion
from host.arrays import Floats
from host.formats.inputs import InventoryInput, given_items, label_of
from host.formats.stations.epochs import ChannelEpoch
from host.formats.stations.inventory import load_stations
from host.formats.stations.profile_response import high_pass_corner_hz, last_fir_stages
from host.model.rejections import UnusableError
from host.model.response import Response

_FULL_SCALE_V = 20.0
_BITS = 24
_SATURATION = 1.2  # of the amplifier, times full scale
_DB_PER_NEPER = 8.686
_FILTER_ORDERS = range(1, 13)
_FITTED_POINTS = 300
_LOWEST_FITTED = 1e-5  # of the rate
_LOWEST_BAND = 2e-4  # of the rate
_HIGHEST_BAND = 0.35  # of the rate
_HIGHEST_BAND_OF_CORNER = 0.8  # of the anti-alias filter's
_LEAST_BANK_RATIO = 4  # of its highest band to its lowest
_HIGHEST_POLE = 20  # times the rate; beyond it, a pole does nothing in the band
_NAMES_OFFERED = 40
_RECORDS = 64

# How real FIR filters are described. Frequencies are shares of the sample rate.
_GRID = 0.002
_FLAT_DB = 0.1
_LOWEST_PASS = 0.1
_HIGHEST_PASS = 0.48
_LEAST_REJECTION_DB = 20


class _Fit(NamedTuple):
    counts_per_si: float
    natural_hz: float
    damping: float
    corner_hz: float  # of the low-pass
    order: int
    band_hz: tuple[float, float]
    worst_db: float


class _Unknown(NamedTuple):
    start: float
    least: float
    greatest: float


def profile_from_inventory(inventory: InventoryInput, channel: str | None = None) -> Profile:
    """Make a profile from the latest response of a channel: its own digital filters, and a fitted sensor.

    Where the metadata list no FIR filter, a Butterworth filter is fitted too.
    Metadata holds neither the converter's width nor its noise, so those are assumed: 24 bits and one count.

    Args:
        inventory: Station metadata as a file or folder, an ObsPy `Inventory`, or a list of these.
        channel: The channel as NET.STA.LOC.CHA. It may be left out if only one has a response.

    Returns:
        A profile whose description says how closely it follows the response.

    >>> import obspy
    >>> from host import profile_from_inventory
    >>> profile = profile_from_inventory(obspy.read_inventory(), "BW.RJOB..EHZ")
    >>> print(f"{profile.adc.rate_hz:g} Hz, behind a sensor of {1 / profile.sensor.natural_hz:.0f} s")
    200 Hz, behind a sensor of 120 s
    """
    epochs = load_stations(inventory).calibrated()
    source = ", ".join(map(label_of, given_items(inventory, "inventory"))) or "inventory"
    epoch = _latest_epoch(epochs, channel, source)
    if not epoch.rate_hz:
        raise InputError(f"{source}: {epoch.name} has no sample rate; add one to the metadata")
    rate_hz = float(epoch.rate_hz)
    try:
        response = epoch.response(rate_hz)
    except UnusableError as reason:
        raise InputError(f"{source}: {reason}") from None
    accelerometer = response.order == 2
    digitizer = _digitizer(epoch.source, rate_hz, accelerometer)
    return _profile(epoch.name, digitizer, _fit(response, digitizer))


def _digitizer(response: Any, rate_hz: float, accelerometer: bool) -> Profile:
    """A built-in instrument at that rate, with the digital filters of an ObsPy response in place of its own."""
    base = load_profile("strong-motion" if accelerometer else "broadband-dm24")
    base = base.updated({"memory": {"records": _RECORDS}}).at_rate(rate_hz)
    corner_hz = high_pass_corner_hz(response, rate_hz)
    high_pass = {"corner_hz": corner_hz and float(f"{corner_hz:.5g}")}
    stages = last_fir_stages(response, rate_hz)
    return base.updated(
        {"high_pass": high_pass, "decimation": _described(stages, rate_hz) if stages else {"pass_hz": None}}
    )


def _described(stages: list[FirStage], rate_hz: float) -> dict[str, Any]:
    """The stages, with the band that they pass and the rejection of whatever would fold into it."""
    chain = design_chain(Decimation(pass_hz=_HIGHEST_PASS * rate_hz, stages=tuple(stages)), rate_hz)
    own = chain.stages[1:]
    f = np.arange(0, max(own[0].rate_hz, rate_hz) / 2, _GRID * rate_hz)
    gain_db = 20 * np.log10(np.maximum(np.abs(np.prod([stage.response(f) for stage in own], axis=0)), 1e-10))
    flat = np.logical_and.accumulate(gain_db > -_FLAT_DB) & (f <= _HIGHEST_PASS * rate_hz)
    pass_hz = max(f[flat][-1], _LOWEST_PASS * rate_hz)
    described = {"pass_hz": float(f"{pass_hz:.4g}"), "stages": stages}
    if own[0].rate_hz < 2 * rate_hz:  # a filter at the final rate says nothing of what was rejected before it
        return described | {"stop_hz": float(f"{rate_hz - pass_hz:.4g}")}
    worst_above_db = np.maximum.accumulate(gain_db[::-1])[::-1]
    rejection_db = math.floor(-worst_above_db[np.searchsorted(f, rate_hz - pass_hz)])
    stop_hz = max(f[np.argmax(worst_above_db <= -rejection_db)], rate_hz / 2)
    symmetric = all(stage.advance is None for stage in stages)
    return described | {
        "stop_hz": float(f"{stop_hz:.4g}"),
        "rejection_db": max(rejection_db, _LEAST_REJECTION_DB),
        "phase": "linear" if symmetric else "minimum",
    }


def _latest_epoch(epochs: list[ChannelEpoch], channel: str | None, source: str) -> ChannelEpoch:
    names = sorted({epoch.name for epoch in epochs})
    name = (channel or "").upper()
    if not name and len(names) == 1:
        name = names[0]
    if name not in names:
        hint = suggestion(name, names[:_NAMES_OFFERED]) if names else "it holds no response"
        raise InputError(f"{source}: name one of its channels with --channel; {hint}")
    return max((epoch for epoch in epochs if epoch.name == name), key=lambda epoch: epoch.start_s)


def _fit(response: Response, digitizer: Profile) -> _Fit:
    """Fit the logarithm of the amplitude that the digital filters leave, with each order of low-pass in turn.

    Beside FIR filters that is a number of equal real poles, and otherwise a Butterworth filter.
    """
    rate_hz, accelerometer = digitizer.adc.rate_hz, digitizer.sensor.accelerometer
    has_fir = bool(digitizer.decimation.pass_hz)
    low_hz, high_hz = response.band_hz
    f = np.geomspace(max(low_hz, rate_hz * _LOWEST_FITTED), high_hz, _FITTED_POINTS)
    sensed_order = 2 if accelerometer else 1
    digital = digitizer.filter_response(f) if has_fir else digitizer._high_pass_response(f)
    level = np.log(np.abs(response.at(f) / digital) / (2 * np.pi * f) ** sensed_order)

    def misfit(logarithms: Floats, order: int) -> Floats:
        gain, natural_hz, damping, corner_hz = np.exp(logarithms)
        ratio = (f / natural_hz) ** 2
        power = (1 if accelerometer else ratio**2) / ((1 - ratio) ** 2 + 4 * damping**2 * ratio)
        low_pass = (1 + (f / corner_hz) ** 2) ** order if has_fir else 1 + (f / corner_hz) ** (2 * order)
        return np.log(gain) + 0.5 * np.log(power / low_pass) - level

    gain = _Unknown(response.sensitivity, 1e-3, 1e15)
    if accelerometer:
        natural_hz = _Unknown(rate_hz, rate_hz / 4, 4000)
    else:
        natural_hz = _Unknown(min(max(4 * f[0], 0.002), 0.3 * rate_hz), 0.001, 0.4 * rate_hz)
    damping = _Unknown(0.7, 0.1, 5)
    corner_hz = _Unknown(0.4 * rate_hz, 0.05 * rate_hz, (100 if has_fir else 0.45) * rate_hz)
    start, *bounds = np.log([gain, natural_hz, damping, corner_hz]).T
    orders = range(1, MAX_HIGH_POLES + 1) if has_fir else _FILTER_ORDERS
    fits = {order: optimize.least_squares(misfit, start, bounds=bounds, args=(order,)) for order in orders}
    order = min(fits, key=lambda order: fits[order].cost)
    best = [float(f"{value:.5g}") for value in np.exp(fits[order].x)]
    worst_db = _DB_PER_NEPER * np.abs(fits[order].fun).max()
    return _Fit._make([*best, order, (f[0], f[-1]), worst_db])


def _profile(name: str, base: Profile, fit: _Fit) -> Profile:
    rate_hz, accelerometer = base.adc.rate_hz, base.sensor.accelerometer
    high_hz = min(_HIGHEST_BAND * rate_hz, base.decimation.pass_hz or _HIGHEST_BAND_OF_CORNER * fit.corner_hz)
    published = ["adc.rate_hz", *["decimation.stages"] * bool(base.decimation.stages)]
    published += ["high_pass.corner_hz"] * bool(base.high_pass.corner_hz)
    low_hz = max(base.bank.low_hz, _LOWEST_BAND * rate_hz)
    if not accelerometer:
        low_hz = max(low_hz, fit.natural_hz / 2)
    low_hz = min(low_hz, high_hz / _LEAST_BANK_RATIO)
    sensitivity = "sensitivity_v_per_m_per_s2" if accelerometer else "sensitivity_v_per_m_per_s"
    sensor: dict[str, Any] = {
        "natural_hz": fit.natural_hz,
        "damping": fit.damping,
        "noise_m_per_s2_per_root_hz": 0,
        sensitivity: float(f"{fit.counts_per_si * _FULL_SCALE_V / 2 ** (_BITS - 1):.6g}"),
    }
    anti_alias = {"corner_hz": fit.corner_hz, "order": fit.order}
    if base.decimation.pass_hz:
        sensor["high_poles_hz"] = [fit.corner_hz] * fit.order if fit.corner_hz < _HIGHEST_POLE * rate_hz else []
        anti_alias = {}
    return base.updated(
        {
            "name": name,
            "description": f"Fitted to the response of {name} within {fit.worst_db:.2f} dB from "
            f"{fit.band_hz[0]:.3g} to {fit.band_hz[1]:.3g} Hz. The width, full scale and noise are assumed.",
            "published": published,
            "sensor": sensor,
            "amplifier": {"saturation_v": _SATURATION * _FULL_SCALE_V},
            "anti_alias": anti_alias,
            "decimation": {},  # which keeps it
            "adc": {"bits": _BITS, "full_scale_v": _FULL_SCALE_V, "noise_counts": 1},
            "bank": {"low_hz": float(f"{low_hz:.3g}"), "high_hz": float(f"{high_hz:.3g}")},
        }
    )
