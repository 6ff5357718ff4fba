"""The dialects by name, and which of them a generator speaks."""

from firmware_sim.errors import InputError
from host.link.generators.dialect import GeneratorDialect
from host.link.generators.keysight import GenericDialect, KeysightDialect
from host.link.generators.rigol import RigolDialect
from host.link.generators.siglent import SiglentDialect

DIALECTS: dict[str, type[GeneratorDialect]] = {
    "keysight": KeysightDialect,
    "rigol": RigolDialect,
    "siglent": SiglentDialect,
    "generic": GenericDialect,
}
_WORDS = {"keysight": "keysight", "agilent": "keysight", "rigol": "rigol", "siglent": "siglent", "sdg": "siglent"}


def dialect_named(name: str) -> type[GeneratorDialect]:
    if name.lower() not in DIALECTS:
        raise InputError(f"there is no generator dialect {name!r}; choose from {', '.join(DIALECTS)}")
    return DIALECTS[name.lower()]


def dialect_of(identity: str) -> type[GeneratorDialect]:
    """From the maker and model in an answer to *IDN?.

    >>> dialect_of("RIGOL TECHNOLOGIES,DG1022Z,DG1ZA0,03.01.12").__name__
    'RigolDialect'
    """
    maker_and_model = " ".join(identity.lower().split(",")[:2])
    return DIALECTS[next((name for word, name in _WORDS.items() if word in maker_and_model), "generic")]
