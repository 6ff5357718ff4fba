"""Does the map of limits predict which real records clip?"""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import host
from firmware_sim import load_profile

WEBNET = host.Medium(vp_km_per_s=5.9, vs_km_per_s=3.4, density_kg_per_m3=2600)


def hit_rates(folder, gain):
    """Return the map's hit rate, and that of always guessing the commoner outcome.

    The map gets the median stress drop and the Q of the direct analysis, and each event's Mw.
    """
    metadata = {"inventory": folder / "stations.xml", "events": folder / "events.xml", "medium": WEBNET}
    direct = host.invert(host.measure_recordings(folder / "waveforms", **metadata).spectra, medium=WEBNET)
    replay = host.SpectraOptions(through="myk-1979", gain=gain)
    rejected = host.measure_recordings(folder / "waveforms", options=replay, **metadata).rejected
    clipped = {(r.event_id, r.station) for r in rejected if r.reason.startswith("clipped")}

    terms, mw = direct.phases["S"], {source.event_id: source.mw for source in direct.sources}
    options = host.LimitsOptions(
        magnitudes=np.arange(1.5, 3.8, 0.25).tolist(),
        distances_km=(6, 10, 16, 28),
        stress_drop_mpa=np.median([source.stress_drop_mpa for source in direct.sources]),
        q=terms.q.value,
        n=terms.n.value,
        medium=WEBNET,
        map_only=True,
    )
    cells = (
        host.find_limits(load_profile("myk-1979").updated({"amplifier": {"gain": gain}}), options=options)
        .designs[0]
        .cells
    )
    chances = np.reshape([cell.p_clip for cell in cells], (len(options.magnitudes), -1))
    chance = RegularGridInterpolator((options.magnitudes, np.log(options.distances_km)), chances)
    predicted = chance([(mw[r.event_id], np.log(r.distance_km)) for r in direct.residuals]) >= 0.5
    observed = np.array([(r.event_id, r.station) in clipped for r in direct.residuals])
    return np.mean(predicted == observed), max(observed.mean(), 1 - observed.mean())
