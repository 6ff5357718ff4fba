"""Everything public is documented, and the reference is what the docstrings say."""

import inspect

import pytest

import make_api
import public_api
from firmware_sim import Device, Profile

EXPORTED = {
    f"{package}.{name}": value
    for package in public_api.PACKAGES
    for name, value in public_api.exported(package).items()
}


def faults_of_function(name, function):
    docstring = public_api.docstring_of(function)
    if not docstring.text:
        yield f"{name} has no summary"
    yield from mismatches(name, {argument.name for argument in public_api.arguments(function)}, docstring.names("Args"))


def faults_of_fields(name, cls):
    docstring = public_api.docstring_of(cls)
    if not docstring.text:
        yield f"{name} has no summary"
    described = {name for name, getter in public_api.properties(cls).items() if getter.__doc__}
    present = {*public_api.fields(cls), *public_api.properties(cls)}
    yield from mismatches(name, present, docstring.names("Attributes") | described)


def faults_of_class(name, cls):
    yield from faults_of_fields(name, cls)
    if public_api.own_constructor(cls):
        arguments = {argument.name for argument in public_api.arguments(cls)}
        yield from mismatches(f"{name}()", arguments, public_api.docstring_of(cls).names("Args"))
    for method_name, method in public_api.methods(cls).items():
        yield from faults_of_function(f"{name}.{method_name}", method)


def mismatches(name, present, documented):
    if missing := present - documented:
        yield f"{name} does not document {', '.join(sorted(missing))}"
    if extra := documented - present:
        yield f"{name} documents {', '.join(sorted(extra))}, which it does not have"


def test_every_public_argument_field_and_method_is_documented():
    faults = []
    for name, value in EXPORTED.items():
        faults += faults_of_class(name, value) if inspect.isclass(value) else faults_of_function(name, value)
    for part in public_api.parts():
        faults += faults_of_fields(f"{part.__module__}.{part.__name__}", part)
    assert not faults, "\n".join(faults)


def returned_types(value):
    functions = [value]
    if inspect.isclass(value):
        functions = [*public_api.methods(value).values(), *public_api.properties(value).values()]
    for function in functions:
        yield from public_api.types_in(inspect.signature(function).return_annotation, function.__module__)


def test_every_type_that_a_public_function_returns_is_exported():
    hidden = {
        f"{name} returns {kind.__module__}.{kind.__name__}"
        for name, value in EXPORTED.items()
        for kind in returned_types(value)
        if kind not in EXPORTED.values()
    }
    assert not hidden, "\n".join(sorted(hidden))


def test_the_reference_is_up_to_date():
    if make_api.PAGE.read_text(encoding="utf-8") != make_api.page():
        pytest.fail("docs/api.md is not what the docstrings say; run `make docs`")


def test_an_undocumented_or_renamed_argument_is_noticed():
    def scale(counts, gain, *, offset=0):
        """Scale counts.

        Args:
            counts: What to scale, which takes
                two lines: this is no entry.
            factor: Its old name.
        """

    assert list(faults_of_function("scale", scale)) == [
        "scale does not document gain, offset",
        "scale documents factor, which it does not have",
    ]


def test_attributes_and_types_are_found_however_they_are_declared():
    assert public_api.fields(Device).keys() == {"profile", "ground"}
    assert public_api.properties(Device).keys() == {"samples", "finished"}
    assert "updated" in public_api.methods(Profile)
    for hint in (dict[str, list[Profile]] | None, "list[Profile] | None"):
        assert list(public_api.types_in(hint, Device.__module__)) == [Profile]
