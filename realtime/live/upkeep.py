"""When the journal goes to Parquet, when a day is compacted, and whether the disk still works."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from connectors.host.clock import Clock
from connectors.storage import damage
from connectors.storage.archiver import Archiver
from connectors.storage.damage import setting_damage_aside
from connectors.storage.store import Store
from realtime.archive.history import refresh_tails
from realtime.config import Config
from realtime.live.instruments import Metrics

# Besides each closing, these bound the journal, which every look-back reads whole.
_FLUSH_ROWS = 1_000_000
_FLUSH_BATCHES = 20_000
_PROBE_EVERY_S = 5
# A past day that is still getting late rows is not rewritten for each of them.
_SETTLED_S = 20


@dataclass
class Upkeep:
    _store: Store
    _config: Config
    _archiver: Archiver
    _clock: Clock
    _metrics: Metrics
    _checkpoint: Callable[[], None]
    _flushed_until_ms = 0
    _probe_at = 0.0

    def archive_if_due(self) -> None:
        with self._store.journal.transaction() as journal:
            closed_until, (batches, rows) = journal.closed_until(), journal.backlog()
        if (
            closed_until != self._flushed_until_ms
            or rows >= _FLUSH_ROWS
            or batches >= _FLUSH_BATCHES
        ):
            self._archiver.flush()
            self._flushed_until_ms = closed_until
        if time.monotonic() >= self._probe_at:
            self._metrics.damaged_files.set(len(damage.unresolved(self._store)))
            # With no messages coming, nothing else would notice that the disk has failed.
            with self._store.journal.transaction(write=True) as journal:
                journal.set_progress("probed_at_ms", self._clock())
            self._probe_at = time.monotonic() + _PROBE_EVERY_S

    def compact_finished_days(self, settled_s: float = _SETTLED_S) -> None:
        today = self._store.calendar.day_of(self._config.due_until(self._clock()))
        for day in sorted(self._archiver.loose_days.copy()):
            self._checkpoint()
            # A negative age means that the system clock was set back.
            if (
                day < today
                and abs(time.time() - self._archiver.newest_part_mtime(day)) >= settled_s
            ):
                self._compact(day)

    def _compact(self, day: date) -> None:
        store = self._store

        def compact_unless_damaged() -> None:
            damage.retire_restored(store)
            # A restored part would look replaced by a `whole` file that was made without it.
            folder = store.signal_files.folder(day).name
            if not any(f"/{folder}/" in found.name for found in damage.unresolved(store)):
                self._archiver.compact(day, self._checkpoint)
                refresh_tails(store, day)

        setting_damage_aside(store, compact_unless_damaged)
