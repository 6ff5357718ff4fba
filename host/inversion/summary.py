"""An inversion's results in words and tables, for the terminal, a notebook and the report alike."""

import math
from collections.abc import Mapping, Sequence

from host.model.display import Table, counted, significant
from host.model.inversion_options import InversionOptions
from host.model.rejections import Rejection
from host.model.sources import Residual, Source
from host.model.terms import SharedTerms, Value

ERRORS = (
    "Ranges are 95 % intervals, and compare these events with each other. To compare with another study, "
    "add the shared error, which moves all events alike."
)
_PATH_TERMS = {
    "kappa": "κ",
    "curve": "a common site curve",
    "spreading": "spreading",
    "attenuation": "Q by depth and distance",
    "directivity": "directivity",
}
_ONLY_IN_FULL = ("Radius (m)", "Energy (J)", "Energy shared", "t* (ms)")
_LEVEL = "Ω₀ (m·s)"


def headline(residuals: Sequence[Residual], rejected: Sequence[Rejection]) -> str:
    events = counted(len({residual.event_id for residual in residuals}), "event")
    stations = counted(len({residual.station for residual in residuals}), "station")
    left_out = f"; {len(rejected)} left out" if rejected else ""
    return f"{events} from {counted(len(residuals), 'record')} at {stations}{left_out}."


def sources_table(sources: Sequence[Source], *, brief: bool = False) -> Table:
    """A `brief` table fits a terminal: it gives the level only where there are no magnitudes."""
    rows = [_source_cells(source) for source in sources]
    header = list(rows[0]) if rows else []
    if brief:
        has_magnitudes = any(source.mw is not None for source in sources)
        hidden = (*_ONLY_IN_FULL, _LEVEL) if has_magnitudes else _ONLY_IN_FULL
        header = [name for name in header if name not in hidden]
    return Table(header, [[row[name] for name in header] for row in rows], "sources.csv").without_empty_columns()


def terms_table(phases: Mapping[str, SharedTerms]) -> Table:
    rows = []
    for phase, t in phases.items():
        kappa = Value(math.nan, math.nan)
        if t.path and "kappa" in t.path.resolved:
            kappa = Value(t.path.kappa_s, float(t.path.sigmas()["kappa_s"]))
        times = (_term(time, 1, scale=1e3) for time in (t.t_star_s, kappa))
        rows.append((phase, _term(t.gamma, 2), _term(t.a, 1), _term(t.q, 0), _term(t.n, 2), *times))
    return Table(("Phase", "γ", "a", "q", "n", "t* (ms)", "κ (ms)"), rows).without_empty_columns()


def path_sentence(phase: str, resolved: Sequence[str], options: InversionOptions) -> str:
    if options.path == "simple" and not resolved:
        return f"{phase} path: simple, as asked."
    given = {"spreading": options._knows_spreading(), "attenuation": options._holds_q()}
    groups: dict[str, list[str]] = {"resolved": [], "as given": [], "not resolved": []}
    for term, name in _PATH_TERMS.items():
        held = "as given" if given.get(term) else "not resolved"
        groups["resolved" if term in resolved else held].append(name)
    return f"{phase} path, " + "; ".join(f"{kind}: {', '.join(names)}" for kind, names in groups.items() if names) + "."


def _source_cells(s: Source) -> dict[str, str]:
    corner = _ranged(s.fc_hz, s.fc_low_hz, s.fc_high_hz)
    magnitude = kappa = ""
    if s.mw is not None and s.mw_high is not None:
        magnitude = f"{s.mw:.2f} ± {max(s.mw_high - s.mw, 0.01):.2f}"
    if s.kappa_s and s.kappa_high_s:
        kappa = f"{1e3 * s.kappa_s:.1f} ± {1e3 * (s.kappa_high_s - s.kappa_s):.1f}"
    return {
        "Event": s.event_id,
        "Phase": s.phase,
        "Flags": s.flags,
        "Mw": magnitude,
        "Mw shared": "" if s.mw_systematic is None else f"± {s.mw_systematic:.2f}",
        "fc (Hz)": corner if s.fc_resolved else f"{corner} unresolved".strip(),
        "fc shared": _factor(s.fc_systematic_log10),
        "Radius (m)": significant(s.radius_m),
        "Stress drop (MPa)": _ranged(s.stress_drop_mpa, s.stress_drop_low_mpa, s.stress_drop_high_mpa, digits=2),
        "Δσ shared": _factor(s.stress_drop_systematic_log10),
        "Energy (J)": f"{s.radiated_energy_j:.1e}" if s.radiated_energy_j else "",
        "Energy shared": _factor(s.radiated_energy_systematic_log10),
        _LEVEL: f"{s.omega0_m_s:.2e}" if s.omega0_m_s else "",
        "t* (ms)": "" if s.t_star_s is None else f"{1e3 * s.t_star_s:.1f}",
        "fmax (Hz)": _ranged(s.fmax_hz, s.fmax_low_hz, s.fmax_high_hz),
        "κ (ms)": kappa,
        "Stations": str(s.stations),
    }


def _factor(half_width_log10: float | None) -> str:
    return "" if half_width_log10 is None else f"×/÷ {significant(10 ** min(half_width_log10, 99), 2)}"


def _ranged(value: float | None, low: float | None, high: float | None, digits: int = 3) -> str:
    """A value with its interval, or the one bound that is known."""
    if value:
        return f"{significant(value, digits)} ({significant(low, digits)}–{significant(high, digits)})"
    if low:
        return f"> {significant(low, digits)}"
    return f"< {significant(high, digits)}" if high else ""


def _term(term: Value, places: int, scale: float = 1) -> str:
    if math.isnan(term.value):
        return ""
    if term.sigma > 100 * abs(term.value) > 1e3:  # only q runs away like this, where no attenuation is seen
        return "unresolved"
    error = f"± {scale * term.sigma:.{places}f}" if term.sigma else "(held)"
    return f"{scale * term.value:.{places}f} {error}"
