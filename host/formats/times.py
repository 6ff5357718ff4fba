"""Times as people write them. Inside, a time is seconds since 1970, UTC."""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

from dateutil import parser

from firmware_sim.errors import InputError
from host.formats.tables import Rows

# Gives the start and end of each recording. It is called only when a date is ambiguous.
Recorded = Callable[[], Sequence[tuple[float, float]]]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPREADSHEET_DAYS_TO_1970 = 25_569
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2\d{2,4}\b")
_HAS_SECONDS = re.compile(r"\d:\d\d?:\d|T\d{6}|^\d{14}|\d{8}[ _]\d{6}")
_SECONDS_SINCE_1970 = re.compile(r"\d{9,10}([.,]\d*)?")
_SPREADSHEET_DAYS = re.compile(r"\d{5}[.,]\d{7,}")  # with enough decimals to hold a hundredth of a second
_EARLIEST_YEAR = 1800
_ADVICE = "write it as 2018-05-14T00:43:53.74"


def iso_time(seconds: float) -> str:
    return (_EPOCH + timedelta(seconds=seconds)).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def time_as_name(seconds: float) -> str:
    """A name for an event that has none: its time to the millisecond."""
    return iso_time(seconds)[: len("2018-05-14T00:43:53.740")]


def read_times(rows: Rows, column: str) -> list[float]:
    """Read a column of times, NaN where empty. A `date` column, if there is one, supplies the day.

    A time without a zone is UTC. The order of day and month is taken from a date that shows it.
    """
    pairs = zip(rows.text("date"), rows.text(column), strict=True)
    texts = [f"{day} {time}" if re.match(r"\d\d?:", time) else time for day, time in pairs]
    day_first = _day_first(texts)
    times = []
    for row, text in enumerate(texts):
        try:
            times.append(_parse(text.strip(), day_first) if text else math.nan)
        except ValueError as error:
            raise rows.error(row, column, f"{error}; {_ADVICE}") from None
    return times


def parse_time(text: str, name: str) -> float:
    try:
        return _parse(text.strip(), None)
    except ValueError as error:
        raise InputError(f"{name} is {text!r}; {error}; {_ADVICE}") from None


def _day_first(texts: list[str]) -> bool | None:
    """Whether dates such as 03/04/2021 begin with the day. None if they do not show it, or disagree."""
    dates = [match for text in texts if (match := _DAY_AND_MONTH.match(text))]
    orders = {int(date[1]) > 12 for date in dates if max(int(date[1]), int(date[3])) > 12}
    if not orders and any(date[2] == "." for date in dates):
        return True  # nobody who writes dates with points puts the month first
    return orders.pop() if len(orders) == 1 else None


def _parse(text: str, day_first: bool | None) -> float:
    if _SECONDS_SINCE_1970.fullmatch(text):
        return float(text.replace(",", "."))
    if _SPREADSHEET_DAYS.fullmatch(text):
        return (float(text.replace(",", ".")) - _SPREADSHEET_DAYS_TO_1970) * 86_400
    if not _HAS_SECONDS.search(text):
        raise ValueError("it is not a date with a time to the second")
    numeric = _DAY_AND_MONTH.match(text)
    if numeric and day_first is None and int(numeric[1]) != int(numeric[3]):
        raise ValueError("the day and month could be either way round")
    # In "UTC+2" dateutil would take the sign the POSIX way round, which is not what people mean.
    text = re.sub(r"\s*(UTC|GMT)\s*(?=[+-]\d)", "", text.upper())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", parser.UnknownTimezoneWarning)
            moment = parser.parse(text, dayfirst=bool(numeric and day_first), default=datetime(1, 1, 1))
    except parser.UnknownTimezoneWarning:
        raise ValueError("its time zone is not known") from None
    except (ValueError, OverflowError):
        raise ValueError("it is not a date and time") from None
    if moment.year < _EARLIEST_YEAR:
        raise ValueError("it has no date")
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds()
