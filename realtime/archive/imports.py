"""Other records of the signal: a historian's export, a standby's archive, a plant's recording."""

import hashlib
from contextlib import suppress
from pathlib import Path

import msgspec
import numpy as np

from connectors.host.clock import Clock
from connectors.host.user import current_user
from connectors.model.market_time import to_datetime
from connectors.model.signals import ROW_COLUMNS, Signals
from connectors.payloads.rows import RefusalError
from connectors.storage import signal_parquet
from connectors.storage.archiver import rows_by_day
from connectors.storage.day_files import IMPORT, DayFiles
from connectors.storage.import_files import next_number, tidy
from connectors.storage.receipts import Receipt, Void, receipts, save_receipt
from connectors.storage.store import Store
from connectors.words import InputError, Message
from realtime.archive.corrections import rows_covered, void_for
from realtime.config import Config
from realtime.kernel.rules import Rules
from realtime.results.reasons import Reason


def check_importable(store: Store, config: Config, rows: Signals, place: str, now_ms: int) -> None:
    """The checks that a message's rows would meet."""
    if not len(rows):
        raise InputError(Message("corrections.no_rows"), place)
    gate = config.unit_gate()
    try:
        for unit in rows.unit_names():
            gate.admit(unit)
    except RefusalError as refusal:
        raise InputError(refusal.detail, place) from None
    first_ms, last_ms = int(rows.time_ms.min()), int(rows.time_ms.max())
    if last_ms > now_ms + config.max_future_ms:
        raise InputError(Message("corrections.row_ahead", time=to_datetime(last_ms)), place)
    if first_ms < store.folder.kept_from_ms():
        raise InputError(Message("corrections.row_pruned", time=to_datetime(first_ms)), place)


def import_signals(
    store: Store,
    rows: Signals,
    source: str,
    file_name: str,
    clock: Clock,
    *,
    reason: str = "",
    replacing: Rules | Void | None = None,
    preview_in: Path | None = None,
) -> tuple[Receipt, bool]:
    """Archive the rows, all or none. Returns the receipt, and whether anything was stored.

    With `replacing`, the same receipt has that void or, given the rules, one of their units and
    span. With `preview_in`, their files go to that scratch folder, and no receipt is saved.
    """
    rows = Signals.concat([rows.of_units(rows.unit_names())]).in_order().without_exact_repeats()
    digest = _digest(rows)
    void = void_for(rows, replacing) if isinstance(replacing, Rules) else replacing
    if not preview_in:
        store.upgrade()
    with store.folder.lock("imports"):
        if receipt := _counting_already(store, source, digest, replacing=void is not None):
            if restored := not preview_in and _write_absent_files(store, rows, receipt):
                # So that its intervals are marked again.
                with store.journal.transaction(write=True) as journal:
                    journal.set_progress(str(Reason.of(receipt)), 0)
            return receipt, restored
        receipt = Receipt(
            number=max([next_number(store), *(r.number + 1 for r in store.previewed_receipts)]),
            source=source,
            file=file_name.encode(errors="backslashreplace").decode(),
            rows_sha256=digest,
            rows=len(rows),
            first_ms=int(rows.time_ms.min()),
            last_ms=int(rows.time_ms.max()),
            value_units=sorted({*rows.units, *(void.values if void else ())}),
            state_units=sorted(
                {*rows.unit_names(rows.about_state), *(void.states if void else ())}
            ),
            imported_at=to_datetime(clock()),
            user=current_user(),
            reason=reason,
            voided_rows=rows_covered(store, void, source).total() if void else 0,
            void=void,
        )
        if preview_in:
            store.previewed_files = DayFiles(preview_in, IMPORT)
            _write_absent_files(store, rows, receipt)
            store.previewed_receipts.append(receipt)
            return receipt, True
        tidy(store)
        try:
            _write_absent_files(store, rows, receipt)
            save_receipt(store.folder, receipt)
        except BaseException:
            with suppress(OSError):
                tidy(store)
            raise
    return receipt, True


def _counting_already(store: Store, source: str, digest: str, *, replacing: bool) -> Receipt | None:
    """The import of these same rows, unless one more would change something."""
    active = [r for r in store.receipts() if r.source == source and not r.withdrawn_at]
    same = next((r for r in reversed(active) if r.rows_sha256 == digest), None)
    if same is None or (replacing and not same.void):
        return None
    start_ms, end_ms = same.span
    since = (r for r in active if r.number > same.number and (replacing or r.void))
    overlapping = (r for r in since if r.span[0] < end_ms and r.span[1] > start_ms)
    return None if any(set(r.value_units) & set(same.value_units) for r in overlapping) else same


def _write_absent_files(store: Store, rows: Signals, receipt: Receipt) -> bool:
    """Whether there were any: importing a file again brings back what was lost of it."""
    archive, written = store.previewed_files or store.signal_files, False
    for day, row_numbers in rows_by_day(rows, store):
        if not archive.of_import(day, receipt.number):
            groups = signal_parquet.row_groups(rows.take(row_numbers), receipt.source)
            label = (IMPORT, receipt.number, receipt.source)
            archive.write(day, label, groups, signal_parquet.WRITER_OPTIONS)
            written = True
    return written


def withdraw(
    store: Store,
    number: int,
    clock: Clock,
    *,
    reason: str = "",
    void: bool = False,
    dry_run: bool = False,
) -> Receipt:
    """The whole receipt stops counting. An import's files move to `withdrawn/`, as evidence.

    The person has named it as a `void`, or else as an import. A replacement is both.
    """
    if not dry_run:
        store.upgrade()
    with store.folder.lock("imports"):
        receipt = next((r for r in receipts(store.folder) if r.number == number), None)
        if receipt is None or not (receipt.void if void else receipt.rows):
            unknown = "corrections.no_such_void" if void else "corrections.no_such_import"
            raise InputError(Message(unknown, number=number))
        if receipt.span[0] < store.folder.kept_from_ms():
            raise InputError(Message("corrections.reaches_pruned", name=receipt.name))
        if receipt.withdrawn_at is None:
            receipt = msgspec.structs.replace(
                receipt,
                withdrawn_at=to_datetime(clock()),
                withdrawn_by=current_user(),
                withdrawal_reason=reason,
            )
            if not dry_run:
                save_receipt(store.folder, receipt)
        if not dry_run:
            tidy(store)
    return receipt


def _digest(rows: Signals) -> str:
    digest = hashlib.sha256("\n".join([*rows.units, "", *rows.origins]).encode())
    for name in ROW_COLUMNS:
        digest.update(np.ascontiguousarray(getattr(rows, name)).data)
    return digest.hexdigest()
