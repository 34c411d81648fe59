"""The range of closed intervals that a command works on."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from connectors.model.market_time import (
    INTERVAL_MS,
    Calendar,
    ceil_interval,
    floor_interval,
    to_datetime,
)
from connectors.storage.store import Store
from connectors.words import Message, Words
from realtime.config import Config
from realtime.results.files import ResultFiles


@dataclass(frozen=True)
class Period:
    start_ms: int
    end_ms: int

    def starts_on(self, day: date, calendar: Calendar) -> range:
        first_ms = max(self.start_ms, calendar.day_start(day))
        return range(first_ms, min(self.end_ms, calendar.day_end(day)), INTERVAL_MS)

    def described(self) -> Words:
        count = (self.end_ms - self.start_ms) // INTERVAL_MS
        span = {"start": to_datetime(self.start_ms), "end": to_datetime(self.end_ms)}
        return Message("results.period" if count > 0 else "results.no_period", count=count, **span)

    def stored_days(self, store: Store) -> list[date]:
        """The days with signals, a schedule or a result."""
        results = (d for d in ResultFiles(store.folder).days() if self.starts_on(d, store.calendar))
        return sorted({*store.days(self.start_ms, self.end_ms), *results})


def closed_until(store: Store, config: Config, now_ms: int) -> int:
    """While the service runs, the intervals that it has yet to close are its own."""
    due_ms = config.due_until(now_ms)
    return min(due_ms, store.closed_until()) if store.folder.in_service() else due_ms


def closed_period(store: Store, until_ms: int, from_ms: int | None, to_ms: int | None) -> Period:
    """The whole intervals that the range touches. An open end stops where what is stored does."""
    if from_ms is None or to_ms is None:
        edges = [*(store.span() or ()), *_result_edges(store)]
        if not edges:
            return Period(until_ms, until_ms)
        from_ms = min(edges) if from_ms is None else from_ms
        to_ms = max(edges) if to_ms is None else to_ms
    end_ms = min(ceil_interval(to_ms), until_ms)
    return Period(min(floor_interval(from_ms), end_ms), end_ms)


def _result_edges(store: Store) -> Iterator[int]:
    files = ResultFiles(store.folder)
    days = files.days()
    for order in (days, days[::-1]):
        starts = (files.starts(day, "") for day in order)
        if outermost := next(filter(None, starts), None):
            yield from (min(outermost), max(outermost) + INTERVAL_MS)
