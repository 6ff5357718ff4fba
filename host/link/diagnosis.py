"""Say what bytes are, when they are not the protocol that was asked for."""

import re

from firmware_sim.profile import load_profile
from firmware_sim.wire.codec import Chunk, find_codec, protocol_names
from firmware_sim.wire.framing import Discarded

_SEEDLINK = re.compile(rb"SL[0-9A-F]{6}[\d ]{6}[DRQM]|SeedLink v\d|\A(?:ERROR\r\n)+\Z")
_MINISEED = re.compile(rb"\d{6}[DRQM][ \0][A-Z0-9 ]{12}[\x07\x08\xd0-\xff]")
_SHAKE = re.compile(rb"\{'[A-Z0-9]{3}', ?\d+\.\d+(?:, ?-?\d+)+\}")
_TEXT_LINE = re.compile(rb"[\t -~]{2,}(?=[\r\n]|\Z)")
_TEXT_SHARE = 0.95
_QUOTED = 40  # characters


def other_format(heard: bytes, asked: str) -> str | None:
    """A cause and a remedy, if the bytes have a form, which shows that the baud rate is right."""
    if name := _protocol_of(heard, asked):
        remedy = f"give --protocol {name}"
        if name == "shake":
            remedy += ", on udp://HOST:PORT"
        return f"the device speaks {name}, not {asked}; {remedy}"
    if _MINISEED.search(heard):
        return f"bare miniSEED records arrive, not {asked}; serve them by SeedLink, or save them to a file"
    lines = _TEXT_LINE.findall(heard)
    line_ends = heard.count(b"\r") + heard.count(b"\n")
    if line_ends and lines and sum(map(len, lines)) + line_ends >= _TEXT_SHARE * len(heard):
        quoted = lines[len(lines) // 2][:_QUOTED].decode()
        return f"text such as {quoted!r} arrives, which is no form of {asked}; set the device to send samples"
    return None


def _protocol_of(heard: bytes, asked: str) -> str | None:
    for name, pattern in (("seedlink", _SEEDLINK), ("shake", _SHAKE)):
        if name != asked and pattern.search(heard):
            return name
    for name in protocol_names():
        codec = find_codec(name)
        if name != asked and codec.receiver and codec.serial:
            receiver = codec.receiver(load_profile("modern-24"))
            events = receiver.feed(heard, 0.0)[0] + receiver.flush()
            samples = sum(len(event.counts) for event in events if isinstance(event, Chunk))
            if samples > sum(isinstance(event, Discarded) for event in events):
                return name
    return None
