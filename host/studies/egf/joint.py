"""The joint inversion's results, set beside the corners from ratios."""

import dataclasses

import numpy as np

from firmware_sim.errors import SeisrigError
from host.inversion.joint import invert
from host.model.options import Options
from host.model.physics import radius_times_corner_m_per_s, stress_drop_mpa
from host.model.sources import Source
from host.model.spectra import Spectra
from host.progress import Progress
from host.studies.egf.results import EgfCorner, EgfResult


def with_joint_inversion(found: EgfResult, spectra: Spectra, options: Options, progress: Progress) -> EgfResult:
    """The corners stand if the inversion fails."""
    try:
        result = invert(spectra, options.inversion, options.medium, progress=progress)
    except (SeisrigError, np.linalg.LinAlgError) as error:
        warning = f"The joint inversion failed, so nothing is compared with it: {error}"
        return dataclasses.replace(found, warnings=[*found.warnings, warning])
    sources = {(source.event_id, source.phase): source for source in result.sources}
    corners = [_beside(corner, sources.get((corner.event_id, corner.phase)), options) for corner in found.corners]
    return dataclasses.replace(found, corners=corners)


def _beside(corner: EgfCorner, source: Source | None, options: Options) -> EgfCorner:
    if source is None:
        return corner
    corner = dataclasses.replace(corner, mw=source.mw)
    if source.fc_resolved:
        corner = dataclasses.replace(
            corner, joint_fc_hz=source.fc_hz, joint_fc_low_hz=source.fc_low_hz, joint_fc_high_hz=source.fc_high_hz
        )
    if corner.fc_hz and source.m0_n_m:
        rock = options.medium.at_source(corner.depth_km)
        radius_m = radius_times_corner_m_per_s(options.inversion.source_model, corner.phase, rock) / corner.fc_hz
        corner = dataclasses.replace(corner, stress_drop_mpa=stress_drop_mpa(source.m0_n_m, radius_m))
    return corner
