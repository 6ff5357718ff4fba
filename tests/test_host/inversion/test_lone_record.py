"""The short way with a single record finds what the general one does."""

import pytest

import host
from host.inversion.fitting import variances


def test_a_lone_record_is_fitted_as_any_other(monkeypatch):
    options = host.LimitsOptions(magnitudes=[2], distances_km=[50], noise="-150", seeds=1, map_only=True)

    def errors():
        (cell,) = host.find_limits(options=options, jobs=1).designs[0].cells
        return cell.mw_bias, cell.fc_bias_log10, cell.fc_scatter_log10

    short = errors()
    declined = []
    monkeypatch.setattr(variances, "deviance_of_copies", lambda *given: declined.append(given))
    assert errors() == pytest.approx(short, abs=1e-7)
    assert declined
