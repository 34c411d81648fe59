"""Reading what is stored: the archives and the journal as one.

The journal is read before the archive is listed. Rows only ever move from the first to the second,
so none is missed; one seen in both is a repeat, which changes no result.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date

import numpy as np

from connectors.model.market_time import INTERVAL_MS, ceil_interval, floor_interval
from connectors.model.schedules import Schedule
from connectors.model.signals import Signals
from connectors.storage import packed_rows
from connectors.storage.day_files import IMPORT, KEPT, DayFile, DayFiles
from connectors.storage.folder import DataFolder
from connectors.storage.journal import SCHEDULES, SIGNALS, Journal
from connectors.storage.read_only_journal import ReadOnlyJournal
from connectors.storage.receipts import Receipt, receipts
from connectors.storage.schedule_versions import ScheduleLog
from connectors.storage.segments import BATCH_ROWS, Segment, segments_of
from connectors.storage.signal_parquet import ROW_GROUP_ROWS
from connectors.storage.voids import Voids

EMS, PLANT = "ems", "plant"


class Store:
    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self.calendar = folder.calendar
        self.journal = (
            Journal(folder.journal, folder.had_journal)
            if folder.is_writable
            else ReadOnlyJournal(folder)
        )
        self.signal_files = DayFiles(folder.archive, EMS)
        self.schedule_files = DayFiles(folder.schedule_archive, "schedule")
        # (start, end, packed version): read as if stored, so that a dry run can show their effect.
        self.previewed_schedules: list[tuple[int, int, bytes]] = []
        # Likewise receipts, and the place where their imports' files are.
        self.previewed_receipts: list[Receipt] = []
        self.previewed_files: DayFiles | None = None
        self._steady: list[Receipt] | None = None
        self.fills_cache = True  # Not for a reader that must leave the folder as it is.

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        self.journal.close()

    def upgrade(self, *, owned: bool = False) -> None:
        """Call before storing anything."""
        self.closed_until()  # This makes the journal, if the folder is new.
        self.folder.upgrade(owned=owned)

    def closed_until(self) -> int:
        with self.journal.transaction() as journal:
            return journal.closed_until()

    def receipts(self) -> list[Receipt]:
        """Oldest first, withdrawn ones too."""
        if self._steady is not None:
            return self._steady
        known = (*receipts(self.folder), *self.previewed_receipts)
        return list({receipt.number: receipt for receipt in known}.values())

    @contextmanager
    def steady_receipts(self, without: Collection[int] = ()) -> Iterator[None]:
        """They are read once for the block. Only for a store that no other thread uses."""
        outer, self._steady = self._steady, [r for r in self.receipts() if r.number not in without]
        try:
            yield
        finally:
            self._steady = outer

    def signal_days(self) -> list[date]:
        previewed = self.previewed_files.days() if self.previewed_files else []
        return sorted({*self.signal_files.days(), *previewed})

    def newest_archived_ms(self) -> int:
        """Of the live signal rows; 0 if there are none."""
        days = reversed(self.signal_files.days())
        newest = next(filter(None, map(self.signal_files.journalled, days)), [])
        return max((file.last_ms for file in newest), default=0)

    def journal_rows(self, start_ms: int, end_ms: int) -> Signals:
        """In order of storage, voided ones too."""
        with self.journal.transaction() as journal:
            bodies = [batch.body for batch in journal.batches(SIGNALS, start_ms, end_ms)]
        return packed_rows.unpack(bodies).between(start_ms, end_ms)

    @contextmanager
    def files_of(
        self, day: date, known: Sequence[Receipt] | None = None
    ) -> Iterator[list[DayFile]]:
        """The day's signal files in order of precedence: live rows, then imports, oldest first.

        A replacement is seen whole only if its files and its void come from the same `known`.
        """
        with self.signal_files.steady(day) as exists:
            listed = self.signal_files.all_files(day) if exists else []
            if self.previewed_files:
                previewed = self.previewed_files.all_files(day)
                # An import that was killed may have left files under the same number.
                taken = {(file.series, file.number) for file in previewed}
                listed = [f for f in listed if (f.series, f.number) not in taken] + previewed
            files = [file for file in listed if file.series == KEPT]
            files += self.signal_files.current(listed)
            if imported := [file for file in listed if file.series == IMPORT]:
                known = self.receipts() if known is None else known
                active = {receipt.number for receipt in known if not receipt.withdrawn_at}
                files += [file for file in imported if file.number in active]
            yield files

    @contextmanager
    def window(
        self, start_ms: int, end_ms: int, *, voided: bool = False, units: Collection[str] = ()
    ) -> Iterator["Window"]:
        """The signals of whole intervals within one day. With `voided`, as they were received.

        With `units`, the imports that have none of them are not read.
        """
        unarchived, known = self.journal_rows(start_ms, end_ms), self.receipts()
        wanted = [r for r in known if not units or not {*units}.isdisjoint(r.value_units)]
        with self.files_of(self.calendar.day_of(start_ms), wanted) as files:
            yield Window(start_ms, end_ms, files, unarchived, Voids(() if voided else known))

    def schedule_log(self, start_ms: int, end_ms: int) -> ScheduleLog:
        """Every version's rows for a range within one day."""
        with self.journal.transaction() as journal:
            bodies = [batch.body for batch in journal.batches(SCHEDULES, start_ms, end_ms)]
        bodies += [body for _, _, body in self.previewed_schedules]
        day = self.calendar.day_of(start_ms)
        with self.schedule_files.steady(day):
            files = [f for f in self.schedule_files.journalled(day) if f.overlaps(start_ms, end_ms)]
            return ScheduleLog.of(files, bodies).within(start_ms, end_ms)

    def schedule_at(self, start_ms: int) -> Schedule:
        """Of one interval."""
        return self.schedule_log(start_ms, start_ms + INTERVAL_MS).schedule()

    def days(self, start_ms: int, end_ms: int) -> list[date]:
        """The days in the range that may have signals or a schedule."""
        if start_ms >= end_ms:
            return []
        spans = {(floor_interval(a), ceil_interval(b + 1)) for a, b in self._unarchived_spans()}
        days = {*self.signal_days(), *self.schedule_files.days()}
        for first_ms, stop_ms in spans:
            days.update(self.calendar.days(max(first_ms, start_ms), min(stop_ms, end_ms)))
        first, last = self.calendar.day_of(start_ms), self.calendar.day_of(end_ms - 1)
        return sorted(day for day in days if first <= day <= last)

    def span(self) -> tuple[int, int] | None:
        """From the first interval with something stored to the end of the last."""
        spans = self._unarchived_spans()
        for archive in (self.signal_files, self.schedule_files):
            days = archive.days()
            for order in (days, reversed(days)):
                outermost = next(filter(None, map(archive.all_files, order)), [])
                spans += [(file.first_ms, file.last_ms) for file in outermost]
        if not spans:
            return None
        return floor_interval(min(a for a, _ in spans)), ceil_interval(max(b for _, b in spans) + 1)

    def _unarchived_spans(self) -> list[tuple[int, int]]:
        with self.journal.transaction() as journal:
            return journal.spans() + [
                (start, end - 1) for start, end, _ in self.previewed_schedules
            ]


