"""What a huddle test finds."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from host.arrays import Floats
from host.formats.tables.times import iso_time
from host.model.display import Summarised, Table, data_frame, significant
from host.synthetic.noise import peterson_db

if TYPE_CHECKING:
    import pandas

COUNTS, ACCELERATION = "counts²/Hz", "(m/s²)²/Hz"
PETERSON_TOP_HZ = 10.0
BAND_COLUMNS = (
    "frequency_hz", "psd_db", "self_noise_db", "relative_gain", "relative_phase_deg", "coherence",
    "noise_at_most_db", "gain_error", "phase_less_offset_deg",
)  # fmt: skip
_SHOWN_HZ = (0.001, 0.01, 0.1, 1, 10, 100)
_SHOWN_WITHIN = 2**0.5  # the factor to either side, so an octave in all


@dataclass(frozen=True, kw_only=True, eq=False)
class HuddleChannel:
    """One channel against the reference. Arrays have a value for each band, and NaN where the data cannot tell.

    Attributes:
        channel: NET.STA.LOC.CHA, followed by `#1`, `#2`… if several have that name.
        sources: Its files.
        rate_hz: Its sample rate.
        gain: The median of `relative_gain`.
        gain_band_hz: The lowest and highest frequency with a `relative_gain`.
        polarity: `normal`, `reversed` or `unknown`.
        offset_s: How much later, by its own time stamps, it shows the same motion as the reference.
        offset_error_s: The error of that.
        frequency_hz: The middle of each band.
        psd_db: The power spectral density of all that it recorded.
        self_noise_db: That of its own noise. It takes three channels.
        relative_gain: Its amplitude for the reference's 1, after any responses are removed.
        relative_phase_deg: By how much it leads the reference, from −180 to 180, with offset and polarity left in.
        coherence: With the reference, squared, once the offset is removed.
        noise_at_most_db: An upper bound on its own noise, which two channels can give.
        gain_error: Of `relative_gain`, as a share, at about 95 %.
        phase_less_offset_deg: The phase that is left when the offset and any reversal are taken out.
    """

    channel: str
    sources: list[str]
    rate_hz: float
    gain: float
    gain_band_hz: tuple[float, float]
    polarity: str
    offset_s: float
    offset_error_s: float
    frequency_hz: Floats
    psd_db: Floats
    self_noise_db: Floats
    relative_gain: Floats
    relative_phase_deg: Floats
    coherence: Floats
    noise_at_most_db: Floats
    gain_error: Floats
    phase_less_offset_deg: Floats


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Huddle(Summarised):
    """What `huddle` finds.

    Attributes:
        channels: Each channel's results.
        reference: The channel against which the others are measured.
        units: Of the densities, whose decibels are re 1 of it: `counts²/Hz` or `(m/s²)²/Hz`.
        start_s, end_s: The time that the channels share, in seconds since 1970.
        used_s: How much of it lies in windows.
        window_s: The length of a window.
        windows: How many were averaged. They overlap by half.
        warnings: What was assumed, and what to beware of.
    """

    channels: list[HuddleChannel]
    reference: str
    units: str
    start_s: float
    end_s: float
    used_s: float
    window_s: float
    windows: int
    warnings: list[str]

    def to_dataframe(self) -> "pandas.DataFrame":
        """The rows of `huddle.csv`."""
        return data_frame(band_columns(self))

    def _summary(self) -> list[str | Table]:
        return [headline(self), comparison_table(self), noise_caption(self), noise_table(self)]


def band_columns(found: Huddle) -> dict[str, Any]:
    names = [each.channel for each in found.channels for _ in each.frequency_hz]
    values = {name: np.concatenate([getattr(each, name) for each in found.channels]) for name in BAND_COLUMNS}
    return {"channel": names, **values, "reference": [found.reference] * len(names)}


def headline(found: Huddle) -> str:
    return (
        f"{len(found.channels)} channels against {found.reference}, from {iso_time(found.start_s)[:19]} to "
        f"{iso_time(found.end_s)[:19]} UTC, in {found.windows} windows of {found.window_s:.5g} s."
    )


def comparison_table(found: Huddle) -> Table:
    rows = []
    for each in found.channels:
        cells = ["reference", "", "", ""] if each.channel == found.reference else _comparison(each)
        rows.append([each.channel, f"{each.rate_hz:g}", *cells])
    return Table(["Channel", "Rate (Hz)", "Median gain", "Between (Hz)", "Polarity", "Later by (ms)"], rows)


def _comparison(each: HuddleChannel) -> list[str]:
    band = " and ".join(map(significant, each.gain_band_hz)) if math.isfinite(each.gain) else ""
    offset = "unknown"
    if math.isfinite(each.offset_s):
        offset = f"{1e3 * each.offset_s:+.3f} ± {max(1e3 * each.offset_error_s, 0.001):.3f}"
    return [significant(each.gain, 4) or "unknown", band, each.polarity, offset]


def noise_caption(found: Huddle) -> str:
    caption = f"Self-noise over an octave, in dB re 1 {found.units}. ≤ marks an upper bound."
    if len(found.channels) == 2:
        caption += (
            " Two channels cannot tell whose the noise is, so each bound holds that of both."
            " If they are alike, each is up to 3 dB under it. A third channel would separate them."
        )
    if found.units == COUNTS:
        caption += " Give --inventory to compare it with Peterson's models."
    return caption


def noise_table(found: Huddle) -> Table:
    bands_hz = found.channels[0].frequency_hz
    shown_hz = [f for f in _SHOWN_HZ if bands_hz[0] <= f <= bands_hz[-1]] or [bands_hz[len(bands_hz) // 2]]
    rows = [[each.channel, *(_noise_near(each, f) for f in shown_hz)] for each in found.channels]
    if found.units == ACCELERATION:
        for model in ("low", "high"):
            levels = zip(shown_hz, peterson_db(model, np.array(shown_hz)), strict=True)
            rows.append([f"Peterson's {model}", *(f"{db:.1f}" if f <= PETERSON_TOP_HZ else "" for f, db in levels)])
    return Table(["Channel", *(f"{f:.3g} Hz" for f in shown_hz)], rows)


def _noise_near(each: HuddleChannel, frequency_hz: float) -> str:
    near = np.abs(np.log(each.frequency_hz / frequency_hz)) <= math.log(_SHOWN_WITHIN)
    for mark, levels_db in (("", each.self_noise_db[near]), ("≤ ", each.noise_at_most_db[near])):
        if 2 * np.isfinite(levels_db).sum() > len(levels_db):
            return f"{mark}{np.nanmedian(levels_db):.1f}"
    return ""
