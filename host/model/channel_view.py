"""A digitizer's record, kept for the report."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.profile import Profile
from firmware_sim.window import Window
from host.model.timing import Arrival


@dataclass(frozen=True)
class ChannelView:
    """A digitizer's record and one window of it, kept so that a report can show the channels at work."""

    arrival: Arrival
    profile: Profile
    counts: NDArray[np.int32]
    window: Window
