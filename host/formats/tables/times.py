"""Times as people write them. Inside, a time is seconds since 1970, UTC."""

import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
from dateutil import parser

from firmware_sim.errors import InputError, warn
from host.formats.tables.cells import EMPTY
from host.formats.tables.rows import Rows

# Gives the start and end of each recording. It is called only when a date is ambiguous.
Recorded = Callable[[], Sequence[tuple[float, float]]]

# The columns into which a time may be split, under their usual headings.
TIME_PARTS = {
    heading: part
    for part, headings in {
        "date": ("date", "origin_date", "event_date", "yyyymmdd", "yyyy-mm-dd"),
        "year": ("year", "yr", "yyyy", "yy"),
        "month": ("month", "mo", "mon"),
        "day": ("day", "dy", "dd", "da"),
        "day_of_year": ("day_of_year", "doy", "jday", "julday", "julian_day"),
        "hour": ("hour", "hr", "hh"),
        "minute": ("minute", "min", "mi", "mn"),
        "second": ("second", "seconds", "sec", "ss", "sc"),
        "millisecond": ("millisecond", "msec"),
    }.items()
    for heading in headings
}

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPREADSHEET_DAYS_TO_1970 = 25_569
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(\.\d+)?Z?")
_OPEN_DATE = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{1,2})(?!\d)")  # its order is not plain
_DAY_OF_YEAR = re.compile(r"(\d{4})[-.,/: ]?(\d{3})[T ,.:_-]+(?=\d\d?:|\d{6})")
_COMPACT = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[T _.-]?(\d\d)(\d\d)(\d\d)(?!\d)")
_COMPACT_CLOCK = re.compile(r"^(\d\d)(\d\d)(\d\d)(?=([.,]\d*)?$)")
_CLOCK = re.compile(r"\d\d?:")
_MIDNIGHT = re.compile(r"[T ]00:00(:00(\.0*)?)?$")
_HAS_SECONDS = re.compile(r"\d:\d\d?:\d")
_SECOND_60 = re.compile(r"(\d:\d\d?):60(?!\d)")
_SECONDS_SINCE_1970 = re.compile(r"\d{9,10}([.,]\d*)?")
_MILLISECONDS_SINCE_1970 = re.compile(r"1\d{12}")
_SPREADSHEET_DAYS = re.compile(r"\d{5}[.,]\d{7,}")  # with enough decimals to hold a hundredth of a second
_SPREADSHEET_DAY = re.compile(r"[34]\d{4}")  # 1982 to 2036, and unlike any year and day such as 18134
_NO_TIME = {*EMPTY, "nat"}
_EARLIEST_YEAR = 1800
_FIRST_SHORT_YEAR = 1960  # a year of two digits lies in the century from here
_NEAR_RECORDING_S = 3600.0
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_ADVICE = "write it as 2018-05-14T00:43:53.74"


def iso_time(seconds: float) -> str:
    return (_EPOCH + timedelta(seconds=seconds)).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def time_as_name(seconds: float) -> str:
    """A name for an event that has none: its time to the millisecond."""
    return iso_time(seconds)[: len("2018-05-14T00:43:53.740")]


def full_year(year: int) -> int:
    """The year that one of two digits stands for.

    >>> full_year(69), full_year(18), full_year(1906)
    (1969, 2018, 1906)
    """
    return year if year >= 100 else _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100


def read_times(rows: Rows, column: str, recorded: Recorded | None = None) -> list[float]:
    """Read a column of times, NaN where empty. Any columns of `TIME_PARTS` supply what it lacks.

    A time without a zone is UTC. The order of day, month and year is the one that fits every date,
    or else the one that puts some of them among the recordings.
    """
    texts = _joined(rows, column)
    shown = replace(rows, cells={column: texts})
    orders = _possible_orders(texts)
    if len(orders) > 1 and recorded:
        orders = _recorded_orders(texts, orders, recorded)
        if len(orders) == 1:
            warn(f"{rows.path}: dates were read as {_ORDERS[orders[0]]}, which alone fits the recordings")
    times = []
    for row, text in enumerate(texts):
        try:
            times.append(_parse(text, orders) if text else math.nan)
        except ValueError as error:
            raise shown.error(row, column, f"{error}; {_ADVICE}") from None
    return times


def parse_time(text: str, name: str) -> float:
    try:
        return _parse(text.strip(), _possible_orders([text.strip()]))
    except ValueError as error:
        raise InputError(f"{name} is {text!r}; {error}; {_ADVICE}") from None


def _joined(rows: Rows, column: str) -> list[str]:
    """The text of each row's time, from however many columns hold it."""
    texts = ["" if text.lower() in _NO_TIME else text for text in rows.text(column)]
    if not rows.cells.keys() & set(TIME_PARTS.values()):
        return texts
    days_alone = 0
    for row, (day, clock) in enumerate(zip(_days(rows), _clocks(rows), strict=True)):
        text = _COMPACT_CLOCK.sub(r"\1:\2:\3", texts[row]) or clock
        if _CLOCK.match(text):
            texts[row] = f"{_MIDNIGHT.sub('', day)} {text}".strip()
        elif text and clock and not _holds_time(text):
            texts[row] = f"{text} {clock}"
        elif not text and _holds_time(day):
            texts[row] = day
        elif not text and day:
            days_alone += 1
    if days_alone:
        warn(f"{rows.path}: {days_alone} rows have a date but no time of day, so their dates were not used; {_ADVICE}")
    return texts


