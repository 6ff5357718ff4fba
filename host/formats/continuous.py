"""The samples of a stream in the folder that `pull` fills: `continuous/`, with a description beside each file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from firmware_sim.errors import InputError
from firmware_sim.ground import Site
from firmware_sim.profile import Profile
from firmware_sim.settings import as_table, build
from firmware_sim.wire.codec import SECOND_NS, Chunk
from host.formats.archive import FORMAT_VERSION, file_stamp, stored_profile
from host.formats.files import make_folder, read_json, write_json
from host.formats.seed import Epoch, Run, write_miniseed


def write_continuous(folder: Path, site: Site, profile: Profile, chunks: Sequence[Chunk]) -> None:
    rate_hz = profile.adc.rate_hz
    runs = _unbroken_runs(chunks, rate_hz)
    start_ns = min(run.start_ns for run in runs)
    end_ns = max(run.start_ns + round(len(run.counts) * SECOND_NS / rate_hz) for run in runs)
    path = make_folder(folder / "continuous") / f"{site.code}.{file_stamp(start_ns)}.mseed"
    write_miniseed(path, site, profile, runs)
    description = {
        "format_version": FORMAT_VERSION,
        "site": as_table(site),
        "profile": as_table(profile),
        "start_ns": start_ns,
        "end_ns": end_ns,
    }
    write_json(path.with_suffix(".json"), description)


def continuous_epochs(folder: Path) -> list[Epoch]:
    return [_read_description(path) for path in sorted(folder.glob("continuous/*.json"))]


def _unbroken_runs(chunks: Sequence[Chunk], rate_hz: float) -> list[Run]:
    """Join each chunk to the last of its component, if it begins within half a sample of that one's end."""
    groups: list[list[Chunk]] = []
    component, expected_ns = None, 0.0
    for chunk in sorted(chunks, key=lambda chunk: chunk.component):
        start_ns = chunk.start_ns or 0
        if chunk.component != component or abs(start_ns - expected_ns) * rate_hz > SECOND_NS / 2:
            groups.append([])
        groups[-1].append(chunk)
        component = chunk.component
        expected_ns = start_ns + len(chunk.counts) * SECOND_NS / rate_hz
    return [
        Run(group[0].component, group[0].start_ns or 0, np.concatenate([chunk.counts for chunk in group]))
        for group in groups
    ]


def _read_description(path: Path) -> Epoch:
    table = read_json(path, FORMAT_VERSION, "the description of a continuous file")
    try:
        return Epoch(build(Site, table["site"]), stored_profile(table["profile"]), table["start_ns"], table["end_ns"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged ({error}); restore it, or move it out of the folder") from None
