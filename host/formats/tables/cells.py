"""One cell of a table: text and numbers as people and spreadsheets write them, and as it is safe to write them."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

EMPTY = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—"}
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
# Digits in threes, parted by one mark, and perhaps decimals after another.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([., '’])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")
_SAMPLED_CELLS = 500  # of each column, for the decimal mark


def format_cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.9g}" if math.isfinite(value) else ""
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula. Reading takes the apostrophe off again.
        return f"'{value}" if _FORMULA.match(value) else value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    return "" if value is None else str(value)


def cell_text(cell: str) -> str:
    text = cell.replace("\u00a0", " ").strip()
    if text.endswith(".0") and text[:-2].isdigit():  # a name that was taken for a number on its way here
        return text[:-2]
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def cell_number(cell: str, decimal: str | None) -> float:
    """NaN for an empty cell. `decimal` is the table's decimal mark, if that is known."""
    text = re.sub(r"\s", " ", cell).strip().lstrip("'").replace("−", "-")
    if text.lower() in EMPTY:
        return math.nan
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[1]
        may_be_decimal = mark in ".," and text.count(".") + text.count(",") == 1
        if may_be_decimal and mark == "," and decimal is None:
            raise ValueError("the comma could mark decimals or thousands; write it with a decimal point")
        if not may_be_decimal or mark != (decimal or "."):
            text = text.replace(mark, "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("write a plain number, without a unit") from None


def decimal_mark(columns: Iterable[Sequence[str]], delimiter: str) -> str | None:
    """Find a number, such as 0,5, whose mark cannot be a thousands separator."""
    cells = {cell.strip() for column in columns for cell in column[:_SAMPLED_CELLS]}
    marks = {match[1] for cell in cells if (match := _DECIMAL.fullmatch(cell)) and not _GROUPED.fullmatch(cell)}
    if len(marks) == 1:
        return marks.pop()
    return "." if delimiter == "," and not marks else None
