"""The sheets of an Excel workbook, as rows of text."""

import datetime
import warnings
import zipfile
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

from firmware_sim.errors import InputError

MAX_WORKBOOK_BYTES = 200_000_000  # unpacked, which is about half a million rows of picks
_REMEDY = "save it again, or as CSV"


def is_workbook(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def read_sheets(path: Path) -> Generator[Iterator[list[str]]]:
    """Yield the rows of each visible sheet. A formula gives the value that was saved with it."""
    import openpyxl  # slow, and seldom needed

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"{path}: unpacks to over the limit of {MAX_WORKBOOK_BYTES / 1e6:g} MB; save it as CSV")
    with path.open("rb") as file:
        try:
            with warnings.catch_warnings(action="ignore"):  # they concern styles and extensions, not values
                workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        except Exception as error:  # a damaged part raises whatever its parser does
            raise InputError(f"{path}: the workbook is damaged ({error}); {_REMEDY}") from None
        for sheet in workbook.worksheets:
            if sheet.sheet_state == "visible":
                yield _rows(path, sheet)


def _rows(path: Path, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state too few rows
    try:
        for row in sheet.iter_rows():
            yield [_text(cell) for cell in row]
    except Exception as error:
        raise InputError(f"{path}: sheet {sheet.title!r} is damaged ({error}); {_REMEDY}") from None


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        day_alone = value.time() == datetime.time() and "h" not in cell.number_format.lower()
        return value.date().isoformat() if day_alone else value.isoformat()
    return "" if value is None else str(value)
