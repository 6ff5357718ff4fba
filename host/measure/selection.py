"""Keep the stations and channels that the user chose, before any of their samples is loaded."""

import dataclasses
from collections.abc import Callable, Collection, Sequence
from fnmatch import fnmatchcase

from firmware_sim.errors import InputError, warn
from host.formats.dataset import Dataset
from host.model.display import counted, some_of
from host.model.samples import Codes
from host.model.spectra_options import SpectraOptions

_Names = Callable[[Codes], list[str]]


def selected(dataset: Dataset, options: SpectraOptions) -> Dataset:
    """Warn of what is left out, and of each pattern that matches nothing."""
    if not (options.stations or options.channels or options.exclude):
        return dataset
    recorded = {segment.codes for segment in dataset.segments}
    kept = set(recorded)
    if options.stations:
        kept &= _matching("--stations", options.stations, recorded, _station_names)
    if options.channels:
        kept &= _matching("--channels", options.channels, recorded, _channel_names)
    kept -= _matching("--exclude", options.exclude, recorded, _any_names)
    if not kept:
        raise InputError(
            f"--stations, --channels and --exclude leave no channel; choose among {some_of(_listed(recorded))}"
        )
    if left_out := _listed(recorded - kept):
        warn(f"The selection left out {len(left_out)} of {counted(len(recorded), 'channel')}: {some_of(left_out)}.")
    return dataclasses.replace(dataset, segments=[segment for segment in dataset.segments if segment.codes in kept])


def _matching(flag: str, patterns: Sequence[str], recorded: Collection[Codes], names: _Names) -> set[Codes]:
    matched: set[Codes] = set()
    for pattern in patterns:
        found = {codes for codes in recorded if _matches(pattern, names(codes))}
        if not found:
            warn(f"{flag} {pattern} matches none of the recordings.")
        matched |= found
    return matched


def _matches(pattern: str, names: Sequence[str]) -> bool:
    """Code by code, so that a wildcard does not run on past a dot."""
    alike = (name for name in names if name.count(".") == pattern.count("."))
    return any(fnmatchcase(name.upper(), pattern.upper()) for name in alike)


def _station_names(codes: Codes) -> list[str]:
    network, station, location, _ = codes
    return [station, f"{network}.{station}", f"{network}.{station}.{location}", ".".join(codes)]


def _channel_names(codes: Codes) -> list[str]:
    *_, location, channel = codes
    return [channel, f"{location}.{channel}", ".".join(codes)]


def _any_names(codes: Codes) -> list[str]:
    return [*_station_names(codes), *_channel_names(codes)]


def _listed(channels: Collection[Codes]) -> list[str]:
    return sorted(".".join(codes) for codes in channels)
