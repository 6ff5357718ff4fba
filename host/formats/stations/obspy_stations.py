"""Channel epochs from an ObsPy inventory, and from responses that are attached to traces."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any

from obspy.core.inventory import Response

from host.formats.recordings.headers import codes_of, rate_of
from host.formats.stations.epochs import ANY, ChannelEpoch, Stations, normal_codes
from host.formats.stations.obspy_places import channel_places, station_place
from host.model.samples import Codes
from host.model.stations import Place


def from_inventory(inventory: Any) -> list[ChannelEpoch]:
    epochs = []
    for network in inventory:
        for station in network:
            epochs.append(_epoch((network.code, station.code, ANY, ANY), station, station_place(station)))
            for channel, place in zip(station, channel_places(station), strict=True):
                epoch = _epoch((network.code, station.code, channel.location_code, channel.code), channel, place)
                epoch.azimuth_deg = None if channel.azimuth is None else float(channel.azimuth)
                epoch.dip_deg = None if channel.dip is None else float(channel.dip)
                epoch.rate_hz = channel.sample_rate
                epoch.source = channel.response
                epochs.append(epoch)
    return epochs


def attached_responses(traces: Iterable[Any], known: Stations, renamed: Callable[[Codes], Codes]) -> list[ChannelEpoch]:
    """An epoch for each trace that carries its response in `stats.response`, unless one is known already."""
    epochs = []
    shared: dict[tuple[Codes, int], ChannelEpoch] = {}  # so that a response on many traces is tabulated once
    for trace in traces:
        response = trace.stats.get("response")
        if not isinstance(response, Response):
            continue
        codes = normal_codes(renamed(codes_of(trace.stats)))
        start_s = trace.stats.starttime.timestamp
        if any(epoch.source is not None for epoch in known.epochs(codes, start_s, rate_of(trace.stats))):
            continue
        epoch = shared.setdefault((codes, id(response)), ChannelEpoch(codes, source=response))
        end_s = trace.stats.endtime.timestamp + 2 * trace.stats.delta  # the last sample's interval, and rounding
        epochs.append(dataclasses.replace(epoch, start_s=start_s, end_s=end_s))
    return epochs


def _epoch(codes: Codes, node: Any, place: Place | None) -> ChannelEpoch:
    return ChannelEpoch(
        normal_codes(codes),
        start_s=-math.inf if node.start_date is None else node.start_date.timestamp,
        end_s=math.inf if node.end_date is None else node.end_date.timestamp,
        place=place,
    )
