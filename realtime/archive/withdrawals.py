"""What a person has taken back from a day. A result may lose that much, and no more."""

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from datetime import date
from functools import cache

import numpy as np

from connectors.model.keys import codes_of
from connectors.model.market_time import INTERVAL_MS
from connectors.model.signals import GOOD, NO_VALUE, Signals
from connectors.storage.day_files import IMPORT, DayFile, DayFiles
from connectors.storage.receipts import Receipt
from connectors.storage.segments import segments_of
from connectors.storage.store import Store
from connectors.storage.voids import covered
from realtime.archive.export import stored_rows
from realtime.kernel.fast.pieces import usable_values


class Withdrawals:
    def __init__(self, store: Store, day: date) -> None:
        self._store, self._day = store, day
        self._start_ms, self._end_ms = store.calendar.day_start(day), store.calendar.day_end(day)
        self._of_receipt = cache(self._read)

    def accounting(self, numbers: Collection[int], start_ms: int) -> Callable[[str, str], int]:
        """For a unit and a source: the samples that are stored, and those that these withdrawals,
        voids and undoings took. -1 if it has no row, and is in none of them.
        """

        @cache
        def stored(source: str) -> dict[str, int]:
            """A bad row of the same time may have displaced one, which is no loss."""
            span = start_ms, start_ms + INTERVAL_MS
            with self._store.window(*span) as window:
                rows = window.rows(*span, source)
            samples = rows.take((usable_values(rows)[0] != NO_VALUE) & (rows.quality == GOOD))
            counts = np.bincount(codes_of(np.unique(samples.sort_key())), minlength=len(rows.units))
            return {rows.units[code]: int(counts[code]) for code in np.unique(rows.unit).tolist()}

        def accounted(unit: str, source: str) -> int:
            taken = (self._of_receipt(number).get(unit) for number in numbers)
            counts = [rows[start_ms // INTERVAL_MS] for rows in taken if rows is not None]
            counts += [stored(source)[unit]] if unit in stored(source) else []
            return sum(counts) if counts else -1

        return accounted

    def _read(self, number: int) -> dict[str, Counter[int]]:
        """For each of the receipt's units, its rows by interval."""
        receipt = next((r for r in self._store.receipts() if r.number == number), None)
        if receipt is None:
            return {}
        files: list[DayFile] = []
        if receipt.withdrawn_at and receipt.rows:
            # They are still in the archive in a dry run, or after a crash.
            for place in (DayFiles(self._store.folder.withdrawn, IMPORT), self._store.signal_files):
                files += place.of_import(self._day, number)
            if not files and receipt.first_ms < self._end_ms and receipt.last_ms >= self._start_ms:
                # Its rows are gone uncounted, and withdrawing it is how a person accepts that.
                intervals = range(self._start_ms // INTERVAL_MS, self._end_ms // INTERVAL_MS)
                any_number = Counter(dict.fromkeys(intervals, sys.maxsize))
                return dict.fromkeys(receipt.value_units, any_number)
        taken = defaultdict(Counter, {unit: Counter[int]() for unit in receipt.value_units})
        for rows in self._rows(receipt, files):
            codes, firsts, _ = rows.groups()
            by_unit = np.split(rows.time_ms // INTERVAL_MS, firsts[1:])
            for code, intervals_of_rows in zip(codes.tolist(), by_unit, strict=False):
                taken[rows.units[code]].update(intervals_of_rows.tolist())
        return taken

    def _rows(self, receipt: Receipt, withdrawn: list[DayFile]) -> Iterator[Signals]:
        yield from (segment.read() for file in withdrawn for segment in segments_of(file))
        if (void := receipt.void) and not receipt.withdrawn_at:
            span = max(void.span[0], self._start_ms), min(void.span[1], self._end_ms)
            for rows in stored_rows(self._store, void.units, *span, receipt.source, voided=True):
                yield rows.take(covered(rows, void)[0])
