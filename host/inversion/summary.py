"""Results in words and table cells, for the terminal and the report alike."""

import math

from host.inversion.result import Result
from host.model.display import counted, significant
from host.model.sources import Source
from host.model.terms import SharedTerms, Value

SOURCE_HEADER = (
    "Event",
    "Phase",
    "Mw",
    "fc (Hz)",
    "Radius (m)",
    "Stress drop (MPa)",
    "Energy (J)",
    "Ω₀ (m·s)",
    "t* (ms)",
    "Stations",
    "fmax (Hz)",
    "κ (ms)",
)
TERMS_HEADER = ("Phase", "γ", "a", "q", "n", "t* (ms)")


def headline(result: Result) -> str:
    events, stations = ({getattr(r, name) for r in result.residuals} for name in ("event_id", "station"))
    left_out = f"; {len(result.rejected)} left out" if result.rejected else ""
    return (
        f"{counted(len(events), 'event')} from {counted(len(result.residuals), 'record')} at "
        f"{counted(len(stations), 'station')}{left_out}."
    )


def source_cells(s: Source) -> tuple[str, ...]:
    def ranged(value: float | None, low: float | None, high: float | None, digits: int) -> str:
        return f"{significant(value, digits)} ({significant(low, digits)}–{significant(high, digits)})" if value else ""

    corner = ranged(s.fc_hz, s.fc_low_hz, s.fc_high_hz, 3)
    if not s.fc_resolved:
        bound = (
            f"> {significant(s.fc_low_hz)}" if s.fc_low_hz else f"< {significant(s.fc_high_hz)}" if s.fc_high_hz else ""
        )
        corner = f"{corner or bound} unresolved".strip()
    return (
        s.event_id,
        s.phase,
        f"{s.mw:.2f} ± {max(s.mw_high - s.mw, 0.01):.2f}" if s.mw is not None and s.mw_high is not None else "",
        corner,
        significant(s.radius_m),
        ranged(s.stress_drop_mpa, s.stress_drop_low_mpa, s.stress_drop_high_mpa, 2),
        f"{s.radiated_energy_j:.1e}" if s.radiated_energy_j else "",
        f"{s.omega0_m_s:.2e}" if s.omega0_m_s else "",
        f"{1e3 * s.t_star_s:.1f}" if s.t_star_s is not None else "",
        str(s.stations),
        ranged(s.fmax_hz, s.fmax_low_hz, s.fmax_high_hz, 3)
        or (f"> {significant(s.fmax_low_hz)}" if s.fmax_low_hz else ""),
        f"{1e3 * s.kappa_s:.1f} ± {1e3 * (s.kappa_high_s - s.kappa_s):.1f}" if s.kappa_s and s.kappa_high_s else "",
    )


def terms_cells(phase: str, terms: SharedTerms) -> tuple[str, ...]:
    def cell(term: Value, places: int, scale: float = 1) -> str:
        if math.isnan(term.value):
            return ""
        if term.sigma > 100 * abs(term.value) > 1e3:
            return "unresolved"
        error = f"± {scale * term.sigma:.{places}f}" if term.sigma else "(held)"
        return f"{scale * term.value:.{places}f} {error}"

    return (
        phase,
        cell(terms.gamma, 2),
        cell(terms.a, 1),
        cell(terms.q, 0),
        cell(terms.n, 2),
        cell(terms.t_star_s, 1, 1e3),
    )


def fmax_sentences(result: Result) -> list[str]:
    lines = {phase: result.stress_against_fmax(phase) for phase in result.phases}
    return [f"{phase}: {line.describe('log Δσ (MPa)', 'log fmax')}" for phase, line in lines.items() if line]
