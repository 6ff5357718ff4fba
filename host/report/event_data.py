"""What the page needs to show each event: its row in the table, and its records' traces and spectra."""

import base64
import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from host.formats.tables.times import iso_time
from host.inversion import summary
from host.inversion.result import Result
from host.model.events import Event
from host.model.measured import Sketch
from host.model.rejections import Rejection
from host.model.sources import Source
from host.model.spectra import Spectra
from host.report import series
from host.report.origins import origins

Data = dict[str, Any]

_LEFT_OUT = "left out"
_CURVE_POINTS = 40
_SECONDS_OF_ISO = len("2000-01-01T00:00:00")


class EventData:
    """A row for each event and phase, the largest first, and then those with no usable record.

    `spectra` is the table that was inverted. It adds the bands and records that the fit did not use.
    """

    def __init__(self, result: Result, spectra: Spectra) -> None:
        self._result = result
        self._spectra = spectra
        self._bands = _rows_by_source(spectra)
        self._rejected: dict[str, list[Rejection]] = defaultdict(list)
        for rejection in result.rejected:
            self._rejected[rejection.event_id].append(rejection)
        self._measured = defaultdict(list)
        for measured in result._traces:
            self._measured[measured.event_id, measured.phase].append(measured)
        self._unused = {(sketch.timing.event_id, sketch.timing.station): sketch for sketch in result._unused_traces}
        self._fitted = {
            (event_id, phase): (fit, event)
            for phase, fit in (*result._fits.items(), *result._flagged_fits.items())
            for event, event_id in enumerate(fit.observations.event_ids)
        }
        self.origins = origins(result, spectra)
        self.sources = sorted(result.sources, key=lambda source: -(source.m0_n_m or source.omega0_m_s or 0))
        self.sources += self._left_out()

    def table(self) -> Data:
        measured = summary.sources_table(self.sources)
        rows = []
        for source, cells in zip(self.sources, measured.rows, strict=True):
            event = self.origins.get(source.event_id) or Event(source.event_id)
            when = iso_time(event.origin_s)[:_SECONDS_OF_ISO].replace("T", " ") if math.isfinite(event.origin_s) else ""
            rows.append([*cells[:2], when, _fixed(event.depth_km), _fixed(event.magnitude), *cells[2:]])
        header = [*measured.header[:2], "Origin (UTC)", "Depth (km)", "Cat. M", *measured.header[2:]]
        return {"header": header, "rows": rows}

    def detail(self, source: Source) -> Data:
        """The fit, and each station's record. Arrays are packed as in `packed`."""
        key = source.event_id, source.phase
        records: dict[str, Data] = defaultdict(dict)
        self._add_bands(source, records)
        fit = self._add_fit(source, records) if key in self._fitted else None
        for measured in self._measured.get(key, ()):
            records[measured.station] |= _trace(measured.sketch)
            records[measured.station] |= {"window": measured.signal, "noise": measured.noise, "notes": measured.notes}
        for rejection in self._rejected.get(source.event_id, ()):
            if rejection.phase in ("", source.phase):
                record = records[rejection.station]
                record.setdefault("reasons", []).append(rejection.reason)
                if "trace" not in record and (sketch := self._unused.get((source.event_id, rejection.station))):
                    record |= _trace(sketch)
        return {"fit": fit, "records": [{"station": station, **record} for station, record in records.items()]}

    def _left_out(self) -> list[Source]:
        found = {(source.event_id, source.phase) for source in self.sources}
        lost = dict.fromkeys(
            (rejection.event_id, phase)
            for rejection in self._result.rejected
            for phase in ([rejection.phase] if rejection.phase else self._result.phases)
            if rejection.event_id and (rejection.event_id, phase) not in found
        )
        return [Source(event_id=event_id, phase=phase, flags=_LEFT_OUT) for event_id, phase in lost]

    def _add_bands(self, source: Source, records: dict[str, Data]) -> None:
        table = self._spectra
        for station, rows in self._bands.get((source.event_id, source.phase), {}).items():
            bands = table.frequency_hz[rows], table.displacement_m_s[rows], table.noise_m_s[rows]
            records[station] |= {"bands": packed(bands), "distance": round(float(table.distance_km[rows[0]]), 2)}

    def _add_fit(self, source: Source, records: dict[str, Data]) -> Data:
        fit, event = self._fitted[source.event_id, source.phase]
        data, (level, unit) = fit.observations, series.source_level(source)
        first, last = data.first_record[event : event + 2]
        edges = data.first_row[first : last + 1]
        rows = slice(edges[0], edges[-1])
        f, observed, misfit = (
            data.table.frequency_hz[rows],
            data.table.displacement_m_s[rows],
            np.exp(fit.residual[rows]),
        )
        corrected = series.source_curve(fit, event, level, f) * misfit
        columns = np.array([f, observed, data.table.noise_m_s[rows], observed / misfit, corrected])
        for station, used in zip(
            data.station[first:last], np.split(columns, edges[1:-1] - edges[0], axis=1), strict=True
        ):
            records[data.stations[station]]["used"] = packed(used)
        along = np.geomspace(f.min() / 1.2, f.max() * 1.2, _CURVE_POINTS)
        corner = (source.fc_low_hz, source.fc_hz, source.fc_high_hz) if source.fc_resolved else None
        return {"curve": packed([along, series.source_curve(fit, event, level, along)]), "unit": unit, "corner": corner}


def packed(rows: ArrayLike, kind: str = "<f4") -> str:
    """Rows of equal length, one after another, as little-endian numbers in Base64."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(rows, kind).tobytes()).decode()


def _trace(sketch: Sketch) -> Data:
    timing = sketch.timing
    return {
        "trace": {"start": sketch.start_s, "step": sketch.step_s, "envelope": packed(sketch.envelope, "<i2")},
        "channel": sketch.channel,
        "picks": [("P", timing.p_s, bool(timing.p_picked)), ("S", timing.s_s, bool(timing.s_picked))],
        "distance": round(timing.distance_km, 2),
    }


def _rows_by_source(spectra: Spectra) -> dict[tuple[str, str], dict[str, list[int]]]:
    """The rows of each station, by event and phase."""
    columns = spectra.event_id, spectra.phase, spectra.station
    changes = np.flatnonzero(np.any([column[1:] != column[:-1] for column in columns], axis=0)) + 1
    found: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for start, end in zip([0, *changes], [*changes, len(spectra.phase)], strict=True):
        event_id, phase, station = (str(column[start]) for column in columns)
        found[event_id, phase][station] += range(start, end)
    return found


def _fixed(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.1f}"
