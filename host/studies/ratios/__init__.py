"""Tsujiura's (1966) method: Q and a depth discriminant from the ratios of an analyser's channels."""

from host.model.channel_peaks import ChannelPeaks
from host.studies.ratios.results import DepthRatio, RatioQ, Ratios

__all__ = ["ChannelPeaks", "DepthRatio", "RatioQ", "Ratios"]
