"""Invert some events of one phase together, and describe what was found."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.inversion.cautions import beyond_saved_terms, cautions, near_field
from host.inversion.fitting.fit import Fit, fit_phase
from host.inversion.fitting.observations import Observations
from host.inversion.fitting.sensitivity import Sensitivity
from host.inversion.ground import given_ground, log_curves
from host.inversion.shared_terms import hold_terms, log_site_terms, saved_path, shared_terms
from host.inversion.site_ratios import iterate_sites
from host.inversion.source_spectra import source_spectra
from host.inversion.sources import Columns, as_sources, moments_per_level, source_columns
from host.inversion.systematic import shared_error, unsolved_moves
from host.inversion.trends import stress_trends
from host.model.inversion_options import InversionOptions
from host.model.medium import Medium
from host.model.path_terms import Systematic
from host.model.sources import Residual, Source, SourceSpectrum, Trend
from host.model.terms import SharedTerms
from host.progress import Progress


@dataclass(frozen=True, kw_only=True)
class PhaseResult:
    fit: Fit
    terms: SharedTerms
    sources: list[Source]  # in the order of the fit's events
    residuals: list[Residual]
    source_spectra: list[SourceSpectrum]
    trends: list[Trend]
    notes: list[str]

    def log_sites(self) -> Floats:
        """The site term of each row."""
        return log_site_terms(self.terms, self.fit.observations)


def invert_phase(
    data: Observations, options: InversionOptions, medium: Medium, saved: SharedTerms | None, progress: Progress
) -> PhaseResult:
    """`saved` terms are applied, and not solved."""
    _check_needs(data, options, medium, saved)
    fit, sensitivity, terms, notes = _fit(data, options, medium, saved, progress)
    t_star_s = _t_star_s(fit, terms, medium)
    columns = source_columns(fit, t_star_s, options, medium)

    unsolved = unsolved_moves(fit, sensitivity, options)
    systematic = saved.systematic if saved else None
    if systematic is None:
        resolved = columns["fc_resolved"].astype(bool)
        systematic = shared_error(fit, sensitivity, unsolved, resolved, options, medium, bool(terms.ground))
    sources = as_sources(data, columns | _shared_error_columns(columns, systematic))
    return PhaseResult(
        fit=fit,
        terms=dataclasses.replace(terms, systematic=systematic),
        sources=sources,
        residuals=_residuals(fit, t_star_s),
        source_spectra=source_spectra(fit, moments_per_level(data, options, medium)),
        trends=stress_trends(fit, sensitivity, unsolved, sources),
        notes=notes + near_field(sources, data) + cautions(fit, terms, options, applied=saved is not None),
    )


def _check_needs(data: Observations, options: InversionOptions, medium: Medium, saved: SharedTerms | None) -> None:
    if not data.timed and (options.q or saved):
        raise InputError("Q cannot be applied without travel times; fill in travel_time_s")
    if len(medium.layers) > 1 and np.isnan(data.depth_km).any():
        raise InputError("a layered medium needs each event's depth; add a depth_km column, or give --vs")


def _fit(
    data: Observations, options: InversionOptions, medium: Medium, saved: SharedTerms | None, progress: Progress
) -> tuple[Fit, Sensitivity, SharedTerms, list[str]]:
    """Take out what is known, and fit the rest. Also return notes for the user."""
    rock = medium.at_station()
    ground, notes = given_ground(data, options, rock)
    if saved and (saved.ground or saved.sites):
        if ground:
            notes = ["The saved site terms rest on the ground that was saved with them, so the one given is not used."]
        ground = dict(saved.ground)
    data = dataclasses.replace(data, log_correction=log_curves(ground, data))
    if options.hold_moment:
        levels = _catalogue_levels(data, options, medium)
        data = dataclasses.replace(data, held_level=levels)
        if solved := int(np.isnan(levels).sum()):
            notes.append(f"{solved} events lack a magnitude or a distance, so their moment was solved and not held.")

    if saved:
        data, options, held = hold_terms(saved, data, options, rock)
        fit, sensitivity = fit_phase(data, options, rock, held, progress)
        terms = saved
        notes += beyond_saved_terms(saved, data)
    elif options.site_iterations is not None:
        fit, sensitivity, terms = iterate_sites(data, options, rock, progress)
        notes.append("Sites were found by ratios, so the intervals leave out their uncertainty.")
    else:
        fit, sensitivity = fit_phase(data, options, rock, progress=progress)
        terms = shared_terms(fit)
    return fit, sensitivity, dataclasses.replace(terms, ground=ground), notes


def _t_star_s(fit: Fit, terms: SharedTerms, medium: Medium) -> Floats:
    """Each record's whole loss in the middle of the band, as a time."""
    data = fit.observations
    per_second = 1 / float(terms.q_at(terms.reference_hz)[0]) if data.timed else terms.t_star_s.value
    t_star_s = data.travel_time_s * per_second + fit.extra_t_star_s
    if terms.path:
        layout, values = saved_path(terms.path, data, medium.at_station())
        t_star_s += layout.t_star_s(values, terms.reference_hz)
    return np.maximum(t_star_s, 0)


def _shared_error_columns(columns: Columns, error: Systematic) -> Columns:
    """Each stands beside the values that there are."""
    beside = {
        "mw_systematic": ("mw", error.mw),
        "fc_systematic_log10": ("fc_hz", error.fc_log10),
        "stress_drop_systematic_log10": ("stress_drop_mpa", error.stress_drop_log10),
        "radiated_energy_systematic_log10": ("radiated_energy_j", error.radiated_energy_log10),
    }
    return {name: np.where(np.isnan(columns[of]), np.nan, size) for name, (of, size) in beside.items() if of in columns}


def _residuals(fit: Fit, t_star_s: Floats) -> list[Residual]:
    data = fit.observations
    table, first, last = data.table, data.first_row[:-1], data.first_row[1:] - 1
    mean = np.add.reduceat(fit.residual, first) / (last - first + 1)
    names = table.event_id[first], table.station[first], table.phase[first]
    numbers = data.distance_km, table.frequency_hz[first], table.frequency_hz[last], t_star_s
    columns = (*names, *numbers, mean / (1.5 * math.log(10)))
    return list(map(Residual, *(column.tolist() for column in columns)))


def _catalogue_levels(data: Observations, options: InversionOptions, medium: Medium) -> Floats:
    magnitudes = data.table.magnitude[data.first_row[data.first_record[:-1]]]
    levels = (1.5 * magnitudes + 9.1) * math.log(10) - np.log(moments_per_level(data, options, medium))
    if np.isnan(levels).all():
        raise InputError("no moment can be held; give each event a magnitude, which is taken as Mw, and a distance")
    return levels
