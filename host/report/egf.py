"""The report of the corners from spectral ratios."""

from host.model.display import Table, significant
from host.model.inversion_options import InversionOptions
from host.report.figures.egf import MOST_PANELS, by_interest, egf_against_joint, egf_ratios, egf_stress_against_depth
from host.report.page import Fold, Item, Notes, Page, Section, picture
from host.studies.egf.results import EgfResult, comparisons, corners_table, headline

_MOST_EVENTS_DRAWN = 3 * MOST_PANELS  # of each phase


def egf_page(found: EgfResult, options: InversionOptions) -> Page:
    cautions: list[Item] = [Notes(found.warnings)] if found.warnings else []
    left_out = [(each.event_id, each.phase, each.reason) for each in found.left_out if not each.station]
    unpaired: list[Item] = [Table(("Event", "Phase", "Reason"), left_out, "egf_left_out.csv")] if left_out else []
    sections = [
        Section("Cautions", cautions),
        Section("Beside the joint inversion", _comparison(found)),
        Section("Corners", [corners_table(found).without_empty_columns()]),
        Section("Stacked ratios", [*_ratios(found), Fold("Every pair", [_pairs_table(found)])]),
        Section("Events without a pair", unpaired),
        Section("Rules", [_rules_table(found, options)]),
    ]
    return Page("Corners from spectral ratios", headline(found), sections)


def _comparison(found: EgfResult) -> list[Item]:
    items: list[Item] = [*comparisons(found)]
    if any(map(found.agreement, found._phases())):
        items.append(picture(egf_against_joint(found)))
    if any(map(found.stress_against_depth, found._phases())):
        items.append(picture(egf_stress_against_depth(found)))
    return items


def _ratios(found: EgfResult) -> list[Item]:
    items: list[Item] = []
    for phase in found._phases():
        names = [corner.event_id for corner in by_interest(found, phase)]
        if len(names) > _MOST_EVENTS_DRAWN:
            items.append(f"{_MOST_EVENTS_DRAWN} of {len(names)} events with {phase} pairs, the lowest corners first.")
        for start in range(0, min(len(names), _MOST_EVENTS_DRAWN), MOST_PANELS):
            items.append(picture(egf_ratios(found, names[start : start + MOST_PANELS], phase)))
    return items


def _pairs_table(found: EgfResult) -> Table:
    header = ("Event", "Partner", "Phase", "Apart (km)", "Low-band ratio", "Stations", "Band (Hz)", "Misfit (log₁₀)")
    rows = [
        (
            pair.event_id,
            pair.partner_id,
            pair.phase,
            f"{pair.separation_km:.2f}",
            significant(pair.low_band_ratio),
            str(pair.stations),
            f"{significant(pair.band_low_hz, 2)}–{significant(pair.band_high_hz, 2)}",
            f"{pair.misfit:.3f}",
        )
        for pair in found.pairs
    ]
    return Table(header, rows, "egf_pairs.csv")


def _rules_table(found: EgfResult, options: InversionOptions) -> Table:
    rules = found.rules
    reach = f"{rules.separation_fraction:g} of the distance to the stations"
    if rules.max_separation_km is not None:
        reach = f"{rules.max_separation_km:g} km"
    rows = [
        ("Source shape", options.model),
        ("Separation", f"at most {reach}, plus the larger source's radius"),
        ("Difference in depth", f"at most {rules.max_depth_difference_km:g} km, plus that radius"),
        ("Ratio in the lowest bands", f"at least {rules.min_ratio:g}"),
        ("Signal over noise", f"at least {options.min_snr:g} in both records"),
        ("Stations in each band", f"at least {rules.min_stations or '3, or all there are'}"),
        ("Width of a stack", f"at least a factor of {rules.min_bandwidth:g}"),
        ("Band beyond a resolved corner", f"at least a factor of {rules.band_margin:g} on each side"),
        ("Partners of one event", f"the nearest {rules.max_partners}"),
    ]
    return Table(("Rule", "Value"), rows)
