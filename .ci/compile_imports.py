"""Import every module of the host once, so that Python keeps the byte code of all that they use."""

import importlib
import pkgutil

import host

for module in pkgutil.walk_packages(host.__path__, "host."):
    if module.name != "host.__main__":
        importlib.import_module(module.name)
