import pytest

from tests.support.scraping import ScrapedBench


@pytest.fixture
def scraped(tmp_path):
    """Makes a bench with the given settings."""
    benches = []

    def make(**settings):
        benches.append(ScrapedBench(tmp_path, **settings))
        return benches[-1]

    yield make
    for bench in benches:
        bench.store.journal.close()
