"""The papers' main figures, redrawn."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from firmware_sim.errors import InputError
from host.model.regression import Points
from host.report.charts import curves, fitted_points
from host.report.figures.crack import crack_final_slip, crack_pulses, crack_slip, crack_spectra
from host.report.figures.path import attenuation
from host.report.figures.ratios import draw_channels
from host.report.figures.records import event_spectra
from host.report.figures.sources import normalised_spectra, p_against_s
from host.report.plotting import captioned
from host.studies.papers import masuda1977, masuda1978, masuda1988, satoh, tsujiura1966
from host.studies.papers.reproduction import Reproduction, choose_papers
from host.studies.ratios.study import LOWER_BOUND

__all__ = ["paper_figure"]

_CRACK_ANGLES_DEG = (22.5, 45, 90)
_GAINS_FROM_HZ, _GAINS_TO_HZ = 0.2, 100
_LEAST_GAIN = 0.01


def paper_figure(reproduction: Reproduction, paper: str, name: str) -> Figure:
    """Draw one of the figures of the report of `reproduce`.

    Args:
        reproduction: From `reproduce`.
        paper: Any part of its name that fits it alone, such as its year.
        name: For 1988: `corners`, `magnitudes`, `p-against-s`, `attenuation`, `p-spectra` or `sh-spectra`.
            For 1978: `p-against-s`, `stress-drops`, `moments` or `fall-off`.
            For 1966: `channels`, `ratios` or `oscillograph`.
            For Satoh: `stress-drops`, `fmax`, `recovered` or `spectra`.
            For 1977: `slip`, `final-slip`, `pulses`, `spectra` or `radius`.
    """
    chosen, *others = choose_papers(paper)
    if others or chosen not in reproduction._figure_data:
        raise InputError(f"paper {paper!r} is not one of those reproduced: {', '.join(reproduction._figure_data)}")
    if name not in FIGURES[chosen]:
        raise InputError(f"{chosen} has no figure {name!r}; choose from {', '.join(FIGURES[chosen])}")
    return FIGURES[chosen][name](reproduction._figure_data[chosen])


def _corners_1988(data: masuda1988.Masuda1988Data) -> Figure:
    series = {}
    for phase in data.inversion.phases:
        pairs = [(source.omega0_m_s, source.fc_hz) for source in data.inversion.sources if source.phase == phase]
        series[phase] = Points(*np.array(pairs, float).T)
    figure = fitted_points(series, "Level (m·s)", "Corner frequency (Hz)", log="xy")
    return captioned(figure, "Figure 5, from the simulation.")


def _magnitudes_1988(data: masuda1988.Masuda1988Data) -> Figure:
    figure = fitted_points(data.magnitude_against_level, "Level (cm·s)", "Magnitude", log="x")
    return captioned(figure, "Figure 6, from Tables 1 and 3.")


def _p_against_s_1978(data: masuda1978.Masuda1978Data) -> Figure:
    figure = fitted_points({"P and S": data.p_against_s}, "S corner (Hz)", "P corner (Hz)", log="xy")
    return captioned(figure, "Figure 6, from Table 2.")


def _stress_drops_1978(data: masuda1978.Masuda1978Data) -> Figure:
    figure = fitted_points(data.stress_against_moment, "Moment (N·m)", "Stress drop (MPa)", log="xy")
    return captioned(figure, "Figure 7, from Table 2.")


def _moments_1978(data: masuda1978.Masuda1978Data) -> Figure:
    figure = fitted_points({"small": data.moment_against_magnitude}, "Duration magnitude", "Moment (dyne·cm)", log="y")
    return captioned(figure, "Figure 9, for the smaller events.")


def _fall_off_1978(data: masuda1978.Masuda1978Data) -> Figure:
    figure = fitted_points({"P": data.fall_off_against_time}, "Travel time (s)", "Apparent fall-off γ′")
    return captioned(figure, "Figure 3, from the simulation.")


def _channels_1966(data: tsujiura1966.Tsujiura1966Data) -> Figure:
    shown = (data.frequency_hz > _GAINS_FROM_HZ) & (data.frequency_hz < _GAINS_TO_HZ)
    series = {}
    for number, gain in enumerate(data.gains, 1):
        series[f"CH{number}"] = data.frequency_hz[shown], np.maximum(gain[shown], _LEAST_GAIN)
    figure = curves(series, "Frequency (Hz)", "Gain", log="xy")
    return captioned(figure, "Figure 2, measured on the fixed-point channels.")


def _ratios_1966(data: tsujiura1966.Tsujiura1966Data) -> Figure:
    figure = fitted_points(data.ratios_against_lag, "S − P (s)", "Amplitude ratio", log="y")
    return captioned(figure, f"Figure 7, from Table 1a. {LOWER_BOUND}")


def _oscillograph_1966(data: tsujiura1966.Tsujiura1966Data) -> Figure:
    title = f"After Figure 5: a simulated event with S − P of {tsujiura1966.LAG_S:g} s"
    return draw_channels(data.traces, data.profile.adc.rate_hz, data.profile, title)


def _stress_drops_satoh(data: satoh.SatohData) -> Figure:
    figure = fitted_points(data.stress_against_fmax, "fmax (Hz)", "Stress drop (bar)", log="xy")
    return captioned(figure, "Figures 5 and 6, from Table 1.")


def _fmax_satoh(data: satoh.SatohData) -> Figure:
    figure = fitted_points({"all": data.fmax_against_moment}, "Moment (N·m)", "fmax (Hz)", log="xy")
    return captioned(figure, "Figure 6: no trend with moment.")


def _recovered_satoh(data: satoh.SatohData) -> Figure:
    figure = fitted_points(data.recovered, "Table 1 (Hz)", "Recovered (Hz)", log="xy")
    return captioned(figure, "The corner and fmax of simulated records.")


def _radius_1977(data: masuda1977.Masuda1977Data) -> Figure:
    figure = fitted_points(data.radius_by_angle, "Angle from the normal (°)", "Radius found / true")
    return captioned(figure, "The crack through the 8-bit instrument, with one constant for all angles.")


# By paper and name, in the report's order. Each takes what that paper's reproduction returned.
FIGURES: dict[str, dict[str, Callable[[Any], Figure]]] = {
    "masuda-1988": {
        "corners": _corners_1988,
        "magnitudes": _magnitudes_1988,
        "p-against-s": lambda data: p_against_s(data.inversion),
        "attenuation": lambda data: attenuation(data.inversion),
        "p-spectra": lambda data: normalised_spectra(data.inversion, "P"),
        "sh-spectra": lambda data: normalised_spectra(data.inversion, "SH"),
    },
    "masuda-takagi-1978": {
        "p-against-s": _p_against_s_1978,
        "stress-drops": _stress_drops_1978,
        "moments": _moments_1978,
        "fall-off": _fall_off_1978,
    },
    "tsujiura-1966": {"channels": _channels_1966, "ratios": _ratios_1966, "oscillograph": _oscillograph_1966},
    "satoh-fmax": {
        "stress-drops": _stress_drops_satoh,
        "fmax": _fmax_satoh,
        "recovered": _recovered_satoh,
        "spectra": lambda data: event_spectra(data.inversion, "EQ214", "S"),
    },
    "masuda-1977": {
        "slip": lambda data: crack_slip(data.crack),
        "final-slip": lambda data: crack_final_slip(data.crack),
        "pulses": lambda data: crack_pulses(data.crack, _CRACK_ANGLES_DEG),
        "spectra": lambda data: crack_spectra(data.crack, _CRACK_ANGLES_DEG),
        "radius": _radius_1977,
    },
}
