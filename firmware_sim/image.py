"""Build the firmware for a board, with the cross-compiler."""

import math
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from firmware_sim.design import pre_event_samples, record_samples
from firmware_sim.errors import InputError, SeisrigError
from firmware_sim.ground import Site
from firmware_sim.profile import Profile
from firmware_sim.settings import suggestion
from firmware_sim.tables import c_table, profile_table
from firmware_sim.wire.messages import describe

BOARDS = ("mps2-an386",)
COMPILER = "arm-none-eabi-gcc"
STACK_BYTES = 8192

_FLASH_BYTES = 15 * 2**20
_SECTOR_BYTES = 4096
_HEADER_BYTES = 256
_RAM_BYTES = 4 * 2**20
_FIXED_RAM_BYTES = 2**17  # more than all that does not depend on the profile
_HOST_ONLY = "sr_bank_avx*.c"
_FLAGS = (
    *("-mcpu=cortex-m4", "-mthumb", "-std=c99", "-O2", "-g", "-Wall", "-Wextra", "-ffreestanding", "-nostdlib"),
    *("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", f"-Wl,--defsym=STACK_BYTES={STACK_BYTES}"),
)
_LAST_LINES = 10  # of what a tool says when it fails


@dataclass(frozen=True, kw_only=True)
class Footprint:
    """How much memory a firmware image takes, in bytes.

    Attributes:
        code_bytes: Instructions and constants.
        ram_bytes: All variables and the stack.
        stack_bytes: What is set aside for the stack.
        stack_used_bytes: The most of that which was used in a run through every request; None without QEMU.
        record_flash_bytes: The record store.
    """

    code_bytes: int
    ram_bytes: int
    stack_bytes: int
    stack_used_bytes: int | None = None
    record_flash_bytes: int


def source_folder() -> Path:
    """A wheel has the C source inside the package, and a checkout beside it."""
    package = Path(__file__).parent
    return package / "cext" if (package / "cext").is_dir() else package.parent / "cext"


def require_tool(name: str, package: str, purpose: str) -> str:
    if found := shutil.which(name):
        return found
    raise InputError(f"{name} is needed to {purpose}, and is not on the PATH; on Debian, run: apt install {package}")


def build_image(profile: Profile, site: Site, board: str, folder: Path, main: Path | None = None) -> Footprint:
    """Write profile.h, firmware.elf and firmware.bin. `main` takes the place of the board's own program."""
    check_buildable(profile, board)
    table = profile_table(profile, describe(site, profile))
    shared, own = source_folder() / "firmware", source_folder() / "boards" / board
    sources = [path for path in sorted(shared.glob("*.c")) if not path.match(_HOST_ONLY)]
    sources += [own / "startup.c", main or own / "main.c"]
    (folder / "profile.h").write_text(c_table(table, profile.link.baud))
    paths = [f"-I{shared}", f"-I{own}", "-I.", f"-T{own / 'link.ld'}", f"-ffile-prefix-map={source_folder()}=cext"]
    _run([COMPILER, *_FLAGS, *paths, *sources, "-lgcc", "-o", "firmware.elf"], folder)
    _run(["arm-none-eabi-objcopy", "-O", "binary", "firmware.elf", "firmware.bin"], folder)
    text, data, zeroed = map(int, _run(["arm-none-eabi-size", "firmware.elf"], folder).splitlines()[1].split()[:3])
    return Footprint(
        code_bytes=text + data,
        ram_bytes=data + zeroed,
        stack_bytes=STACK_BYTES,
        record_flash_bytes=(profile.memory.records + 1) * _slot_bytes(profile),
    )


def check_buildable(profile: Profile, board: str) -> None:
    if board not in BOARDS:
        raise InputError(f"board {board!r} is not known; {suggestion(board, BOARDS)}")
    _check_fit(profile, board)
    require_tool(COMPILER, "gcc-arm-none-eabi", "build the firmware")


def _slot_bytes(profile: Profile) -> int:
    """As in sr_store.c. The store has one slot more than it has records."""
    packed_bytes = math.ceil(record_samples(profile) * profile.traces * profile.adc.bits / 8)
    return math.ceil((_HEADER_BYTES + packed_bytes) / _SECTOR_BYTES) * _SECTOR_BYTES


def _check_fit(profile: Profile, board: str) -> None:
    unfit = f"{profile.name} does not fit {board}"
    slot_bytes = _slot_bytes(profile)
    flash_bytes = (profile.memory.records + 1) * slot_bytes
    if flash_bytes > _FLASH_BYTES:
        most = _FLASH_BYTES // slot_bytes - 1
        remedy = f"set [memory] records = {most} or fewer" if most > 0 else "shorten [memory] post_event_s"
        raise InputError(
            f"{unfit}: its records need {flash_bytes / 2**20:.1f} MB of flash, and there are "
            f"{_FLASH_BYTES // 2**20}; in a profile of your own, {remedy}"
        )
    delay_bytes = 4 * profile.traces * pre_event_samples(profile)
    if delay_bytes > _RAM_BYTES - _FIXED_RAM_BYTES:
        longest_s = (_RAM_BYTES - _FIXED_RAM_BYTES) / delay_bytes * profile.memory.pre_event_s
        raise InputError(
            f"{unfit}: its delay memory needs {delay_bytes / 2**20:.1f} MB of RAM, and there are "
            f"{_RAM_BYTES // 2**20}; set [memory] pre_event_s = {int(longest_s)} or less"
        )


def _run(command: Sequence[str | Path], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        said = "\n".join(done.stderr.splitlines()[-_LAST_LINES:])
        raise SeisrigError(f"{command[0]} failed; check that it works for a Cortex-M4. It said:\n{said}")
    return done.stdout
