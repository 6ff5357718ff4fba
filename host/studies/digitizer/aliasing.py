"""The test of alias rejection, in which a healthy device shows nothing."""

import numpy as np

from host.link.assembly import COMPONENTS
from host.studies.digitizer import needs, proof, signals
from host.studies.digitizer.bench import Bench, Capture, Flanked
from host.studies.digitizer.findings import Evidence, Finding, doubted, excused
from host.studies.digitizer.signals import FAINT, decibels

_MARGIN = 1.4  # 3 dB over what the profile's filter lets through
_NOISE_MARGIN = 1.5  # for a line whose frequency is searched for
_SEARCH = 3e-3  # of the tone's frequency: more than two clocks, or a rounded entry in a log, are out
_WEAK_TONE = 0.03  # of full scale
_CLICK = 0.01  # of the tone: the least that a filter lets through as the tone is switched off
_CLICK_SIGMAS = 20


def alias_rejection(bench: Bench) -> Evidence:
    """How far down the tones are that would fold into the pass band. Tones within it prove the path."""
    for group in bench.groups:
        tones = bench.flanked(needs.stop_band(bench, group), needs.witness(bench, group))
        for c in group:
            gaps = [_gap_in_proof(bench, tone, c) for tone in tones]
            if first_gap := next(filter(None, gaps), None):
                yield first_gap
            for tone, gap in zip(tones, gaps, strict=True):
                # A leak is its own proof.
                yield doubted(_rejection(bench, tone.capture, c), gap.doubt if gap else "")


def _rejection(bench: Bench, capture: Capture, channel: int) -> Finding:
    applied_hz, row = capture.stimulus.frequency_hz, capture.counts[channel]
    applied = applied_hz / bench.rate_hz  # in cycles a sample
    folded = signals.folded(applied)
    after_folding = float(np.abs(bench.high_pass(folded * bench.rate_hz)))
    tone = after_folding * capture.stimulus.volts / bench.volts_per_count(channel)
    found = signals.strongest_line(row, folded, _SEARCH * applied) / tone

    floor = _NOISE_MARGIN * signals.noise_line(bench.noise_limit(channel), len(row)) / tone
    if bench.decimates:
        rated = _MARGIN * 10 ** (-bench.profile.decimation.rejection_db / 20)
    else:
        rated = _MARGIN * float(abs(bench.profile.anti_alias_response(applied_hz))) + FAINT
    least_db = bench.spec.alias_rejection_db or -decibels(rated + floor)
    finding = Finding(f"rejection at {applied_hz:.4g} Hz", COMPONENTS[channel], -decibels(found), "dB", low=least_db)

    hidden = f"noise hides a leak beyond {-decibels(floor):.0f} dB; apply a stronger tone"
    if floor > max(rated, FAINT) and tone < _WEAK_TONE * bench.half_range:
        finding = doubted(finding, hidden)
    return excused(finding, found <= floor, hidden)


def _gap_in_proof(bench: Bench, tone: Flanked, channel: int) -> Finding | None:
    """The finding that withholds a verdict, unless the path is shown whole on both sides of the tone."""
    for witness in filter(None, (tone.before, tone.after)):
        if absent := proof.absent(bench, witness, channel):
            return absent
    if tone.before and (tone.after or _clicks(bench, tone, channel)):
        return None
    return proof.unproven(channel, "a loose lead would reject as well; log a sine in the pass band before and after")


def _clicks(bench: Bench, tone: Flanked, channel: int) -> bool:
    """Switching a tone off spreads it into the pass band for a moment, which shows that it was still there."""
    if tone.ending is None:
        return False
    least = _CLICK * tone.capture.stimulus.volts / bench.volts_per_count(channel)
    return bool(np.ptp(tone.ending[channel]) > max(least, _CLICK_SIGMAS * bench.noise_limit(channel)))
