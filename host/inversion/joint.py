"""From band amplitudes to results, phase by phase, with flagged events kept out of the terms that others share."""

import dataclasses
from collections.abc import Mapping, Sequence, Set

import numpy as np
from numpy.typing import NDArray

from firmware_sim.errors import InputError
from host.inversion.cross_checks import check_sources, check_stations
from host.inversion.fitting.observations import Observations, arrange
from host.inversion.phase import PhaseResult, invert_phase
from host.inversion.result import Result
from host.model.flags import Flag, explain, join_flags, split_flags
from host.model.inversion_options import InversionOptions
from host.model.medium import Medium
from host.model.rejections import Rejection, nothing_left, summarise
from host.model.sources import Source
from host.model.spectra import PHASES, Spectra
from host.model.terms import SharedTerms
from host.parallel import one_thread
from host.progress import Progress, silent

_MOST_NAMED = 5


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
        with one_thread():
            _add_phase(result, observations, terms[phase] if terms else None, progress)
    if not result.phases:
        raise InputError(nothing_left(result.rejected))
    result.warnings[:0] = _flag_warnings(result.sources)
    return result


def _add_phase(result: Result, data: Observations, saved: SharedTerms | None, progress: Progress) -> None:
    options, medium, phase = result._options, result._medium, data.table.phase[0]
    flags = _flags_in_table(data)
    parts = _invert_apart(data, set(flags), options, medium, saved, progress)

    # The first fit shows the records and events that contradict the rest. A second one leaves the terms free of them.
    outvoted = [record for part in parts if options.robust for record in check_stations(part)[0]]
    found = _flags_from_fit(parts, options, medium)
    in_terms = set(parts[0].fit.observations.event_ids)
    if outvoted or (not saved and set() < in_terms.intersection(found) < in_terms):
        result.rejected.extend(outvoted)
        data = _without(data, {(record.event_id, record.station) for record in outvoted}, options)
        parts = _invert_apart(data, {*flags, *found}, options, medium, saved, progress)
        found = _flags_from_fit(parts, options, medium)

    main, place = parts[0], {name: i for i, name in enumerate(data.event_ids)}
    result.phases[phase], result._fits[phase] = main.terms, main.fit
    for part in parts[1:]:
        result._flagged_fits[phase] = part.fit
    for name in ("sources", "residuals", "source_spectra"):
        rows = [row for part in parts for row in getattr(part, name)]
        if len(parts) > 1:
            rows.sort(key=lambda row: place[row.event_id])
        if name == "sources":
            rows = [_flagged(row, flags.get(row.event_id, []) + found.get(row.event_id, [])) for row in rows]
        getattr(result, name).extend(rows)
    result.trends.extend(main.trends)
    result.warnings.extend(f"{phase}: {note}" for note in main.notes)


def _invert_apart(
    data: Observations,
    flagged: Set[str],
    options: InversionOptions,
    medium: Medium,
    saved: SharedTerms | None,
    progress: Progress,
) -> list[PhaseResult]:
    """Solve the shared terms from the sound events alone, and apply them to the flagged ones."""
    is_flagged = np.array([name in flagged for name in data.event_ids])
    if is_flagged.all() or not is_flagged.any():
        return [invert_phase(data, options, medium, saved, progress)]
    rows = is_flagged[data.event[data.record_of_row]]
    sound = invert_phase(_of_rows(data, ~rows, options), options, medium, saved, progress)
    terms = sound.terms if data.timed else None  # without travel times there is no Q to pass on
    return [sound, invert_phase(_of_rows(data, rows, options), options, medium, terms, progress)]


def _flags_in_table(data: Observations) -> dict[str, list[str]]:
    flags: dict[str, list[str]] = {}
    for row in np.flatnonzero(data.table.flags != ""):
        flags.setdefault(data.table.event_id[row], []).append(data.table.flags[row])
    return flags


def _flags_from_fit(parts: Sequence[PhaseResult], options: InversionOptions, medium: Medium) -> dict[str, list[str]]:
    flags: dict[str, list[str]] = {}
    pairs = [(event_id, Flag.STATION) for part in parts for event_id in check_stations(part)[1]]
    for event_id, flag in (*pairs, *check_sources(parts, options, medium)):
        flags.setdefault(event_id, []).append(flag)
    return flags


def _flagged(source: Source, flags: Sequence[str]) -> Source:
    return dataclasses.replace(source, flags=join_flags(flags)) if flags else source


def _without(data: Observations, records: Set[tuple[str, str]], options: InversionOptions) -> Observations:
    names = zip(data.table.event_id[data.first_row[:-1]], data.table.station[data.first_row[:-1]], strict=True)
    return _of_rows(data, np.array([name not in records for name in names])[data.record_of_row], options)


def _of_rows(data: Observations, rows: NDArray[np.bool_], options: InversionOptions) -> Observations:
    """Some whole records."""
    part, _ = arrange(data.table.select(rows), options)
    assert part
    return part


def _flag_warnings(sources: Sequence[Source]) -> list[str]:
    events: dict[str, dict[str, None]] = {}
    for source in sources:
        for code in split_flags(source.flags):
            events.setdefault(code, {})[source.event_id] = None
    warnings = []
    for code, names in events.items():
        listed = ", ".join(list(names)[:_MOST_NAMED])
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        warnings.append(f"Flag {code}, on {listed}{more}: {explain(code)}")
    return warnings
