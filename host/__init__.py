"""The host tools. The names in `__all__` are public; the modules behind them are not.

Each name is imported when it is first used, since some stages take seconds to load.
"""

import importlib
from typing import TYPE_CHECKING, Any

_HOMES = {
    "Client": "link.client",
    "InversionOptions": "inversion.options",
    "Layer": "source.medium",
    "LimitsOptions": "limits.options",
    "LinkError": "link.transport",
    "Medium": "source.medium",
    "Options": "options",
    "Result": "inversion.joint",
    "Spectra": "spectra.table",
    "SpectraOptions": "spectra.options",
    "StreamOptions": "link.acquisition",
    "analyze": "analysis",
    "band_ratios": "methods.ratios",
    "fall_off": "methods.falloff",
    "find_limits": "limits.study",
    "invert": "inversion.joint",
    "invert_file": "analysis",
    "load_options": "options",
    "load_terms": "inversion.results",
    "measure_recordings": "spectra.recordings",
    "profile_from_inventory": "limits.profiles",
    "pull": "link.pull",
    "read_spectra": "spectra.table",
    "reproduce": "papers.reproduction",
    "run_demo": "demo",
    "run_hil": "digitizer.suite",
    "serve": "link.emulator",
    "solve_crack": "source.crack",
    "write_spectra": "spectra.table",
}

if TYPE_CHECKING:
    from host.analysis import analyze, invert_file
    from host.demo import run_demo
    from host.digitizer.suite import run_hil
    from host.inversion.joint import Result, invert
    from host.inversion.options import InversionOptions
    from host.inversion.results import load_terms
    from host.limits.options import LimitsOptions
    from host.limits.profiles import profile_from_inventory
    from host.limits.study import find_limits
    from host.link.acquisition import StreamOptions
    from host.link.client import Client
    from host.link.emulator import serve
    from host.link.pull import pull
    from host.link.transport import LinkError
    from host.methods.falloff import fall_off
    from host.methods.ratios import band_ratios
    from host.options import Options, load_options
    from host.papers.reproduction import reproduce
    from host.source.crack import solve_crack
    from host.source.medium import Layer, Medium
    from host.spectra.options import SpectraOptions
    from host.spectra.recordings import measure_recordings
    from host.spectra.table import Spectra, read_spectra, write_spectra

__all__ = [
    "Client",
    "InversionOptions",
    "Layer",
    "LimitsOptions",
    "LinkError",
    "Medium",
    "Options",
    "Result",
    "Spectra",
    "SpectraOptions",
    "StreamOptions",
    "analyze",
    "band_ratios",
    "fall_off",
    "find_limits",
    "invert",
    "invert_file",
    "load_options",
    "load_terms",
    "measure_recordings",
    "profile_from_inventory",
    "pull",
    "read_spectra",
    "reproduce",
    "run_demo",
    "run_hil",
    "serve",
    "solve_crack",
    "write_spectra",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'host' has no attribute {name!r}")
    return getattr(importlib.import_module(f"host.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
