import pytest

from tests.support.rows import planned, steady


@pytest.fixture
def closed(bench):
    """U1 asked for 10 MW above its NFa of 100 MW throughout: ERSC 2.5 MWh."""
    bench.send_schedule(planned())
    bench.feed(steady(75))
    bench.close()
    return bench
