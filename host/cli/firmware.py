"""The command that builds the firmware."""

from typing import Annotated

import typer

from host.cli import flags as f
from host.cli.terminal import say


def firmware(
    output: f.Output,
    profile: f.ProfileName = "myk-1979",
    board: Annotated[str, typer.Option(metavar="B", help="The board to build for.")] = "mps2-an386",
    station: Annotated[
        str, typer.Option(metavar="NET.STA", help="The codes that the device gives as its own.")
    ] = "XX.EMU",
) -> None:
    """Build the firmware for an ARM board."""
    from firmware_sim import Site
    from host.commands.firmware import build_firmware

    network, _, code = station.upper().rpartition(".")
    footprint = build_firmware(output, profile, board=board, site=Site(network=network or "XX", station=code))
    used = footprint.stack_used_bytes
    say(f"Code     {footprint.code_bytes:>10,} bytes")
    say(f"RAM      {footprint.ram_bytes:>10,} bytes, with {footprint.stack_bytes:,} for the stack")
    if used is not None:
        say(f"Stack    {used:>10,} bytes used under QEMU")
    say(f"Records  {footprint.record_flash_bytes:>10,} bytes of flash")
    say(f"Image: {output / 'firmware.elf'}")
