"""The noise that a user names: a model, a level or a recording."""

from pathlib import Path

import numpy as np

from firmware_sim.errors import InputError
from host.synthetic.noise import SiteNoise, peterson_db

_FREQUENCIES_HZ = np.geomspace(0.02, 5000, 200)


def site_noise(text: str, inventory: str | None = None, units: str | None = None) -> SiteNoise:
    """`low`, `high`, a level in dB, or the path of a recording."""
    if text.lower() in ("low", "high"):
        return SiteNoise(
            f"Peterson's {text.lower()} noise", _FREQUENCIES_HZ, peterson_db(text.lower(), _FREQUENCIES_HZ)
        )
    try:
        level = float(text.lower().removesuffix("db"))
    except ValueError:
        if not text.strip() or not (Path(text).exists() or "*" in text):
            raise InputError(f"noise {text!r} is no file; give low, high, a level in dB or a recording") from None
        from host.measure.replay import recorded_noise

        return SiteNoise(f"the noise of {text}", *recorded_noise(text, inventory, units))
    if not -300 <= level <= -20:
        raise InputError(
            f"noise {text} must be from -300 to -20, in dB re 1 (m/s²)²/Hz; or give low, high or a recording"
        )
    return SiteNoise(f"noise of {level:g} dB", np.ones(1), np.array([level]))
