"""Run the ARM image under QEMU, behind the emulator's analogue model."""

import contextlib
import mmap
import os
import select
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from firmware_sim.board import Board, BoardStatus
from firmware_sim.device import Device
from firmware_sim.errors import InputError, SeisrigError
from firmware_sim.ground import Ground
from firmware_sim.image import build_image, check_buildable, require_tool
from firmware_sim.profile import Profile
from firmware_sim.tables import SETTINGS

QEMU = "qemu-system-arm"

_SHARED_BYTES = 16 * 2**20
_CONVERTER_SAMPLES = 65_536
_WRAP = 2**32
_PIECE_BYTES = 512  # sent at once: half of what the board can hold
_POLL_S = 0.0005
_PATIENCE_S = 120.0

# As in cext/boards/mps2-an386/converter.h
_CONVERTER = np.dtype(
    [
        ("start_ns", "<i8"),
        ("amplifier_saturations", "<u8"),
        ("converter_saturations", "<u8"),
        ("finished", "<u4"),
        ("offered", "<u4"),
        ("hang_ups", "<u4"),
        ("capturing", "<u4"),
        ("gain", "<f8"),
        ("settings", "<f8", len(SETTINGS)),
        ("stack_bytes", "<u4"),
        ("bytes_sent", "<u4"),
        ("samples_done", "<u4"),
        ("bytes_done", "<u4"),
        ("hang_ups_done", "<u4"),
        ("running", "<u4"),
        ("counts", "<i4", (_CONVERTER_SAMPLES, 3)),
    ]
)


def check_board(profile: Profile, board: str, protocol: str) -> None:
    """Refuse at once what could not be built or run."""
    if protocol != "native":
        raise InputError(f"the firmware speaks only the native protocol; leave out --board or --protocol {protocol}")
    check_buildable(profile, board)
    _find_qemu()


def _find_qemu() -> str:
    return require_tool(QEMU, "qemu-system-arm", "run the firmware")


def qemu_command(image: Path, board: str) -> list[str]:
    """The board's first UART is on standard input and output. It has no network."""
    devices = ["-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot"]
    return [_find_qemu(), "-machine", board, *devices, "-kernel", str(image)]


class QemuBoard:
    """Keeps step with the board, so that a run gives the same bytes however fast the two are."""

    def __init__(self, process: subprocess.Popen[bytes], memory: mmap.mmap, log: Path) -> None:
        assert process.stdin
        assert process.stdout
        self._process, self._log = process, log
        self._to_board, self._from_board = process.stdin.fileno(), process.stdout.fileno()
        self._converter: NDArray[np.void] = np.ndarray((), _CONVERTER, memory)
        self._heard = bytearray()
        self._bytes_heard = self._bytes_written = 0
        self.samples = 0
        self._await("running", 1)

    @property
    def capturing(self) -> bool:
        return bool(self._converter["capturing"])

    @property
    def settings(self) -> tuple[float, ...]:
        """The gain is the one that the firmware has set its amplifier to."""
        return float(self._converter["gain"]), *self._converter["settings"][1:].tolist()

    @property
    def unsent(self) -> int:
        return len(self._heard)

    @property
    def stack_bytes(self) -> int:
        """The most stack that has been used so far."""
        return int(self._converter["stack_bytes"])

    def set_clock(self, start_ns: int) -> None:
        self._converter["start_ns"] = start_ns

    def feed(self, counts: NDArray[np.int32]) -> None:
        for first in range(0, counts.shape[1], _CONVERTER_SAMPLES):
            part = counts[:, first : first + _CONVERTER_SAMPLES].T
            self._converter["counts"][(self.samples + np.arange(len(part))) % _CONVERTER_SAMPLES] = part
            self.samples += len(part)
            self._converter["offered"] = self.samples % _WRAP
            self._await("samples_done", self.samples)

    def receive(self, data: bytes, status: BoardStatus) -> None:
        for name, value in status._asdict().items():
            self._converter[name] = value
        for first in range(0, len(data), _PIECE_BYTES):
            with contextlib.suppress(BrokenPipeError):  # the wait says why
                self._bytes_written += os.write(self._to_board, data[first : first + _PIECE_BYTES])
            self._await("bytes_done", self._bytes_written)

    def transmit(self) -> bytes:
        data, self._heard = bytes(self._heard), bytearray()
        return data

    def hang_up(self) -> None:
        self._converter["hang_ups"] += 1
        self._await("hang_ups_done", int(self._converter["hang_ups"]))
        self._heard.clear()

    def _await(self, counter: str, value: int) -> None:
        self._listen_until(lambda: self._converter[counter] == value % _WRAP)
        self._listen_until(lambda: self._converter["bytes_sent"] == self._bytes_heard % _WRAP)

    def _listen_until(self, done: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while self._process.poll() is None and time.monotonic() < deadline:
            if done():
                return
            if select.select([self._from_board], [], [], _POLL_S)[0]:
                data = os.read(self._from_board, 1 << 16)
                self._heard += data
                self._bytes_heard += len(data)
        said = self._log.read_text(errors="replace").strip() or "nothing"
        raise SeisrigError(f"the firmware under {QEMU} has stopped; start it again. QEMU said: {said}")


class BoardDevice(Device):
    """An emulated digitizer whose firmware is an ARM image under QEMU."""

    def __init__(self, profile: Profile, ground: Ground, board: QemuBoard, *, seed: int) -> None:
        self.board = board
        super().__init__(profile, ground, seed=seed)

    def _start_board(self) -> Board:
        return self.board


@contextlib.contextmanager
def on_board(device: Device, board: str, image: Path | None = None) -> Iterator[BoardDevice]:
    """Yield a twin of a device that has not yet run. Without an `image`, one is built for its profile."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="seisrig-")))
        command = qemu_command(image or folder / "firmware.elf", board)
        if image is None:
            build_image(device.profile, device.ground.site, board, folder)

        shared = stack.enter_context((folder / "memory").open("w+b"))
        shared.truncate(_SHARED_BYTES)
        command += ["-machine", "memory-backend=shared"]
        command += ["-object", f"memory-backend-file,id=shared,size={_SHARED_BYTES},mem-path=memory,share=on"]
        log = stack.enter_context((folder / "log").open("wb"))
        # In a session of its own, QEMU does not die of the Ctrl-C that is meant for us.
        process = stack.enter_context(
            subprocess.Popen(
                command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, start_new_session=True
            )
        )
        stack.callback(process.kill)
        running = QemuBoard(process, mmap.mmap(shared.fileno(), _SHARED_BYTES), folder / "log")
        yield BoardDevice(device.profile, device.ground, running, seed=device._seed)
