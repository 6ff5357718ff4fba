"""A 24-bit oversampling digitizer that shares no code with the product: SciPy's filters, and its own GCF framing.

    with MockDigitizer(high_pass_hz=0.1, block_s=10) as unit, MockGenerator(clock=unit.now) as generator:
        unit.serve(generator.volts)  # give `unit.url` to the product

It sends a block when the last has been acknowledged, so it runs as fast as its host, unless `real_time` is set.
`record` writes miniSEED instead.
"""

import contextlib
import socket
import struct
import threading
import time

import numpy as np
import obspy
from scipy import signal

RATE_HZ = 100
OVERSAMPLING = 8
FULL_SCALE_V = 2.5
START_S = 1_750_000_000
GCF_EPOCH_S = 627_264_000
PROFILE = {
    "amplifier": {"gain": 1, "noise_v_per_root_hz": 0},
    "adc": {"rate_hz": RATE_HZ, "full_scale_v": FULL_SCALE_V, "noise_counts": 1, "flicker_hz": 0},
    "decimation": {"pass_hz": 40, "stop_hz": 50, "rejection_db": 140},
    "bank": {"low_hz": 1.6, "high_hz": 21},
    "spec": {"safe_input_v": 5, "attenuation": 1},
}


class MockDigitizer:
    """`leads` holds the inputs that are connected. `noise_counts` is white, and `clock_error_s` is in the stamps."""

    def __init__(
        self,
        *,
        rejection_db=143,
        pass_hz=40,
        minimum_phase=False,
        high_pass_hz=0,
        block_s=1,
        leads="ZNE",
        gain=1,
        cubic=0,
        noise_counts=1,
        clock_error_s=0,
        real_time=False,
    ):
        fast_hz = RATE_HZ * OVERSAMPLING
        count, beta = signal.kaiserord(rejection_db, 10 / (fast_hz / 2))
        self._delay = -(-count // (2 * OVERSAMPLING))  # in output samples
        self._taps = signal.firwin(2 * self._delay * OVERSAMPLING + 1, pass_hz + 5, window=("kaiser", beta), fs=fast_hz)
        self._history = np.zeros((3, len(self._taps) - 1))
        if minimum_phase:
            self._taps, self._delay = with_least_delay(self._taps), 0
        # The simplest offset remover, rather than a bilinear one.
        pole = np.exp(-2 * np.pi * high_pass_hz / RATE_HZ)
        self._high_pass = ([1, -1], [1, -pole]) if high_pass_hz else ([1, 0], [1, 0])
        self._state = np.zeros((3, 1))
        self._rng = np.random.default_rng(5)
        self._gain, self._cubic, self._noise = gain, cubic, noise_counts
        self._block_s, self._error_s, self._real_time = block_s, clock_error_s, real_time
        self._start_s = int(time.time()) if real_time else START_S
        self._taken = 0
        self._sockets = []
        self._connected = self.leads = leads

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def now(self):
        """The true time that its input has reached, in seconds from its start."""
        return (self._taken + self._delay) / RATE_HZ

    def move_leads(self, instruction):
        """Play the operator."""
        wanted = instruction.removeprefix("Connect the generator to ").partition(", and")[0]
        self.leads = "".join(name for name in self._connected if name in wanted)
        return True

    def sample(self, volts, seconds):
        """The next counts. `volts` gives the input at an array of times."""
        count = seconds * RATE_HZ
        times = self.now() + np.arange(count * OVERSAMPLING) / (RATE_HZ * OVERSAMPLING)
        level = np.outer([name in self.leads for name in "ZNE"], volts(times)) * self._gain / FULL_SCALE_V
        fast = np.hstack([self._history, np.clip(level - self._cubic * level**3, -1, 1)])
        self._history = fast[:, count * OVERSAMPLING :]
        slow = signal.fftconvolve(fast, self._taps[None], "valid", axes=1)[:, ::OVERSAMPLING]
        noisy = 2**23 * slow + self._rng.normal(0, self._noise, slow.shape)
        passed, self._state = signal.lfilter(*self._high_pass, noisy, zi=self._state)
        self._taken += count
        return np.clip(np.rint(passed), -(2**23), 2**23 - 1).astype(np.int32)

    def record(self, path, volts, seconds, band="HH"):
        self.write(path, self.sample(volts, seconds), band)

    def write(self, path, counts, band="HH"):
        start = obspy.UTCDateTime(self._start_s + self._error_s)
        header = {"network": "XX", "station": "UNIT", "sampling_rate": RATE_HZ, "starttime": start}
        rows = zip("ZNE", counts, strict=True)
        traces = [obspy.Trace(row, header | {"channel": band + name}) for name, row in rows]
        obspy.Stream(traces).write(str(path), "MSEED")

    def serve(self, volts):
        listener = socket.create_server(("127.0.0.1", 0))
        self._sockets.append(listener)
        self.url = f"socket://127.0.0.1:{listener.getsockname()[1]}"
        threading.Thread(target=self._send, args=(listener, volts), daemon=True).start()

    def _send(self, listener, volts):
        with contextlib.suppress(OSError):
            line, _ = listener.accept()
            self._sockets.append(line)
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            time.sleep(0.2)  # pyserial empties its buffer as it opens
            sequence = 0
            while True:
                first_s = self._start_s + self._taken // RATE_HZ
                if self._real_time:
                    time.sleep(max(0, first_s + self._block_s - time.time()))
                for name, row in zip("ZNE", self.sample(volts, self._block_s), strict=True):
                    for second, piece in gcf_pieces(row):
                        line.sendall(gcf_frame(sequence, name, first_s + second + self._error_s, piece))
                        sequence += 1
                        if not line.recv(6, socket.MSG_WAITALL):
                            return


def with_least_delay(taps):
    """The same amplitudes at minimum phase, by folding the cepstrum."""
    size = 2**19
    cepstrum = np.fft.irfft(np.log(np.abs(np.fft.rfft(taps, size)) + 1e-10))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[: len(taps)]


def gcf_pieces(row):
    """Quiet samples fit 10 s into one block; others, 2 s."""
    longest = (10 if np.abs(np.diff(row)).max() < 128 else 2) * RATE_HZ
    return [(first // RATE_HZ, row[first : first + longest]) for first in range(0, len(row), longest)]


def gcf_frame(sequence, component, start_s, samples):
    differences = np.diff(samples, prepend=samples[0])
    per_record = 4 if np.abs(differences).max() < 128 else 1
    day, second = divmod(start_s - GCF_EPOCH_S, 86_400)
    names = int("MOCK", 36), int(f"UNIT{component}2", 36)
    block = struct.pack(">3I4B", *names, day << 17 | second, 0, RATE_HZ, per_record, len(samples) // per_record)
    block += struct.pack(">i", samples[0]) + differences.astype(f">i{4 // per_record}").tobytes()
    block += struct.pack(">i", samples[-1])
    frame = b"G" + struct.pack(">BH", sequence % 256, len(block)) + block
    return frame + struct.pack(">H", sum(frame) % 65_536)
