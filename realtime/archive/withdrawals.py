"""What withdrawn imports took from a day. A result may lose that much, and no more."""

import sys
from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import cache

import numpy as np

from connectors.model.market_time import INTERVAL_MS
from connectors.storage.day_files import IMPORT, DayFiles
from connectors.storage.receipts import receipts
from connectors.storage.segments import segments_of
from connectors.storage.store import Store
from realtime.results.reasons import Reason, Trigger


class Withdrawals:
    def __init__(self, store: Store, day: date) -> None:
        self._store, self._day = store, day
        self._of_import = cache(self._read)

    def rows_taken(self, reasons: Sequence[Reason], start_ms: int, unit: str) -> int | None:
        """By the withdrawals among the reasons. None if the unit is in none of them."""
        taken = (
            self._of_import(reason.import_number).get(unit)
            for reason in reasons
            if reason.trigger is Trigger.withdrawal
        )
        counts = [rows[start_ms // INTERVAL_MS] for rows in taken if rows is not None]
        return sum(counts) if counts else None

    def _read(self, number: int) -> dict[str, Counter[int]]:
        """For each of the import's units, its rows by interval."""
        store, day = self._store, self._day
        start_ms, end_ms = store.calendar.day_start(day), store.calendar.day_end(day)
        receipt = next((r for r in receipts(store.folder) if r.number == number), None)
        if receipt is None:
            return {}
        files = DayFiles(store.folder.withdrawn, IMPORT).of_import(day, number)
        if not files and receipt.first_ms < end_ms and receipt.last_ms >= start_ms:
            # Its rows are gone uncounted, and withdrawing it is how a person accepts that.
            intervals = range(start_ms // INTERVAL_MS, end_ms // INTERVAL_MS)
            any_number = Counter(dict.fromkeys(intervals, sys.maxsize))
            return dict.fromkeys(receipt.value_units, any_number)
        taken = {unit: Counter[int]() for unit in receipt.value_units}
        for rows in (segment.read() for file in files for segment in segments_of(file)):
            codes, firsts, _ = rows.groups()
            by_unit = np.split(rows.time_ms // INTERVAL_MS, firsts[1:])
            for code, intervals_of_rows in zip(codes.tolist(), by_unit, strict=True):
                taken[rows.units[code]].update(intervals_of_rows.tolist())
        return taken
