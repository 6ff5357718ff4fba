"""Read the public names of the packages, with their signatures and Google-style docstrings."""

import ast
import dataclasses
import functools
import importlib
import inspect
import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

PACKAGES = ["host", "host.figures", "firmware_sim"]
_ROOTS = ("host", "firmware_sim")
_HEADING = re.compile(r"(Args|Attributes|Raises|Returns|Yields|Examples?):")
_ENTRY = re.compile(r"(\*{0,2}[\w.]+(?:, \w+)*)(?: \(.*?\))?:\s*(.*)")


@dataclasses.dataclass
class Docstring:
    """`text` is what comes before the first section, and `examples` what is left after it."""

    text: str = ""
    examples: str = ""
    sections: dict[str, str] = dataclasses.field(default_factory=dict)

    def entries(self, section: str) -> dict[str, str]:
        """The `name: meaning` lines of a section. Several names, joined by commas, may share a line."""
        paragraphs = re.split(r"\n(?=\S)", self.sections.get(section, ""))
        matches = (_ENTRY.fullmatch(" ".join(paragraph.split())) for paragraph in paragraphs)
        return {match[1]: match[2] for match in matches if match and match[2]}

    def names(self, *sections: str) -> set[str]:
        lines = [line for section in sections for line in self.entries(section)]
        return {name.lstrip("*") for line in lines for name in line.split(", ")}


def docstring_of(value: Any) -> Docstring:
    """A class's docstring takes in that of its `__init__`."""
    texts = [value.__doc__ or ""]
    if inspect.isclass(value):
        texts = [ast.get_docstring(_definition(value)) or ""]  # dataclasses make up a __doc__ where there is none
        if constructor := own_constructor(value):
            texts.append(constructor.__doc__ or "")
    parsed = Docstring()
    for text in texts:
        _parse(inspect.cleandoc(text), parsed)
    return parsed


def _parse(text: str, into: Docstring) -> None:
    # A section is a heading and the indented or blank lines below it.
    before, *rest = re.split(rf"^{_HEADING.pattern}\n((?:(?: .*)?(?:\n|\Z))*)", text, flags=re.MULTILINE)
    into.text = f"{into.text}\n\n{before}".strip()
    for heading, indented, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        body = textwrap.dedent(indented).strip()
        if heading.startswith("Example"):
            after = f"{body}\n\n{after}"
        else:
            into.sections[heading] = body
        into.examples = f"{into.examples}\n\n{after}".strip()


def exported(package: str) -> dict[str, Any]:
    module = importlib.import_module(package)
    values = {name: getattr(module, name) for name in module.__all__}
    return {name: value for name, value in values.items() if not inspect.ismodule(value)}


def is_ours(value: Any) -> bool:
    return getattr(value, "__module__", "").partition(".")[0] in _ROOTS


def own_constructor(cls: type) -> Callable[..., Any] | None:
    """The `__init__` of a class that has one written out."""
    written = any(isinstance(node, ast.FunctionDef) and node.name == "__init__" for node in _definition(cls).body)
    return vars(cls)["__init__"] if written else None


def arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    parameters = inspect.signature(function).parameters.values()
    return [each for each in parameters if each.name not in ("self", "cls") and not each.name.startswith("_")]


def fields(cls: type) -> dict[str, Any]:
    """The public fields and the attributes that methods assign, each with its annotation if it has one."""
    found: dict[str, Any] = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        for node in ast.walk(_definition(base)):
            assigned = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if assigned and ast.unparse(node.value) == "self":
                found.setdefault(node.attr, None)
        found |= inspect.get_annotations(base)
    return {name: hint for name, hint in found.items() if not name.startswith("_")}


def properties(cls: type) -> dict[str, Callable[..., Any]]:
    """The getter of each public property, cached or not."""
    getters = {name: getattr(member, "fget", getattr(member, "func", None)) for name, member in _members(cls).items()}
    return {name: getter for name, getter in getters.items() if getter}


def methods(cls: type) -> dict[str, Callable[..., Any]]:
    members = {name: getattr(cls, name) for name in _members(cls)}
    return {name: member for name, member in members.items() if inspect.isroutine(member) and is_ours(member)}


def _members(cls: type) -> dict[str, Any]:
    members = {name: member for base in reversed(cls.__mro__) for name, member in vars(base).items()}
    return {name: member for name, member in members.items() if not name.startswith("_")}


def types_in(hint: Any, module: str) -> Iterator[type]:
    """The project's classes that an annotation in that module names, at any depth."""
    hint = getattr(hint, "__forward_arg__", hint)
    if isinstance(hint, str):
        for name in re.findall(r"\w+", hint):
            yield from types_in(_look_up(name, module), module)
    elif inspect.isclass(hint) and is_ours(hint):
        yield hint
    else:
        for part in getattr(hint, "__args__", ()):
            yield from types_in(part, module)


def _look_up(name: str, module: str) -> Any:
    """What a name means in a module, even if it is imported only for type checking."""
    namespace = vars(sys.modules[module])
    if name in namespace:
        return None if isinstance(namespace[name], str) else namespace[name]
    for node in ast.walk(ast.parse(inspect.getsource(sys.modules[module]))):
        if isinstance(node, ast.ImportFrom) and node.module and name in (alias.name for alias in node.names):
            return getattr(importlib.import_module(node.module), name)
    return None


def parts() -> list[type]:
    """The classes that public fields hold but that users never have to name, such as a profile's sections."""
    classes = [value for package in PACKAGES for value in exported(package).values() if inspect.isclass(value)]
    named = len(classes)
    for cls in classes:  # the list grows as parts are found
        for hint in fields(cls).values():
            for held in types_in(hint, cls.__module__):
                if held not in classes:
                    classes.append(held)
    return classes[named:]


@functools.cache
def _definition(cls: type) -> ast.ClassDef:
    module = ast.parse(inspect.getsource(sys.modules[cls.__module__]))
    return next(node for node in module.body if isinstance(node, ast.ClassDef) and node.name == cls.__name__)
