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
    "load_options": "formats.own.options",
    "load_terms": "formats.own.terms",
    "measure_recordings": "measure.recordings",
    "play_stimuli": "commands.hil_recordings",
    "profile_from_inventory": "studies.profile_fit",
    "pull": "commands.pull",
    "read_spectra": "formats.own.spectra",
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
    from host.commands.acquisition import StreamOptions
    from host.commands.analyze import analyze, invert_file
    from host.commands.demo import Demo, Recovery, TruthRow, run_demo
    from host.commands.egf import egf_corners
    from host.commands.falloff import fall_off
    from host.commands.firmware import build_firmware
    from host.commands.hil import run_hil
    from host.commands.hil_recordings import play_stimuli, run_hil_on_recordings
    from host.commands.huddle import huddle
    from host.commands.limits import find_limits
    from host.commands.pull import Pulled, pull
    from host.commands.ratios import band_ratios
    from host.commands.reproduce import reproduce
    from host.commands.spectra_files import write_spectra
    from host.formats.own.options import load_options
    from host.formats.own.spectra import read_spectra
    from host.formats.own.terms import load_terms
    from host.inversion.joint import invert
    from host.inversion.result import Result
    from host.link.assembly import Gap
    from host.link.client import Client, StreamBlock
    from host.link.clock_watch import ClockEvent
    from host.link.emulator import Ports, serve
    from host.link.transport import LinkError
    from host.measure.recordings import Measurements, measure_recordings
    from host.model.inversion_options import InversionOptions
    from host.model.medium import Layer, Medium, Ray
    from host.model.options import Options
    from host.model.path_terms import PathTerms, Systematic
    from host.model.regression import Regression
    from host.model.rejections import Rejection
    from host.model.review import Decision
    from host.model.sources import Residual, Source, SourceSpectrum, Trend
    from host.model.spectra import Spectra
    from host.model.spectra_options import SpectraOptions
    from host.model.terms import SharedTerms, SiteCurve, Value
    from host.studies.digitizer.findings import Finding, Verdict
    from host.studies.digitizer.suite import HilResult
    from host.studies.egf.results import EgfAgreement, EgfCorner, EgfPair, EgfResult
    from host.studies.egf.rules import EgfRules
    from host.studies.falloff import Average, FallOff, Slope, StationQ
    from host.studies.huddle.results import Huddle, HuddleChannel
    from host.studies.limits.operating_range import OperatingRange
    from host.studies.limits.options import LimitsOptions
    from host.studies.limits.populations import GainAdvice, Selection
    from host.studies.limits.study import Design, Limits
    from host.studies.limits.sweep import Cell
    from host.studies.papers.checks import Check
    from host.studies.papers.reproduction import Reproduction
    from host.studies.profile_fit import profile_from_inventory
    from host.studies.ratios import ChannelPeaks, DepthRatio, RatioQ, Ratios
    from host.synthetic.crack import Crack, solve_crack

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
