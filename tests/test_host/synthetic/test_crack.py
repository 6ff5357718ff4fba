import numpy as np
import pytest
from numpy.testing import assert_allclose

from host.synthetic.crack import Crack, solve_crack
from support import rows_of, seisrig


def test_a_heavily_damped_crack_ends_as_the_static_ellipse():
    crack = solve_crack(2.0, strength=0.0, cells=40)
    inner = crack.radius < 0.9
    assert_allclose(crack.slip[-1, inner], 24 / (7 * np.pi) * np.sqrt(1 - crack.radius[inner] ** 2), rtol=0.06)
    assert crack.moment == pytest.approx(16 / 7, rel=0.06)


def test_slip_overshoots_never_reverses_and_spreads_no_faster_than_s():
    crack = solve_crack()
    assert np.diff(crack.slip, axis=0).min() >= 0
    assert 1.1 < crack.overshoot < 1.4
    assert 0.8 < crack.rupture_speed < 1.001
    time, pulse = crack.pulse(60)
    assert np.trapezoid(pulse, time) == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_refining_the_grid_converges():
    coarse, middle, fine = (
        np.array([c.moment, c.corner(60)[0]]) for c in (solve_crack(cells=n) for n in (30, 60, 120))
    )
    assert np.all(np.abs(fine - middle) < np.abs(middle - coarse))
    assert_allclose(middle, fine, rtol=0.02)


@pytest.mark.parametrize("angle", [30, 60])
def test_radiation_gives_sato_and_hirasawas_pulse(angle):
    speed, radius, time = 0.8, (np.arange(200) + 0.5) / 200, np.linspace(0, 1.5, 1201)
    slip = np.sqrt(np.maximum(np.minimum(speed * time[:, None], 1) ** 2 - radius**2, 0))
    at, pulse = Crack(radius, time, slip).pulse(angle)
    x, k = speed * at, speed * np.sin(np.radians(angle))
    closed = speed * np.where(x < 1 - k, 3 * x**2 / (1 - k**2) ** 2, 0.75 * (1 / k - x**2 / (k * (1 + k) ** 2)))
    closed *= (x > 0) & (x < 1 + k)
    assert np.mean(np.abs(pulse - closed)) < 0.02 * np.mean(closed)


def test_a_crack_prints_and_converts():
    crack = solve_crack(cells=30)
    assert f"{crack.overshoot:.2f} times the effective stress" in repr(crack)
    table = crack.to_dataframe()
    assert_allclose(table[table.time == crack.time[-1]][["radius", "slip"]].T, [crack.radius, crack.slip[-1]])


@pytest.mark.slow
def test_command(tmp_path):
    assert "90" in seisrig("crack", "--cells", 30, "-o", tmp_path)
    assert all(rows_of(path) for path in [*tmp_path.glob("*.csv")] or [tmp_path / "none"])
    assert "must be from" in seisrig("crack", "--cells", 5000, "-o", tmp_path, status=2)
