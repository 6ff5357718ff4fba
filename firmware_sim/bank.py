"""The band-pass channels: as a running bank, and as a measurement of one window of a record."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_sim import _core
from firmware_sim.design import design_bank, words_per_count
from firmware_sim.errors import InputError
from firmware_sim.profile import Profile, load_profile
from firmware_sim.window import UNIT_WEIGHT, Measurement, Window


class FilterBank:
    """The profile's band-pass channels, on a stream of counts.

    Results are shaped (components, bands). They depend neither on how the stream is cut into blocks nor on
    `code_path`.

    Args:
        profile: A profile, a built-in one's name, or a TOML file.
        components: How many rows of counts each block has.
        code_path: "portable", "avx2" or "avx512"; by default the fastest that the processor can run.

    Attributes:
        code_path: The one in use.
        centres_hz: The centre of each band.
        saturations: How many input counts were outside the converter's range.

    A sine at the centre of a band passes at its full amplitude:

    >>> import numpy as np
    >>> bank = FilterBank("modern-24", components=1)
    >>> time_s = np.arange(2000) / 200
    >>> sine = 1000 * np.sin(2 * np.pi * bank.centres_hz[4] * time_s)
    >>> bank.accumulate([sine.round().astype(int)])
    >>> round(bank.maximum[0, 4])
    1000
    """

    def __init__(self, profile: Profile | str, components: int = 3, *, code_path: str | None = None) -> None:
        if components < 1:
            raise InputError(f"components={components} must be at least 1")
        self._profile = load_profile(profile)
        self._components = components
        self.code_path = code_path or _core.code_paths()[0]
        self.centres_hz = self._profile.centres_hz
        self.reset()

    def reset(self) -> None:
        """Bring the filters to rest, and clear the extremes, energy and saturation count."""
        self._banks = [_kernel(self._profile, self.code_path) for _ in range(self._components)]
        self.saturations = 0

    def accumulate(self, counts: ArrayLike) -> None:
        """Update every band's extremes and energy.

        Args:
            counts: The next block of the stream: integers shaped (components, samples).
        """
        banks, rows = self._banks, as_counts(counts, self._components)
        in_threes = len(banks) // 3 * 3 if self.code_path == "avx512" else 0
        for i in range(0, in_threes, 3):
            self.saturations += banks[i].run_with(banks[i + 1], banks[i + 2], rows[i : i + 3])
        for bank, row in zip(banks[in_threes:], rows[in_threes:], strict=True):
            self.saturations += bank.run(row)

    def filter(self, counts: ArrayLike) -> NDArray[np.float64]:
        """Accumulate, and also return the outputs.

        Args:
            counts: The next block of the stream: integers shaped (components, samples).

        Returns:
            Each band's output in counts, shaped (components, bands, samples).
        """
        rows = as_counts(counts, self._components)
        words = np.empty((*rows.shape, len(self.centres_hz)), np.int32)
        for bank, row, out in zip(self._banks, rows, words, strict=True):
            self.saturations += bank.run(row, out)
        return words.transpose(0, 2, 1) / words_per_count(self._profile)

    @property
    def minimum(self) -> NDArray[np.float64]:
        """Each band's lowest output so far, in counts."""
        return np.array([bank.minimum() for bank in self._banks]) / words_per_count(self._profile)

    @property
    def maximum(self) -> NDArray[np.float64]:
        """Each band's highest output so far, in counts."""
        return np.array([bank.maximum() for bank in self._banks]) / words_per_count(self._profile)

    @property
    def peak_to_peak(self) -> NDArray[np.float64]:
        """The maximum less the minimum, in counts."""
        return self.maximum - self.minimum

    @property
    def energy(self) -> NDArray[np.float64]:
        """The sum of squared outputs, in counts²."""
        return np.array([bank.energy() for bank in self._banks], float) / words_per_count(self._profile) ** 2


def measure(profile: Profile, counts: ArrayLike, window: Window, *, code_path: str | None = None) -> Measurement:
    """Measure a window of a three-component record, as the device does."""
    rows = as_counts(counts, 3)
    size = rows.shape[1]
    window_fits = window.start >= 0 and 0 < window.length <= size - window.start
    noise_fits = 0 <= window.noise_length <= size
    taper_fits = 0 <= window.taper <= window.length
    weights_fit = max(map(abs, window.weights)) <= UNIT_WEIGHT
    if not (window_fits and noise_fits and taper_fits and weights_fit):
        raise InputError(
            f"{window} does not fit a record of {size} samples; keep the window and noise span "
            "inside the record, the taper inside the window and the weights within ±1"
        )
    fields = _kernel(profile, code_path or _core.code_paths()[0]).measure(
        rows, profile.clip_counts, window.start, window.length, window.taper, window.noise_length, window.weights
    )
    return Measurement(window=window, **fields)


def as_counts(counts: ArrayLike, components: int) -> NDArray[np.int32]:
    array = np.asarray(counts)
    if array.dtype.kind not in "iu" or array.ndim != 2 or len(array) != components:
        raise InputError(
            f"counts must be integers shaped ({components}, samples), not {array.dtype} shaped {array.shape}"
        )
    if not np.can_cast(array.dtype, np.int32):
        array = np.clip(array, 0 if array.dtype.kind == "u" else -(2**31), 2**31 - 1)
    return np.ascontiguousarray(array, np.int32)


def _kernel(profile: Profile, code_path: str) -> _core.Bank:
    return _core.Bank(*design_bank(profile), profile.adc.bits, code_path)
