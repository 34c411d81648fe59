"""What was in force at an instant. A state stands however long ago it was set, so this looks back
through the archive, newest first, until every unit is accounted for.

Archive files never change, so each one's tail is cached under its name and the voids over it.
The cache can be deleted.
"""

import os
import threading
import zlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np

from connectors.model.names import positions
from connectors.model.signals import Signals
from connectors.storage import durable, packed_rows
from connectors.storage.day_files import IMPORT, DayFile
from connectors.storage.folder import FORMAT_VERSION
from connectors.storage.receipts import Receipt
from connectors.storage.segments import segments_of
from connectors.storage.store import EMS, Store
from connectors.storage.voids import Voids
from realtime.kernel.fast.events import last_winners, merged_tail, tail

_JOURNAL_RANK = (1, 0)


def rows_before(store: Store, time_ms: int, units: Sequence[str], source: str = EMS) -> Signals:
    """The tail of these units' rows before the instant. `units` must be sorted."""
    if not units:
        return Signals.empty()
    search, known = _Search(units), store.receipts()
    voids, by_number = Voids(known), {receipt.number: receipt for receipt in known}
    if source == EMS:
        unarchived = voids.over_live_rows().applied(store.journal_rows(0, time_ms).of_units(units))
        search.add(_JOURNAL_RANK, tail(unarchived.in_order()))
    last_day = store.calendar.day_of(time_ms - 1)
    for day in reversed([day for day in store.signal_days() if day <= last_day]):
        if store.calendar.day_end(day) <= search.horizon_ms:
            break
        with store.files_of(day, known) as files:
            earlier = [file for file in files if file.source == source and file.first_ms < time_ms]
            for file in sorted(earlier, key=lambda file: -file.last_ms):
                receipt = by_number.get(file.number) if file.series == IMPORT else None
                if file.last_ms >= search.horizon_ms and search.may_use(file, receipt):
                    _search_file(store, file, voids.over(file), time_ms, search)
    return search.result()


def rows_between(
    store: Store, source: str, units: Sequence[str], start_ms: int, end_ms: int
) -> Signals:
    """Of whole intervals. Part by part, so that the rest of the fleet is never in memory."""
    calendar, parts = store.calendar, [Signals.empty().of_units(units)]
    for day in calendar.days(start_ms, end_ms):
        span = max(start_ms, calendar.day_start(day)), min(end_ms, calendar.day_end(day))
        with store.window(*span, units=units) as window:
            parts += (part.of_units(units) for part in window.parts(*span, source))
    return Signals.concat(parts).in_order()


class _Search:
    def __init__(self, units: Sequence[str]) -> None:
        self._units, self._wanted = units, set(units)
        self._parts: list[tuple[tuple[int, int], Signals]] = []
        self._value_ms = np.zeros(len(units), np.int64)
        self._state_ms = np.zeros(len(units), np.int64)
        # Nothing stamped before this can matter any more.
        self.horizon_ms = 0

    def add(self, rank: tuple[int, int], some_tail: Signals) -> None:
        rows = some_tail.of_units(self._units)
        last, matters = last_winners(rows), False
        for latest_ms, won in ((self._value_ms, last.values), (self._state_ms, last.states)):
            unit, time_ms = rows.unit[won], rows.time_ms[won]
            matters |= bool((time_ms >= latest_ms[unit]).any())
            latest_ms[unit] = np.maximum(latest_ms[unit], time_ms)
        if matters or len(last.renewals) or len(last.doubts):
            self._parts.append((rank, rows))
            self.horizon_ms = int(min(self._value_ms.min(), self._state_ms.min()))

    def may_use(self, file: DayFile, receipt: Receipt | None) -> bool:
        """Where no state was ever sent, this spares opening every import there is."""
        if receipt is None or not self._wanted.isdisjoint(receipt.state_units):
            return True
        codes = positions(receipt.value_units, self._units)
        return bool((self._value_ms[codes[codes >= 0]] <= file.last_ms).any())

    def result(self) -> Signals:
        return merged_tail(*(rows for _, rows in sorted(self._parts, key=lambda part: part[0])))


def _search_file(store: Store, file: DayFile, voids: Voids, time_ms: int, search: _Search) -> None:
    rank = (2 if file.series == IMPORT else 0, file.number)
    path = _cache_path(store, file, voids)
    if file.last_ms < time_ms and (cached := _cached_tail(path)) is not None:
        search.add(rank, cached)
        return
    tails = []
    for segment in reversed(segments_of(file)):
        if segment.last_ms < search.horizon_ms:
            return
        if segment.first_ms < time_ms:
            tails.append(tail(voids.applied(segment.read().between(0, time_ms))))
            search.add(rank, tails[-1])
    if file.last_ms < time_ms and store.fills_cache:
        _cache_tail(path, merged_tail(*tails))


def tail_of(store: Store, file: DayFile, voids: Voids) -> Signals:
    voids = voids.over(file)
    rows = _cached_tail(path := _cache_path(store, file, voids))
    if rows is None:
        rows = merged_tail(*(tail(voids.applied(segment.read())) for segment in segments_of(file)))
        if store.fills_cache:
            _cache_tail(path, rows)
    return rows


def refresh_tails(store: Store, day: date) -> None:
    """Cache the tails of the day's files, and drop those of files that are gone."""
    voids = Voids(store.receipts())
    with store.files_of(day) as files:
        for file in files:
            tail_of(store, file, voids)
    wanted = {_cache_path(store, file, voids.over(file)) for file in files}
    folder = store.folder.cache / store.signal_files.folder(day).name
    for path in {folder / name for name in durable.names_in(folder)} - wanted:
        with suppress(OSError):
            path.unlink()


def _cache_path(store: Store, file: DayFile, voids: Voids) -> Path:
    name = f"{file.path.stem}.{FORMAT_VERSION}{voids.digest}.tail"
    return store.folder.cache / file.path.parent.name / name


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "little")


def _cached_tail(path: Path) -> Signals | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, body = content[:4], content[4:]
    return packed_rows.unpack([body]) if body and checksum == _checksum(body) else None


def _cache_tail(path: Path, rows: Signals) -> None:
    body = packed_rows.pack_signals(rows)
    # Failing to cache costs only time, and a torn file fails its checksum: no fsync is needed.
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        staged = path.with_name(f"{path.name}.{os.getpid()}.{threading.get_ident()}")
        staged.write_bytes(_checksum(body) + body)
        staged.replace(path)
