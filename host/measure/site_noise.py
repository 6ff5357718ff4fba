"""The noise that a user names: a model, a level or a recording."""

from pathlib import Path

import numpy as np

from firmware_sim.errors import InputError
from host.formats.inputs import InventoryInput, WaveformInput, given_items, label_of
from host.synthetic.noise import SiteNoise, peterson_db

_FREQUENCIES_HZ = np.geomspace(0.02, 5000, 200)
_QUIETEST_DB = -300
_LOUDEST_DB = -20


def site_noise(text: WaveformInput, inventory: "InventoryInput | None" = None, units: str | None = None) -> SiteNoise:
    """`low`, `high`, a level in dB, or a recording, which `inventory` or `units` calibrates."""
    if not isinstance(text, str):
        return _recorded(text, inventory, units)
    model = text.lower()
    if model in ("low", "high"):
        return SiteNoise(f"Peterson's {model} noise", _FREQUENCIES_HZ, peterson_db(model, _FREQUENCIES_HZ))
    try:
        level_db = float(text.lower().removesuffix("db"))
    except ValueError:
        if not text.strip() or not (Path(text).exists() or "*" in text):
            raise InputError(f"noise {text!r} is no file; give low, high, a level in dB or a recording") from None
        return _recorded(text, inventory, units)
    if not _QUIETEST_DB <= level_db <= _LOUDEST_DB:
        raise InputError(
            f"noise {text} must be from {_QUIETEST_DB} to {_LOUDEST_DB}, in dB re 1 (m/s²)²/Hz; "
            "or give low, high or a recording"
        )
    return SiteNoise(f"noise of {level_db:g} dB", np.ones(1), np.array([level_db]))


def _recorded(waveforms: WaveformInput, inventory: "InventoryInput | None", units: str | None) -> SiteNoise:
    from host.measure.recorded_noise import recorded_noise  # ObsPy and SciPy are slow to import

    frequency_hz, level_db = recorded_noise(waveforms, inventory, units)
    names = ", ".join(map(label_of, given_items(waveforms, "waveforms")))
    return SiteNoise(f"the noise of {names}", frequency_hz, level_db)
