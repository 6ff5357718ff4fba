"""A study's answers, in sentences."""

import math

from host.studies.limits.options import LimitsOptions
from host.studies.limits.study import Design, Limits

_CAUSES = {
    "not_triggered": "do not trigger it",
    "below_noise": "are too weak",
    "corner_out_of_band": "have their corner out of band",
    "clipped": "clip",
}


def conditions(limits: Limits) -> str:
    o = limits.options
    q = f"Q = {o.q:g}" + f" f^{o.n:g}" * bool(o.n)
    return f"For {o.phase} waves at {o.stress_drop_mpa:g} MPa, with {q} and {limits._noise.name}."


def tolerance(options: LimitsOptions) -> str:
    return (
        "Usable means that two thirds of the trials resolve the corner, and that the median error is within "
        f"{options.mw_tolerance:g} in Mw and {options.fc_tolerance:.0%} in fc."
    )


def magnitude_ranges(design: Design, options: LimitsOptions, distance_km: float) -> str:
    """Such as `1.5 to 3`, with a list where the usable magnitudes are not in one run."""
    usable, runs = design.usable_magnitudes(distance_km), list[list[float]]()
    for before, magnitude in zip((None, *options.magnitudes), options.magnitudes, strict=False):
        if magnitude in usable:
            runs += [] if before in usable else [[]]
            runs[-1].append(magnitude)
    return " and ".join(f"{run[0]:g} to {run[-1]:g}" if len(run) > 1 else f"{run[0]:g}" for run in runs)


def at_distance(design: Design, options: LimitsOptions, near_km: float) -> str:
    distance = min(options.distances_km, key=lambda km: abs(math.log(km / near_km)))
    column, usable = [cell for cell in design.cells if cell.distance_km == distance], design.usable_magnitudes(distance)
    if not usable:
        causes = " or ".join(dict.fromkeys(_CAUSES[cell.status] for cell in column))
        return f"At {distance:g} km, {design.profile.name} measures no magnitude in the sweep: events {causes}."
    smaller = [cell.status for cell in column if cell.magnitude < usable[0]][-1:]
    larger = [cell.status for cell in column if cell.magnitude > usable[-1]][:1]
    if smaller and smaller == larger:
        edges = [f"smaller and larger events {_CAUSES[smaller[0]]}"]
    else:
        edges = [
            f"{name} events {_CAUSES[status]}"
            for name, side in (("smaller", smaller), ("larger", larger))
            for status in side
        ]
    ending = f": {', and '.join(edges)}" if edges else ", the whole sweep"
    return (
        f"At {distance:g} km, {design.profile.name} measures Mw {magnitude_ranges(design, options, distance)}{ending}."
    )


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
    return (
        f"A gain of {advice.best:.5g}{edge} keeps {kept}, against {advice.share(advice.present):.0%} at "
        f"{advice.present:g}."
    )


def selection_effect(design: Design) -> str:
    found = design.selection
    if found is None:
        return ""
    if math.isnan(found.slope.value):
        return "Too few events of the test population are resolved to show any trend."
    return (
        f"A population with no trend and q = {found.true_q:g} would show stress drop as M0^({found.slope.value:+.2f} ± "
        f"{found.slope.sigma:.2f}) and q = {found.q.value:.0f} ± {found.q.sigma:.0f}, from {len(found.found)} of "
        f"{len(found.true)} events."
    )
