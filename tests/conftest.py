import pytest
from hypothesis import HealthCheck, settings

from tests.support.bench import Bench
from tests.support.broker import Mosquitto

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as running:
        yield running


@pytest.fixture
def bench(tmp_path):
    started = Bench(tmp_path)
    yield started
    started.store.journal.close()
