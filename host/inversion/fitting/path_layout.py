"""Path terms beyond q·fⁿ and 1/r: where their knots lie, and how each changes a record's log amplitudes.

Every term is linear, and is a number for each record times a shape in frequency:

    kappa        −π f κ, the same on every path
    curve        the rest of the spectrum that all stations share, between knots in ln f
    spreading    a correction to 1/r, between knots in ln r
    attenuation  a correction to 1/Q between knots in depth and ln r, times the travel time, as f and as f^0.6
    ground       a flat factor, and the amplification of ordinary ground. No data can tell these from the moments,
                 so they are never solved: they show how the sources would follow them.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from host.arrays import Floats
from host.inversion.fitting.observations import EventBlock, Indices, Observations
from host.inversion.fitting.scatter import Shapes
from host.model.amplification import quarter_wavelength
from host.model.medium import Layer
from host.model.path_terms import ATTENUATION_POWERS, ATTENUATION_REFERENCE_HZ

KAPPA, CURVE, SPREADING, ATTENUATION, GROUND = "kappa", "curve", "spreading", "attenuation", "ground"
_ORDINARY_VS30_M_PER_S = 400.0

# The space between knots, and the most of them.
_CURVE_KNOTS = 0.5, 12  # in ln f
_SPREADING_KNOTS = 0.3, 10  # in ln r
_DEPTH_KNOTS = 0.5, 7  # in √km
_DISTANCE_KNOTS = 0.6, 5  # in ln r
_NEAREST_SHARE = 0.05  # of the records lie nearer than the spreading's first knot

# The places of the shapes in frequency. The curve's knots follow.
_FLAT, _ORDINARY_GROUND, _FIRST_LOSS = range(3)
_FIRST_KNOT = _FIRST_LOSS + len(ATTENUATION_POWERS)


@dataclass(frozen=True, eq=False)
class PathKnots:
    """A term that the table cannot describe has no knots."""

    log_f: Floats
    log_distance: Floats
    depth_km: Floats
    attenuation_log_distance: Floats


def choose_path_knots(observations: Observations) -> PathKnots:
    """The curve and the spreading are tied down at their first knots, so a few records must not decide those."""
    log_r = np.log(observations.distance_km[np.isfinite(observations.distance_km)])
    depth_km = observations.depth_km[np.isfinite(observations.depth_km)]
    lowest_hz, highest_hz = observations.band_hz
    log_f = _spaced(math.log(np.median(lowest_hz)), math.log(highest_hz.max()), *_CURVE_KNOTS)
    none = np.zeros(0)
    if not log_r.size:
        return PathKnots(log_f, none, none, none)
    spreading = _spaced(np.quantile(log_r, _NEAREST_SHARE, method="lower"), log_r.max(), *_SPREADING_KNOTS)
    if not observations.timed:
        return PathKnots(log_f, spreading, none, none)
    depths = np.zeros(1)
    if depth_km.size:  # closer together at the top, where attenuation changes fastest
        depths = depth_km.min() - 1 + _spaced(1, math.sqrt(1 + np.ptp(depth_km)), *_DEPTH_KNOTS) ** 2
    return PathKnots(log_f, spreading, depths, _spaced(log_r.min(), log_r.max(), *_DISTANCE_KNOTS))


class PathLayout:
    """The path's parameters, in the order of the terms above."""

    def __init__(self, knots: PathKnots, observations: Observations, rock: Layer) -> None:
        self.knots, self._observations, self._rock = knots, observations, rock
        cells = len(knots.depth_km) * len(knots.attenuation_log_distance)
        # For each term, its runs of parameters with one shape: the shape, and how many they are.
        runs = {
            KAPPA: [(_FIRST_LOSS, 1)],
            CURVE: [(_FIRST_KNOT + i, 1) for i in range(len(knots.log_f))],
            SPREADING: [(_FLAT, len(knots.log_distance))],
            ATTENUATION: [(_FIRST_LOSS + i, cells) for i in range(len(ATTENUATION_POWERS))],
            GROUND: [(_FLAT, 1), (_ORDINARY_GROUND, 1)],
        }
        self.places: dict[str, slice] = {}
        self._runs: list[tuple[int, slice, bool]] = []  # with whether the records' factors vary
        shapes: list[int] = []
        for term, own in runs.items():
            first = len(shapes)
            for shape, count in own:
                if count:
                    self._runs.append(
                        (shape, slice(len(shapes), len(shapes) + count), term in (SPREADING, ATTENUATION))
                    )
                shapes += [shape] * count
            self.places[term] = slice(first, len(shapes))
        self.size, self._shape = len(shapes), np.array(shapes)

    @functools.cached_property
    def by_record(self) -> Floats:
        """Each parameter's factor in each record, shaped (records, parameters)."""
        data, knots = self._observations, self.knots
        log_r, records = np.log(data.distance_km), len(data.event)
        depth_km = np.nan_to_num(data.depth_km, nan=float(np.median(knots.depth_km)) if knots.depth_km.size else 0.0)
        cells = hats(depth_km, knots.depth_km)[:, :, None] * hats(log_r, knots.attenuation_log_distance)[:, None]
        along_path = data.travel_time_s[:, None] * cells.reshape(records, -1)
        factors = np.ones((records, self.size))
        factors[:, self.places[SPREADING]] = hats(log_r, knots.log_distance)
        factors[:, self.places[ATTENUATION]] = np.tile(along_path, len(ATTENUATION_POWERS))
        return factors

    def shapes(self, block: EventBlock) -> Shapes:
        table, which = self._by_frequency
        return Shapes(table, which[block.rows])

    def log_amplitude(self, block: EventBlock, values: Floats) -> Floats:
        """What these values of the parameters add to the model, shaped (bands, records)."""
        table, row = self.shapes(block)
        return np.einsum("brs,rs->br", table.take(row, axis=0), self._sizes(block.records, values))

    def log_amplitude_of_rows(self, values: Floats) -> Floats:
        """The same for each row of the table."""
        shapes, which = self._by_frequency
        sizes = self._sizes(slice(None), values)
        record = self._observations.record_of_row
        return sum((shapes[which, i] * sizes[record, i] for i in range(shapes.shape[1])), np.zeros(len(which)))

    def t_star_s(self, values: Floats, frequency_hz: float) -> Floats:
        """Each record's loss to κ and the attenuation's correction, as a time."""
        losses = self._sizes(slice(None), values)[:, _FIRST_LOSS:_FIRST_KNOT]
        return losses @ (frequency_hz / ATTENUATION_REFERENCE_HZ) ** (np.array(ATTENUATION_POWERS) - 1)

    def by_event(self, block: EventBlock, with_shapes: Floats) -> Floats:
        """From products with the shapes, (records, any, shapes), to each event's with the parameters' columns."""
        records, count, _ = with_shapes.shape
        factors = self.by_record[block.records]
        out = np.empty((len(block.events), count, self.size))
        summed = np.add.reduceat(with_shapes, block.starts)
        # A sparse matrix with one column for each record sums the records of each event, with these weights.
        rows = (block.event[:, None] * count + np.arange(count)).ravel()
        pointers = np.arange(records + 1) * count
        for shape, own, varies in self._runs:
            if varies:
                summing = sparse.csc_array((with_shapes[..., shape].ravel(), rows, pointers))
                out[..., own] = (summing @ factors[:, own]).reshape(len(out), count, -1)
            else:
                out[..., own] = summed[..., shape, None]
        return out

    def in_total(self, records: Indices, with_shapes: Floats) -> Floats:
        """The same, summed over all these records: (any, parameters)."""
        factors = self.by_record[records]
        return np.hstack([with_shapes[..., shape].T @ factors[:, own] for shape, own, _ in self._runs])

    def information(self, block: EventBlock, between: Floats) -> Floats:
        """What the block's records tell about the parameters, from the products of the shapes in each record."""
        factors, out = self.by_record[block.records], np.empty((self.size, self.size))
        constant = self.in_total(block.records, between)
        for shape, own, varies in self._runs:
            if varies:
                out[own] = factors[:, own].T @ (factors * between[:, shape][:, self._shape])
            else:
                out[own] = constant[shape]
        return out

    def _sizes(self, records: Indices | slice, values: Floats) -> Floats:
        """How much of each shape the records get, shaped (records, shapes)."""
        to_shapes = np.zeros((self.size, _FIRST_KNOT + len(self.knots.log_f)))
        to_shapes[np.arange(self.size), self._shape] = values
        return self.by_record[records] @ to_shapes

    @functools.cached_property
    def _by_frequency(self) -> tuple[Floats, Indices]:
        """The shapes at each distinct frequency, and which of those each row has."""
        table = self._observations.table
        f, which = self._observations.frequencies
        ground = np.log(quarter_wavelength(f, _ORDINARY_VS30_M_PER_S, self._rock, table.phase[0]))
        losses = [-np.pi * ATTENUATION_REFERENCE_HZ * (f / ATTENUATION_REFERENCE_HZ) ** p for p in ATTENUATION_POWERS]
        return np.column_stack([np.ones(len(f)), ground, *losses, hats(np.log(f), self.knots.log_f)]), which


def hats(x: Floats, knots: Floats) -> Floats:
    """The weights of linear interpolation, shaped (points, knots). Ends are held, and NaN gets no weight."""
    if not knots.size:
        return np.zeros((len(x), 0))
    place = np.interp(x, knots, np.arange(len(knots)))
    weights = np.maximum(0, 1 - np.abs(place[:, None] - np.arange(len(knots))))
    return np.where(np.isnan(x)[:, None], 0, weights)


def _spaced(low: float, high: float, step: float, most: int) -> Floats:
    return np.linspace(low, high, min(most, 1 + math.ceil((high - low) / step - 0.1)))
