"""Build the firmware for a board, and measure what it takes."""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np

from firmware_sim.device import MOST_BITS, Device
from firmware_sim.errors import warn
from firmware_sim.faults import Faults
from firmware_sim.ground import Ground, Site
from firmware_sim.image import BOARDS, Footprint, build_image
from firmware_sim.profile import Profile, load_profile
from firmware_sim.qemu import QEMU, on_board
from firmware_sim.window import Window
from host.commands.file_sets import FIRMWARE
from host.commands.outputs import Outputs
from host.formats.files import PathLike
from host.link.client import Client
from host.version import VERSION

_FORMAT_VERSION = 1
_LOADED_SAMPLES = 100


def build_firmware(
    output: PathLike, profile: PathLike | Profile = "myk-1979", *, board: str = BOARDS[0], site: Site | None = None
) -> Footprint:
    """Build the firmware for a board. It needs `arm-none-eabi-gcc`, and to measure the stack, `qemu-system-arm`.

    Args:
        output: The folder for firmware.elf, firmware.bin, footprint.json and profile.h.
        profile: A profile, a built-in one's name, or a TOML file.
        board: Only `mps2-an386` is known.
        site: The codes and position that the device gives as its own.

    Returns:
        How much memory the image takes.

    Raises:
        InputError: The profile does not fit the board, or the compiler is missing.
    """
    instrument = load_profile(profile)
    outputs = Outputs(output, FIRMWARE, reading=[] if isinstance(profile, Profile) else [profile])
    with outputs.writing() as folder:
        footprint = build_image(instrument, site or Site(), board, folder)
        if not shutil.which(QEMU):
            warn(f"the stack was not measured, since {QEMU} is missing; on Debian, run: apt install qemu-system-arm")
        elif instrument.adc.bits > MOST_BITS:
            warn(f"the stack was not measured, since no converter of over {MOST_BITS} bits can be emulated")
        else:
            used = _stack_used(instrument, board, folder.resolve() / "firmware.elf")
            footprint = dataclasses.replace(footprint, stack_used_bytes=used)
        table = {"format_version": _FORMAT_VERSION, "seisrig_version": VERSION, "profile": instrument.name}
        table |= {"board": board, **dataclasses.asdict(footprint)}
        (folder / "footprint.json").write_text(json.dumps(table, indent=1) + "\n")
    return footprint


def _stack_used(profile: Profile, board: str, image: Path) -> int:
    """Make every request while the device streams and records, and see how much of the stack's paint is gone."""
    healthy = dataclasses.replace(profile, faults=Faults())
    with on_board(Device(healthy, Ground()), board, image) as device, Client(device) as client:
        client.configure(enabled=False)
        device.step(profile.samples(profile.memory.pre_event_s) + 1)
        client.trigger()
        next(stream := client.stream())
        stream.close()
        device.step(profile.samples(profile.memory.post_event_s) + 1)
        (record,) = client.records()
        client.fetch(record)
        client.measure(record)
        client.acknowledge(record)
        client.measure(client.load(np.ones((3, _LOADED_SAMPLES), np.int32)), Window(start=0, length=_LOADED_SAMPLES))
        client.scan()
        client.status()
        return device.board.stack_bytes