class Window:
    """Reads a range block by block, so that memory does not grow with its length."""

    def __init__(
        self,
        start_ms: int,
        end_ms: int,
        files: Sequence[DayFile],
        unarchived: Signals,
        voids: Voids,
    ) -> None:
        self._start_ms, self._end_ms = start_ms, end_ms
        self.voids, self._unarchived = voids, voids.over_live_rows().applied(unarchived)
        segments = (s for f in files if f.overlaps(start_ms, end_ms) for s in segments_of(f))
        self._segments = [segment for segment in segments if segment.overlaps(start_ms, end_ms)]
        self._decoded: dict[Segment, Signals] = {}

    def blocks(self) -> Iterator[tuple[int, int]]:
        """Consecutive ranges of about a row group each, cut between row groups where possible."""
        count = (self._end_ms - self._start_ms) // INTERVAL_MS
        rows = np.zeros(count + 1)
        splits_group = np.zeros(count + 1, np.bool_)
        for segment in self._segments:
            first = (segment.first_ms - self._start_ms) // INTERVAL_MS
            stop = (segment.last_ms - self._start_ms) // INTERVAL_MS + 1
            rows[max(first, 0) : stop] += segment.row_count / (stop - first)
            splits_group[max(first, 0) + 1 : stop] = True
        first, size = 0, 0.0
        for stop in range(1, count + 1):
            size += rows[stop - 1]
            room = ROW_GROUP_ROWS * (1.5 if splits_group[stop] else 1)
            if stop == count or size + rows[stop] > room:
                yield self._start_ms + first * INTERVAL_MS, self._start_ms + stop * INTERVAL_MS
                first, size = stop, 0.0

    def rows(self, start_ms: int, end_ms: int, source: str = EMS) -> Signals:
        """Sorted by unit name and time, ties by precedence. Ask for blocks in order."""
        parts = [part for part in self.parts(start_ms, end_ms, source) if len(part)]
        if len(parts) == 1 and not len(self._unarchived.between(start_ms, end_ms)):
            return parts[0]  # From one row group, so sorted already.
        return Signals.concat(parts).in_order()

    def batches(self, start_ms: int, end_ms: int, source: str = EMS) -> Iterator[Signals]:
        """The same rows, a few at a time. If they are one row group, it is never held whole."""
        segments = self._overlapping(start_ms, end_ms, source)
        if len(segments) == 1 and not len(self._unarchived.between(start_ms, end_ms)):
            (only,) = segments
            if start_ms <= only.first_ms and only.last_ms < end_ms:
                voids = self.voids.over(only.file)
                return filter(len, map(voids.applied, only.batches()))
        rows = self.rows(start_ms, end_ms, source)
        return (rows.take(slice(at, at + BATCH_ROWS)) for at in range(0, len(rows), BATCH_ROWS))

    def parts(self, start_ms: int, end_ms: int, source: str = EMS) -> Iterator[Signals]:
        """The same rows piecemeal and unsorted, in order of precedence."""
        segments = self._overlapping(start_ms, end_ms, source)
        yield from (self._read(s, start_ms, end_ms) for s in segments if s.file.series != IMPORT)
        if source == EMS:
            yield self._unarchived.between(start_ms, end_ms)
        yield from (self._read(s, start_ms, end_ms) for s in segments if s.file.series == IMPORT)

    def _overlapping(self, start_ms: int, end_ms: int, source: str) -> list[Segment]:
        segments = (segment for segment in self._segments if segment.file.source == source)
        return [segment for segment in segments if segment.overlaps(start_ms, end_ms)]

    def _read(self, segment: Segment, start_ms: int, end_ms: int) -> Signals:
        rows = self._decoded.pop(segment, None)
        if rows is None:
            rows = self.voids.over(segment.file).applied(segment.read())
        if start_ms <= segment.first_ms and segment.last_ms < end_ms:
            return rows
        if end_ms <= segment.last_ms and end_ms < self._end_ms:
            self._decoded[segment] = rows
        return rows.between(start_ms, end_ms)
