"""Tell seisrig's own files by their content, where no manifest lists them."""

import math
import re
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

_END_BYTES = 4096  # how much of a file's beginning, or of a page's end, is looked at
_SAME_SHIFT_S = 1e-5  # times are written to the microsecond
_SAME_DIGITS = 8
_TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")
_INCIDENTAL_ELEMENTS = ("Created", "Module", "ModuleURI")
_INCIDENTAL_ATTRIBUTES = ("startDate", "endDate")  # which move with each new record

# How each table begins. Columns may be added after these.
_HEADINGS = {
    "averages.csv": "event_id,phase,stations,m0_n_m,mw,fc_hz,radius_m,stress_drop_mpa,duration_magnitude",
    "channels.csv": "event_id,station,s_minus_p_s,depth_km,ch1_m_per_s",
    "clock.csv": "time,event,seconds",
    "comparison.csv": "event_id,phase,direct_stations,stations,mw_shift",
    "corners.csv": "angle_deg,phase,corner_constant,fall_off,radiation",
    "depths.csv": "event_id,depth_km,ch2_over_ch1,expected,unusual",
    "earthquake.csv": "time_s,level",
    "egf.csv": "event_id,phase,fc_hz,fc_low_hz,fc_high_hz,pairs,smaller_partners",
    "egf_left_out.csv": "event_id,station,phase,reason,stage",
    "egf_pairs.csv": "event_id,partner_id,phase,separation_km,depth_difference_km",
    "gaps.csv": "station,component,start_time,samples,length_s",
    "huddle.csv": "channel,frequency_hz,psd_db,self_noise_db,relative_gain,relative_phase_deg,coherence",
    "limits.csv": "profile,magnitude,distance_km,status,true_fc_hz",
    "multisine.csv": "time_s,level",
    "onsets.csv": "event_id,station,phase,time",
    "path.csv": "phase,term,frequency_hz,distance_km,depth_km,value,sigma",
    "pulse_spectra.csv": "angle_deg,phase,frequency,shape,displacement",
    "pulses.csv": "angle_deg,phase,time,shape,displacement",
    "q.csv": "(station,phase|ratio),records,q,q_sigma",
    "rejected.csv": "event_id,station,phase,reason,stage",
    "reproduction.csv": "paper,quantity,printed,computed,tolerance",
    "residuals.csv": "event_id,station,phase,distance_km,band_low_hz,band_high_hz,t_star_s,mw_residual",
    "sites.csv": "station,phase,frequency_hz,amplification,log_sigma",
    "slopes.csv": "event_id,station,phase,travel_time_s,apparent_fall_off",
    "source_spectra.csv": "event_id,phase,frequency_hz,moment_n_m,log_sigma",
    "sources.csv": "event_id,phase,omega0_m_s,omega0_low_m_s,omega0_high_m_s",
    "spectra.csv": (
        "event_id,station,phase,frequency_hz,displacement_m_s,travel_time_s,distance_km,depth_km,magnitude,"
        "noise_m_s,noise_log_sigma,band_shape"
    ),
    "status.csv": "time,text",
    "truth.csv": "event_id,phase,true_fc_hz,fc_hz,true_omega0_m_s",
    "windows.csv": "event_id,station,phase,channels,start_time,length_s,noise_s",
}
# What the other files say near their beginning, or a page at its end. By name, or else by suffix.
_MARKS = {
    ".html": rb"<footer>Made by seisrig ",
    ".json": rb'\A\{\n "format_version": \d+,\n "seisrig_version": ',
    ".wav": rb"\ARIFF",
    "junit.xml": rb'<testsuite [^>]*name="seisrig hil"',
    "magnitudes.xml": rb'<eventParameters publicID="smi:local/seisrig/catalog"',
    "vectors.h": rb"\A/\* Coefficients and test vectors for a seisrig digitizer",
}
# A user's file could begin as these do, so they count only beside what is always written with them.
_COMPANIONS = {
    "channels.csv": "depths.csv",
    "clock.csv": "records",
    "earthquake.csv": "multisine.wav",
    "earthquake.wav": "earthquake.csv",
    "gaps.csv": "records",
    "multisine.csv": "multisine.wav",
    "multisine.wav": "multisine.csv",
    "onsets.csv": "records",
    "sites.csv": "residuals.csv",
    "status.csv": "records",
}


def looks_ours(path: Path, kind: str) -> bool:
    """Whether a file is as seisrig writes it. `kind` is the usual name of such a file, as in `spectra.csv`."""
    if kind in _COMPANIONS and not path.with_name(_COMPANIONS[kind]).exists():
        return False
    with path.open("rb") as file:
        if kind.endswith(".html"):
            file.seek(max(0, path.stat().st_size - _END_BYTES))
        text = file.read(_END_BYTES)
    if kind in _HEADINGS:
        return bool(re.match(_HEADINGS[kind].encode() + rb"(,\w+)*\n", text))
    mark = _MARKS.get(kind) or _MARKS.get(Path(kind).suffix)
    return bool(mark and re.search(mark, text))


def adds_nothing(old: Path, remade: Path) -> bool:
    """Whether a catalogue or a StationXML file holds only what seisrig has just made again.

    Users write and edit such files themselves, so their form alone proves nothing.
    """
    try:
        if old.suffix == ".xml":
            return _facts(old) <= _facts(remade)
        return _only_shifted(old.read_text(encoding="utf-8"), remade.read_text(encoding="utf-8"))
    except (OSError, ValueError, LookupError, ElementTree.ParseError):
        return False


def _only_shifted(old: str, new: str) -> bool:
    """Whether two tables are the same, but for the setting of the clock."""
    if _TIME.sub("", old) != _TIME.sub("", new):
        return False
    pairs = zip(_TIME.findall(old), _TIME.findall(new), strict=True)
    shifts_s = [(datetime.fromisoformat(a) - datetime.fromisoformat(b)).total_seconds() for a, b in pairs]
    return all(math.isclose(shift_s, shifts_s[0], rel_tol=0, abs_tol=_SAME_SHIFT_S) for shift_s in shifts_s)


def _facts(path: Path) -> set[tuple[str, ...]]:
    """Each element's text, with the names and attributes that lead to it."""
    facts = set()
    waiting: list[tuple[tuple[str, ...], ElementTree.Element]] = [((), ElementTree.parse(path).getroot())]
    while waiting:
        above, element = waiting.pop()
        name = element.tag.rpartition("}")[2]
        if name in _INCIDENTAL_ELEMENTS:
            continue
        attributes = sorted(f"{key}={value}" for key, value in element.items() if key not in _INCIDENTAL_ATTRIBUTES)
        place = (*above, name, *attributes)
        facts.add((*place, _rounded(element.text or "")))
        waiting += [(place, child) for child in element]
    return facts


def _rounded(text: str) -> str:
    try:
        return f"{float(text):.{_SAME_DIGITS}g}"
    except ValueError:
        return text.strip()
