"""Bytes as field digitizers send them, built from the published layouts with none of our codecs, and their lines."""

import contextlib
import io
import itertools
import os
import socket
import struct
import threading
import time
import tty

import numpy as np

import host
from host.link import streams

NOON = 1_780_000_000  # any second of 2026


def gcf_frame(sequence, stream, second, rate, samples=None, body=b""):
    """Samples go as 8-bit differences where they can, and otherwise as 32-bit ones."""
    per_word = 4
    if samples is not None:
        samples = [int(sample) for sample in samples]
        steps = [0] + [after - before for before, after in itertools.pairwise(samples)]
        if len(steps) % 4 or max(map(abs, steps)) > 127:
            per_word = 1
        size = 4 // per_word
        packed = b"".join((step % 256**size).to_bytes(size, "big") for step in steps)
        body = struct.pack(">i", samples[0]) + packed + struct.pack(">i", samples[-1])
    records = len(body) // 4 if samples is None else len(samples) // per_word
    day, of_day = divmod(second - 627_264_000, 86_400)
    block = struct.pack(">III4B", 1234, int(stream, 36), day * 2**17 + of_day, 0, rate, per_word, records) + body
    frame = bytes([0x47, sequence % 256]) + len(block).to_bytes(2, "big") + block
    return frame + (sum(frame) % 65536).to_bytes(2, "big")


def gcf_frames(blocks):
    return b"".join(gcf_frame(sequence, *block) for sequence, block in enumerate(blocks))


def earthdata_packet(counter, second, channels, gps_counter=None, shift=8):
    mod = bytearray(184)
    mod[:24] = b"PS6-24      V2.260 1234 "
    mod[32:42] = struct.pack("<IHHH", counter, len(channels), len(channels) * len(channels[0]), 4)
    mod[94:98] = struct.pack("<I", second)
    mod[108:112] = struct.pack("<I", counter if gps_counter is None else gps_counter)
    data = b"".join(struct.pack("<i", int(count) << shift) for frame in zip(*channels, strict=True) for count in frame)
    body = b"MOD\0\xb8\0\0\0" + mod + b"DAT\0" + struct.pack("<I", len(data)) + data + b"SUM\0\4\0\0\0\0\0"
    return bytes(body) + struct.pack("<H", sum(body) % 65536)


def sadc_second(second, channels, locked=True):
    at = time.gmtime(second)
    out = [0x81, at.tm_year - 2000, at.tm_mon, at.tm_mday, at.tm_sec, at.tm_min, at.tm_hour, 0x20 * locked, 0xFF]
    for frame in zip(*channels, strict=True):
        for channel, count in enumerate(frame):
            low, middle, high, _ = struct.pack("<i", count)
            out += [0x82 + channel, low % 128, middle % 128, high % 128]
            out += [0xF8 + low // 128 + 2 * (middle // 128) + 4 * (high // 128)]
    return bytes(out)


def shake_datagram(channel, time_s, samples):
    return ("{'" + channel + f"', {time_s:.3f}, " + ", ".join(str(sample) for sample in samples) + "}").encode()


def ramp(second, rate=100, level=0):
    return level + second * rate + np.arange(rate)


def pull_sent(monkeypatch, send, port, folder, protocol, **options):
    """Call `send` once the port is open, since opening one empties it. A silent line is soon given up."""
    sender = threading.Thread(target=send, daemon=True)
    open_line = streams.open_line

    def opened(*arguments):
        line = open_line(*arguments)
        sender.start()
        return line

    monkeypatch.setattr(streams, "open_line", opened)
    monkeypatch.setattr(streams, "PATIENCE_S", 0.3)
    monkeypatch.setattr(streams, "_POLL_S", 0.05)
    monkeypatch.setattr(streams.SerialSource, "_patience_s", lambda self: 0.2 if self._understood else 20)
    options = host.StreamOptions(**{"profile": "broadband-dm24"} | options)
    return host.pull(port, folder, protocol=protocol, stream=options)


def pull_bytes(monkeypatch, data, folder, protocol, **options):
    """Play bytes into a pseudo-terminal."""
    near, far = os.openpty()
    tty.setraw(far)

    def send():
        with contextlib.suppress(OSError):
            os.write(near, data)

    try:
        return pull_sent(monkeypatch, send, os.ttyname(far), folder, protocol, **options)
    finally:
        os.close(far)
        os.close(near)


def free_udp_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def seedlink_server(stream):
    """Serve each trace whole, one after another, as a server may send stored data. Yields the address."""
    file = io.BytesIO()
    for trace in stream:
        trace.write(file, "MSEED", reclen=512)
    data = file.getvalue()
    packets = b"".join(b"SL%06X" % (at // 512) + data[at : at + 512] for at in range(0, len(data), 512))

    def serve(listener):
        with contextlib.suppress(OSError), listener.accept()[0] as peer:
            while request := peer.recv(1000):
                for line in request.split(b"\r")[:-1]:
                    peer.sendall({b"HELLO": b"SeedLink v3.1 (test)\r\ntest\r\n", b"END": packets}.get(line, b"OK\r\n"))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"
