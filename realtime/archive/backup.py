"""A copy of the data folder, taken while the service runs, that is itself a sound data folder.

The order makes it so:

1. Results. Whatever they were computed from is stored by then, and so is in what follows.
2. The journal, then the archives. Rows only move from the first to the second, so none is missed.
3. The schedule files. One older than the journal's record of it would pass for a correction.
4. Marks, in the copy's journal, on every result that rows copied after it may have outdated.
"""

import os
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from connectors.model.market_time import INTERVAL_MS
from connectors.storage import damage, durable
from connectors.storage.journal import Journal, Lapse, Mark
from connectors.storage.store import Store
from connectors.words import InputError, Message
from realtime.archive.schedule_cautions import RESTORED, Loss, backup_name
from realtime.results.files import ResultFiles
from realtime.results.reasons import Trigger

_BACKUP_NAME = re.compile(r"\d{8}T\d{6}Z")
_NOT_WORTH_KEEPING = ("cache", "locks")

_Stamp = tuple[int, int]


class Backup(NamedTuple):
    path: Path
    files: int
    copied_bytes: int  # The rest is shared with the backup before, by hard links.


def back_up(store: Store, destination: Path, now_ms: int) -> Backup:
    """Add a folder, named for the time, to `destination`. It has that name only once whole."""
    if destination.resolve().is_relative_to(store.folder.root.resolve()):
        raise InputError(Message("archive.backup_inside", path=destination))
    durable.make_folder(destination)
    target = destination / backup_name(now_ms)
    staged = durable.staging_path(destination / "backup")
    with durable.locked(destination):
        if target.exists():
            raise InputError(Message("archive.backup_exists", path=target))
        earlier = list(filter(_BACKUP_NAME.fullmatch, durable.names_in(destination)))
        copier = _Copier(store.folder.root, staged, destination / earlier[-1] if earlier else None)
        shutil.rmtree(staged, ignore_errors=True)
        staged.mkdir()
        try:
            _copy_folder(store, copier, now_ms)
            for folder, _, _ in os.walk(staged):
                durable.sync(Path(folder))
            durable.move(staged, target)
        finally:
            shutil.rmtree(staged, ignore_errors=True)
    return Backup(target, copier.files, copier.copied_bytes)


class _Copier:
    def __init__(self, source: Path, target: Path, previous: Path | None) -> None:
        self._source, self.target, self._previous = source, target, previous
        self.files = self.copied_bytes = 0

    def tree(self, path: Path, *, share: bool = True) -> None:
        if path.is_dir():
            self._place_of(path).mkdir(parents=True, exist_ok=True)
            for name in durable.names_in(path):
                self.tree(path / name, share=share)
        elif path.is_file():
            with path.open("rb") as file:
                self.file(file, share=share)

    def file(self, file: BinaryIO, *, share: bool = True) -> None:
        status, place = os.fstat(file.fileno()), self._place_of(Path(file.name))
        place.parent.mkdir(parents=True, exist_ok=True)
        self.files += 1
        if share and self._previous:
            earlier = self._previous / place.relative_to(self.target)
            # Not every file system has hard links.
            with suppress(OSError):
                if _stamp(earlier.stat()) == _stamp(status):
                    place.hardlink_to(earlier)
                    return
        with place.open("wb") as copy:
            shutil.copyfileobj(file, copy)
        os.utime(place, ns=(status.st_atime_ns, status.st_mtime_ns))
        durable.sync(place)
        self.copied_bytes += status.st_size

    def journal(self, journal: Journal) -> Path:
        path, place = journal.path, self._place_of(journal.path)
        with journal.transaction() as source:
            try:
                with closing(sqlite3.connect(place)) as copy:
                    source.copy_to(copy)
            except sqlite3.Error as error:
                problem = Message("archive.cannot_copy", path=path, place=place, cause=str(error))
                raise OSError(problem) from None
        self.files += 1
        self.copied_bytes += place.stat().st_size
        return place

    def _place_of(self, path: Path) -> Path:
        return self.target / path.relative_to(self._source)


def _stamp(status: os.stat_result) -> _Stamp:
    return status.st_size, status.st_mtime_ns


def _copy_folder(store: Store, copier: _Copier, now_ms: int) -> None:
    folder, before = store.folder, _rare_changes(store)
    copied = _copy_results(store, copier)
    journal = Journal(copier.journal(store.journal))
    for archive in (store.signal_files, store.schedule_files):
        for day in archive.days():
            with archive.steady(day):
                copier.tree(archive.folder(day))
    # People put these files there, with any time stamp.
    copier.tree(folder.schedule_inbox, share=False)
    done = (folder.intervals, folder.archive, folder.schedule_archive, folder.schedule_inbox)
    for name in durable.names_in(folder.root):
        skipped = name in _NOT_WORTH_KEEPING or name.startswith(folder.journal.name)
        if not skipped and folder.root / name not in done and name != "lost+found":
            copier.tree(folder.root / name)
    if _rare_changes(store) != before:
        raise InputError(Message("archive.backup_overtaken"))
    marks = list(_marks_since(store, copied))
    with closing(journal), journal.transaction(write=True) as copy:
        copy.check()
        copy.note_lapse(Lapse(Loss.restore, now_ms))
        copy.set_progress(RESTORED, 1)
        for mark in marks:
            copy.mark(mark)


def _rare_changes(store: Store) -> object:
    """What moves or removes files outside the order above."""
    folder = store.folder
    return durable.names_in(folder.imports), folder.kept_from_ms(), damage.unresolved(store)


def _results(store: Store) -> Iterator[tuple[int, Path]]:
    files = ResultFiles(store.folder)
    for day in files.days():
        for start_ms in files.starts(day, ""):
            yield start_ms, files.path(start_ms)


def _copy_results(store: Store, copier: _Copier) -> dict[int, _Stamp | None]:
    """Returns each manifest's stamp as copied."""
    stamps = {}
    for start_ms, path in _results(store):
        with ExitStack() as stack:
            # Only the opening is locked, so that a slow backup disk delays no closing.
            with durable.locked(path.parent, shared=True):
                pair = filter(Path.exists, (path, path.with_suffix(".json")))
                files = [stack.enter_context(part.open("rb")) for part in pair]
                stamps[start_ms] = _manifest_stamp(path)
            for file in files:
                copier.file(file)
    return stamps


def _manifest_stamp(path: Path) -> _Stamp | None:
    manifest = path.with_suffix(".json")
    return _stamp(manifest.stat()) if manifest.exists() else None


def _marks_since(store: Store, copied: dict[int, _Stamp | None]) -> Iterator[Mark]:
    """A late row's mark is either still there, or gone because its result was written again."""
    with store.journal.transaction() as journal:
        pending = [mark for _, mark in journal.marks(journal.closed_until())]
    yield from pending
    for start_ms, path in _results(store):
        if _manifest_stamp(path) != copied.get(start_ms):
            yield Mark(start_ms, start_ms + INTERVAL_MS, Trigger.restored)
