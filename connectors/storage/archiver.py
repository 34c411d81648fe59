"""Moving the journal's rows into Parquet, and compacting a day's parts into one file.

Only the service does either. Order: Parquet is written, synced and renamed, then the journal is
trimmed. After a crash between the two, a day's file names say which batches it already has.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from datetime import date

import numpy as np

from connectors.model.market_time import INTERVAL_MS
from connectors.model.signals import Signals
from connectors.storage import packed_rows, schedule_versions, signal_parquet
from connectors.storage.day_files import PART, WHOLE, DayFile, DayFiles, RowGroup
from connectors.storage.journal import SCHEDULES, SIGNALS, Batch
from connectors.storage.schedule_versions import ScheduleLog
from connectors.storage.store import EMS, Store, Window
from connectors.storage.voids import Voids

# Rows moved at a time, which bounds memory however far the journal has grown.
_ROUND_ROWS = 1_500_000


class Archiver:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._archives = store.signal_files, store.schedule_files
        self._flushing = threading.Lock()
        # Days that may have parts. Adding and removing single items is safe between threads.
        self.loose_days: set[date] = set()

    def recover(self) -> None:
        """Finish what a crash interrupted, and find the days that await compaction."""
        last_id = 0
        for archive in self._archives:
            for day in archive.days():
                files = [file for file in archive.all_files(day) if file.series == archive.series]
                last_id = max([last_id, *(file.number for file in files)])
                if len(files) > 1 or any(file.kind == PART for file in files):
                    archive.finish_compaction(day)
                    self.loose_days.add(day)
        # A journal restored from a backup is behind the archive, whose numbers must not be reused.
        with self._store.journal.transaction(write=True) as journal:
            journal.skip_ids_through(last_id)

    def flush(self) -> None:
        """Archive everything that is in the journal now."""
        with self._flushing:
            with self._store.journal.transaction() as journal:
                last_id = journal.last_id()
            for stream, write in (
                (SCHEDULES, self._write_schedules),
                (SIGNALS, self._write_signals),
            ):
                while batches := self._oldest(stream, last_id):
                    write(batches)
                    with self._store.journal.transaction(write=True) as journal:
                        journal.trim(stream, batches[-1].id)

    def newest_part_mtime(self, day: date) -> float:
        parts = (f for a in self._archives for f in a.journalled(day) if f.kind == PART)
        return max((file.path.stat().st_mtime for file in parts), default=0)

    def compact(self, day: date, checkpoint: Callable[[], None] = lambda: None) -> None:
        """Leave one file of signals and one of schedules. `checkpoint` may raise, to give up."""
        (signals, schedules), calendar = self._archives, self._store.calendar
        self.loose_days.discard(day)
        try:
            if files := _to_compact(signals, day):
                span = calendar.day_start(day), calendar.day_end(day)
                window = Window(*span, files, Signals.empty(), Voids())  # Voided rows are kept too.
                _write(signals, day, files[-1].number, WHOLE, _row_groups(window, checkpoint))
            if files := _to_compact(schedules, day):
                groups = [ScheduleLog.of(files).as_row_group()]
                _write(schedules, day, files[-1].number, WHOLE, groups)
        except BaseException:
            self.loose_days.add(day)
            raise

    def _oldest(self, stream: int, last_id: int) -> list[Batch]:
        batches, rows = [], 0
        with self._store.journal.transaction() as journal:
            for batch in journal.batches(stream):
                if batch.id > last_id or rows >= _ROUND_ROWS:
                    break
                batches.append(batch)
                rows += batch.row_count
        return batches

    def _write_signals(self, batches: list[Batch]) -> None:
        archive = self._store.signal_files
        rows = packed_rows.unpack([batch.body for batch in batches])
        for day, row_numbers in rows_by_day(rows, self._store):
            archived_id = archive.last_batch_id(day)
            first_new = sum(batch.row_count for batch in batches if batch.id <= archived_id)
            new = row_numbers[row_numbers.searchsorted(first_new) :]
            if len(new):
                part = rows if len(new) == len(rows) else rows.take(new)
                _write(archive, day, batches[-1].id, PART, signal_parquet.row_groups(part, EMS))
            self.loose_days.add(day)

    def _write_schedules(self, batches: list[Batch]) -> None:
        archive, calendar = self._store.schedule_files, self._store.calendar
        log = ScheduleLog.of(batches=[batch.body for batch in batches])
        spans = set(zip(log.integers("start").tolist(), log.integers("end").tolist(), strict=True))
        for day in sorted({day for span in spans for day in calendar.days(*span)}):
            rows = log.within(calendar.day_start(day), calendar.day_end(day))
            rows = rows.take(np.flatnonzero(rows.integers("version") > archive.last_batch_id(day)))
            if len(rows):
                _write(archive, day, batches[-1].id, PART, [rows.as_row_group()])
            self.loose_days.add(day)


def _write(
    archive: DayFiles, day: date, number: int, kind: str, groups: Iterable[RowGroup]
) -> None:
    form = signal_parquet if archive.series == EMS else schedule_versions
    archive.write(day, (archive.series, number, kind), groups, form.WRITER_OPTIONS)


def _row_groups(window: Window, checkpoint: Callable[[], None]) -> Iterator[RowGroup]:
    for block in window.blocks():
        checkpoint()
        yield from signal_parquet.row_groups(window.rows(*block).without_exact_repeats(), EMS)


def _to_compact(archive: DayFiles, day: date) -> list[DayFile]:
    archive.finish_compaction(day)
    files = archive.journalled(day)
    return files if any(file.kind == PART for file in files) else []


def rows_by_day(rows: Signals, store: Store) -> Iterator[tuple[date, np.ndarray]]:
    """Each market day with rows, and their row numbers, rising."""
    day = store.calendar.day_of(int(rows.time_ms.min()))
    if rows.time_ms.max() < store.calendar.day_end(day):
        yield day, np.arange(len(rows))
        return
    interval = rows.time_ms // INTERVAL_MS
    days = sorted({store.calendar.day_of(i * INTERVAL_MS) for i in np.unique(interval).tolist()})
    day_starts = [store.calendar.day_start(day) for day in days]
    day_number = np.searchsorted(day_starts, rows.time_ms, side="right") - 1
    order = np.argsort(day_number, kind="stable")
    yield from zip(days, np.split(order, np.cumsum(np.bincount(day_number))[:-1]), strict=True)
