"""The TOML file of settings."""

from pathlib import Path

from firmware_sim.errors import InputError
from firmware_sim.settings import build, read_toml, take_version
from host.formats.files import PathLike
from host.model.options import Options

FORMAT_VERSION = 1


def load_options(path: PathLike) -> Options:
    """Read a settings file.

    Args:
        path: TOML with any of the sections [medium], [spectra] and [inversion].
    """
    table = read_toml(Path(path))
    try:
        take_version(table, FORMAT_VERSION)
        return build(Options, table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
