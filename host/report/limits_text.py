"""A study's answers, in sentences."""

import math

from host.studies.limits.options import LimitsOptions
from host.studies.limits.study import Design, nearest_distance_km, usable_ranges

_CAUSES = {
    "not_triggered": "do not trigger it",
    "below_noise": "are too weak",
    "corner_out_of_band": "have their corner out of band",
    "clipped": "clip",
}


def assumptions(options: LimitsOptions) -> str:
    for_cracks = "Boatwright's shape and Masuda's radius"
    for_others = "Brune's shape and radius"
    if "crack" not in options.shapes:
        model = for_others
    elif set(options.shapes) == {"crack"}:
        model = for_cracks
    else:
        model = f"{for_others}, or for a crack with {for_cracks}"
    return (
        f"Each trial is one station with the average radiation, a known onset and the true Q, inverted with {model}. "
        "A real network adds the scatter of radiation pattern, path and site."
    )


def tolerance(options: LimitsOptions) -> str:
    return (
        "Usable means that two thirds of the trials resolve the corner, and that the median error is within "
        f"{options.mw_tolerance:g} in Mw and {options.fc_tolerance:.0%} in fc."
    )


def at_distance(design: Design, near_km: float) -> str:
    """What the instrument measures at the map's nearest distance, and what stops it at each end."""
    distance_km = nearest_distance_km(design, near_km)
    opening = f"At {distance_km:g} km, {design.profile.name} measures"
    column = [cell for cell in design.cells if cell.distance_km == distance_km]
    usable = design.usable_magnitudes(distance_km)
    if not usable:
        causes = " or ".join(dict.fromkeys(_CAUSES[cell.status] for cell in column))
        return f"{opening} no magnitude in the sweep: events {causes}."

    edges = {}  # the cause in the cell just beyond each end
    if smaller := [cell for cell in column if cell.magnitude < usable[0]]:
        edges["smaller"] = _CAUSES[smaller[-1].status]
    if larger := [cell for cell in column if cell.magnitude > usable[-1]]:
        edges["larger"] = _CAUSES[larger[0].status]
    if smaller and larger and edges["smaller"] == edges["larger"]:
        edges = {"smaller and larger": edges["smaller"]}
    reasons = ", and ".join(f"{side} events {cause}" for side, cause in edges.items())
    ending = f": {reasons}" if reasons else ", the whole sweep"
    return f"{opening} Mw {usable_ranges(design, distance_km)}{ending}."


def gain_advice(design: Design, options: LimitsOptions) -> str:
    advice = design.gain
    if advice is None:
        return ""
    population = "the catalogue" if options.catalog else f"events above Mw {options.population_mw:g}"
    if advice.best is None:
        return f"No gain from {advice.gains[0]:.3g} to {advice.gains[-1]:.3g} keeps any of {population} usable."
    kept = f"{advice.share(advice.best):.0%} of {population} usable"
    if advice.best == advice.present:
        return f"Its gain of {advice.present:g} is the best tried, and keeps {kept}."
    edge = ", the end of the range tried," if advice.best in (advice.gains[0], advice.gains[-1]) else ""
    at_present = f"{advice.share(advice.present):.0%} at {advice.present:g}"
    return f"A gain of {advice.best:.5g}{edge} keeps {kept}, against {at_present}."


def selection_effect(design: Design) -> str:
    selection = design.selection
    if selection is None:
        return ""
    slope, q = selection.slope, selection.q
    if math.isnan(slope.value):
        return "Too few events of the test population are resolved to show any trend."
    return (
        f"A population with no trend and q = {selection.true_q:g} would show "
        f"stress drop as M0^({slope.value:+.2f} ± {slope.sigma:.2f}) and q = {q.value:.0f} ± {q.sigma:.0f}, "
        f"from {len(selection.found)} of {len(selection.true)} events."
    )