def _holds_time(text: str) -> bool:
    numeric = (_SECONDS_SINCE_1970, _MILLISECONDS_SINCE_1970, _SPREADSHEET_DAYS)
    return ":" in text or bool(_COMPACT.match(text)) or any(form.fullmatch(text) for form in numeric)


def _days(rows: Rows) -> Iterator[str]:
    parts = map(rows.text, ("date", "year", "month", "day", "day_of_year"))
    for date, year, month, day, day_of_year in zip(*parts, strict=True):
        if year.isdigit():
            year = str(full_year(int(year)))
        if year and month and day:
            yield f"{year}-{month:0>2}-{day:0>2}"
        elif year and (day_of_year or day) and not date:
            yield f"{year}-{day_of_year or day:0>3}"
        elif _SPREADSHEET_DAY.fullmatch(date):
            yield f"{_EPOCH + timedelta(days=int(date) - _SPREADSHEET_DAYS_TO_1970):%Y-%m-%d}"
        else:
            yield date


def _clocks(rows: Rows) -> Iterator[str]:
    seconds = rows.numbers("second") + np.nan_to_num(rows.numbers("millisecond")) / 1e3
    for hour, minute, second in zip(rows.text("hour"), rows.text("minute"), seconds, strict=True):
        parts = [hour, minute, "" if math.isnan(second) else f"{second:09.6f}"]
        yield ":".join(parts).rstrip(":")


def _date(match: re.Match[str], order: str) -> str | None:
    """The date as year-month-day, if it can be read in that order."""
    parts = dict(zip(order, (match[1], match[3], match[4]), strict=True))
    with_points = match[2] == "."  # nobody who writes dates with points puts the month first
    if len(parts["y"]) == 1 or (with_points and order == "mdy" and int(match[3]) <= 12):
        return None
    try:
        return datetime(full_year(int(parts["y"])), int(parts["m"]), int(parts["d"])).date().isoformat()
    except ValueError:
        return None


def _possible_orders(texts: Iterable[str]) -> list[str]:
    """The orders that fit every date such as 03/04/21, less those that give the same dates as another."""
    dates = {match[0]: match for text in texts if (match := _OPEN_DATE.match(text))}.values()
    readings = {tuple(_date(date, order) for date in dates): order for order in _ORDERS}
    return [order for reading, order in readings.items() if None not in reading]


def _recorded_orders(texts: list[str], orders: list[str], recorded: Recorded) -> list[str]:
    starts_s, ends_s = np.reshape(recorded(), (-1, 2)).T

    def is_recorded(text: str, order: str) -> bool:
        try:
            time_s = _parse(text, [order])
        except ValueError:
            return False  # it is reported with its line once the order is known
        return bool(np.any((starts_s - _NEAR_RECORDING_S < time_s) & (time_s < ends_s + _NEAR_RECORDING_S)))

    telling = [text for text in texts if (m := _OPEN_DATE.match(text)) and len({_date(m, o) for o in orders}) > 1]
    return [order for order in orders if any(is_recorded(text, order) for text in telling)] or orders


def _parse(text: str, orders: Sequence[str]) -> float:
    if _SECONDS_SINCE_1970.fullmatch(text):
        return float(text.replace(",", "."))
    if _MILLISECONDS_SINCE_1970.fullmatch(text):
        return float(text) / 1e3
    if _SPREADSHEET_DAYS.fullmatch(text):
        return (float(text.replace(",", ".")) - _SPREADSHEET_DAYS_TO_1970) * 86_400
    text = _year_first(text, orders)
    if not _HAS_SECONDS.search(text):
        raise ValueError("it is not a date with a time to the second")
    text, carried_s = _SECOND_60.subn(r"\1:59", text)
    moment = _moment(text)
    if moment.year < _EARLIEST_YEAR:
        raise ValueError("it has no date")
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds() + carried_s


def _year_first(text: str, orders: Sequence[str]) -> str:
    """Respell a date of numbers as year-month-day, and a compact time with colons."""
    if match := _OPEN_DATE.match(text):
        dates = sorted({date for order in orders or _ORDERS if (date := _date(match, order))})
        if not dates:
            raise ValueError("it is not a date and time")
        if not orders:
            raise ValueError("no one order of day, month and year fits it and the other dates")
        if len(dates) > 1:
            raise ValueError(f"the date is ambiguous, and could be either way round: {' or '.join(dates)}")
        text = dates[0] + text[match.end() :]
    elif match := _DAY_OF_YEAR.match(text):
        day = datetime(int(match[1]), 1, 1) + timedelta(days=int(match[2]) - 1)
        if day.year != int(match[1]):
            raise ValueError(f"that year has no day {match[2]}")
        text = f"{day:%Y-%m-%d}T{text[match.end() :]}"
    if match := _COMPACT.match(text):
        text = match.expand(r"\1-\2-\3T\4:\5:\6") + text[match.end() :]
    return text


def _moment(text: str) -> datetime:
    try:
        if _ISO.fullmatch(text):  # many times quicker
            return datetime.fromisoformat(text)
        # In "UTC+2" dateutil would take the sign the POSIX way round, which is not what people mean.
        text = re.sub(r"\s*(UTC|GMT)\s*(?=[+-]\d)", "", text.upper())
        with warnings.catch_warnings():
            warnings.simplefilter("error", parser.UnknownTimezoneWarning)
            return parser.parse(text, default=datetime(1, 1, 1))
    except parser.UnknownTimezoneWarning:
        raise ValueError("its time zone is not known") from None
    except (ValueError, OverflowError):
        raise ValueError("it is not a date and time") from None
