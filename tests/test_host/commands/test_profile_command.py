import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose

from firmware_sim import load_profile
from support import seisrig


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "channel"),
    [("webnet_2018/stations.xml", "WB.NKC..EHZ"), ("us_strong_motion/ridgecrest_2019_Mw7.1/CI.CCC.xml", "CI.CCC..HNZ")],
)
def test_a_profile_from_stationxml_has_the_channels_response(real_data, tmp_path, path, channel):
    seisrig("profile", "--inventory", real_data / path, "--channel", channel, "-o", tmp_path / "own.toml")
    profile, f = load_profile(tmp_path / "own.toml"), np.array([0.5, 1, 5, 20])
    epochs = obspy.read_inventory(str(real_data / path)).select(*channel.split("."))[0][-1]
    expected = max(epochs, key=lambda epoch: epoch.start_date).response.get_evalresp_response_for_frequencies(f)
    assert_allclose(abs(profile.response(f)), abs(expected), rtol=0.06)


@pytest.mark.parametrize("name", ["myk-1979-tape", "strong-motion"])
def test_a_profile_written_in_full_reads_back_the_same(tmp_path, name):
    seisrig("profile", name, "-o", tmp_path / "own.toml")
    assert load_profile(tmp_path / "own.toml") == load_profile(name)
