"""Other records of the signal: a historian's export, a standby's archive, a plant's recording."""

import hashlib
from contextlib import suppress

import msgspec
import numpy as np

from connectors.host.clock import Clock
from connectors.model.errors import InputError
from connectors.model.market_time import format_utc, to_datetime
from connectors.model.signals import GOOD, NO_STATE, ROW_COLUMNS, Signals
from connectors.payloads.rows import RefusalError
from connectors.storage import durable, signal_parquet
from connectors.storage.archiver import rows_by_day
from connectors.storage.day_files import IMPORT
from connectors.storage.receipts import Receipt, receipts, save_receipt
from connectors.storage.store import Store
from realtime.config import Config
from realtime.results.reasons import Reason, Trigger


def check_importable(store: Store, config: Config, rows: Signals, place: str, now_ms: int) -> None:
    """The checks that a message's rows would meet."""
    if not len(rows):
        raise InputError(f"{place}: there are no signal rows in it")
    gate = config.unit_gate()
    try:
        for unit in rows.unit_names():
            gate.admit(unit)
    except RefusalError as refusal:
        raise InputError(f"{place}: {refusal.detail}") from None
    first_ms, last_ms = int(rows.time_ms.min()), int(rows.time_ms.max())
    if last_ms > now_ms + config.max_future_ms:
        cause = f"it has a row stamped {format_utc(last_ms)}, in the future. Check its time zone"
        raise InputError(f"{place}: {cause}")
    if first_ms < store.folder.kept_from_ms():
        raise InputError(f"{place}: it has a row stamped {format_utc(first_ms)}, on a pruned day")


def import_signals(
    store: Store, rows: Signals, source: str, file_name: str, clock: Clock
) -> tuple[Receipt, bool]:
    """Archive the rows, all or none. Returns the receipt, and whether anything was stored."""
    rows = Signals.concat([rows.of_units(rows.unit_names())]).in_order().without_exact_repeats()
    digest = _digest(rows)
    with store.folder.lock("imports"):
        earlier = receipts(store.folder)
        for receipt in earlier:
            same_rows = (receipt.source, receipt.rows_sha256) == (source, digest)
            if same_rows and not receipt.withdrawn_at:
                if restored := _write_absent_files(store, rows, receipt):
                    # So that its intervals are marked again.
                    with store.journal.transaction(write=True) as journal:
                        journal.set_progress(str(Reason(Trigger.imported, receipt.number)), 0)
                return receipt, restored
        receipt = Receipt(
            number=max((receipt.number for receipt in earlier), default=0) + 1,
            source=source,
            file=file_name.encode(errors="backslashreplace").decode(),
            rows_sha256=digest,
            rows=len(rows),
            first_ms=int(rows.time_ms.min()),
            last_ms=int(rows.time_ms.max()),
            value_units=list(rows.units),
            state_units=rows.unit_names((rows.state != NO_STATE) & (rows.quality == GOOD)),
            imported_at=to_datetime(clock()),
        )
        _tidy(store)
        try:
            _write_absent_files(store, rows, receipt)
            save_receipt(store.folder, receipt)
        except BaseException:
            with suppress(OSError):
                _tidy(store)
            raise
    return receipt, True


def _write_absent_files(store: Store, rows: Signals, receipt: Receipt) -> bool:
    """Whether there were any: importing a file again brings back what was lost of it."""
    archive, written = store.signal_files, False
    for day, row_numbers in rows_by_day(rows, store):
        if not archive.of_import(day, receipt.number):
            groups = signal_parquet.row_groups(rows.take(row_numbers), receipt.source)
            label = (IMPORT, receipt.number, receipt.source)
            archive.write(day, label, groups, signal_parquet.WRITER_OPTIONS)
            written = True
    return written


def withdraw(store: Store, number: int, clock: Clock) -> Receipt:
    """The import stops counting. Its files move to `withdrawn/`, as evidence."""
    with store.folder.lock("imports"):
        receipt = next((r for r in receipts(store.folder) if r.number == number), None)
        if receipt is None:
            raise InputError(f"there is no import {number}: `agc import --list` shows them")
        if receipt.first_ms < store.folder.kept_from_ms():
            raise InputError(f"import {number} reaches into pruned days, which cannot be revised")
        if receipt.withdrawn_at is None:
            receipt = msgspec.structs.replace(receipt, withdrawn_at=to_datetime(clock()))
            save_receipt(store.folder, receipt)
        _tidy(store)
    return receipt


def _digest(rows: Signals) -> str:
    digest = hashlib.sha256("\n".join([*rows.units, "", *rows.origins]).encode())
    for name in ROW_COLUMNS:
        digest.update(np.ascontiguousarray(getattr(rows, name)).data)
    return digest.hexdigest()


def _tidy(store: Store) -> None:
    """Take out of the archive the files of imports that were withdrawn, or never finished."""
    by_number = {receipt.number: receipt for receipt in receipts(store.folder)}
    last_number, archive = max(by_number, default=0), store.signal_files
    for day in archive.days():
        folder = archive.folder(day)
        for file in archive.all_files(day):
            receipt = by_number.get(file.number)
            if file.series != IMPORT or (receipt and not receipt.withdrawn_at):
                continue
            with durable.locked(folder):
                # Only the next number can be unfinished. Any other has lost its receipt.
                if file.number == last_number + 1:
                    file.path.unlink()
                elif receipt:
                    durable.move(file.path, store.folder.withdrawn / folder.name / file.path.name)
        for staged in folder.glob(f".{IMPORT}-*.tmp"):
            staged.unlink()
        with suppress(OSError):
            folder.rmdir()
