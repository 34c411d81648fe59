import pytest

from tests.agc.web.browser import chromium
from tests.agc.web.serving import served
from tests.support.rows import T0, planned, steady


@pytest.fixture
def site(bench):
    with served(bench) as running:
        yield running


@pytest.fixture
def closed(bench):
    """U1 at 10 MW above NFa: one interval closed, and six minutes of the next."""
    bench.send_schedule(planned(intervals=2))
    bench.feed(steady(75))
    bench.advance_to(T0 + 1_260_000)
    bench.send(steady(75, 900, 1260))
    return bench


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver
