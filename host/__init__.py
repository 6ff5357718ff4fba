"""The host tools. The names in `__all__` are public; the modules behind them are not.

Each name is imported when it is first used, since some stages take seconds to load.
"""

import importlib
from typing import TYPE_CHECKING, Any

_HOMES = {
    "Average": "studies.falloff",
    "Cell": "studies.limits.sweep",
    "ChannelPeaks": "studies.ratios",
    "Check": "studies.papers.checks",
    "Client": "link.client",
    "ClockEvent": "link.clock_watch",
    "Crack": "synthetic.crack",
    "Decision": "model.review",
    "Demo": "commands.demo",
    "DepthRatio": "studies.ratios",
    "Design": "studies.limits.study",
    "EgfAgreement": "studies.egf.results",
    "EgfCorner": "studies.egf.results",
    "EgfPair": "studies.egf.results",
    "EgfResult": "studies.egf.results",
    "EgfRules": "studies.egf.rules",
    "FallOff": "studies.falloff",
    "Finding": "studies.digitizer.findings",
    "GainAdvice": "studies.limits.populations",
    "Gap": "link.assembly",
    "HilResult": "studies.digitizer.suite",
    "Huddle": "studies.huddle.results",
    "HuddleChannel": "studies.huddle.results",
    "InversionOptions": "model.inversion_options",
    "Layer": "model.medium",
    "Limits": "studies.limits.study",
    "LimitsOptions": "studies.limits.options",
    "LinkError": "link.transport",
    "Measurements": "measure.recordings",
    "Medium": "model.medium",
    "OperatingRange": "studies.limits.operating_range",
    "Options": "model.options",
    "PathTerms": "model.path_terms",
    "Ports": "link.emulator",
    "Pulled": "commands.pull",
    "RatioQ": "studies.ratios",
    "Ratios": "studies.ratios",
    "Ray": "model.medium",
    "Recovery": "commands.demo",
    "Regression": "model.regression",
    "Rejection": "model.rejections",
    "Reproduction": "studies.papers.reproduction",
    "Residual": "model.sources",
    "Result": "inversion.result",
    "Selection": "studies.limits.populations",
    "SharedTerms": "model.terms",
    "SiteCurve": "model.terms",
    "Slope": "studies.falloff",
    "Source": "model.sources",
    "SourceSpectrum": "model.sources",
    "Spectra": "model.spectra",
    "SpectraOptions": "model.spectra_options",
    "StationQ": "studies.falloff",
    "StreamBlock": "link.client",
    "StreamOptions": "commands.acquisition",
    "Systematic": "model.path_terms",
    "Trend": "model.sources",
    "TruthRow": "commands.demo",
    "Value": "model.terms",
    "Verdict": "studies.digitizer.findings",
    "analyze": "commands.analyze",
    "band_ratios": "commands.ratios",
    "build_firmware": "commands.firmware",
    "egf_corners": "commands.egf",
    "fall_off": "commands.falloff",
    "find_limits": "commands.limits",
    "huddle": "commands.huddle",
    "invert": "inversion.joint",
    "invert_file": "commands.analyze",
    "load_options": "formats.options",
    "load_terms": "formats.terms",
    "measure_recordings": "measure.recordings",
    "play_stimuli": "commands.hil_recordings",
    "profile_from_inventory": "studies.profile_fit",
    "pull": "commands.pull",
    "read_spectra": "formats.spectra",
    "reproduce": "commands.reproduce",
    "run_demo": "commands.demo",
    "run_hil": "commands.hil",
    "run_hil_on_recordings": "commands.hil_recordings",
    "serve": "link.emulator",
    "solve_crack": "synthetic.crack",
    "write_spectra": "commands.spectra_files",
}

