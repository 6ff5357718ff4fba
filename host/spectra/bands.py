"""One record's band amplitudes, on their way into the table."""

import math
from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.rejections import Rejection, UnusableError
from host.spectra.table import Spectra


@dataclass(frozen=True)
class Arrival:
    """One phase of one event at one station."""

    event_id: str
    station: str
    phase: str
    travel_time_s: float = math.nan
    distance_km: float = math.nan  # hypocentral
    depth_km: float = math.nan
    back_azimuth_deg: float = math.nan
    emergence_deg: float = 0.0  # from the vertical

    def rejected(self, reason: object) -> Rejection:
        return Rejection(self.event_id, self.station, self.phase, str(reason))


def band_rows(
    arrival: Arrival, frequency_hz: Floats, power: Floats, noise_power: Floats, *, looks: Floats, shape: str
) -> Spectra:
    """Take the noise off squared displacement amplitudes, down to a tenth of the noise amplitude.

    `looks` is the number of independent spectral values in each band. NaN noise is unknown noise.
    """
    signal = np.fmax(power - np.nan_to_num(noise_power), 0.01 * noise_power)
    if not (signal > 0).all():
        raise UnusableError("no signal: the window holds no motion")
    ratio = noise_power / signal
    return Spectra(
        event_id=arrival.event_id,
        station=arrival.station,
        phase=arrival.phase,
        frequency_hz=frequency_hz,
        displacement_m_s=np.sqrt(signal),
        travel_time_s=arrival.travel_time_s,
        distance_km=arrival.distance_km,
        depth_km=arrival.depth_km,
        noise_m_s=np.sqrt(noise_power),
        # The cross term of signal and noise, and the scatter of the noise in both windows.
        noise_log_sigma=np.sqrt((ratio + ratio**2) / (2 * looks)),
        band_shape=shape,
    )
