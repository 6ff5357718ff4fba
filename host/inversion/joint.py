"""From band amplitudes to results, phase by phase."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.inversion.cautions import cautions, near_field
from host.inversion.fit import fit_phase
from host.inversion.observations import Observations, arrange
from host.inversion.path import held_covariance, log_site_terms, shared_terms
from host.inversion.result import Result
from host.inversion.site_ratios import iterate_sites
from host.inversion.sources import describe_sources
from host.model.inversion_options import InversionOptions
from host.model.medium import Medium
from host.model.physics import moment_per_level
from host.model.rejections import Rejection, nothing_left, summarise
from host.model.sources import Residual
from host.model.spectra import PHASES, Spectra
from host.model.terms import SharedTerms
from host.progress import Progress, silent


def invert(
    spectra: Spectra,
    options: InversionOptions | None = None,
    medium: Medium | None = None,
    *,
    terms: Mapping[str, SharedTerms] | None = None,
    rejected: Sequence[Rejection] = (),
    progress: Progress = silent,
) -> Result:
    """Invert each phase in a table for its events' levels and corners, and the terms that they share.

    Args:
        spectra: The band amplitudes.
        options: How to invert them.
        medium: The rock.
        terms: The `phases` of an earlier result, to be applied and not solved again.
        rejected: Records that earlier stages left out, to be reported with those that this one leaves out.
        progress: Called with a stage's name, the steps done and the steps in all.

    Examples:
        >>> import numpy as np
        >>> import host
        >>> f = np.geomspace(1, 50, 30)
        >>> amplitude = 1e-7 / (1 + (f / 8) ** 2) * np.exp(-np.pi * f * 0.02)
        >>> table = host.Spectra(
        ...     event_id="one", station="A", phase="S", frequency_hz=f, displacement_m_s=amplitude, travel_time_s=6
        ... )
        >>> (source,) = host.invert(table).sources
        >>> round(source.fc_hz, 1), round(source.t_star_s, 3)
        (8.0, 0.02)
    """
    options, medium = options or InversionOptions(), medium or Medium()
    result = Result(
        sources=[], phases={}, residuals=[], rejected=list(rejected), warnings=[], _options=options, _medium=medium
    )
    present = set(spectra.phase)
    if unknown := present - set(PHASES):
        raise InputError(f"phase {unknown.pop()!r} is not known; write P, S or SH")
    for phase in (phase for phase in PHASES if phase in present):
        observations, left_out = arrange(
            spectra.select(spectra.phase == phase) if len(present) > 1 else spectra, options
        )
        result.rejected.extend(left_out)
        if observations is None:
            result.warnings.append(f"{phase}: No record was usable ({summarise(left_out)}).")
            continue
        if terms is not None and phase not in terms:
            raise InputError(f"the saved terms are for {' and '.join(terms)}, not {phase}; analyse that phase")
        # The matrices are small. One thread is faster, and gives the same bits on any number of cores.
        with threadpool_limits(1):
            _add_phase(result, observations, options, medium, terms[phase] if terms else None, progress)
    if not result.phases:
        raise InputError(nothing_left(result.rejected))
    return result


def _add_phase(
    result: Result,
    observations: Observations,
    options: InversionOptions,
    medium: Medium,
    saved: SharedTerms | None,
    progress: Progress,
) -> None:
    phase, notes = observations.table.phase[0], []
    if not observations.timed and (options.q or saved):
        raise InputError("Q cannot be applied without travel times; fill in travel_time_s")
    if saved:
        if math.isnan(saved.q.value):
            raise InputError("the saved terms have no Q, for lack of travel times; solve them again with those")
        held = {name: getattr(saved, name).value for name in ("gamma", "a", "q", "n")}
        options = options.updated(
            held | {"q": min(held["q"], 1e9), "q_sigma": None, "site_terms": False, "reference": ()}
        )
        observations = dataclasses.replace(observations, log_correction=log_site_terms(saved, observations))
        if saved.sites and (new := [name for name in observations.stations if name not in saved.sites]):
            notes.append(f"No site term was saved for {', '.join(new)}, so none is applied there.")
    if len(medium.layers) > 1 and np.isnan(observations.table.depth_km).any():
        raise InputError("a layered medium needs each event's depth; add a depth_km column, or give --vs")

    if options.hold_moment:
        observations = dataclasses.replace(observations, held_level=_catalogue_levels(observations, options, medium))
        assert observations.held_level is not None
        if solved := int(np.isnan(observations.held_level).sum()):
            notes.append(f"{solved} events lack a magnitude or a distance, so their moment was solved and not held.")

    if options.site_iterations is not None and not saved:
        fit, terms = iterate_sites(observations, options, progress)
        notes.append("Sites were found by ratios, so the intervals leave out their uncertainty.")
    else:
        fit = fit_phase(observations, options, held_covariance(saved) if saved else None, progress)
        terms = saved or shared_terms(fit)
    per_second = terms.t_star_s.value if not observations.timed else 1 / float(terms.q_at(terms.reference_hz)[0])
    t_star_s = np.maximum(observations.travel_time_s * per_second + fit.extra_t_star_s, 0)
    sources = describe_sources(fit, t_star_s, options, medium)
    result.sources.extend(sources)
    notes += near_field(sources, observations)
    result.phases[phase], result._fits[phase] = terms, fit
    result.warnings.extend(f"{phase}: {note}" for note in notes + cautions(fit, terms, options))

    table, first, last = observations.table, observations.first_row[:-1], observations.first_row[1:] - 1
    mean_residual = np.add.reduceat(fit.residual, first) / (last - first + 1)
    names = (table.event_id[first], table.station[first], table.phase[first])
    numbers = (table.distance_km[first], table.frequency_hz[first], table.frequency_hz[last], t_star_s)
    columns = (*names, *numbers, mean_residual / (1.5 * math.log(10)))
    result.residuals.extend(map(Residual, *(column.tolist() for column in columns)))


def _catalogue_levels(observations: Observations, options: InversionOptions, medium: Medium) -> Floats:
    table, first = observations.table, observations.first_row[observations.first_record[:-1]]
    per_level = [
        moment_per_level(table.phase[0], medium.at_source(depth), medium.at_station(), options.radiation)
        for depth in table.depth_km[first]
    ]
    levels = np.where(np.isnan(table.distance_km[first]), np.nan, (1.5 * table.magnitude[first] + 9.1) * math.log(10))
    if np.isnan(levels).all():
        raise InputError("no moment can be held; give each event a magnitude, which is taken as Mw, and a distance")
    return levels - np.log(per_level)
