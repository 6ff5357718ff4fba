"""All the settings of an analysis, and the TOML file that can hold them."""

from dataclasses import dataclass, field
from pathlib import Path

from firmware_sim.errors import InputError
from firmware_sim.settings import Settings, build, read_toml, take_version
from host.files import PathLike
from host.inversion.options import InversionOptions
from host.source.medium import Medium
from host.spectra.options import SpectraOptions

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    medium: Medium = field(default_factory=Medium)
    spectra: SpectraOptions = field(default_factory=SpectraOptions)
    inversion: InversionOptions = field(default_factory=InversionOptions)


def load_options(path: PathLike) -> Options:
    """Read a TOML file with any of the sections [medium], [spectra] and [inversion]."""
    table = read_toml(Path(path))
    try:
        take_version(table, FORMAT_VERSION)
        return build(Options, table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
