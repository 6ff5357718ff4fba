"""The cross-checks that need a fit: each station against the rest, Mw against the catalogue, and the stress drop."""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from host.arrays import Floats
from host.inversion.phase import PhaseResult
from host.model import physics
from host.model.flags import Flag
from host.model.inversion_options import InversionOptions
from host.model.medium import Layer, Medium
from host.model.rejections import Rejection
from host.model.sources import Source
from host.model.spectra import Spectra

_MAD_TO_SIGMA = 1.4826

# A record that lies this far from its event's median in both halves of its band has the wrong gain. One ray may lie
# at a node of the radiation, so it takes more to condemn one weak record than a station that is always weak.
_WRONG_GAIN, _BELOW_ANY_NODE, _WRONG_GAIN_SIGMAS = 7.0, 15.0, 4.0
_FEWEST_FOR_ALWAYS = 3  # events
_WRONG_PAIR = 30.0  # between two records, either of which may be near a node or on soft ground

_MAGNITUDE_REACH = 0.9
_SMALL_MW = 1.15, 2 / 3  # the intercept and slope of Mw against ML below about 3
_SATURATING, _SATURATED_REACH = 6.0, 1.5  # above this magnitude, local and body-wave scales fall behind Mw
_FEWEST_FOR_RELATION, _RELATION_REACH, _RELATION_SIGMAS = 10, 0.6, 5.0

_LEAST_STRESS_MPA, _MOST_STRESS_MPA = 1e-4, 500.0  # with Brune's radius


def check_stations(found: PhaseResult) -> tuple[list[Rejection], set[str]]:
    """Return the records that the rest outvote, and the events whose only two records contradict each other."""
    data = found.fit.observations
    halves = _levels_by_half(found)
    counts = np.diff(data.first_record)
    if counts.max() < 2:
        return [], set()
    departures = np.array([half - _group_medians(half, data.event)[data.event] for half in halves])
    # A site or a path acts on some frequencies, and a gain on all.
    least = np.where(departures[0] * departures[1] > 0, np.abs(departures).min(axis=0), 0)
    in_pair = counts[data.event] == 2
    pairs = {data.event_ids[i] for i in data.event[in_pair & (2 * least > math.log(_WRONG_PAIR))]}
    in_crowd = counts[data.event] > 2
    if not in_crowd.any():
        return [], pairs
    mean = departures.mean(axis=0)
    limit = max(math.log(_WRONG_GAIN), _WRONG_GAIN_SIGMAS * _MAD_TO_SIGMA * float(np.median(np.abs(mean[in_crowd]))))
    rejected = []
    beyond = in_crowd & (least > limit)
    counted, wrong = (np.bincount(data.station, records)[data.station] for records in (in_crowd, beyond))
    always = (counted >= _FEWEST_FOR_ALWAYS) & (2 * wrong > counted)
    for i in np.flatnonzero((always & in_crowd) | (beyond & ((mean > 0) | (least > math.log(_BELOW_ANY_NODE))))):
        reason = (
            f"unlike the other stations: it is {math.exp(min(abs(mean[i]), 700)):.3g} times "
            f"{'stronger' if mean[i] > 0 else 'weaker'}; check its gain, units and position"
        )
        names = data.event_ids[data.event[i]], data.stations[data.station[i]], data.table.phase[0]
        rejected.append(Rejection(*names, reason, "inversion"))
    return rejected, pairs


def check_sources(
    parts: Sequence[PhaseResult], options: InversionOptions, medium: Medium
) -> Iterator[tuple[str, Flag]]:
    """Yield each event that contradicts its catalogue magnitude or the strength of rock, with its flag."""
    sources = [source for part in parts for source in part.sources]
    tables = [part.fit.observations for part in parts]
    events = Spectra.join(data.table.select(data.first_row[data.first_record[:-1]]) for data in tables)
    catalogue = np.where(events.magnitude == 0, np.nan, events.magnitude)  # many catalogues write an unknown one so
    mw = np.array([source.mw for source in sources], float)
    if not options.hold_moment:
        for i in np.flatnonzero(_off_any_scale(mw, catalogue) | _off_own_relation(mw, catalogue)):
            yield sources[i].event_id, Flag.MAGNITUDE
    rock_at = functools.cache(medium.at_source)
    for source, depth_km in zip(sources, np.nan_to_num(events.depth_km).tolist(), strict=True):
        if _stress_is_impossible(source, rock_at(depth_km if medium.layers else 0.0)):
            yield source.event_id, Flag.STRESS_DROP


def _levels_by_half(found: PhaseResult) -> Floats:
    """Each record's mean log amplitude over the model without its site, in the lower and the upper half of its band."""
    data = found.fit.observations
    record = data.record_of_row
    middle = (data.first_row[:-1] + data.first_row[1:]) // 2
    upper = np.arange(len(record)) >= middle[record]
    values = found.fit.residual + found.log_sites()
    return np.array([np.bincount(record[half], values[half]) / np.bincount(record[half]) for half in (~upper, upper)])


def _group_medians(values: Floats, group: np.ndarray) -> Floats:
    """The groups must be numbered in order."""
    ordered, counts = values[np.lexsort((values, group))], np.bincount(group)
    starts = np.cumsum(counts) - counts
    return (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2


def _off_any_scale(mw: Floats, catalogue: Floats) -> np.ndarray:
    """The catalogue's scale is not known, so this allows for any of the usual ones."""
    highest = np.maximum(catalogue, _SMALL_MW[0] + _SMALL_MW[1] * catalogue)
    highest += np.where(catalogue >= _SATURATING, _SATURATED_REACH, _MAGNITUDE_REACH)
    return (mw < catalogue - _MAGNITUDE_REACH) | (mw > highest)


def _off_own_relation(mw: Floats, catalogue: Floats) -> np.ndarray:
    """Many events show how this catalogue's scale runs, and so allow a closer test."""
    known = np.isfinite(mw + catalogue)
    if known.sum() < _FEWEST_FOR_RELATION:
        return np.zeros(len(mw), bool)
    # The scale bends from two thirds to one at about magnitude 3, so the expected excess is tried with and without.
    bent = np.maximum(catalogue, _SMALL_MW[0] + _SMALL_MW[1] * catalogue)
    departures = [np.abs(excess - np.median(excess[known])) for excess in (mw - catalogue, mw - bent)]
    sigma = _MAD_TO_SIGMA * min(float(np.median(departure[known])) for departure in departures)
    return (np.minimum(*departures) > max(_RELATION_REACH, _RELATION_SIGMAS * sigma)) & (catalogue < _SATURATING)


def _stress_is_impossible(source: Source, rock: Layer) -> bool:
    """An unresolved corner is taken at its kinder bound, which still gives a least or a greatest stress drop."""
    if source.m0_n_m is None:
        return False
    radius_times_corner = physics.radius_times_corner_m_per_s("brune", source.phase, rock)
    corners = (source.fc_hz, source.fc_hz) if source.fc_resolved else (source.fc_low_hz, source.fc_high_hz)
    least, most = (
        physics.stress_drop_mpa(source.m0_n_m, radius_times_corner / fc) if fc else math.nan for fc in corners
    )
    return least > _MOST_STRESS_MPA or most < _LEAST_STRESS_MPA
