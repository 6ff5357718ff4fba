"""The forward model: equations 3 to 5 of Masuda (1988), seen through each row's band.

    ln U = ln Ω₀ − (γ / a) ln(1 + (f / fc)^a) − π f T / Q(f),    Q(f) = Q_ref (f / f_ref)^n

Each event has (ln Ω₀, ln fc). All share (γ, ln a, 1 / Q_ref, n), where f_ref lies inside the band,
so that Q and n are nearly independent.
"""

from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.inversion.observations import Block

LEVEL, CORNER = 0, 1
GAMMA, LOG_A, INVERSE_Q, N = range(4)
SHARED = 4


@dataclass(frozen=True)
class Model:
    reference_hz: float

    @property
    def per_event(self) -> int:
        """How many parameters each event has."""
        return 2

    def evaluate(self, block: Block, events: Floats, shared: Floats) -> Floats:
        """Return the derivatives, then the model itself, shaped (bands, parameters + 1, records)."""
        terms = self._at(block.node_log_f, block.travel_time_s, events[block.event].T, shared)
        out = np.empty((len(block.used), len(terms) + 1, len(block.event)))
        out[:, LEVEL] = 1
        if block.node_weight is None:
            for column, term in enumerate(terms, 1):
                out[:, column] = term[0]
            return out
        # Powers add, so each node counts in the derivatives by its share of the band's power.
        peak = terms[-1].max(axis=0)
        share = block.node_weight * np.exp(2 * (terms[-1] - peak))
        power = share.sum(axis=0) + 1e-300
        for column, term in enumerate(terms[:-1], 1):
            out[:, column] = np.einsum("kbr,kbr->br", share, term) / power
        out[:, -1] = peak + 0.5 * np.log(power)
        return out

    def log_amplitude(
        self, frequency_hz: Floats, travel_time_s: Floats | float, event: Floats, shared: Floats
    ) -> Floats:
        """The model at single frequencies. `event` has its parameters along the first axis."""
        return self._at(np.log(frequency_hz), travel_time_s, event, shared)[-1]

    def _at(self, log_f: Floats, travel_time_s: Floats | float, event: Floats, shared: Floats) -> list[Floats]:
        gamma, a, n = shared[GAMMA], np.exp(shared[LOG_A]), shared[N]
        z = a * (log_f - event[CORNER])
        small = np.exp(-np.abs(z))
        roll_off = np.maximum(z, 0) + np.log1p(small)  # ln(1 + e^z), without overflow
        past_corner = np.where(z > 0, 1, small) / (1 + small)
        log_ratio = log_f - np.log(self.reference_hz)
        per_inverse_q = (-np.pi * self.reference_hz * travel_time_s) * np.exp((1 - n) * log_ratio)
        attenuation = per_inverse_q * shared[INVERSE_Q]
        return [
            gamma * past_corner,
            roll_off * (-1 / a),
            (gamma / a) * (roll_off - z * past_corner),
            per_inverse_q,
            -attenuation * log_ratio,
            event[LEVEL] - (gamma / a) * roll_off + attenuation,
        ]
