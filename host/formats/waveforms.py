"""Index waveform files by their headers, and read from them only what one event needs."""

import math
import re
import threading
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import obspy

from host.arrays import Floats
from host.formats.discovery import File, literal
from host.formats.times import iso_time
from host.model.events import Event, first_arrival
from host.model.rejections import UnusableError
from host.model.stations import Place

Codes = tuple[str, str, str, str]

MAX_RATE_HZ = 1e6
_ONE_READER = threading.Lock()  # ObsPy's readers share state, and a Dask worker runs tasks in threads
_KNET_CHANNEL = re.compile(r"(UD|NS|EW)(\d?)")
_EVENT_NUMBERS = ("origin_s", "latitude", "longitude", "depth_km", "magnitude")
_SAC_PHYSICAL = (6, 7, 8)  # values of IDEP


@dataclass(frozen=True, slots=True)
class Header:
    """What a format's own header says, beyond codes and times."""

    place: Place | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    event: Event | None = None
    m_per_s2_per_count: float | None = None
    physical: bool = False  # it claims to hold ground motion rather than counts


@dataclass(frozen=True, slots=True)
class Segment:
    """Where one channel's samples lie in one file."""

    file: File
    format: str
    codes: Codes
    rate_hz: float
    start_s: float
    end_s: float
    header: Header

    @property
    def station(self) -> str:
        return ".".join(self.codes[:2]).lstrip(".")

    @property
    def instrument(self) -> str:
        """The location and channel codes, less the component."""
        knet = _KNET_CHANNEL.fullmatch(self.codes[3])
        return f"{self.codes[2]}.{knet[2] if knet else self.codes[3][:-1]}"

    @property
    def component(self) -> str:
        knet = _KNET_CHANNEL.fullmatch(self.codes[3])
        return {"UD": "Z", "NS": "N", "EW": "E"}[knet[1]] if knet else self.codes[3][-1:].upper()


@dataclass(frozen=True)
class Samples:
    """One channel over a span of time, with NaN in its gaps."""

    data: Floats
    start_s: float
    rate_hz: float

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.data) / self.rate_hz

    def index(self, time_s: float) -> int:
        return round((time_s - self.start_s) * self.rate_hz)

    def cut(self, start_s: float, length_s: float) -> Floats:
        """The samples of a window, with NaN where it passes either end."""
        first, out = self.index(start_s), np.full(round(length_s * self.rate_hz), np.nan)
        part = self.data[max(first, 0) : max(first + len(out), 0)]
        out[max(-first, 0) :][: len(part)] = part
        return out


def index_file(file: File) -> list[Segment]:
    """List a file's channels, one entry for each however many gaps it has."""
    segments: dict[tuple[Codes, float], Segment] = {}
    file = file._replace(path=file.path.absolute())  # a cluster's workers have working folders of their own
    for trace in read_stream(file, headonly=True):
        stats, rate = trace.stats, _rate_hz(trace.stats)
        if 0 < rate <= MAX_RATE_HZ and stats.npts > 1:
            key, start = (_codes(stats), rate), stats.starttime.timestamp
            end = start + stats.npts / rate
            if earlier := segments.get(key):
                start, end = min(start, earlier.start_s), max(end, earlier.end_s)
            segments[key] = Segment(file, stats._format, *key, start, end, _header(stats))
    if not segments:
        raise UnusableError("unreadable file: it holds no samples")
    return list(segments.values())


def load(
    segments: Sequence[Segment], start_s: float, end_s: float
) -> tuple[dict[tuple[Codes, float], Samples], dict[str, str]]:
    """Read and join the segments' samples. Also return why any file failed, by its label."""
    pieces: dict[tuple[Codes, float], list[tuple[float, Any]]] = {(s.codes, s.rate_hz): [] for s in segments}
    failed = {}
    for file, kind in dict.fromkeys((segment.file, segment.format) for segment in segments):
        # Only miniSEED can be read in part. ObsPy would cut SAC at the wrong sample where it has rounded the rate.
        span = {"starttime": obspy.UTCDateTime(start_s), "endtime": obspy.UTCDateTime(end_s)} if kind == "MSEED" else {}
        try:
            for trace in read_stream(file, format=kind, **span):
                key = _codes(trace.stats), _rate_hz(trace.stats)
                if key in pieces and trace.data.dtype.kind in "iuf":
                    first = max(0, math.floor((start_s - trace.stats.starttime.timestamp) * key[1]))
                    last = max(0, math.ceil((end_s - trace.stats.starttime.timestamp) * key[1]))
                    data = np.ma.filled(trace.data[first:last].astype(float), np.nan)
                    pieces[key] += [(trace.stats.starttime.timestamp + first / key[1], data)] * (len(data) > 0)
        except UnusableError as reason:
            failed[file.label] = str(reason)
    return {key: _join(parts, key[1]) for key, parts in pieces.items() if parts}, failed


