"""The forward model: equations 3 to 5 of Masuda (1988), seen through each row's band.

    ln U = ln Ω₀ − (γ / a) ln(1 + (f / fc)^a) − π f T / Q(f),    Q(f) = Q_ref (f / f_ref)^n

Each event has (ln Ω₀, ln fc). All share (γ, ln a, 1 / Q_ref, n), where f_ref lies inside the band,
so that Q and n are nearly independent. A high cut adds a third term to each event: ln fmax in
[1 + (f / fmax)^m]^(−1/2), or κ in exp(−π κ f).
"""

from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.inversion.observations import EventBlock

LEVEL, CORNER, HIGH_CUT = 0, 1, 2
GAMMA, LOG_A, INVERSE_Q, N = range(4)
SHARED = 4


@dataclass(frozen=True)
class Model:
    reference_hz: float
    high_cut: str | None = None
    m: float = 4.2

    @property
    def per_event(self) -> int:
        """How many parameters each event has."""
        return 2 + bool(self.high_cut)

    def evaluate(self, block: EventBlock, events: Floats, shared: Floats) -> Floats:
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
        roll_off, past_corner = _soft_step(z)
        log_ratio = log_f - np.log(self.reference_hz)
        per_inverse_q = (-np.pi * self.reference_hz * travel_time_s) * np.exp((1 - n) * log_ratio)
        attenuation = per_inverse_q * shared[INVERSE_Q]
        level = event[LEVEL]
        high_cut: list[Floats] = []
        if self.high_cut == "kappa":
            high_cut = [np.asarray(-np.pi * np.exp(log_f))]
            level = level + high_cut[0] * event[HIGH_CUT]
        elif self.high_cut:
            loss, past_fmax = _soft_step(self.m * (log_f - event[HIGH_CUT]))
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


def _soft_step(z: Floats) -> tuple[Floats, Floats]:
    """ln(1 + e^z) and its slope, without overflow."""
    small = np.exp(-np.abs(z))
    return np.maximum(z, 0) + np.log1p(small), np.where(z > 0, 1, small) / (1 + small)