if TYPE_CHECKING:
    from host import figures
    from host.studies.falloff import Average
    from host.studies.limits.sweep import Cell
    from host.studies.ratios import ChannelPeaks
    from host.studies.papers.checks import Check
    from host.link.client import Client
    from host.link.clock_watch import ClockEvent
    from host.synthetic.crack import Crack
    from host.model.review import Decision
    from host.commands.demo import Demo
    from host.studies.ratios import DepthRatio
    from host.studies.limits.study import Design
    from host.studies.egf.results import EgfAgreement
    from host.studies.egf.results import EgfCorner
    from host.studies.egf.results import EgfPair
    from host.studies.egf.results import EgfResult
    from host.studies.egf.rules import EgfRules
    from host.studies.falloff import FallOff
    from host.studies.digitizer.findings import Finding
    from host.studies.limits.populations import GainAdvice
    from host.link.assembly import Gap
    from host.studies.digitizer.suite import HilResult
    from host.studies.huddle.results import Huddle
    from host.studies.huddle.results import HuddleChannel
    from host.model.inversion_options import InversionOptions
    from host.model.medium import Layer
    from host.studies.limits.study import Limits
    from host.studies.limits.options import LimitsOptions
    from host.link.transport import LinkError
    from host.measure.recordings import Measurements
    from host.model.medium import Medium
    from host.studies.limits.operating_range import OperatingRange
    from host.model.options import Options
    from host.model.path_terms import PathTerms
    from host.link.emulator import Ports
    from host.commands.pull import Pulled
    from host.studies.ratios import RatioQ
    from host.studies.ratios import Ratios
    from host.model.medium import Ray
    from host.commands.demo import Recovery
    from host.model.regression import Regression
    from host.model.rejections import Rejection
    from host.studies.papers.reproduction import Reproduction
    from host.model.sources import Residual
    from host.inversion.result import Result
    from host.studies.limits.populations import Selection
    from host.model.terms import SharedTerms
    from host.model.terms import SiteCurve
    from host.studies.falloff import Slope
    from host.model.sources import Source
    from host.model.sources import SourceSpectrum
    from host.model.spectra import Spectra
    from host.model.spectra_options import SpectraOptions
    from host.studies.falloff import StationQ
    from host.link.client import StreamBlock
    from host.commands.acquisition import StreamOptions
    from host.model.path_terms import Systematic
    from host.model.sources import Trend
    from host.commands.demo import TruthRow
    from host.model.terms import Value
    from host.studies.digitizer.findings import Verdict
    from host.commands.analyze import analyze
    from host.commands.ratios import band_ratios
    from host.commands.firmware import build_firmware
    from host.commands.egf import egf_corners
    from host.commands.falloff import fall_off
    from host.commands.limits import find_limits
    from host.commands.huddle import huddle
    from host.inversion.joint import invert
    from host.commands.analyze import invert_file
    from host.formats.options import load_options
    from host.formats.terms import load_terms
    from host.measure.recordings import measure_recordings
    from host.commands.hil_recordings import play_stimuli
    from host.studies.profile_fit import profile_from_inventory
    from host.commands.pull import pull
    from host.formats.spectra import read_spectra
    from host.commands.reproduce import reproduce
    from host.commands.demo import run_demo
    from host.commands.hil import run_hil
    from host.commands.hil_recordings import run_hil_on_recordings
    from host.link.emulator import serve
    from host.synthetic.crack import solve_crack
    from host.commands.spectra_files import write_spectra

__all__ = [
    "Average",
    "Cell",
    "ChannelPeaks",
    "Check",
    "Client",
    "ClockEvent",
    "Crack",
    "Decision",
    "Demo",
    "DepthRatio",
    "Design",
    "EgfAgreement",
    "EgfCorner",
    "EgfPair",
    "EgfResult",
    "EgfRules",
    "FallOff",
    "Finding",
    "GainAdvice",
    "Gap",
    "HilResult",
    "Huddle",
    "HuddleChannel",
    "InversionOptions",
    "Layer",
    "Limits",
    "LimitsOptions",
    "LinkError",
    "Measurements",
    "Medium",
    "OperatingRange",
    "Options",
    "PathTerms",
    "Ports",
    "Pulled",
    "RatioQ",
    "Ratios",
    "Ray",
    "Recovery",
    "Regression",
    "Rejection",
    "Reproduction",
    "Residual",
    "Result",
    "Selection",
    "SharedTerms",
    "SiteCurve",
    "Slope",
    "Source",
    "SourceSpectrum",
    "Spectra",
    "SpectraOptions",
    "StationQ",
    "StreamBlock",
    "StreamOptions",
    "Systematic",
    "Trend",
    "TruthRow",
    "Value",
    "Verdict",
    "analyze",
    "band_ratios",
    "build_firmware",
    "egf_corners",
    "fall_off",
    "figures",
    "find_limits",
    "huddle",
    "invert",
    "invert_file",
    "load_options",
    "load_terms",
    "measure_recordings",
    "play_stimuli",
    "profile_from_inventory",
    "pull",
    "read_spectra",
    "reproduce",
    "run_demo",
    "run_hil",
    "run_hil_on_recordings",
    "serve",
    "solve_crack",
    "write_spectra",
]


def __getattr__(name: str) -> Any:
    if name == "figures":
        return importlib.import_module("host.figures")
    if name not in _HOMES:
        raise AttributeError(f"module 'host' has no attribute {name!r}")
    return getattr(importlib.import_module(f"host.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
