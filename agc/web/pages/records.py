"""Everything that the page reads from the data folder. Each method is for one thread."""

import time
from collections.abc import Hashable, Sequence
from datetime import date
from functools import lru_cache

import msgspec

from agc.web.pages.grid import Grids
from agc.web.pages.traces import LastHour, last_hour, unit_day
from connectors.host.clock import Clock
from connectors.storage.store import Store
from connectors.words import Message
from realtime.config import Config
from realtime.results.acceptances import acceptances_of
from realtime.results.files import ResultFiles
from settlement.explain.explanation import NOT_RECOMPUTED, Explanation, Notice, explain

# One unit's signals are stored among all the others': about a million rows at this size.
MAX_UNITS_TO_RECOMPUTE = 5000
_EXPLANATIONS_KEPT = 16
# Signals can change under a file that does not, so a check is not shown for ever.
_CLOSED_GOOD_FOR_S, _OPEN_GOOD_FOR_S = 30, 4
_SPARKLINES_GOOD_FOR_MS = 20_000
TOO_LARGE = Notice(NOT_RECOMPUTED, Message("pages.too_large", count=MAX_UNITS_TO_RECOMPUTE), False)


class TooLargeError(Exception):
    pass


class Records:
    def __init__(self, store: Store, config: Config, clock: Clock) -> None:
        self._store, self._config, self._clock = store, config, clock
        self._files = ResultFiles(store.folder)
        self._explain = lru_cache(_EXPLANATIONS_KEPT)(self._explain_afresh)
        self.grids = Grids(self._files)
        self._last_hour = LastHour(0, {})

    def last_hour(self, units: Sequence[str]) -> LastHour:
        now_ms, known = self._clock(), self._last_hour
        is_old = abs(now_ms - known.until_ms) > _SPARKLINES_GOOD_FOR_MS
        if (is_old or len(units) != len(known.places)) and len(units) <= MAX_UNITS_TO_RECOMPUTE:
            self._last_hour = last_hour(self._store, self._config.rules, units, now_ms)
        return self._last_hour if len(units) <= MAX_UNITS_TO_RECOMPUTE else LastHour(0, {})

    def day(self, unit: str, day: date, fleet_size: int) -> bytes:
        if fleet_size > MAX_UNITS_TO_RECOMPUTE:
            raise TooLargeError
        return msgspec.json.encode(
            unit_day(self._store, self._config.rules, unit, day, self._clock())
        )

    def explanation(self, unit: str, start_ms: int, fleet_size: int) -> Explanation:
        is_open = start_ms >= self._config.due_until(self._clock())
        period = time.monotonic() // (_OPEN_GOOD_FOR_S if is_open else _CLOSED_GOOD_FOR_S)
        stamp = self._files.stamp(start_ms), acceptances_of(self._store.folder), is_open, period
        return self._explain(unit, start_ms, fleet_size > MAX_UNITS_TO_RECOMPUTE, stamp)

    def _explain_afresh(self, unit: str, start_ms: int, large: bool, _: Hashable) -> Explanation:
        # After a restart the fleet may be small, and the past still large.
        content = self._files.current(start_ms).content or b""
        large = large or content.count(b"\n") - 1 > MAX_UNITS_TO_RECOMPUTE
        excuse = TOO_LARGE if large else None
        return explain(self._store, self._config, unit, start_ms, self._clock(), excuse)

    def download(self, start_ms: int, kept_as: int | None, suffix: str) -> tuple[str, bytes]:
        """The name and bytes of a result or manifest, current or superseded."""
        path = self._files.path(start_ms)
        if kept_as is not None:
            path = self._files.kept_at(path, kept_as)
        path = path.with_suffix(suffix)
        return path.name, path.read_bytes()
