"""Deleting old raw signals. Results, their revisions and the schedules stay."""

import shutil
from contextlib import suppress
from datetime import date, timedelta

from connectors.model.market_time import INTERVAL_MS
from connectors.model.signals import Signals
from connectors.storage import damage, durable, signal_parquet
from connectors.storage.day_files import KEPT
from connectors.storage.store import EMS, PLANT, Store
from connectors.storage.voids import Voids
from connectors.words import Ask, InputError, Message
from realtime.archive.history import rows_between, tail_of
from realtime.kernel.fast.events import merged_tail, steady_units
from realtime.kernel.rules import FROZEN_LOOK_BACK_MS

# Raw signals must be kept for a year (DN/257, 8.5.3 and 10.2.2), a leap year too.
_RETENTION = timedelta(days=366)


def check_prunable(store: Store, before: date, due_ms: int, *, force: bool) -> None:
    today = store.calendar.day_of(due_ms)
    if before > today:
        raise InputError(Message("archive.prune_ahead"), Ask("before", before))
    if before > today - _RETENTION and not force:
        asked, allowed = Ask("before", before), Ask("before", today - _RETENTION)
        raise InputError(
            Message("archive.prune_early", asked=asked, allowed=allowed, force=Ask("force"))
        )
    if any(found.first_ms < store.calendar.day_start(before) for found in damage.unresolved(store)):
        raise InputError(Message("archive.prune_damaged"))


def prune_before(store: Store, before: date, *, dry_run: bool) -> list[tuple[date, int, int]]:
    """Returns each day that had signals to delete, with the number of its files and their bytes."""
    days = []
    for day in store.signal_files.days():
        files = [file for file in store.signal_files.all_files(day) if file.series != KEPT]
        if day < before and files:
            days.append((day, len(files), sum(file.path.stat().st_size for file in files)))
    if days and not dry_run:
        prune(store, before)
    return days


def prune(store: Store, before: date) -> None:
    """Each unit's last value and state are kept, since later intervals still rest on them."""
    archive = store.signal_files
    with store.folder.lock("imports"):
        before = store.folder.record_pruning(before)
        days = [day for day in archive.days() if day < before]
        kept, voids = [], Voids(store.receipts())
        for source in (EMS, PLANT):
            rows = Signals.empty()
            for day in days:
                with store.files_of(day) as files:
                    tails = [tail_of(store, file, voids) for file in files if file.source == source]
                rows = merged_tail(rows, *tails)
            # A signal that is frozen at midnight is seen to be so from the rows before it.
            end_ms = store.calendar.day_start(before)
            last = rows_between(store, source, rows.units, end_ms - INTERVAL_MS, end_ms)
            steady = rows_between(
                store, source, steady_units(last), end_ms - FROZEN_LOOK_BACK_MS, end_ms
            )
            rows = Signals.concat([steady, rows]).in_order().without_exact_repeats()
            if len(rows):
                table = signal_parquet.to_table(rows, source)
                group = (table, int(rows.time_ms.min()), int(rows.time_ms.max()))
                last_day, options = before - timedelta(days=1), signal_parquet.WRITER_OPTIONS
                kept.append(archive.write(last_day, (KEPT, 0, source), [group], options))
        for day in days:
            folder = archive.folder(day)
            with store.folder.lock(f"recompute-{day}"), durable.locked(folder):
                for file in set(archive.all_files(day)).difference(kept):
                    file.path.unlink()
            with suppress(OSError):
                folder.rmdir()
            shutil.rmtree(store.folder.cache / folder.name, ignore_errors=True)
