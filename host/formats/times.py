"""Times as people write them. Inside, a time is seconds since 1970, UTC."""

import math
import re
import warnings
from datetime import UTC, datetime, timedelta

from dateutil import parser

from firmware_sim.errors import InputError
from host.formats.tables import Rows

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPREADSHEET_DAYS_TO_1970 = 25_569
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2\d{2,4}\b")
_HAS_SECONDS = re.compile(r"\d:\d\d?:\d|T\d{6}|^\d{14}|\d{8}[ _]\d{6}")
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
    numeric = [match for text in texts if (match := _DAY_AND_MONTH.match(text))]
    orders = {int(m[1]) > 12 for m in numeric if max(int(m[1]), int(m[3])) > 12}
    orders = orders or {True for m in numeric if m[2] == "."}
    times = []
    for row, text in enumerate(texts):
        try:
            times.append(_parse(text.strip(), next(iter(orders)) if len(orders) == 1 else None) if text else math.nan)
        except ValueError as error:
            raise rows.error(row, column, f"{error}; {_ADVICE}") from None
    return times


def parse_time(text: str, name: str) -> float:
    try:
        return _parse(text.strip(), None)
    except ValueError as error:
        raise InputError(f"{name} is {text!r}; {error}; {_ADVICE}") from None


def _parse(text: str, day_first: bool | None) -> float:
    if re.fullmatch(r"\d{9,10}([.,]\d*)?|\d{5}[.,]\d{7,}", text):
        number = float(text.replace(",", "."))
        return number if number > 1e6 else (number - _SPREADSHEET_DAYS_TO_1970) * 86_400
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
    if moment.year < 1800:
        raise ValueError("it has no date")
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds()
