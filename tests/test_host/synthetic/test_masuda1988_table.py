import numpy as np
import pytest

from host.synthetic import masuda1988


def test_carried_table_gives_the_papers_ratios():
    table = masuda1988.events_table()
    assert np.nanmean(table["fc_p_hz"] / table["fc_s_hz"]) == pytest.approx(1.32, abs=0.005)
    assert np.nanmean(table["u0_p_cm_s"] / table["u0_s_cm_s"]) == pytest.approx(0.19, abs=0.005)
