"""Band shapes: which frequencies a row of the table has summed, and with what weight.

A row's amplitude A and the true displacement spectrum U are related by A² = Σ wᵢ U(fᵢ)². The nodes
fᵢ and weights wᵢ come from the row's `band_shape`, such as `boxcar width=0.23`.
"""

import functools
from collections.abc import Mapping

import numpy as np

from firmware_sim.design import resonator_power
from firmware_sim.errors import InputError
from host.arrays import Floats

_PARAMETERS = {
    "point": (),
    "boxcar": ("width",),
    "konno-ohmachi": ("b",),
    "parzen": ("width",),
    "hanning": ("width",),
    "resonator": ("q", "rate", "sensor", "damping", "lowpass", "order"),
    "resonator-acc": ("q", "rate", "sensor", "damping", "lowpass", "order"),
}
_PIECE = 0.45  # span of ln f that one three-point rule covers
_LEAST_PARAMETER = 1e-4
_GREATEST_PARAMETER = 1e6
_PARZEN_REACH = 1.5  # widths from the centre, in ln f, which takes in the main lobe
_FURTHEST_REACH = 3.0  # in ln f
HIGHEST_ORDER = 24  # of a low-pass filter, beyond which its power would overflow
_BELOW_SENSOR = 2.5  # in ln f: how far under the sensor's corner or the band's centre a resonator is followed
_LOWEST = -6.0  # in ln(f / centre)


def format_shape(kind: str, **parameters: float) -> str:
    return " ".join([kind, *(f"{name}={parameters[name]:.8g}" for name in _PARAMETERS[kind])])


def parse_shape(text: str) -> tuple[str, dict[str, float]]:
    kind, *pairs = text.lower().split() or ["point"]
    if kind not in _PARAMETERS:
        raise InputError(f"the shape must be one of {', '.join(_PARAMETERS)}")
    try:
        parameters = {name: float(value.replace(",", ".")) for name, value in (p.split("=") for p in pairs)}
    except ValueError:
        parameters = {"": 0}  # which fits no shape
    in_range = all(_LEAST_PARAMETER < value < _GREATEST_PARAMETER for value in parameters.values())
    if set(parameters) != set(_PARAMETERS[kind]) or not in_range:
        form = " ".join([kind, *(f"{name}=N" for name in _PARAMETERS[kind])])
        raise InputError(f"write it as {form!r}, with positive numbers")
    return kind, parameters


def scales_with_centre(shape: str) -> bool:
    """Whether the shape is the same, in ln f, at every centre."""
    return parse_shape(shape)[0] in ("point", "boxcar", "konno-ohmachi", "parzen")


def band_weight(kind: str, parameters: Mapping[str, float], centre_hz: float, frequency_hz: Floats) -> Floats:
    """The weight, for each hertz and up to a factor, that a smoothing window gives to power."""
    log_ratio = np.log(frequency_hz / centre_hz)
    if kind == "boxcar":
        return (np.abs(log_ratio) <= parameters["width"] / 2) / frequency_hz
    if kind == "konno-ohmachi":
        lobe = parameters["b"] * log_ratio / np.log(10) / np.pi
        return np.sinc(lobe) ** 4 * (np.abs(lobe) < 1) / frequency_hz
    # Parzen's window of equivalent width b has its first zeros at ±(302/280) b.
    lobe = (frequency_hz / centre_hz - 1) / parameters["width"] * 280 / 302
    return np.sinc(lobe) ** 4 * (np.abs(lobe) < 1)


@functools.lru_cache(maxsize=4096)
def quadrature(shape: str, centre_hz: float) -> tuple[Floats, Floats]:
    """Return the nodes, as ln(f / centre), and their weights."""
    kind, parameters = parse_shape(shape)
    if kind == "point":
        return np.zeros(1), np.ones(1)
    if kind == "hanning":
        if parameters["width"] >= centre_hz:
            raise InputError(f"a band at {centre_hz:g} Hz cannot be {parameters['width']:g} Hz wide; correct one")
        return np.log1p(parameters["width"] / centre_hz * np.array([-1, 0, 1])), np.array([0.25, 0.5, 0.25])
    if kind.startswith("resonator"):
        return _resonator(parameters, centre_hz, accelerometer=kind != "resonator")
    reach = min(_reach(kind, parameters), _FURTHEST_REACH)
    x = _midpoints(-reach, reach, 400)
    weight = band_weight(kind, parameters, centre_hz, centre_hz * np.exp(x)) * np.exp(x)
    return _gauss_rule(x, weight / weight.sum())


def _reach(kind: str, parameters: Mapping[str, float]) -> float:
    """How far a smoothing window extends from its centre, in ln f."""
    if kind == "boxcar":
        return parameters["width"] / 2
    if kind == "parzen":
        return _PARZEN_REACH * parameters["width"]
    return np.pi * np.log(10) / parameters["b"]


def _resonator(p: Mapping[str, float], centre_hz: float, *, accelerometer: bool) -> tuple[Floats, Floats]:
    """One channel of the bank, behind a sensor and an anti-alias filter.

    The weights sum to more than one, because the skirts pass the frequencies that the sensor favours.
    """
    if centre_hz >= p["rate"] / 2:
        raise InputError(f"a band at {centre_hz:g} Hz lies above half its rate of {p['rate']:g} Hz; correct one")

    def instrument_power(f: Floats | float) -> Floats:
        x = np.square(f / p["sensor"])
        low_pass = 1 + np.power(f / p["lowpass"], 2 * min(p["order"], HIGHEST_ORDER))
        pendulum = x if accelerometer else x**2
        return f**2 * pendulum / ((1 - x) ** 2 + 4 * p["damping"] ** 2 * x) / low_pass

    top = np.log(p["rate"] / 2 / centre_hz)
    bottom = max(np.log(min(centre_hz, p["sensor"]) / centre_hz) - _BELOW_SENSOR, _LOWEST)
    # The pieces are laid so that the band's centre is in the middle of one.
    edges = (np.arange(np.floor(bottom / _PIECE), np.ceil(top / _PIECE - 0.5) + 1) + 0.5) * _PIECE
    nodes = []
    weights = []
    area = 0.0
    for low, high in zip(edges[:-1], np.minimum(edges[1:], top), strict=True):
        x = _midpoints(low, high, 300)
        f = centre_hz * np.exp(x)
        power = resonator_power(f, centre_hz, p["q"], p["rate"]) * f * (high - low)
        area += power.sum()
        piece_nodes, piece_weights = _gauss_rule(x, power * instrument_power(f) / instrument_power(centre_hz))
        nodes.append(piece_nodes)
        weights.append(piece_weights)
    return np.concatenate(nodes), np.concatenate(weights) / area


def _midpoints(low: float, high: float, count: int) -> Floats:
    return low + (np.arange(count) + 0.5) * (high - low) / count


def _gauss_rule(x: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Three nodes that sum polynomials up to the fifth degree as the given points do (Golub-Welsch)."""
    basis, _ = np.linalg.qr(np.sqrt(weight)[:, None] * np.vander(x - x.mean(), 3, increasing=True))
    nodes, vectors = np.linalg.eigh(basis.T @ (x[:, None] * basis))
    return nodes, weight.sum() * vectors[0] ** 2
