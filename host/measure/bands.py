"""One record's band amplitudes, on their way into the table."""

import math
from typing import Any

import numpy as np

from host.arrays import Floats
from host.formats.tables.times import iso_time
from host.model.events import CatalogEntry
from host.model.rejections import UnusableError
from host.model.spectra import Spectra
from host.model.timing import Arrival

_LEAST_SHARE = 0.01  # of the noise's power, which is left however much is taken off


def band_rows(
    arrival: Arrival, frequency_hz: Floats, power: Floats, noise_power: Floats, *, looks: Floats, shape: str
) -> Spectra:
    """Take the noise off squared displacement amplitudes, down to a tenth of the noise amplitude.

    `looks` is the number of independent spectral values in each band. NaN noise is unknown noise.
    """
    signal = np.fmax(power - np.nan_to_num(noise_power), _LEAST_SHARE * noise_power)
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
        azimuth_deg=arrival.azimuth_deg,
        sensor_depth_m=arrival.sensor_depth_m,
        noise_m_s=np.sqrt(noise_power),
        # The cross term of signal and noise, and the scatter of the noise in both windows.
        noise_log_sigma=np.sqrt((ratio + ratio**2) / (2 * looks)),
        band_shape=shape,
    )


def with_event(record: Spectra, entry: CatalogEntry, flags: str = "") -> Spectra:
    """Add the columns that come from the catalogue, and from checking the record."""
    added: dict[str, Any] = {
        "origin_time": iso_time(entry.origin_s) if math.isfinite(entry.origin_s) else "",
        "event_latitude": entry.latitude,
        "event_longitude": entry.longitude,
        "magnitude": entry.magnitude,
        "flags": flags,
    }
    return Spectra(**{**record.columns(), **added})
