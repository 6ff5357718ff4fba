"""One phase's usable rows, arranged for the solver."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.model.band_shapes import quadrature, scales_with_centre
from host.model.flags import explain, split_flags
from host.model.inversion_options import InversionOptions
from host.model.rejections import Rejection
from host.model.spectra import Spectra, factorise

Indices = NDArray[np.intp]

MIN_BANDS = 4
MAX_BANDS = 5000
_BLOCK_NODES = 60_000  # keeps a block's working arrays in the processor's cache


@dataclass(frozen=True)
class EventBlock:
    """Some whole events. Arrays are (bands, records), padded where `used` is false."""

    events: Indices  # places in Observations.event_ids
    starts: Indices  # each event's first record
    event: Indices  # each record's place in `events`
    records: Indices  # places among the Observations' records
    station: Indices
    travel_time_s: Floats
    ray: Floats  # (2, records): see Observations.ray
    rows: Indices  # places in Observations.table
    used: NDArray[np.bool_]
    log_f: Floats
    log_amplitude: Floats  # with geometric spreading taken out
    noise_variance: Floats
    node_log_f: Floats  # (nodes, bands, records)
    node_weight: Floats | None  # None for point samples

    @functools.cached_property
    def frequency_hz(self) -> Floats:
        return np.exp(self.log_f)

    def memory(self, width: float) -> Floats:
        """How much each band keeps of the last, for a correlation that fades over this span of ln f."""
        memory = np.ones_like(self.log_f)
        np.exp((self.log_f[:-1] - self.log_f[1:]) / width, out=memory[1:])
        return memory


@dataclass(frozen=True)
class Observations:
    table: Spectra  # sorted by event, station and frequency
    event_ids: list[str]
    stations: list[str]
    event: Indices  # of each record
    station: Indices  # of each record
    first_row: Indices  # of each record, with one more entry for the end
    log_spreading: Floats  # of each record, from 1 km; 0 where the distance is not known
    log_correction: Floats  # of each row: path and site terms that are known already
    held_level: Floats | None = None  # of each event: ln Ω₀ at 1 km, or NaN where it is to be solved

    @functools.cached_property
    def first_record(self) -> Indices:
        """Of each event, with one more entry for the end."""
        return np.searchsorted(self.event, np.arange(len(self.event_ids) + 1))

    @functools.cached_property
    def timed(self) -> bool:
        return bool(np.isfinite(self.table.travel_time_s).all())

    @functools.cached_property
    def travel_time_s(self) -> Floats:
        """Of each record. Where none is known all are 1 s, so that 1 / Q stands for t*."""
        return self.table.travel_time_s[self.first_row[:-1]] if self.timed else np.ones(len(self.event))

    @functools.cached_property
    def distance_km(self) -> Floats:
        """Of each record."""
        return self.table.distance_km[self.first_row[:-1]]

    @functools.cached_property
    def depth_km(self) -> Floats:
        """Of each record's event."""
        return self.table.depth_km[self.first_row[:-1]]

    @functools.cached_property
    def ray(self) -> Floats:
        """The north and east parts of each record's straight ray from the source; zeros without an azimuth."""
        azimuth = np.radians(self.table.azimuth_deg[self.first_row[:-1]])
        vertical = np.clip(np.nan_to_num(self.depth_km / self.distance_km), -1, 1)
        return np.nan_to_num(np.sqrt(1 - vertical**2) * np.array([np.cos(azimuth), np.sin(azimuth)]))

    @property
    def record_of_row(self) -> Indices:
        return np.repeat(np.arange(len(self.event)), np.diff(self.first_row))

    @functools.cached_property
    def frequencies(self) -> tuple[Floats, Indices]:
        """The distinct frequencies in order, and which of them each row has."""
        return _distinct(self.table.frequency_hz)

    @functools.cached_property
    def band_hz(self) -> tuple[Floats, Floats]:
        """The lowest and highest usable frequency of each event."""
        starts, f = self.first_row[self.first_record[:-1]], self.table.frequency_hz
        return np.minimum.reduceat(f, starts), np.maximum.reduceat(f, starts)

    def mean_by_event(self, values: Floats) -> Floats:
        """From a value for each record."""
        return np.bincount(self.event, values) / np.diff(self.first_record)

    def blocks(self, events: Indices | None = None) -> list[EventBlock]:
        events = np.arange(len(self.event_ids)) if events is None else events
        size = np.diff(self.first_record)[events] * np.diff(self.first_row).max() * self._nodes[1].shape[0]
        group = (np.cumsum(size) - size) // (_BLOCK_NODES * min(self._nodes[1].shape[0], 8))
        return [self._block(part) for part in np.split(events, np.flatnonzero(np.diff(group)) + 1)]

    def _block(self, events: Indices) -> EventBlock:
        counts = np.diff(self.first_record)[events]
        starts, event = np.cumsum(counts) - counts, np.repeat(np.arange(len(events)), counts)
        records = self.first_record[events][event] + np.arange(len(event)) - starts[event]
        bands = self.first_row[records + 1] - self.first_row[records]
        band = np.arange(bands.max())[:, None]
        rows = self.first_row[records] + np.minimum(band, bands - 1)
        table = self.table
        log_f, amplitude = np.log(table.frequency_hz[rows]), table.displacement_m_s[rows]
        sigma = table.noise_log_sigma[rows]
        sigma = np.where(np.isnan(sigma), 0.5 * table.noise_m_s[rows] / amplitude, sigma)
        rule, offsets, weights = self._nodes
        return EventBlock(
            events=events,
            starts=starts,
            event=event,
            records=records,
            station=self.station[records],
            ray=self.ray[:, records],
            travel_time_s=self.travel_time_s[records],
            rows=rows,
            used=band < bands,
            log_f=log_f,
            log_amplitude=np.log(amplitude) - self.log_spreading[records] - self.log_correction[rows],
            noise_variance=np.nan_to_num(sigma) ** 2,
            node_log_f=log_f[None] if len(offsets) == 1 else log_f + offsets[:, rule[rows]],
            node_weight=None if len(offsets) == 1 else weights[:, rule[rows]],
        )

    @functools.cached_property
    def _nodes(self) -> tuple[Indices, Floats, Floats]:
        """Each row's quadrature rule, and the rules' nodes and weights, shaped (nodes, rules)."""
        shapes, shape = factorise(self.table.band_shape)
        centre = np.where(np.array(list(map(scales_with_centre, shapes)))[shape], 1, self.table.frequency_hz)
        centres, which = _distinct(centre)
        pairs, rule = _distinct(shape * len(centres) + which)
        rules = [quadrature(shapes[p // len(centres)], float(centres[p % len(centres)])) for p in pairs]
        offsets, weights = np.zeros((2, max(len(nodes) for nodes, _ in rules), len(rules)))
        for i, (nodes, weight) in enumerate(rules):
            offsets[: len(nodes), i], weights[: len(nodes), i] = nodes, weight
        return rule, offsets, weights


def arrange(spectra: Spectra, options: InversionOptions) -> tuple[Observations | None, list[Rejection]]:
    """Choose the usable rows of one phase, and say why each other record was left out."""
    event_ids, event = factorise(spectra.event_id)
    stations, station = factorise(spectra.station)
    order = np.lexsort((spectra.frequency_hz, station, event))
    event, station = event[order], station[order]
    new_record = np.r_[True, (np.diff(event) != 0) | (np.diff(station) != 0)]
    starts, record = np.flatnonzero(new_record), np.cumsum(new_record) - 1
    f, amplitude = spectra.frequency_hz[order], spectra.displacement_m_s[order]

    repeated = np.r_[False, np.diff(f) == 0] & ~new_record
    _refuse(spectra, order, repeated & (amplitude != np.roll(amplitude, 1)), "has two amplitudes; keep one")
    _refuse(spectra, order, ~(f > 0) | np.isinf(amplitude), "needs a positive frequency and a finite amplitude")
    _refuse(
        spectra, order, np.arange(len(f)) - starts[record] >= MAX_BANDS,
        f"is past the limit of {MAX_BANDS} bands in a record; average the spectrum into wider bands",
    )  # fmt: skip

    in_band = (amplitude > 0) & ~repeated & (f >= (options.fmin_hz or 0)) & (f <= (options.fmax_hz or np.inf))
    strong = in_band & ~(amplitude < options.min_snr * spectra.noise_m_s[order])
    usable = strong & _longest_run(strong, in_band & ~strong, new_record)
    untimed = np.logical_or.reduceat(np.isnan(spectra.travel_time_s[order]), starts)
    distance = spectra.distance_km[order[starts]]
    located = np.bincount(event[starts], np.isfinite(distance)) > 0
    problems = {
        "clipped: the table marks it so": np.logical_or.reduceat(spectra.clipped[order], starts),
        f"too few bands: it needs {MIN_BANDS} within the frequency limits": np.bincount(record, in_band) < MIN_BANDS,
        f"below noise: fewer than {MIN_BANDS} bands reach {options.min_snr:g} times the noise": (
            np.bincount(record, usable) < MIN_BANDS
        ),
        "no travel time: other records have one": untimed & ~untimed.all(),
        "no distance: the event's other records have one": np.isnan(distance) & located[event[starts]],
    }
    kept, rejected = np.ones(len(starts), bool), []
    for reason, found in problems.items():
        for row in starts[found & kept]:
            names = str(event_ids[event[row]]), str(stations[station[row]]), spectra.phase[0]
            flags = "".join(f"; also, {explain(code)}" for code in split_flags(spectra.flags[order[row]]))
            rejected.append(Rejection(*names, reason + flags, "inversion"))
        kept &= ~found
    if not kept.any():
        return None, rejected

    event_places, record_event = np.unique(event[starts[kept]], return_inverse=True)
    station_places, record_station = np.unique(station[starts[kept]], return_inverse=True)
    rows = order[usable & kept[record]]
    observations = Observations(
        table=spectra.select(rows),
        event_ids=[str(event_ids[i]) for i in event_places],
        stations=[str(stations[i]) for i in station_places],
        event=record_event,
        station=record_station,
        first_row=np.r_[0, np.cumsum(np.bincount(record, usable)[kept])].astype(np.intp),
        log_spreading=np.nan_to_num(log_spreading(distance[kept], options)),
        log_correction=np.zeros(len(rows)),
    )
    return observations, rejected


def _longest_run(
    strong: NDArray[np.bool_], weak: NDArray[np.bool_], new_record: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Mark each record's longest stretch of strong bands that no two weak bands in a row interrupt.

    A strong band beyond it has most likely passed the noise by chance.
    """
    new_run = new_record | (weak & np.roll(weak, 1))
    run, first_run = np.cumsum(new_run) - 1, np.flatnonzero(new_record[new_run])
    score = np.bincount(run, strong) - 1e-8 * np.arange(run[-1] + 1)  # a tie goes to the lower band
    return score[run] == np.maximum.reduceat(score, first_run)[np.cumsum(new_record) - 1]


def log_spreading(distance_km: Floats, options: InversionOptions) -> Floats:
    near = np.minimum(distance_km, options.crossover_km or np.inf)
    return -options.spreading_exponent * np.log(near) - 0.5 * np.log(distance_km / near)


def per_row(blocks: Sequence[EventBlock], values: Sequence[Floats]) -> Floats:
    """Gather (bands, records) arrays of all the blocks into the order of the table."""
    return np.concatenate([value.T[block.used.T] for block, value in zip(blocks, values, strict=True)])


def _distinct(values: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """As `np.unique` with its inverse, but quicker where the values are few and repeat often."""
    found = np.unique(values)
    return found, np.searchsorted(found, values)


def _refuse(spectra: Spectra, order: Indices, bad: NDArray[np.bool_], problem: str) -> None:
    if bad.any():
        row = order[np.argmax(bad)]
        raise InputError(
            f"event {spectra.event_id[row]}, station {spectra.station[row]}, phase {spectra.phase[row]} "
            f"at {spectra.frequency_hz[row]:g} Hz {problem}"
        )
