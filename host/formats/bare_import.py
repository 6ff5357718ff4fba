"""Use a package's modules without paying for the package's own start-up."""

import contextlib
import importlib.util
import sys
from collections.abc import Iterator
from types import ModuleType

_set_aside: dict[str, dict[str, ModuleType]] = {}


@contextlib.contextmanager
def bare_package(name: str) -> Iterator[None]:
    """Within the block, the package's `__init__` is skipped. Afterwards it is as if nothing of it had been imported."""
    if name in sys.modules or (spec := importlib.util.find_spec(name)) is None:
        yield
        return
    sys.modules.update(_set_aside.get(name) or {name: importlib.util.module_from_spec(spec)})
    try:
        yield
    finally:
        own = [key for key in sys.modules if f"{key}.".startswith(f"{name}.")]
        _set_aside[name] = {key: sys.modules.pop(key) for key in own}
