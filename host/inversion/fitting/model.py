"""The forward model: equations 3 to 5 of Masuda (1988), seen through each row's band.

    ln U = ln Ω₀ − (γ / a) ln(1 + (f / fc)^a) − π f T / Q(f),    Q(f) = Q_ref (f / f_ref)^n

Each event has (ln Ω₀, ln fc). All share (γ, ln a, 1 / Q_ref, n), where f_ref lies inside the band,
so that Q and n are nearly independent. A high cut adds a third term to each event: ln fmax in
[1 + (f / fmax)^m]^(−1/2), or κ in exp(−π κ f). Directivity adds two last ones: see directivity.py.
"""

from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.inversion import _kernels
from host.inversion.fitting.directivity import corner_shift
from host.inversion.fitting.observations import EventBlock

LEVEL, CORNER, HIGH_CUT = 0, 1, 2
DIRECTIVITY = slice(-2, None)
GAMMA, LOG_A, INVERSE_Q, N = range(4)
SHARED = 4


@dataclass(frozen=True)
class Model:
    reference_hz: float
    high_cut: str | None = None
    m: float = 4.2
    directed: bool = False

    @property
    def per_event(self) -> int:
        """How many parameters each event has."""
        return 2 + bool(self.high_cut) + 2 * self.directed

    def evaluate(self, block: EventBlock, events: Floats, shared: Floats) -> Floats:
        """Return the derivatives, then the model itself, shaped (bands, parameters + 1, records)."""
        seen, by_directivity = self._as_seen(block, events)
        terms = self._at(block.node_log_f, block.travel_time_s, seen, shared)
        if block.node_weight is None:
            columns = [term[0] for term in terms]
        else:
            # Powers add, so each node counts in the derivatives by its share of the band's power.
            peak = terms[-1].max(axis=0)
            share = block.node_weight * np.exp(2 * (terms[-1] - peak))
            power = share.sum(axis=0) + 1e-300
            columns = [np.einsum("kbr,kbr->br", share, term) / power for term in terms[:-1]]
            columns.append(peak + 0.5 * np.log(power))
        columns.insert(LEVEL, np.ones(block.used.shape))
        own, rest = columns[: -SHARED - 1], columns[-SHARED - 1 :]
        return np.stack([*own, *(columns[CORNER] * part for part in by_directivity), *rest], axis=1)

    def corner_slope(self, block: EventBlock, events: Floats, shared: Floats) -> Floats:
        """The derivative by ln fc at the centre of each band, shaped (bands, records)."""
        past_corner = block.log_f - self._as_seen(block, events)[0][CORNER]
        return shared[GAMMA] * _kernels.soft_step(np.exp(shared[LOG_A]) * past_corner)[1]

    def log_amplitude(
        self, frequency_hz: Floats, travel_time_s: Floats | float, event: Floats, shared: Floats
    ) -> Floats:
        """The model at single frequencies, without directivity. `event` has its parameters along the first axis."""
        return self._at(np.log(frequency_hz), travel_time_s, event, shared)[-1]

    def _as_seen(self, block: EventBlock, events: Floats) -> tuple[Floats, Floats]:
        """Each record's event with the corner that its ray sees, and that corner's derivatives by directivity."""
        seen = events[block.event].T
        if not self.directed:
            return seen, seen[:0]
        shift, derivatives = corner_shift(seen[DIRECTIVITY], block.ray)
        seen[CORNER] += shift
        return seen, derivatives

    def _at(self, log_f: Floats, travel_time_s: Floats | float, event: Floats, shared: Floats) -> list[Floats]:
        gamma, a, n = shared[GAMMA], np.exp(shared[LOG_A]), shared[N]
        z = a * (log_f - event[CORNER])
        roll_off, past_corner = _kernels.soft_step(z)
        log_ratio = log_f - np.log(self.reference_hz)
        per_inverse_q = (-np.pi * self.reference_hz * travel_time_s) * np.exp((1 - n) * log_ratio)
        attenuation = per_inverse_q * shared[INVERSE_Q]
        level = event[LEVEL]
        high_cut: list[Floats] = []
        if self.high_cut == "kappa":
            high_cut = [np.asarray(-np.pi * np.exp(log_f))]
            level = level + high_cut[0] * event[HIGH_CUT]
        elif self.high_cut:
            loss, past_fmax = _kernels.soft_step(self.m * (log_f - event[HIGH_CUT]))
            level, high_cut = level - loss / 2, [self.m / 2 * past_fmax]
        return [
            gamma * past_corner,
            *high_cut,
            roll_off * (-1 / a),
            (gamma / a) * (roll_off - z * past_corner),
            per_inverse_q,
            -attenuation * log_ratio,
            level - (gamma / a) * roll_off + attenuation,
        ]
