"""The reports of the band-ratio and fall-off methods, the oscillograph, and the crack."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from firmware_sim.profile import Profile
from host.arrays import Floats
from host.formats.archive import Archive, StoredRecord
from host.formats.seed import read_miniseed
from host.formats.times import iso_time
from host.model.display import Table, counted, significant
from host.model.regression import regress
from host.report.charts import curves, fitted_points
from host.report.page import Fold, Item, Notes, Page, Picture, Section, picture
from host.report.plotting import BLUE, label, new_figure
from host.synthetic.crack import P_SPEED, Crack

if TYPE_CHECKING:
    from host.studies.falloff import FallOff
    from host.studies.ratios import Ratios

_LATEST = 24


def oscillograph(traces: Floats, rate_hz: float, profile: Profile, title: str) -> Picture:
    """The original trace, and under it each channel of the analyser, all on one scale."""
    figure, axes = new_figure(height=4.2, wide=True)
    traces = traces - np.median(traces, axis=1, keepdims=True)
    scale = 1.7 * max(np.abs(traces).max(), 1)
    for i, trace in enumerate(traces):
        axes.plot(np.arange(len(trace)) / rate_hz, trace / scale - i, color=BLUE if i else "k", linewidth=0.5)
    names = [f"{number}: {channel.centre_hz:g} Hz" for number, channel in enumerate(profile.analyser.channels, 1)]
    axes.set_yticks(-np.arange(len(traces)), ["0: original", *names])
    label(axes, "Time (s)", title=title)
    return picture(figure, f"The vertical and the channels of {profile.name}, on one scale.")


def oscillograph_page(archive: Archive, records: Sequence[StoredRecord]) -> Page:
    items: list[Item] = []
    for record in sorted(records, key=lambda record: -record.info.start_ns)[:_LATEST]:
        if (path := archive.waveform_path(record.site, record.info)).exists():
            title = f"{record.site.code}, {iso_time(record.info.start_ns / 1e9)[:19]}"
            items.append(
                oscillograph(
                    np.delete(read_miniseed(path), [1, 2], axis=0) * 1.0,
                    record.profile.adc.rate_hz,
                    record.profile,
                    title,
                )
            )
    return Page(
        "Oscillograph", f"The latest {len(items)} of {counted(len(records), 'record')}.", [Section("Records", items)]
    )


def q_rows(ratios: "Ratios") -> Table:
    rows = [
        (q.ratio, str(q.records), f"{q.q:.0f} ± {q.q_sigma:.0f}" if np.isfinite(q.q) else "no loss seen")
        for q in ratios.q
    ]
    return Table(("Ratio", "Records", "Q ± 1σ"), rows)


def ratios_page(ratios: "Ratios", profile: Profile, drawn: int) -> Page:
    peaks, lags = np.array([r.peaks_m_per_s for r in ratios.readings]), [r.s_minus_p_s for r in ratios.readings]
    attenuation: list[Item] = []
    if ratios.q:
        series = {}
        for q in ratios.q:
            high = int(q.ratio.partition("/")[0][2:]) - 1
            series[q.ratio] = np.column_stack([lags, peaks[:, high] / peaks[:, high - 1]]), q.line
        attenuation = [
            q_rows(ratios),
            fitted_points(series, "S − P (s)", "Amplitude ratio", "y", "The slope of each line gives Q."),
        ]
    depth: list[Item] = []
    if ratios.depths:
        points, odd = (
            np.array([(d.depth_km, d.ch2_over_ch1, d.expected) for d in ratios.depths]),
            np.array([d.unusual for d in ratios.depths]),
        )
        groups = {
            "events": (points[~odd, :2], regress(points[:, 0], np.log10(points[:, 2]))),
            "unusual": (points[odd, :2], None),
        }
        names = ", ".join(d.event_id for d in ratios.depths if d.unusual) or "none"
        caption = (
            "The ratio also varies with magnitude, distance and region, so a flag is a reason to look and no proof."
        )
        depth = [
            f"Shallow events that are unusually rich in high frequencies: {names}.",
            fitted_points(groups, "Depth (km)", "CH2 / CH1", "y", caption),
        ]
    records: list[Item] = [
        Fold(
            name := f"{r.event_id} at {r.station}",
            [oscillograph(r.traces * 1.0, profile.adc.rate_hz / 2, profile, name)],
            open=i == 0,
        )
        for i, r in enumerate(ratios.readings[:drawn])
        if r.traces is not None
    ]
    sections = [
        Section("Cautions", [Notes(ratios.warnings)]),
        Section("Q", attenuation),
        Section("Depth", depth),
        Section("Oscillograph", records),
    ]
    return Page(
        "Band ratios",
        f"{counted(len(ratios.readings), 'record')} through {profile.name}, after Tsujiura (1966).",
        sections,
    )


def falloff_tables(found: "FallOff") -> tuple[Table, Table]:
    q = [
        (
            q.station,
            q.phase,
            str(q.records),
            f"{significant(q.q)} ± {significant(q.q_sigma, 2)}".strip(" ±") or "no loss seen",
        )
        for q in found.q
    ]
    averages = [
        (
            a.event_id,
            a.phase,
            str(a.stations),
            *map(significant, (a.mw, a.fc_hz, a.radius_m, a.stress_drop_mpa, a.duration_magnitude)),
        )
        for a in found.averages
    ]
    header = ("Event", "Phase", "Stations", "Mw", "fc (Hz)", "Radius (m)", "Stress drop (MPa)", "Duration magnitude")
    return Table(("Station", "Phase", "Records", "Q ± 1σ"), q, "q.csv"), Table(header, averages, "averages.csv")


def falloff_page(found: "FallOff") -> Page:
    q, averages = falloff_tables(found)
    attenuation: list[Item] = [q]
    for phase in dict.fromkeys(slope.phase for slope in found.slopes):
        by_station: dict[str, list[tuple[float, float]]] = {}
        for slope in (slope for slope in found.slopes if slope.phase == phase):
            by_station.setdefault(slope.station, []).append((slope.travel_time_s, slope.apparent_fall_off))
        caption = f"The fall-off of {phase} from {found.band_hz[0]:g} to {found.band_hz[1]:g} Hz."
        attenuation.append(
            fitted_points(
                {name: (np.array(p), None) for name, p in by_station.items()}, "Travel time (s)", "γ′", "", caption
            )
        )
    phases = dict.fromkeys(a.phase for a in found.averages)
    stress = {
        phase: (np.array([(a.m0_n_m, a.stress_drop_mpa) for a in found.averages if a.phase == phase]), None)
        for phase in phases
    }
    sources: list[Item] = [
        averages,
        fitted_points(
            stress,
            "Moment (N·m)",
            "Stress drop (MPa)",
            "xy",
            "From the mean moment and radius of each event's stations.",
        ),
    ]
    if line := found.moment_on_magnitude:
        points = np.array([(a.duration_magnitude, a.m0_n_m) for a in found.averages])
        sources.append(
            fitted_points(
                {"all": (points, line)}, "Duration magnitude", "Moment (N·m)", "y", line.describe("log M0", "m")
            )
        )
    sections = [
        Section("Cautions", [Notes(found.warnings)] if found.warnings else []),
        Section("Q", attenuation),
        Section("Sources", sources),
    ]
    return Page("Fall-off and station averages", "After Masuda and Takagi (1978).", sections)


def crack_figures(crack: Crack, angles_deg: Sequence[float]) -> list[Item]:
    waves = [
        (f"{name} {angle:g}°", angle, speed) for angle in angles_deg for name, speed in (("P", P_SPEED), ("S", 1.0))
    ]
    f, cells = np.geomspace(0.03, len(crack.radius) / 16, 200), len(crack.radius)
    slip = {f"r = {crack.radius[i]:.2f}": (crack.time, crack.slip[:, i]) for i in range(0, cells, cells // 5)}
    final = {
        "final": (crack.radius, crack.slip[-1]),
        "Static ellipse × K": (crack.radius, crack.overshoot * 24 / (7 * np.pi) * np.sqrt(1 - crack.radius**2)),
    }
    spectra = {name: (f, np.maximum(np.abs(crack.spectrum(f, angle, speed)), 1e-4)) for name, angle, speed in waves}
    return [
        curves(slip, "Time (R / vs)", "Slip (σe R / μ)", "", "Slip at five distances from the centre."),
        curves(
            final,
            "Distance from the centre (R)",
            "Slip (σe R / μ)",
            "",
            f"The final slip, with overshoot K = {crack.overshoot:.2f}.",
        ),
        curves(
            {name: crack.pulse(angle, speed) for name, angle, speed in waves},
            "Time (R / vs)",
            "Displacement, of unit area",
            "",
            "Far-field pulses, by angle from the normal.",
        ),
        curves(spectra, "Frequency (vs / R)", "Amplitude / level", "xy", "Their spectra."),
    ]
