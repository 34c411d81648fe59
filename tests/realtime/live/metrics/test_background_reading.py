import threading
import time

from realtime.live.metrics.background_reading import BackgroundReading


def test_a_scrape_gets_the_last_reading_while_another_is_starting_the_next(monkeypatch):
    reading = BackgroundReading("disk", lambda: 7)
    reading.begin()
    assert reading.result(time.monotonic() + 30) == 7
    start, seen = threading.Thread.start, []

    def start_after_a_scrape(thread):
        seen.append(reading.result(time.monotonic()))
        start(thread)

    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", start_after_a_scrape)
        reading.begin()
    assert seen == [7]
