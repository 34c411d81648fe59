"""Damaged files are moved to `damaged/` and never deleted. Results that may rest on one say so.

That ends when a sound file of the same name is back in the archive, or a person accepts the
loss, which moves the file on to `damaged/accepted/`. For an import whose files are gone, or whose
receipt cannot be read, a note takes the file's place.
"""

import re
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from connectors.host.log import log
from connectors.model.market_time import floor_interval
from connectors.storage import durable
from connectors.storage.day_files import IMPORT, DamagedFileError, DayFile
from connectors.storage.journal import SCHEDULES, Batch, DamagedJournalError, Journal
from connectors.storage.receipts import Receipt, number_of, receipts, unreadable_receipts
from connectors.storage.schedule_versions import ScheduleLog
from connectors.storage.store import Store

T = TypeVar("T")

_JOURNAL_FOLDER = re.compile(r"journal-(\d+)-(\d+)")
_BAD_RECEIPT = re.compile(r"unreadable-(\d{6}(?:\.withdrawn)?\.json)")
_LOST_IMPORT = re.compile(r"lost-import-(\d+)")


class Damage(NamedTuple):
    name: str  # Its path below `damaged/`.
    first_ms: int
    last_ms: int
    has_signals: bool
    lost_import: Receipt | None = None
    bad_receipt: Path | None = None


def set_aside(store: Store, error: DamagedFileError) -> None:
    """Where nothing can be moved, the error stands."""
    folder = store.folder
    if not folder.is_writable:
        raise error
    target = folder.damaged / error.path.relative_to(folder.root)
    # Another thread or process may have met it first.
    with folder.lock("damage"), suppress(FileNotFoundError):
        if target.exists() and error.path.exists():
            durable.move(target, _free(target))
        durable.move(error.path, target)
    log.error("damaged file set aside", file=str(error.path), cause=error.cause, now_at=str(target))


def setting_damage_aside(store: Store, work: Callable[[], T]) -> T:
    """Run `work`, starting it again without each damaged file that it meets."""
    while True:
        try:
            return work()
        except DamagedFileError as error:
            set_aside(store, error)


def unresolved(store: Store, unwritten_notes: Sequence[str] = ()) -> list[Damage]:
    root, found = store.folder.damaged, []
    for name in (*durable.names_in(root), *unwritten_notes):
        if match := _JOURNAL_FOLDER.fullmatch(name):
            found.append(Damage(name, int(match[1]), int(match[2]), has_signals=True))
        elif match := _BAD_RECEIPT.fullmatch(name):
            if (path := store.folder.imports / match[1]) in unreadable_receipts(store.folder):
                found.append(_bad_receipt(store, name, path))
        elif match := _LOST_IMPORT.fullmatch(name):
            for receipt in receipts(store.folder):
                if receipt.number == int(match[1]) and _lacks_rows(
                    store, receipt, store.signal_files.by_import()
                ):
                    start_ms, end_ms = receipt.span
                    found.append(Damage(name, start_ms, end_ms - 1, True, receipt))
    for path in _set_aside(store):
        if (file := DayFile.at(path)) and not (store.folder.root / path).exists():
            has_signals = file.series != store.schedule_files.series
            found.append(Damage(str(path), file.first_ms, file.last_ms, has_signals))
    return found


def _bad_receipt(store: Store, name: str, path: Path) -> Damage:
    """Its import's files show what it bears on. A void is known from the manifests that name it."""
    archive, number = store.signal_files, number_of(path)
    known = any(receipt.number == number for receipt in receipts(store.folder))
    files = [] if known else [f for day in archive.days() for f in archive.of_import(day, number)]
    first_ms = min((file.first_ms for file in files), default=0)
    last_ms = max((file.last_ms for file in files), default=0)
    return Damage(name, first_ms, last_ms, has_signals=bool(files), bad_receipt=path)


def note_lost_imports(store: Store) -> list[str]:
    """Returns the notes that a read-only folder did not take."""
    root, unwritten = store.folder.damaged, []

    def write(note: Path, text: bytes) -> None:
        if not store.folder.is_writable:
            unwritten.append(note.name)
            return
        with store.folder.lock("damage"):
            durable.write(note, text)

    for path, cause in unreadable_receipts(store.folder).items():
        note = root / f"unreadable-{path.name}"
        if not (note.exists() or (root / "accepted" / note.name).exists()):
            write(note, b"This receipt in imports/ cannot be read.\n")
            log.error("a receipt cannot be read, and does not count", file=str(path), cause=cause)
    # Receipts first: an import's files are there before its receipt is.
    known, files = receipts(store.folder), store.signal_files.by_import()
    for receipt in known:
        note = root / f"lost-import-{receipt.number}"
        accepted = root / "accepted" / note.name
        if not _lacks_rows(store, receipt, files):
            # It is whole again, so that acceptance covers no later loss.
            if accepted.exists() and store.folder.is_writable:
                accepted.unlink(missing_ok=True)
        elif not (note.exists() or accepted.exists()):
            write(note, b"Files of this import are gone from archive/.\n")
            log.error("files of an import are gone", number=receipt.number, file=receipt.file)
    return unwritten