def events_in_headers(segments: Sequence[Segment]) -> list[Event]:
    """Gather the events that SAC or K-NET headers describe, with the picks of all their files."""
    events: list[tuple[Event, float, float]] = []
    for segment in sorted((s for s in segments if s.header.event), key=lambda s: s.start_s):
        new = segment.header.event
        assert new
        for i in reversed(range(max(0, len(events) - 50), len(events))):
            old, start, end = events[i]
            differences = (
                old.latitude - new.latitude,
                old.longitude - new.longitude,
                (old.origin_s - new.origin_s) / 500,
            )
            if segment.start_s < end and not any(abs(d) > 1e-3 for d in differences):
                known: dict[str, Any] = {n: float(np.fmax(getattr(old, n), getattr(new, n))) for n in _EVENT_NUMBERS}
                merged = Event(old.id or new.id, picks={**new.picks, **old.picks}, **known)
                events[i] = merged, start, max(end, segment.end_s)
                break
        else:
            events.append((new, segment.start_s, segment.end_s))
    uses = Counter(event.id for event, _, _ in events)

    def name(event: Event, start_s: float) -> str:
        if event.id and uses[event.id] == 1:
            return event.id
        return iso_time(event.first_time_s if math.isfinite(event.first_time_s) else start_s)[:23]

    return [replace(event, id=name(event, start), recorded_s=(start, end)) for event, start, end in events]


def read_stream(file: File, **options: Any) -> Any:
    try:
        with file.path.open("rb") as stream:
            if b"obspy.core.stream" in stream.read(100):
                raise UnusableError("unreadable file: a pickle can run code, so it is not opened; save it as miniSEED")
        with _ONE_READER, warnings.catch_warnings(action="ignore"):
            return obspy.read(literal(file.path), check_compression=False, **options)
    except UnusableError:
        raise
    except Exception as error:  # ObsPy's readers raise anything, bare Exception included
        cause = "it is in no format that ObsPy knows" if isinstance(error, TypeError) else str(error).strip()
        raise UnusableError(f"unreadable file: {' '.join(cause.split())[:200]}") from None


def _codes(stats: Any) -> Codes:
    return stats.network, stats.station or "UNNAMED", stats.location, stats.channel


def _rate_hz(stats: Any) -> float:
    """The rate, restored to a whole number where only the rounding of the interval has moved it."""
    rate = float(stats.sampling_rate)
    if "sac" in stats:
        rate = 1 / float(stats.sac.delta)
        tidy = [r for r in (round(rate, -2), round(rate, -1), round(rate)) if r and abs(1 / r - 1 / rate) < 5.1e-7]
        return float(next((r for r in tidy if abs(r / rate - 1) < 1e-3), f"{rate:.7g}"))
    return float(f"{rate:.7g}")


def _join(parts: list[tuple[float, Floats]], rate_hz: float) -> Samples:
    """Lay pieces on one time line. Where two overlap and disagree, neither is believed."""
    start = min(time for time, _ in parts)
    if len(parts) == 1:
        data = parts[0][1]
    else:
        firsts = [round((time - start) * rate_hz) for time, _ in parts]
        data = np.full(max(first + len(part) for first, (_, part) in zip(firsts, parts, strict=True)), np.nan)
        for first, (_, part) in zip(firsts, parts, strict=True):
            there = data[first : first + len(part)]
            there[:] = np.where(np.isnan(there) | np.isclose(there, part, rtol=1e-6, atol=0), part, np.inf)
    data[np.isinf(data)] = np.nan
    return Samples(data, start, rate_hz)


def _header(stats: Any) -> Header:
    if "sac" in stats:
        return _sac_header(stats, stats.sac)
    if "knet" in stats:
        k = stats.knet
        # The origin time is left out: K-NET gives it only to the minute.
        event = Event("", math.nan, k.evla, k.evlo, k.evdp, k.mag)
        return Header(Place(k.stla, k.stlo, k.stel / 1e3), event=event, m_per_s2_per_count=float(stats.calib))
    return _NOTHING


_NOTHING = Header()


def _sac_header(stats: Any, sac: Mapping[str, Any]) -> Header:
    def number(name: str) -> float:
        return float(sac.get(name, math.nan))

    reference = stats.starttime.timestamp - float(sac.get("b", 0))
    station = ".".join(_codes(stats)[:2]).lstrip(".").upper()
    picks: dict[tuple[str, str], float] = {}
    # By custom an unlabelled A is P and an unlabelled T0 is S.
    for name, custom in (("a", "P"), ("t0", "S"), *((f"t{i}", "") for i in range(1, 10))):
        label = re.sub(r"[UD+\-_ ?]?\d?$", "", str(sac.get(f"k{name}", "")).strip().upper())
        if name in sac and (phase := first_arrival(label or custom)):
            picks.setdefault((station, phase), reference + number(name))
    depth = number("evdp") / (1e3 if number("evdp") > 800 else 1)  # old files give metres
    located = abs(number("evla")) <= 90 and abs(number("evlo")) <= 360
    position = (number("evla"), number("evlo")) if located else (math.nan, math.nan)
    event = Event(str(sac.get("kevnm", "")).strip(), reference + number("o"), *position, depth, number("mag"), picks)
    placed = abs(number("stla")) <= 90 and abs(number("stlo")) <= 360
    return Header(
        place=Place(number("stla"), number("stlo"), float(sac.get("stel", 0)) / 1e3) if placed else None,
        azimuth_deg=number("cmpaz") if "cmpaz" in sac else None,
        dip_deg=number("cmpinc") - 90 if "cmpinc" in sac else None,
        event=event if picks or located else None,
        physical=sac.get("idep") in _SAC_PHYSICAL,
    )
