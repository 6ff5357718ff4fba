"""Frozen, validated settings, and their reading from TOML."""

import dataclasses
import difflib
import numbers
import tomllib
import types
import typing
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from firmware_sim.errors import InputError
from firmware_sim.text import read_text

MAX_SETTINGS_BYTES = 4_000_000

_HINTS: dict[type, dict[str, Any]] = {}  # each class's fields, once they have been looked up


@dataclasses.dataclass(frozen=True)
class Range:
    """Inclusive limits for a field, as in `Annotated[float, Range(0, 1)]`."""

    low: float
    high: float
    # A unit that people use by mistake, and the factor that takes it to the right one.
    slip: tuple[str, float] | None = None

    def check(self, name: str, value: float) -> None:
        if self.low <= value <= self.high:
            return
        message = f"{name} = {value:g} must be from {self.low:g} to {self.high:g}"
        if self.slip and self.low <= value * self.slip[1] <= self.high:
            message += f"; it looks like {self.slip[0]}, so give {value * self.slip[1]:g}"
        raise InputError(message)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    """A base for dataclasses whose fields are checked against their annotations."""

    def __post_init__(self) -> None:
        for name, hint in _hints(type(self)).items():
            object.__setattr__(self, name, _convert(name, getattr(self, name), hint))
        self._check()

    def _check(self) -> None:
        """Check what involves more than one field."""

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """Return a copy with some values changed, and checked again.

        Args:
            changes: New values by name. A section's go in a mapping of their own, as in a file.
        """
        table = {name: getattr(self, name) for name in _hints(type(self))}
        for name in changes:  # the other sections have been checked, and are shared with the copy
            if isinstance(table.get(name), Settings):
                table[name] = as_table(table[name])
        return build(type(self), merged(table, changes))


S = TypeVar("S", bound=Settings)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file. Keys come back in lower case."""
    text = read_text(path, max_bytes=MAX_SETTINGS_BYTES).replace("\u00a0", " ")
    try:
        return _lower_keys(tomllib.loads(text), path)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {error}; write key = value, "
            "with text in straight quotes and a decimal point in numbers"
        ) from None


def take_version(table: dict[str, Any], newest: int) -> None:
    """Remove `format_version` from a table, and refuse one that is too new."""
    version = table.pop("format_version", 1)
    if str(version) not in {str(known) for known in range(1, newest + 1)}:
        raise InputError(f"format_version = {version!r}, but this release reads up to {newest}; upgrade seisrig")


def build(cls: type[S], table: Mapping[str, Any]) -> S:
    """Make settings from a table, naming any key that is unknown, missing or wrong."""
    hints = _hints(cls)
    for key in table:
        if key not in hints:
            raise InputError(f"unknown key {key!r}; {suggestion(key, hints)}")
    for field in dataclasses.fields(cls):
        if field.name not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"{field.name} is missing; add it")
    return cls(**table)


def as_table(settings: Settings) -> dict[str, Any]:
    return {name: _plain(getattr(settings, name)) for name in _hints(type(settings))}


def _plain(value: Any) -> Any:
    if isinstance(value, Settings):
        return as_table(value)
    return tuple(map(_plain, value)) if isinstance(value, tuple) else value


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result


def suggestion(word: str, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(word, names, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"


def _lower_keys(value: Any, path: Path) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    table = {key.strip().lower(): _lower_keys(item, path) for key, item in value.items()}
    if len(table) < len(value):
        raise InputError(f"{path}: two of the keys {', '.join(value)} differ only in case; remove one")
    return table


def _hints(cls: type[Settings]) -> dict[str, Any]:
    if cls not in _HINTS:
        _HINTS[cls] = {field.name: field.type for field in dataclasses.fields(cls)}
    return _HINTS[cls]


def _convert(name: str, value: Any, hint: Any) -> Any:
    if isinstance(hint, type):
        return _section(name, value, hint) if issubclass(hint, Settings) else _scalar(name, value, hint)
    origin, args = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):  # only `X | None` is used
        return None if value is None else _convert(name, value, args[0])
    if origin is Annotated:
        value = _convert(name, value, args[0])
        args[1].check(name, value)
        return value
    if origin is Literal:
        for choice in args:
            if str(value).strip().lower() == choice.lower():
                return choice
        raise InputError(f"{name} = {value!r} is not known; choose from {', '.join(args)}")
    if origin is tuple:
        if not isinstance(value, list | tuple):
            raise InputError(f"{name} = {value!r} must be a list, in square brackets")
        return tuple(_convert(f"{name} {i + 1}", item, args[0]) for i, item in enumerate(value))
    raise TypeError(f"{name}: a setting cannot be of type {hint}")


def _section(name: str, value: Any, cls: type[Settings]) -> Settings:
    if isinstance(value, cls):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a section, headed [{name}]")
    try:
        return build(cls, value)
    except InputError as error:
        raise InputError(f"[{name}] {error}") from None


def _scalar(name: str, value: Any, kind: Any) -> Any:
    if kind in (int, float):
        number = value
        if isinstance(value, str):
            try:
                number = float(value)
            except ValueError:
                number = None
        real = isinstance(number, numbers.Real) and not isinstance(number, bool)
        if real and abs(number) < 1e300 and (kind is float or number == int(number)):
            return kind(number)
    elif isinstance(value, kind):
        return value
    wanted = {int: "a whole number", float: "a number", bool: "true or false", str: "text in quotes"}
    raise InputError(f"{name} = {value!r} must be {wanted.get(kind, kind.__name__)}")
