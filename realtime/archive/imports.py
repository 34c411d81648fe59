"""Other records of the signal: a historian's export, a standby's archive, a plant's recording."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from connectors.host.clock import Clock
from connectors.host.user import current_user
from connectors.model.limits import MAX_TIME_MS
from connectors.model.market_time import to_datetime
from connectors.model.signals import ROW_COLUMNS, Signals
from connectors.storage import signal_parquet
from connectors.storage.archiver import rows_by_day
from connectors.storage.day_files import IMPORT, DayFile, DayFiles
from connectors.storage.import_files import next_number, tidy
from connectors.storage.receipts import Receipt, Void, save_receipt
from connectors.storage.store import Store
from realtime.archive.edges import Correction
from realtime.archive.spans import covering
from realtime.results.reasons import Reason


def in_stored_form(rows: Signals) -> Signals:
    return Signals.concat([rows.of_units(rows.unit_names())]).in_order().without_exact_repeats()


@dataclass
class Contents:
    """What a receipt says of its rows. Give `add` each part, `in_stored_form`."""

    first_ms: int = MAX_TIME_MS
    last_ms: int = 0
    rows: int = 0
    units: set[str] = field(default_factory=set)
    state_units: set[str] = field(default_factory=set)
    sha256: str = ""

    def add(self, part: Signals) -> None:
        self.first_ms = min(self.first_ms, int(part.time_ms.min()))
        self.last_ms = max(self.last_ms, int(part.time_ms.max()))
        self.rows += len(part)
        self.units.update(part.units)
        self.state_units.update(part.unit_names(part.about_state))
        names = "\n".join([*part.units, "", *part.origins])
        digest = hashlib.sha256((self.sha256 + names).encode())
        for name in ROW_COLUMNS:
            digest.update(np.ascontiguousarray(getattr(part, name)).data)
        self.sha256 = digest.hexdigest()


class Importer:
    """Adds receipts, each with all its rows or none. Get one from `importing`."""

    def __init__(
        self, store: Store, source: str, reason: str, clock: Clock, *, is_preview: bool
    ) -> None:
        self._store, self._source, self._reason, self._clock = store, source, reason, clock
        self._is_preview = is_preview
        self.next_number = max([next_number(store), *(r.number + 1 for r in store.receipts())])
        self._first_number = self.next_number
        self._active: list[Receipt] = []
        self._voiding: list[Receipt] = []
        self._by_digest: dict[str, Receipt] = {}
        for receipt in store.receipts():
            if receipt.source == source and not receipt.withdrawn_at:
                self._note(receipt)

    def _note(self, receipt: Receipt) -> None:
        self._active.append(receipt)
        self._voiding += [receipt] if receipt.void else []
        self._by_digest[receipt.rows_sha256] = receipt

    def counting_already(self, contents: Contents, *, replacing: bool = False) -> Receipt | None:
        """The import of these same rows, unless one more would change something."""
        same = self._by_digest.get(contents.sha256)
        if same is None or (replacing and not same.void):
            return None
        (start_ms, end_ms), units = same.span, set(same.value_units)
        since = (
            r for r in (self._active if replacing else self._voiding) if r.number > same.number
        )
        rivals = (r for r in since if not (r.void and r.void.spares(same.number)))
        overlapping = (r for r in rivals if r.span[0] < end_ms and r.span[1] > start_ms)
        return None if any(units.intersection(r.value_units) for r in overlapping) else same

    def restore(self, receipt: Receipt, parts: Callable[[], Iterable[Signals]]) -> bool:
        """Whether any file was absent: importing rows again brings back what was lost of them."""
        store = self._store
        if self._is_preview or receipt.number >= self._first_number:
            return False
        # A file of its edge rows has a time beyond its own rows.
        files = (f for f in self._files_before[receipt.number] if f.last_ms <= receipt.last_ms)
        present = {store.calendar.day_of(file.first_ms) for file in files}
        if not write_rows(store, receipt, parts(), but=present):
            return False
        # So that its intervals are marked again.
        with store.journal.transaction(write=True) as journal:
            journal.set_progress(str(Reason.of(receipt)), 0)
        return True

    @cached_property
    def _files_before(self) -> defaultdict[int, list[DayFile]]:
        return self._store.signal_files.by_import()

    def add(
        self,
        file_name: str,
        contents: Contents,
        parts: Iterable[Signals],
        correction: Correction | None = None,
    ) -> Receipt:
        void = correction.void if correction else None
        edges = correction.edge_rows if correction else Signals.empty()
        receipt = Receipt(
            number=self.next_number,
            source=self._source,
            file=file_name.encode(errors="backslashreplace").decode(),
            rows_sha256=contents.sha256,
            rows=contents.rows,
            first_ms=contents.first_ms,
            last_ms=contents.last_ms,
            value_units=sorted({*contents.units, *(void.values if void else ())}),
            state_units=sorted({*contents.state_units, *(void.states if void else ())}),
            imported_at=to_datetime(self._clock()),
            user=current_user(),
            reason=self._reason,
            voided_rows=correction.voided_rows.total() if correction else 0,
            void=void,
            edge_rows=len(edges),
        )
        try:
            write_rows(self._store, receipt, chain(parts, [edges] if len(edges) else []))
            if self._is_preview:
                self._store.previewed_receipts.append(receipt)
            else:
                save_receipt(self._store.folder, receipt)
        except BaseException:
            if not self._is_preview:
                with suppress(OSError):
                    tidy(self._store)
            raise
        self.next_number += 1
        self._note(receipt)
        return receipt


def write_rows(
    store: Store, receipt: Receipt, parts: Iterable[Signals], but: Collection[date] = ()
) -> bool:
    """As files of the receipt, `but` for these days. Returns whether there were any."""
    archive, written = store.previewed_files or store.signal_files, False
    for rows in parts:
        for day, row_numbers in rows_by_day(rows, store):
            if day not in but:
                groups = signal_parquet.row_groups(rows.take(row_numbers), receipt.source)
                label = (IMPORT, receipt.number, receipt.source)
                archive.write(day, label, groups, signal_parquet.WRITER_OPTIONS)
                written = True
    return written


@contextmanager
def importing(
    store: Store, source: str, reason: str, clock: Clock, preview_in: Path | None = None
) -> Iterator[Importer]:
    """With `preview_in`, files go to that scratch folder, and only this `store` sees the result."""
    if preview_in:
        store.previewed_files = DayFiles(preview_in, IMPORT)
    else:
        store.upgrade()
    with store.folder.lock("imports"):
        if not preview_in:
            tidy(store)
        yield Importer(store, source, reason, clock, is_preview=preview_in is not None)


def import_signals(
    store: Store,
    rows: Signals,
    source: str,
    file_name: str,
    clock: Clock,
    *,
    reason: str = "",
    void: Void | None = None,
    preview_in: Path | None = None,
) -> Receipt:
    """Rows that are in memory, and are known to be new."""
    rows, contents = in_stored_form(rows), Contents()
    contents.add(rows)
    with importing(store, source, reason, clock, preview_in) as importer:
        correction = covering(store, void, source) if void else None
        return importer.add(file_name, contents, [rows], correction)
