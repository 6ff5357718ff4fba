"""Counts as bytes: little-endian, in the fewest whole bytes, with the traces interleaved."""

import numpy as np
from numpy.typing import NDArray


def sample_bytes(bits: int, traces: int = 3) -> int:
    """The size of one sample of all traces."""
    return traces * ((bits + 7) // 8)


def pack_samples(counts: NDArray[np.int32], bits: int) -> bytes:
    wide = np.ascontiguousarray(counts.T, "<i4").reshape(-1, 1).view(np.uint8)
    return wide[:, : sample_bytes(bits, 1)].tobytes()


def unpack_samples(data: bytes, bits: int, traces: int = 3) -> NDArray[np.int32]:
    width = sample_bytes(bits, 1)
    narrow = np.frombuffer(data, np.uint8).reshape(-1, width)
    wide = np.zeros((len(narrow), 4), np.uint8)
    wide[:, 4 - width :] = narrow
    return np.ascontiguousarray((wide.view("<i4") >> 8 * (4 - width)).reshape(-1, traces).T)
