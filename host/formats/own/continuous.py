"""The samples of a stream in the folder that `pull` fills: `continuous/`, with a description beside each file."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from firmware_sim.errors import InputError
from firmware_sim.ground import Site
from firmware_sim.profile import Profile
from firmware_sim.settings import as_table, build
from firmware_sim.wire.codec import SECOND_NS
from host.formats.files import make_folder, read_json, replacing, write_json
from host.formats.own.archive import FORMAT_VERSION, file_stamp, stored_profile
from host.formats.own.seed import Epoch, Run, miniseed_bytes
from host.formats.own.stored_channels import channel_tables, channels_from


def write_continuous(folder: Path, site: Site, profile: Profile, runs: Sequence[Run]) -> None:
    """Write one station's streams. Other samples with the same first time, as after a clock step, are kept."""
    start_ns = min(run.start_ns for run in runs)
    end_ns = max(run.start_ns + round(len(run.counts) * SECOND_NS / run.channel.rate_hz) for run in runs)
    data = miniseed_bytes(site, runs)
    stem = make_folder(folder / "continuous") / f"{site.code}.{file_stamp(start_ns)}"
    paths = (Path(f"{stem}.{copy}.mseed" if copy > 1 else f"{stem}.mseed") for copy in itertools.count(1))
    path = next(path for path in paths if not path.exists() or path.read_bytes() == data)
    with replacing(path) as scratch:
        scratch.write_bytes(data)
    description = {
        "format_version": FORMAT_VERSION,
        "site": as_table(site),
        "profile": as_table(profile),
        "start_ns": start_ns,
        "end_ns": end_ns,
        "channels": channel_tables(dict.fromkeys(run.channel for run in runs)),
    }
    write_json(path.with_suffix(".json"), description)


def continuous_epochs(folder: Path) -> list[Epoch]:
    return [_read_description(path) for path in sorted(folder.glob("continuous/*.json"))]


def _read_description(path: Path) -> Epoch:
    table = read_json(path, FORMAT_VERSION, "the description of a continuous file")
    try:
        site, profile = build(Site, table["site"]), stored_profile(table["profile"])
        return Epoch(site, profile, table["start_ns"], table["end_ns"], channels=channels_from(table))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged ({error}); restore it, or move it out of the folder") from None
