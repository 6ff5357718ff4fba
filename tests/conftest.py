import pytest
from hypothesis import HealthCheck, settings

from support import shared_folder

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    return shared_folder("data", "SEISRIG_DATA", "the real recordings")


@pytest.fixture(scope="session")
def released():
    return shared_folder("released", "SEISRIG_RELEASED", "the released files")
