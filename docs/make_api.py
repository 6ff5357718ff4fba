"""Write api.md, the reference of the public names, from their docstrings. `make docs` runs this."""

import dataclasses
import inspect
import re
import types
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

import public_api
from host.formats.files import write_text
from public_api import Docstring

PAGE = Path(__file__).with_name("api.md")
_WIDTH = 110  # of a signature's lines
_INTRODUCTION = """# API reference

`make docs` writes this page from the docstrings, and `make test` runs its examples. These names are public, and the
modules behind them are not. A name ends in its unit: `_hz`, `_km`, `_m_s` for m·s, `_m_per_s` for m/s."""
_PARTS = """## Parts

Fields of the classes above hold these. Read them there, and change settings with `updated`; they need no import."""


def page() -> str:
    blocks = [_INTRODUCTION]
    packages = {package: public_api.exported(package) for package in public_api.PACKAGES}
    for package, values in packages.items():
        links = (f"[`{name}`](#{(package + name).replace('.', '').lower()})" for name in _functions_first(values))
        blocks.append(f"**{package}**: {', '.join(links)}")
    for package, values in packages.items():
        blocks.append(f"## {package}")
        for name in _functions_first(values):
            describe = _class if inspect.isclass(values[name]) else _function
            blocks += [f"### {package}.{name}", *describe(name, values[name])]
    blocks.append(_PARTS)
    for part in public_api.parts():
        docstring = public_api.docstring_of(part)
        blocks += [f"### {part.__name__}", _prose(docstring.text), _attributes(part, docstring)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _functions_first(values: dict[str, Any]) -> list[str]:
    return sorted(values, key=lambda name: (inspect.isclass(values[name]), name))


def _function(name: str, function: Callable[..., Any]) -> Iterator[str]:
    docstring = public_api.docstring_of(function)
    yield _signature(name, function)
    yield _prose(docstring.text)
    yield _bullets(docstring.entries("Args"))
    yield from _outcomes(docstring)
    yield _prose(docstring.examples)


def _class(name: str, cls: type) -> Iterator[str]:
    docstring = public_api.docstring_of(cls)
    constructor = public_api.own_constructor(cls)
    if constructor:
        yield _signature(name, constructor)
    yield _prose(docstring.text)
    yield _bullets(docstring.entries("Args"))
    if attributes := _attributes(cls, docstring):
        yield "Attributes:" if constructor else ""
        yield attributes
    yield from _outcomes(docstring)
    yield _prose(docstring.examples)
    for method_name, method in public_api.methods(cls).items():
        yield from _function(f"{name}.{method_name}", method)


def _outcomes(docstring: Docstring) -> Iterator[str]:
    for heading in ("Returns", "Yields"):
        if heading in docstring.sections:
            yield f"{heading}: {' '.join(docstring.sections[heading].split())}"
    for error, cause in docstring.entries("Raises").items():
        yield f"Raises `{error}`: {cause}"


def _attributes(cls: type, docstring: Docstring) -> str:
    hints = {name: _type(hint) for name, hint in public_api.fields(cls).items() if hint}
    meanings = docstring.entries("Attributes")
    for name, getter in public_api.properties(cls).items():
        hints[name] = _type(inspect.signature(getter).return_annotation)
        if name not in docstring.names("Attributes"):
            meanings[name] = " ".join(public_api.docstring_of(getter).text.split())
    if dataclasses.is_dataclass(cls):
        for field in dataclasses.fields(cls):
            if field.name in hints and field.default is not dataclasses.MISSING:
                hints[field.name] += f" = {_default(field.default)}"

    def with_type(names: str) -> str:
        hint = hints.get(names.partition(",")[0])
        return f"{names}: {hint}" if hint else names

    return _bullets({with_type(names): meaning for names, meaning in meanings.items()})


def _bullets(entries: dict[str, str]) -> str:
    return "\n".join(f"- `{name}` – {meaning}" for name, meaning in entries.items())


def _prose(text: str) -> str:
    """Fence each example, which runs from its first prompt to a blank line."""
    return re.sub(r"^>>> .*(?:\n.+)*", lambda example: f"```pycon\n{example[0]}\n```", text, flags=re.MULTILINE)


def _signature(name: str, function: Callable[..., Any]) -> str:
    written = []
    starred = False
    for argument in public_api.arguments(function):
        if argument.kind is argument.KEYWORD_ONLY and not starred:
            written.append("*")
        starred = argument.kind in (argument.KEYWORD_ONLY, argument.VAR_POSITIONAL)
        written.append(_argument(argument))
    result = _type(inspect.signature(function).return_annotation)
    ending = ")" if result == "None" else f") -> {result}"

    lines = [f"{name}("]
    for word in [f"{each}, " for each in written[:-1]] + ["".join(written[-1:]) + ending]:
        if len(lines[-1] + word) > _WIDTH:
            lines.append("    ")
        lines[-1] += word
    return "\n".join(["```python", *(line.rstrip() for line in lines), "```"])


def _argument(argument: inspect.Parameter) -> str:
    bare = argument.replace(annotation=argument.empty, default=argument.empty)  # keeps any stars
    text = f"{bare}: {_type(argument.annotation)}"
    return text if argument.default is argument.empty else f"{text} = {_default(argument.default)}"


def _default(value: Any) -> str:
    if inspect.isfunction(value):
        return value.__name__
    return f"{type(value).__name__}()" if dataclasses.is_dataclass(value) else repr(value)


def _type(hint: Any) -> str:
    """An annotation without its modules, in a form that is the same for every version of Python and NumPy."""
    hint = getattr(hint, "__forward_arg__", hint)
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if isinstance(hint, str):
        return hint
    if hint is None or hint is type(None):
        return "None"
    if hint is Ellipsis:
        return "..."
    if hint == ArrayLike:
        return "ArrayLike"
    if isinstance(hint, list):
        return f"[{', '.join(map(_type, hint))}]"
    if origin is typing.Annotated:
        return _type(parts[0])
    if origin is typing.Literal:
        return " | ".join(map(repr, parts))
    if origin in (typing.Union, types.UnionType):
        return " | ".join(map(_type, parts))
    name = getattr(origin or hint, "__name__", None) or repr(hint).removeprefix("typing.")
    if name in ("ndarray", "NDArray"):
        return "ndarray"
    if name == "PathLike" or not parts:
        return name
    return f"{name}[{', '.join(map(_type, parts))}]"


if __name__ == "__main__":
    write_text(PAGE, page())
