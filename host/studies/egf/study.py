"""From band amplitudes and hypocentres to pairs, and from pairs to corners."""

import dataclasses
import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from firmware_sim.errors import InputError
from host.inversion.fitting.observations import arrange
from host.model.events import Event
from host.model.inversion_options import MODELS, InversionOptions
from host.model.options import Options
from host.model.rejections import Rejection, UnusableError
from host.model.spectra import PHASES, Spectra
from host.parallel import one_thread
from host.progress import Progress
from host.studies.egf.binned import BinnedRecords, bin_records
from host.studies.egf.covariance import stack_covariance
from host.studies.egf.directivity import directivity_correction
from host.studies.egf.fit import fit_corner
from host.studies.egf.neighbours import Neighbourhood
from host.studies.egf.resolution import stated_corner
from host.studies.egf.results import EgfCorner, EgfPair, EgfResult, RatioCurve
from host.studies.egf.rules import EgfRules
from host.studies.egf.stacks import RatioStack, RatioStacker

_Curves = dict[tuple[str, str], list[RatioCurve]]


def source_shape(options: InversionOptions) -> tuple[float, float]:
    """The fall-off γ and the sharpness a."""
    gamma, sharpness = MODELS[options.model]
    if options.model == "fmax" or gamma is None or sharpness is None:
        raise InputError(f"spectral ratios cannot fit the {options.model} model; choose brune or boatwright")
    return options.gamma or gamma, options.a or sharpness


def corners_from_ratios(
    spectra: Spectra, events: Sequence[Event], options: Options, rules: EgfRules, progress: Progress
) -> EgfResult:
    if unknown := set(spectra.phase) - set(PHASES):
        raise InputError(f"phase {unknown.pop()!r} is not known; write P, S or SH")
    curves: _Curves = {}
    found = EgfResult(corners=[], pairs=[], left_out=[], rules=rules, warnings=[], _curves=curves)
    located = _located(spectra, events, found.left_out)
    spectra = spectra.select(np.array([str(name) in located for name in spectra.event_id], bool))
    for phase in PHASES:
        table = spectra.select(spectra.phase == phase)
        if not len(table):
            continue
        usable, rejected = arrange(table, options.inversion)
        found.left_out.extend(dataclasses.replace(each, stage="records") for each in rejected)
        lost = {str(name) for name in table.event_id} - set(usable.event_ids if usable else ())
        found.left_out.extend(Rejection(name, "", phase, "no usable record") for name in sorted(lost))
        if usable is None:
            continue
        with one_thread():
            records = bin_records(usable.table, *source_shape(options.inversion))
            near = Neighbourhood(records, [located[name] for name in records.event_ids], phase, options.medium, rules)
            stacker = RatioStacker(records, rules)
            for event, name in enumerate(records.event_ids):
                try:
                    stacks = _stacks_of(event, near, stacker, rules)
                except UnusableError as reason:
                    found.left_out.append(Rejection(name, "", phase, str(reason)))
                else:
                    curves[name, phase] = _add_corner(found, event, phase, stacks, records, near)
                progress(f"Fitting {phase} ratios", event + 1, len(records.event_ids))
    return found


def _located(spectra: Spectra, events: Sequence[Event], left_out: list[Rejection]) -> Mapping[str, Event]:
    """The table's events that have a hypocentre. A depth that the catalogue lacks is taken from the table."""
    listed = {event.id: event for event in events}
    located = {}
    for name, depth_km in dict(zip(map(str, spectra.event_id), spectra.depth_km.tolist(), strict=True)).items():
        event = listed.get(name)
        if event is None:
            left_out.append(Rejection(name, "", "", "not in the catalogue"))
            continue
        if math.isnan(event.depth_km):
            event = dataclasses.replace(event, depth_km=depth_km)
        if math.isnan(event.latitude + event.longitude + event.depth_km):
            left_out.append(Rejection(name, "", "", "no hypocentre: it needs a latitude, a longitude and a depth"))
        else:
            located[name] = event
    return located


def _stacks_of(event: int, near: Neighbourhood, stacker: RatioStacker, rules: EgfRules) -> list[RatioStack]:
    """With the nearest partners that pass the rules. If none does, the commonest reason is raised."""
    stacks = []
    reasons: Counter[str] = Counter()
    for partner in near.candidates(event).tolist():
        try:
            stacks.append(stacker.stack(event, partner))
        except UnusableError as reason:
            reasons[str(reason)] += 1
        if len(stacks) == rules.max_partners:
            break
    if not stacks:
        raise UnusableError(reasons.most_common(1)[0][0])
    return stacks


def _add_corner(
    found: EgfResult, event: int, phase: str, stacks: Sequence[RatioStack], records: BinnedRecords, near: Neighbourhood
) -> list[RatioCurve]:
    partners = np.array([stack.partner for stack in stacks])
    deeper_km = near.depth_km[partners] - near.depth_km[event]
    separation_km = near.separation_km(event, partners)
    covariance = stack_covariance(stacks, deeper_km, np.nan_to_num(separation_km / near.distance_km[event]))
    fit = fit_corner(stacks, covariance, records.log_corners)
    band = min(stack.log_f[0] for stack in stacks), max(stack.log_f[-1] for stack in stacks)
    stated = stated_corner(fit, *directivity_correction(fit, records), band, found.rules.band_margin)
    found.corners.append(
        EgfCorner(
            event_id=records.event_ids[event],
            phase=phase,
            **stated._asdict(),
            pairs=len(stacks),
            smaller_partners=sum(stack.log_size_ratio > 0 for stack in stacks),
            stations=len(fit.station_weights),
            band_low_hz=math.exp(band[0]),
            band_high_hz=math.exp(band[1]),
            misfit=float(np.concatenate(fit.residuals).std()) / math.log(10),
            depth_km=float(near.depth_km[event]),
        )
    )
    curves = []
    for i, stack in enumerate(stacks):
        partner_id = records.event_ids[stack.partner]
        in_band = stack.log_f[0] <= fit.partner_corners[i] <= stack.log_f[-1]
        found.pairs.append(
            EgfPair(
                event_id=records.event_ids[event],
                partner_id=partner_id,
                phase=phase,
                separation_km=float(separation_km[i]),
                depth_difference_km=float(deeper_km[i]),
                low_band_ratio=math.exp(stack.log_size_ratio),
                stations=len(stack.records),
                band_low_hz=math.exp(stack.log_f[0]),
                band_high_hz=math.exp(stack.log_f[-1]),
                partner_fc_hz=math.exp(fit.partner_corners[i]) if in_band else None,
                misfit=float(fit.residuals[i].std()) / math.log(10),
            )
        )
        curves.append(
            RatioCurve(partner_id, *np.exp([stack.log_f, stack.log_ratio, stack.log_ratio - fit.residuals[i]]))
        )
    return curves
