"""The station, codes and direction of each stream that a device sends."""

import dataclasses
import re

from firmware_sim.ground import Site
from firmware_sim.profile import Profile
from firmware_sim.wire.codec import SECOND_NS, Chunk
from host.formats.own.stored_channels import ORIENTATIONS, StoredChannel
from host.formats.stations.epochs import Stations
from host.link.choice import channel_code, is_ground_motion

_LONGEST_STATION_CODE = 5
_UNKNOWN_NETWORK = "XX"


class StreamNames:
    """Whatever a stream says of itself is kept. The inventory adds position and direction."""

    def __init__(self, stations: Stations, station: str | None) -> None:
        """`station`, as STA or NET.STA, replaces the name of the main unit."""
        self._stations = stations
        self._network, _, self._station = (station or "").upper().rpartition(".")
        if station:
            Site(network=self._network or _UNKNOWN_NETWORK, station=self._station)  # refuses a bad name early
        self.main_unit: str | None = None  # the one that is analysed, or else the first to be named

    def site(self, chunk: Chunk) -> Site:
        network, station = self._codes(chunk)
        site = Site(network=network or _UNKNOWN_NETWORK, station=station)
        if place := self._stations.place(network, station):
            return dataclasses.replace(site, latitude=place.latitude, longitude=place.longitude)
        return site

    def depth_m(self, chunk: Chunk) -> float:
        return self._stations.depth_m(*self._codes(chunk))

    def channel(self, chunk: Chunk, profile: Profile, row: int | None) -> StoredChannel:
        """Only the letters Z, N and E give a direction. Any other channel has the inventory's, or none."""
        code = channel_code(chunk, profile)
        rate_hz = float(chunk.rate_hz or profile.adc.rate_hz)
        azimuth_deg = dip_deg = None
        if is_ground_motion(chunk) and chunk.component in ORIENTATIONS:
            azimuth_deg, dip_deg = ORIENTATIONS[chunk.component]
        codes = *self._codes(chunk), chunk.location, code
        for epoch in self._stations.epochs(codes, (chunk.start_ns or 0) / SECOND_NS, rate_hz):
            if epoch.codes[3] == code and epoch.azimuth_deg is not None:
                azimuth_deg = float(epoch.azimuth_deg) % 360
                dip_deg = dip_deg if epoch.dip_deg is None else float(epoch.dip_deg)
                break
        return StoredChannel(chunk.location, code, rate_hz, azimuth_deg, dip_deg, row, chunk.extra_bits, chunk.label)

    def _codes(self, chunk: Chunk) -> tuple[str, str]:
        if self.main_unit is None:
            self.main_unit = chunk.unit
        network = _alphanumeric(chunk.network)
        if self._station and chunk.unit == self.main_unit and not network:
            return self._network, self._station
        return network, _alphanumeric(chunk.unit)[:_LONGEST_STATION_CODE] or "STA"


def _alphanumeric(code: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", code.upper())
