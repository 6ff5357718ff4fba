"""Put off a package's own start-up until something needs it."""

import importlib.util
import sys
from typing import Any


def defer_package(name: str) -> None:
    """Let the package's modules be imported by themselves. Its `__init__` runs when one of its own names is used."""
    spec = None if name in sys.modules else importlib.util.find_spec(name)
    if spec is None or (loader := spec.loader) is None:
        return
    package = importlib.util.module_from_spec(spec)

    def start(attribute: str) -> Any:
        del vars(package)["__getattr__"]
        loader.exec_module(package)
        return getattr(package, attribute)

    vars(package)["__getattr__"] = start
    sys.modules[name] = package
    parent, _, child = name.rpartition(".")
    setattr(sys.modules[parent], child, package)
