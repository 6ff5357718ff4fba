"""The instrument. The names in `__all__` are public; the modules behind them are not."""

from firmware_sim.bank import FilterBank
from firmware_sim.device import Device
from firmware_sim.errors import InputError, InputWarning, SeisrigError
from firmware_sim.ground import Clip, Ground, Site
from firmware_sim.image import Footprint
from firmware_sim.profile import Profile, load_profile, profile_names
from firmware_sim.recorder import RecordInfo
from firmware_sim.window import Measurement, Window
from firmware_sim.wire.messages import Identity, Status

__all__ = [
    "Clip",
    "Device",
    "FilterBank",
    "Footprint",
    "Ground",
    "Identity",
    "InputError",
    "InputWarning",
    "Measurement",
    "Profile",
    "RecordInfo",
    "SeisrigError",
    "Site",
    "Status",
    "Window",
    "load_profile",
    "profile_names",
]
