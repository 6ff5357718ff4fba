"""All the settings of an analysis."""

from dataclasses import dataclass, field

from firmware_sim.settings import Settings
from host.model.inversion_options import InversionOptions
from host.model.medium import Medium
from host.model.spectra_options import SpectraOptions


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    """All the settings of an analysis, as a settings file holds them.

    Attributes:
        medium: The rock.
        spectra: How recordings are measured.
        inversion: How band amplitudes are inverted.

    Examples:
        >>> from host import Options
        >>> Options().updated({"inversion": {"model": "free"}}).inversion.model
        'free'
    """

    medium: Medium = field(default_factory=Medium)
    spectra: SpectraOptions = field(default_factory=SpectraOptions)
    inversion: InversionOptions = field(default_factory=InversionOptions)
