"""What a data folder shows of our clock: that it is behind now, or was ahead before.

Senders' timestamps are the evidence. Our own earlier readings may be the wrong ones.
"""

from connectors.host.log import log
from connectors.model.market_time import INTERVAL_MS, to_datetime
from connectors.storage.store import Store
from connectors.words import Message, Words
from realtime.config import Config
from realtime.results.files import ResultFiles

HEARD_UNTIL = "heard_until_ms"
# 2020-01-01. A clock that was never set shows 1970, 2000, or some year near those.
EARLIEST_PLAUSIBLE_MS = 1_577_836_800_000


def heard_until(store: Store) -> int:
    """The newest time that a sender has given us; 0 if none has."""
    with store.journal.transaction() as journal:
        return journal.progress(HEARD_UNTIL) or max(
            journal.newest_row_ms(), store.newest_archived_ms()
        )


def clock_fault(now_ms: int, heard_until_ms: int, config: Config) -> Words | None:
    if now_ms + config.max_future_ms + 1000 < heard_until_ms:
        stored = to_datetime(heard_until_ms)
        return Message("results.clock_behind", now=to_datetime(now_ms), stored=stored)
    if now_ms < EARLIEST_PLAUSIBLE_MS:
        return Message("results.clock_unset", now=to_datetime(now_ms))
    return None


def premature_starts(store: Store, config: Config, now_ms: int) -> list[int]:
    """Intervals that have a result and are not over. None if our clock may be the wrong one."""
    if clock_fault(now_ms, heard_until(store), config):
        return []
    files, today = ResultFiles(store.folder), store.calendar.day_of(now_ms)
    starts = (start for day in files.days() if day >= today for start in files.starts(day, ""))
    return [start for start in starts if start + INTERVAL_MS > now_ms + config.max_future_ms]


def set_premature_aside(store: Store, config: Config, now_ms: int) -> None:
    """They go to `superseded/`, so each interval's real result is its next revision."""
    files, starts = ResultFiles(store.folder), premature_starts(store, config, now_ms)
    for start_ms in starts:
        files.retire(start_ms)
    if starts:
        first = files.path(starts[0]).name
        log.warning("results written ahead of time were set aside", count=len(starts), first=first)
