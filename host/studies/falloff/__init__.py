"""Masuda and Takagi's (1978) method: Q from the apparent fall-off, and source parameters averaged over stations."""

from host.studies.falloff.results import Average, FallOff, Slope, StationQ

__all__ = ["Average", "FallOff", "Slope", "StationQ"]
