import pytest

from host.studies.digitizer.suite import TESTS, run_test


@pytest.mark.parametrize("name", TESTS)
def test_digitizer_meets_its_profile(bench, name):
    outcome = run_test(bench, name)
    if outcome.status == "skipped":
        pytest.skip(outcome.reason)
    assert outcome.status == "passed", outcome.reason
