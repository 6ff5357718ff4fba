"""Every figure of the reports, as a function that returns a Matplotlib figure.

Save one with its `savefig`, as PNG, PDF or SVG. Its `get_label()` is the caption, which is not drawn.
"""

from host.report.figures.checks import residuals, stress_trends
from host.report.figures.crack import crack_final_slip, crack_pulses, crack_slip, crack_spectra
from host.report.figures.digitizer import hil_figure
from host.report.figures.egf import egf_against_joint, egf_ratios, egf_stress_against_depth
from host.report.figures.falloff import fall_off_against_time, moment_against_duration, stress_against_moment
from host.report.figures.huddle import huddle_noise, huddle_response
from host.report.figures.limits import gain_trade_off, limits_errors, limits_map, operating_range, selection_trend
from host.report.figures.papers import paper_figure
from host.report.figures.path import attenuation, path_terms, site_curves, station_map
from host.report.figures.ratios import oscillograph, pulled_oscillograph, ratio_against_depth, ratios_against_time
from host.report.figures.records import channels_at_work, event_spectra
from host.report.figures.sources import (
    corner_against_moment,
    fitted_spectra,
    normalised_spectra,
    p_against_s,
    stress_against_fmax,
)

__all__ = [
    "attenuation",
    "channels_at_work",
    "corner_against_moment",
    "crack_final_slip",
    "crack_pulses",
    "crack_slip",
    "crack_spectra",
    "egf_against_joint",
    "egf_ratios",
    "egf_stress_against_depth",
    "event_spectra",
    "fall_off_against_time",
    "fitted_spectra",
    "gain_trade_off",
    "hil_figure",
    "huddle_noise",
    "huddle_response",
    "limits_errors",
    "limits_map",
    "moment_against_duration",
    "normalised_spectra",
    "operating_range",
    "oscillograph",
    "p_against_s",
    "paper_figure",
    "path_terms",
    "pulled_oscillograph",
    "ratio_against_depth",
    "ratios_against_time",
    "residuals",
    "selection_trend",
    "site_curves",
    "station_map",
    "stress_against_fmax",
    "stress_against_moment",
    "stress_trends",
]
