"""Gathering, at each scrape, the figures that no counter keeps."""

import shutil
import time
from collections.abc import Iterator
from typing import Any

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from connectors.model.market_time import DAY_MS, INTERVAL_MS, floor_interval
from realtime.archive.schedule_intake import LATEST_VERSION
from realtime.live.instruments import figure, figures
from realtime.live.metrics.background_reading import BackgroundReading
from realtime.live.metrics.recent_doubts import RecentDoubts
from realtime.live.metrics.schedule_ahead import read_schedule_ahead
from realtime.live.metrics.unit_status import UnitStatus
from realtime.live.metrics.units import LastClosed, read_last_closed, unit_families
from realtime.live.pipeline import Pipeline
from realtime.replay.period import closed_period
from realtime.results.files import ResultFiles

# Well inside Prometheus's time-out of 10 s.
_DISK_PATIENCE_S = 2


class StateCollector(Collector):
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._config, self._clock = pipeline, pipeline.config, pipeline.clock
        self._store, self._metrics = pipeline.store, pipeline.metrics
        self._files = files = ResultFiles(self._store.folder)
        self._readings: list[BackgroundReading[Any]] = [
            BackgroundReading("disk", lambda: shutil.disk_usage(self._store.folder.root)),
            BackgroundReading("intervals", self._count_missing),
            BackgroundReading(
                "last_closed",
                lambda: read_last_closed(files, self._closed_until_ms - INTERVAL_MS),
                lambda: files.stamp(self._closed_until_ms - INTERVAL_MS),
            ),
            BackgroundReading(
                "schedule",
                lambda: read_schedule_ahead(self._store, self._coming_ms),
                self._schedule_stamp,
            ),
            BackgroundReading("doubts", RecentDoubts(files).read),
        ]

    def collect(self) -> Iterator[GaugeMetricFamily]:
        # First, so that it can be compared with the time of the scrape.
        now_ms = self._clock()
        yield figure("agc_clock_timestamp_seconds", "The service's wall clock.", now_ms / 1000)
        grace_s = self._config.grace_ms / 1000
        yield figure("agc_grace_seconds", "How long after its end an interval closes.", grace_s)
        # Start-up may replace a damaged journal, so nothing else may open it meanwhile.
        if self._metrics.closed_until_ms is None:
            return
        name = "agc_last_closed_interval_end_timestamp_seconds"
        yield figure(name, "End of the last closed interval.", self._closed_until_ms / 1000)
        for reading in self._readings:
            reading.begin()
        deadline = time.monotonic() + _DISK_PATIENCE_S
        found = {reading.name: reading.result(deadline) for reading in self._readings}
        disk, missing, closed, ahead, doubts = found.values()
        yield figures(
            "agc_reading_ok",
            "0 while this part of the data folder cannot be read, and its series are left out.",
            "reading",
            ((name, value is not None) for name, value in found.items()),
        )
        if disk:
            yield figure("agc_disk_free_bytes", "Space left for the data folder.", disk.free)
            yield figure("agc_disk_size_bytes", "Size of its file system.", disk.total)
        yield figure(
            "agc_missing_intervals", "Closed intervals of the last 24 hours with no file.", missing
        )
        yield figure(
            "agc_schedule_ahead_seconds",
            "Unbroken schedule from the start of the coming interval, counted up to 72 hours.",
            ahead.ahead_ms / 1000 if ahead else None,
        )
        # A slow reading may still be of the interval before.
        if closed is None or closed.start_ms != self._closed_until_ms - INTERVAL_MS:
            closed = LastClosed()

        config, fleet, status = self._config, self._pipeline.closer.snapshot, None
        if fleet:
            yield figure(
                "agc_running_as_of_timestamp_seconds",
                "The moment that the running figures describe.",
                fleet.as_of_ms / 1000,
            )
            if not fleet.is_stale(now_ms):
                status = UnitStatus(fleet, self._pipeline.intake.bands, config.rules)
        yield from unit_families(
            status, closed, ahead, doubts or {}, config.known_units, config.max_unit_series
        )

    @property
    def _closed_until_ms(self) -> int:
        return self._metrics.closed_until_ms or 0

    @property
    def _coming_ms(self) -> int:
        return floor_interval(self._clock()) + INTERVAL_MS

    def _schedule_stamp(self) -> tuple[int, int]:
        with self._store.journal.transaction() as journal:
            return self._coming_ms, journal.progress(LATEST_VERSION)

    def _count_missing(self) -> int:
        """The time before anything was stored does not count."""
        until_ms, calendar = self._closed_until_ms, self._store.calendar
        from_ms = until_ms - DAY_MS
        days = self._files.days()
        if not days or calendar.day_end(days[0]) > from_ms:
            from_ms = max(from_ms, closed_period(self._store, until_ms, None, until_ms).start_ms)
        written = {
            start for day in calendar.days(from_ms, until_ms) for start in self._files.starts(day)
        }
        return sum(start not in written for start in range(from_ms, until_ms, INTERVAL_MS))
