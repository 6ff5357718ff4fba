"""How the components make up P, S and SH, for polarisations that tell the directions apart."""

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose

from support import field
from support.one_station import P_S, RADIAL, S_S, TRANSVERSE, UP, measure, pulse, pulse_spectrum_m_s, write

S_PULSE = 2 * pulse(S_S + 0.2)  # at the free surface


def share_of_pulse(folder, phase, **options):
    spectra = measure(folder, phases=[phase], window_s=1.5, fmin_hz=4, fmax_hz=12, **options)
    return spectra.displacement_m_s / pulse_spectrum_m_s(spectra.frequency_hz)


@pytest.mark.parametrize("azimuths", [(0, 90), (38, 128), (200, 110), (10, 80)])
def test_sh_is_the_transverse_motion_whichever_way_the_sensors_point(tmp_path, azimuths):
    write(tmp_path, np.outer(0.28 * TRANSVERSE + 0.96 * RADIAL + 0.5 * UP, S_PULSE), azimuths=azimuths)
    assert_allclose(share_of_pulse(tmp_path, "SH"), 0.28, rtol=0.01)


def test_channels_that_are_sampled_at_different_instants_are_aligned_before_rotation(tmp_path):
    late_s = 0.002
    pulses = [S_PULSE, S_PULSE, 2 * pulse(S_S + 0.2 - late_s)]
    write(tmp_path, (0.28 * TRANSVERSE + 0.96 * RADIAL)[:, None] * pulses)
    stream = obspy.read(tmp_path / "one.mseed")
    stream.select(channel="HH2")[0].stats.starttime += late_s
    stream.write(tmp_path / "one.mseed", "MSEED")
    assert_allclose(share_of_pulse(tmp_path, "SH"), 0.28, rtol=0.01)


def test_s_is_the_vector_sum_of_the_horizontals_alone(tmp_path):
    write(tmp_path, np.outer(0.28 * TRANSVERSE + 0.96 * RADIAL + 0.5 * UP, S_PULSE))
    assert_allclose(share_of_pulse(tmp_path, "S"), 1, rtol=0.01)


def test_geometric_mean_of_the_horizontals_stands_for_each_of_them(tmp_path):
    write(tmp_path, np.outer([0, 0.9, 0.4], S_PULSE))
    assert_allclose(share_of_pulse(tmp_path, "S", horizontals="geometric"), np.hypot(0.6, 0.6), rtol=0.01)


def test_a_lone_horizontal_stands_in_for_both(tmp_path):
    write(tmp_path, np.outer([0, 0.9, 0.4], S_PULSE), codes="Z1")
    assert_allclose(share_of_pulse(tmp_path, "S"), np.hypot(0.9, 0.9), rtol=0.01)


@pytest.mark.parametrize("codes", ["Z12", "Z"])
def test_oblique_p_is_the_same_from_three_components_or_the_vertical(tmp_path, codes):
    up, radial = field.OPTIONS.medium.p_at_surface(45)  # the cap, since the straight ray is flatter
    write(tmp_path, np.outer(up * UP + radial * RADIAL, pulse(P_S + 0.2)), codes=codes)
    assert_allclose(share_of_pulse(tmp_path, "P"), 1, rtol=0.01)


def test_an_instrument_rotates_to_the_same_transverse(tmp_path):
    write(tmp_path, np.outer(0.28 * TRANSVERSE + 0.96 * RADIAL + 0.5 * UP, S_PULSE), first_s=-10)
    sh, s = (share_of_pulse(tmp_path, phase, through="modern-24") for phase in ("SH", "S"))
    assert_allclose(sh / s, 0.28, rtol=0.01)
