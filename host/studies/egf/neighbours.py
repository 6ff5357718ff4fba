"""Which events lie close enough to share a path, and differ enough in size to be worth stacking."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from host.arrays import Floats
from host.model.events import Event
from host.model.medium import Medium
from host.model.physics import moment_per_level, stress_drop_mpa
from host.model.rejections import UnusableError
from host.studies.egf.binned import BinnedRecords, Indices
from host.studies.egf.rules import EgfRules
from host.studies.egf.stacks import SIMILAR_SIZE

_EARTH_RADIUS_KM = 6371.0
_NOMINAL_STRESS_DROP_MPA = 3.0  # gives a source's radius before its corner is known
_SIZE_CLASS = math.log(10) / 2  # each has its own tree, so that many small events cannot hide a large one
_SIZE_DOUBT = math.log(2)  # by which a rough ratio of sizes may fall short of the stack's
_TRIES_PER_PARTNER = 4


class Neighbourhood:
    """The events of one phase, all of which have a hypocentre."""

    def __init__(
        self, records: BinnedRecords, events: Sequence[Event], phase: str, medium: Medium, rules: EgfRules
    ) -> None:
        self._rules = rules
        self.depth_km = np.array([event.depth_km for event in events])
        self._places_km = _cartesian_km(events)
        rocks = [medium.at_source(event.depth_km) for event in events]
        speed = np.repeat([rock.velocity_km_per_s(phase) for rock in rocks], np.diff(records.first_record))
        range_km = np.where(np.isnan(records.distance_km), records.travel_time_s * speed, records.distance_km)
        range_km = np.where(range_km > 0, range_km, np.nan)

        # The harmonic mean, since it is the paths to the nearest stations that differ most. NaN if it is unknown.
        self.distance_km = 1 / _event_means(records, 1 / range_km)
        lowest = np.isfinite(records.log_amplitude).argmax(axis=1)
        log_level = records.log_amplitude[np.arange(len(lowest)), lowest] + np.nan_to_num(np.log(range_km))
        self._log_size = _event_means(records, log_level)
        moment_n_m = np.exp(self._log_size) * [moment_per_level(phase, rock, medium.at_station()) for rock in rocks]
        at_one_metre_mpa = np.array([stress_drop_mpa(moment, 1.0) for moment in moment_n_m])
        self._radius_km = np.cbrt(at_one_metre_mpa / _NOMINAL_STRESS_DROP_MPA) / 1e3

        size_class = np.floor(self._log_size / _SIZE_CLASS)
        members = [np.flatnonzero(size_class == each) for each in np.unique(size_class)]
        self._trees = [(KDTree(self._places_km[each]), each) for each in members]

    def separation_km(self, event: int, others: Indices) -> Floats:
        return np.sqrt(np.sum((self._places_km[others] - self._places_km[event]) ** 2, axis=1))

    def candidates(self, event: int) -> Indices:
        """A bounded number of possible partners, the nearest first. Raises UnusableError if there is none."""
        rules = self._rules
        tries = _TRIES_PER_PARTNER * rules.max_partners
        place = self._places_km[event]
        near = np.concatenate([each[np.ravel(tree.query(place, min(tries, tree.n))[1])] for tree, each in self._trees])
        near = near[near != event]
        if not near.size:
            raise UnusableError("no neighbour: no other event has a usable record of this phase")
        separation_km = self.separation_km(event, near)
        radius_km = np.maximum(self._radius_km[near], self._radius_km[event])

        allowed = separation_km <= self._reach_km(event, near) + radius_km
        if not allowed.any():
            raise UnusableError(f"no neighbour: the nearest event is {separation_km.min():.3g} km away")
        allowed &= np.abs(self.depth_km[near] - self.depth_km[event]) <= rules.max_depth_difference_km + radius_km
        if not allowed.any():
            raise UnusableError("no neighbour at a like depth")
        allowed &= np.abs(self._log_size[near] - self._log_size[event]) >= math.log(rules.min_ratio) - _SIZE_DOUBT
        if not allowed.any():
            raise UnusableError(SIMILAR_SIZE)
        order = np.lexsort((self._log_size[near], separation_km))
        return near[order][allowed[order]][:tries]

    def _reach_km(self, event: int, others: Indices) -> Floats | float:
        if self._rules.max_separation_km is not None:
            return self._rules.max_separation_km
        if math.isnan(self.distance_km[event]):
            raise UnusableError("no distance: give distance_km or travel_time_s, or else --max-separation")
        return self._rules.separation_fraction * np.fmin(self.distance_km[others], self.distance_km[event])


def _cartesian_km(events: Sequence[Event]) -> Floats:
    latitude, longitude = np.radians([(event.latitude, event.longitude) for event in events]).T
    radius_km = _EARTH_RADIUS_KM - np.array([event.depth_km for event in events])
    up = [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    return np.transpose(radius_km * np.array(up))


def _event_means(records: BinnedRecords, values: Floats) -> Floats:
    return np.add.reduceat(values, records.first_record[:-1]) / np.diff(records.first_record)
