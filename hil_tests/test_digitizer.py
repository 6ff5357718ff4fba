import pytest

from host.studies.digitizer.suite import TESTS, run_test


@pytest.mark.slow
@pytest.mark.parametrize("name", TESTS)
def test_digitizer_meets_its_profile(bench, name):
    verdict = run_test(bench, name)
    if verdict.status == "skipped":
        pytest.skip(verdict.reason)
    assert verdict.status == "passed", f"{verdict.status}: {verdict.reason}"
