"""What a device is asked to measure, and what it reports."""

from dataclasses import dataclass

import numpy as np

from firmware_sim._core import COEFF_BITS

UNIT_WEIGHT = 1 << COEFF_BITS


@dataclass(frozen=True, kw_only=True)
class Window:
    """What a device is to measure in a record.

    Attributes:
        start: The first sample, counted from 0 at the start of the record.
        length: In samples.
        taper: Samples in the linear ramp inside each end.
        noise_length: Samples in the noise span, which begins with the record.
        weights: Of Z, N and E, in Q2.30, where 2³⁰ is one. The default takes the vertical.
    """

    start: int
    length: int
    taper: int = 0
    noise_length: int = 0
    weights: tuple[int, int, int] = (UNIT_WEIGHT, 0, 0)

    @staticmethod
    def transverse(back_azimuth_deg: float) -> tuple[int, int, int]:
        """Return the weights that rotate the horizontals to SH.

        Args:
            back_azimuth_deg: From the station to the event, clockwise from north.

        A wave from the east has its SH on the north component:

        >>> Window.transverse(90) == (0, 2**30, 0)
        True
        """
        angle = np.radians(back_azimuth_deg)
        return 0, round(np.sin(angle) * UNIT_WEIGHT), round(-np.cos(angle) * UNIT_WEIGHT)


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The channels' report on one window, as the integers that cross the wire.

    Each tuple has one value for each band. A word is Q3.28 of full scale, so a count is 2^(29 − bits) words.

    Attributes:
        window: What was measured.
        peak_to_peak: Within the window, in words.
        duration: Samples from the first to the last at 1/√2 of the peak or more.
        energy: The sum of squared words, until the band has rung out.
        noise_energy: The same, over the noise before the event.
        noise_samples: How many samples the noise energy was summed over.
        clipped: How many counts in the window were at the clip level.
        saturations: How many samples overflowed the word after rotation.
    """

    window: Window
    peak_to_peak: tuple[int, ...]
    duration: tuple[int, ...]
    energy: tuple[int, ...]
    noise_energy: tuple[int, ...]
    noise_samples: int
    clipped: int
    saturations: int
