"""Read text files in whatever encoding they were saved."""

import codecs
from pathlib import Path

from firmware_sim.errors import InputError, warn

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, max_bytes: int) -> str:
    """Return the text of a file, with plain newlines and no byte-order mark."""
    try:
        with path.open("rb") as file:
            data = b"" if path.stat().st_size > max_bytes else file.read(max_bytes + 1)
            too_large = len(data) > max_bytes or path.stat().st_size > max_bytes
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path and its permissions") from None
    if too_large:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB; split it or check the path")
    text = _decode(data, path)
    if "\0" in text or data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: not a text file; save it as plain text in UTF-8")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def peek_text(path: Path, size: int) -> str:
    """Return the ASCII among a file's first `size` bytes, whatever its encoding, to tell its format by."""
    try:
        with path.open("rb") as file:
            head = file.read(size)
    except OSError:
        return ""  # reading it will say what is wrong
    return head.replace(b"\0", b"").decode("ascii", errors="ignore").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 3:
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        lenient = data.decode("utf-8", errors="replace")
        if 2 * lenient.count("\ufffd") < sum(character > "\x7f" for character in lenient):
            warn(f"{path}: line {line} has a damaged character; retype it")
            return lenient
        if b"\0" not in data:
            warn(
                f"{path}: line {line} is not UTF-8, so the file was read as Windows-1252; "
                "if names look wrong, save it as UTF-8"
            )
        return data.decode("cp1252", errors="replace")
