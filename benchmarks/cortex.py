"""Instructions on a Cortex-M4, counted under QEMU."""

import subprocess
from pathlib import Path

from timing import show

from firmware_sim import Site, load_profile
from firmware_sim.image import BOARDS, build_image
from firmware_sim.qemu import qemu_command
from firmware_sim.wire.framing import MAX_PAYLOAD

PROFILE = load_profile("myk-1979")
BANK_TARGET = 26  # instructions for each band and sample


def cortex(scratch: Path) -> None:
    build_image(PROFILE, Site(), BOARDS[0], scratch, Path(__file__).with_suffix(".c").resolve())
    command = [*qemu_command(scratch / "firmware.elf", BOARDS[0]), "-icount", "shift=0"]
    said = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=True, timeout=60)
    counts = {name: int(count) for name, count in map(str.split, said.stdout.splitlines())}
    if not all(counts.values()):
        raise RuntimeError(f"a request was refused: {counts}")

    each = counts["bank"] / counts["bank_samples"] / PROFILE.bank.bands
    show("Cortex-M4, bank", f"{each:.1f} instructions for each band and sample", each <= BANK_TARGET)
    show("Cortex-M4, the busiest second of samples", f"{counts['second']:,} instructions")
    show("Cortex-M4, measuring P", f"{counts['measure']:,} instructions")
    show("Cortex-M4, fetching", f"{counts['fetch'] / MAX_PAYLOAD:.0f} instructions for each byte")
