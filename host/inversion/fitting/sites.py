"""Site terms: a curve of log amplification for each station, linear between knots in ln f."""

from dataclasses import dataclass

import numpy as np

from firmware_sim.errors import InputError
from firmware_sim.settings import suggestion
from host.arrays import Floats
from host.inversion.fitting.observations import EventBlock, Indices, Observations
from host.inversion.fitting.reduced import SiteMatrix
from host.inversion.fitting.scatter import Knots, Scatter, Weights
from host.model.inversion_options import InversionOptions

MAX_STATIONS = 1000
MAX_KNOTS = 32
_MAX_UNKNOWNS = 4000  # with many stations, each gets fewer knots


@dataclass(frozen=True)
class SiteLayout:
    log_f: Floats  # of the knots
    reference: Floats  # each station's weight in the mean that is held at zero
    chosen: bool  # whether the user named the reference

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.reference), len(self.log_f)

    def knots(self, block: EventBlock) -> Knots:
        return Knots(np.interp(block.log_f, self.log_f, np.arange(len(self.log_f))), len(self.log_f))

    def log_amplitude(self, block: EventBlock, knots: Knots, curves: Floats) -> Floats:
        """What these curves, shaped (stations, knots), add to the model: (bands, records)."""
        left = knots.place.astype(np.intp)
        slopes = np.diff(curves, append=curves[:, -1:])
        flat = left + block.station * knots.total
        return curves.take(flat) + slopes.take(flat) * (knots.place - left)

    def information(self, block: EventBlock, knots: Knots, weights: Weights) -> Floats:
        """What the block's records tell about each station's knots, shaped (stations, knots, knots)."""
        found = weights.knot_products(knots, block.station)
        return np.pad(found, ((0, len(self.reference) - len(found)), (0, 0), (0, 0)))

    def relative_sigma(self, covariance: Floats) -> Floats:
        """The standard deviation of each station's curve less the reference's."""
        between = np.einsum("sktk->stk", covariance.reshape(*self.shape, *self.shape))
        with_reference = np.einsum("stk,t->sk", between, self.reference)
        return np.sqrt(np.abs(np.einsum("ssk->sk", between) - 2 * with_reference + self.reference @ with_reference))

    def prior(self, scatter: Scatter, information: Floats) -> tuple[SiteMatrix, Floats]:
        """Return the prior's precision, and the force on the knots for a unit shift of the reference.

        Only the smooth part of the reference's curve is held at zero, since only that part trades with
        source and path. Its ripples are solved, or they would spoil every other station's ratio to it.
        """
        stations = len(self.reference)
        each = np.linalg.inv(scatter.covariance(self.log_f))
        x = self.log_f - self.log_f.mean()
        smooth, _ = np.linalg.qr(np.column_stack([np.vander(x, 3), np.exp(x)]))
        stiffness = 1e4 * (np.einsum("skk->k", information) + stations * np.diag(each)).max()
        pull = np.kron(self.reference[:, None], stiffness * smooth @ smooth.T)
        ties = np.kron(self.reference[:, None], np.sqrt(stiffness) * smooth)
        return SiteMatrix(np.broadcast_to(each, information.shape), ties), pull


def lay_out_sites(observations: Observations, options: InversionOptions) -> SiteLayout | None:
    """Return None where a station's site cannot be told from the scatter of its one record."""
    stations = observations.stations
    reference = reference_weights(stations, options)
    repeats = len(observations.event) - max(len(stations), len(observations.event_ids))
    if not options.site_terms or len(stations) < 2 or (repeats <= 0 and not options.reference):
        return None
    if len(stations) > MAX_STATIONS:
        raise InputError(
            f"site terms for {len(stations)} stations are past the limit of {MAX_STATIONS}; "
            "split the network, or give --no-site-terms"
        )
    log_f = choose_knots(observations, min(MAX_KNOTS, _MAX_UNKNOWNS // len(stations)))
    return SiteLayout(log_f, reference, bool(options.reference))


def reference_weights(stations: list[str], options: InversionOptions) -> Floats:
    weights = np.zeros(len(stations)) if options.reference else np.ones(len(stations))
    for name in options.reference:
        matches = [name.upper() in (code.upper(), *code.upper().split(".")[1:]) for code in stations]
        if not any(matches):
            raise InputError(f"the reference station {name!r} has no usable record; {suggestion(name, stations)}")
        weights[matches] = 1
    return weights / weights.sum()


def choose_knots(observations: Observations, most: int) -> Floats:
    log_f = np.log(observations.frequencies[0])
    return log_f if len(log_f) <= most else np.linspace(log_f[0], log_f[-1], most)


def nearest_knot(knots: Floats, frequency_hz: Floats) -> Indices:
    return np.rint(np.interp(np.log(frequency_hz), knots, np.arange(len(knots)))).astype(np.intp)
