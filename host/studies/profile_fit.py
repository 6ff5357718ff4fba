"""Start a profile from a channel of a station's metadata."""

import numpy as np
from scipy import optimize

from firmware_sim.errors import InputError
from firmware_sim.profile import Profile, load_profile
from firmware_sim.settings import suggestion
from host.arrays import Floats
from host.formats.inputs import InventoryInput, given_items, label_of
from host.formats.inventory import load_stations
from host.model.rejections import UnusableError

_FULL_SCALE_V = 20.0
_BITS = 24


def profile_from_inventory(inventory: InventoryInput, channel: str | None = None) -> Profile:
    """Fit a sensor and an anti-alias filter to the latest response of a channel, named as NET.STA.LOC.CHA.

    Metadata holds neither the converter's width nor its noise, so those are assumed: 24 bits and one count.
    """
    epochs = load_stations(inventory).calibrated()
    source = ", ".join(map(label_of, given_items(inventory, "inventory"))) or "inventory"
    names = sorted({".".join(epoch.codes) for epoch in epochs})
    name = channel.upper() if channel else names[0] if len(names) == 1 else ""
    if name not in names:
        hint = suggestion(name, names[:40]) if names else "it holds no response"
        raise InputError(f"{source}: name one of its channels with --channel; {hint}")
    epoch = max((epoch for epoch in epochs if ".".join(epoch.codes) == name), key=lambda epoch: epoch.start_s)
    if not epoch.rate_hz:
        raise InputError(f"{source}: {name} has no sample rate; add one to the metadata")
    try:
        response = epoch.response(rate := float(epoch.rate_hz))
    except UnusableError as reason:
        raise InputError(f"{source}: {reason}") from None

    accelerometer, f = (
        response.order == 2,
        np.geomspace(max(response.band_hz[0], rate * 1e-5), response.band_hz[1], 300),
    )
    level = np.log(np.abs(response.at(f)) / (2 * np.pi * f) ** (1 + accelerometer))

    def misfit(x: Floats, order: int) -> Floats:
        gain, natural_hz, damping, corner_hz = np.exp(x)
        ratio = (f / natural_hz) ** 2
        power = (1 if accelerometer else ratio**2) / ((1 - ratio) ** 2 + 4 * damping**2 * ratio)
        return np.log(gain) + 0.5 * np.log(power / (1 + (f / corner_hz) ** (2 * order))) - level

    natural = (rate, rate / 4, 4000) if accelerometer else (min(max(4 * f[0], 0.002), 0.3 * rate), 0.001, 0.4 * rate)
    start, *bounds = np.log(
        [(response.sensitivity, 1e-3, 1e15), natural, (0.7, 0.1, 5), (0.4 * rate, 0.05 * rate, 0.45 * rate)]
    ).T
    order, fit = min(
        ((n, optimize.least_squares(misfit, start, bounds=bounds, args=(n,))) for n in range(1, 13)),
        key=lambda each: each[1].cost,
    )
    gain, natural_hz, damping, corner_hz = (float(f"{value:.5g}") for value in np.exp(fit.x))

    sensitivity = "sensitivity_v_per_m_per_s2" if accelerometer else "sensitivity_v_per_m_per_s"
    base = load_profile("strong-motion" if accelerometer else "broadband-dm24")
    high_hz = min(0.35 * rate, 0.8 * corner_hz)
    low_hz = min(max(base.bank.low_hz, 0 if accelerometer else natural_hz / 2, 2e-4 * rate), high_hz / 4)
    sensor = {"natural_hz": natural_hz, "damping": damping, "noise_m_per_s2_per_root_hz": 0}
    return base.updated(
        {
            "name": name,
            "description": f"Fitted to the response of {name} within {8.686 * np.abs(fit.fun).max():.2f} dB from "
            f"{f[0]:.3g} to {f[-1]:.3g} Hz. The width, full scale and noise are assumed.",
            "published": ["adc.rate_hz"],
            "sensor": sensor | {sensitivity: float(f"{gain * _FULL_SCALE_V / 2 ** (_BITS - 1):.6g}")},
            "amplifier": {"saturation_v": 1.2 * _FULL_SCALE_V},
            "anti_alias": {"corner_hz": corner_hz, "order": order},
            "adc": {"rate_hz": rate, "bits": _BITS, "full_scale_v": _FULL_SCALE_V, "noise_counts": 1},
            "memory": {"records": 64},
            "bank": {"low_hz": float(f"{low_hz:.3g}"), "high_hz": float(f"{high_hz:.3g}")},
        }
    )
