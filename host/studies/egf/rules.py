"""What the user can decide about pairs and bandwidth."""

from dataclasses import dataclass
from typing import Annotated

from firmware_sim.settings import Range, Settings


@dataclass(frozen=True, kw_only=True)
class EgfRules(Settings):
    """Which events make a pair, and which corners count as resolved.

    The limits on separation and depth are widened by the larger source's radius, since a hypocentre is only one
    point of it.

    Attributes:
        separation_fraction: The greatest distance between the hypocentres, as a share of the distance to the stations.
        max_separation_km: That limit in km, in place of the share.
        max_depth_difference_km: The greatest difference in depth, in km.
        min_ratio: The least ratio of the two spectra in their lowest common bands.
        min_stations: The fewest stations in a band of a stack. By default three, or all if the table has fewer.
        min_bandwidth: The least ratio of a stack's highest frequency to its lowest.
        band_margin: The factor by which the stacks must reach past a resolved corner, on both sides.
        max_partners: The most pairs that one event's corner is fitted to. The nearest are taken.

    Examples:
        >>> from host import EgfRules
        >>> EgfRules(min_ratio=30).max_partners
        8
    """

    separation_fraction: Annotated[float, Range(1e-4, 1)] = 0.1
    max_separation_km: Annotated[float, Range(0, 500)] | None = None
    max_depth_difference_km: Annotated[float, Range(0, 200)] = 2.0
    min_ratio: Annotated[float, Range(2, 1e6)] = 10.0
    min_stations: Annotated[int, Range(1, 1000)] | None = None
    min_bandwidth: Annotated[float, Range(2, 1000)] = 5.0
    band_margin: Annotated[float, Range(1, 10)] = 1.5
    max_partners: Annotated[int, Range(1, 30)] = 8