def _lacks_rows(store: Store, receipt: Receipt, by_import: dict[int, list[DayFile]]) -> bool:
    """Other than those that were withdrawn, pruned, or set aside as damaged."""
    if receipt.withdrawn_at or not (rows := receipt.rows + receipt.edge_rows):
        return False
    files = by_import[receipt.number]
    try:
        whole = sum(pq.read_metadata(file.path).num_rows for file in files) >= rows
    except (OSError, pa.ArrowException):
        return False  # Whoever reads that file will set it aside.
    if receipt.first_ms < (kept_from_ms := store.folder.kept_from_ms()):
        # The pruned rows were never counted, but the last row shows whether its file is there.
        whole = receipt.last_ms < kept_from_ms or any(f.last_ms >= receipt.last_ms for f in files)
        whole |= not receipt.rows
    if whole:
        return False
    set_aside = store.folder.damaged.rglob(f"{IMPORT}-{receipt.number:012d}-*")
    return all(path.is_relative_to(store.folder.damaged / "restored") for path in set_aside)


def _set_aside(store: Store) -> list[Path]:
    """Archive files, by their path below `damaged/`, which is their old one in the data folder."""
    root = store.folder.damaged
    return sorted(path.relative_to(root) for path in root.glob("*archive/day=*/*.parquet"))


def retire_restored(store: Store) -> None:
    """Move on the damaged copies of files that are back, before compaction renames those."""
    root = store.folder.damaged
    for path in _set_aside(store):
        if (store.folder.root / path).exists():
            durable.move(root / path, _free(root / "restored" / path))


def accept(store: Store, damage: Damage) -> None:
    root = store.folder.damaged
    durable.move(root / damage.name, _free(root / "accepted" / damage.name))


def _free(path: Path) -> Path:
    candidate, count = path, 1
    while candidate.exists():
        candidate, count = path.with_name(f"{path.name}.{count}"), count + 1
    return candidate


def ensure_sound_journal(store: Store, now_ms: int) -> None:
    """Replace a damaged journal by what can be saved of it. The caller must own the folder."""
    try:
        with store.journal.transaction(write=True) as journal:
            journal.check()
    except DamagedJournalError as error:
        _replace_journal(store, error, now_ms)


def _replace_journal(store: Store, error: DamagedJournalError, now_ms: int) -> None:
    path = store.journal.path
    # Whatever came after the newest archived row may have been in the journal alone.
    since_ms = floor_interval(store.newest_archived_ms())
    now_ms = max(now_ms, since_ms)  # Our clock may be wrong too.
    target = _free(store.folder.damaged / f"journal-{since_ms}-{now_ms}")
    files = [path.with_name(path.name + suffix) for suffix in ("-wal", "-shm", "")]
    durable.make_folder(target)
    for file in filter(Path.exists, files):
        shutil.copyfile(file, target / file.name)
        durable.sync(target / file.name)
    durable.sync(target)

    saved = _readable_batches(store.journal)
    store.journal.close()
    for file in files:
        file.unlink(missing_ok=True)
    store.journal.close()
    store.journal.create()
    with store.journal.transaction(write=True) as journal:
        for batch in saved:
            journal.restore(batch)
    log.error(
        "damaged journal set aside",
        file=str(path),
        cause=error.cause,
        now_at=str(target),
        batches_saved=len(saved),
    )


def _readable_batches(damaged: Journal) -> list[Batch]:
    try:
        with damaged.transaction() as journal:
            ids = journal.id_range()
    except (DamagedJournalError, OSError):
        return []
    saved = []
    # A damaged counter could name billions of batches; a real journal holds thousands.
    for batch_id in ids[:1_000_000]:
        with suppress(DamagedJournalError, OSError), damaged.transaction() as journal:
            if batch := journal.batch(batch_id):
                saved.append(batch)
    return saved


def relearn_schedule_digests(store: Store) -> None:
    """Tell a new journal which schedules are stored, lest old files be taken for corrections."""
    with store.journal.transaction() as journal:
        if journal.progress("digests_known"):
            return
        versions = ScheduleLog.of(batches=[b.body for b in journal.batches(SCHEDULES)]).versions()
    for day in store.schedule_files.days():
        for file in store.schedule_files.journalled(day):
            try:
                versions += ScheduleLog.of([file]).versions()
            except DamagedFileError as error:
                set_aside(store, error)
    with store.journal.transaction(write=True) as journal:
        for version in sorted(set(versions)):
            journal.set_schedule_digest(version.origin, version.sha256)
            journal.skip_ids_through(version.number)
        journal.set_progress("digests_known", 1)
