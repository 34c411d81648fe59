"""The journal of a folder that this process cannot write, though another may.

SQLite reads it in place, under its own locks, only while the -wal and -shm files are both there.
Otherwise nobody has it open, and we read a private copy for as long as the files stay the same.
SQLite's `immutable` would miss the rows in a -wal file, and those of a writer that starts later.
"""

import shutil
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from connectors.storage.folder import DataFolder
from connectors.storage.journal import SCHEMA, Journal, Transaction

# A writer that opens or closes the journal just then spoils an attempt.
_ATTEMPTS, _PAUSE_S = 100, 0.01


class _State(NamedTuple):
    is_open: bool
    stamps: object  # They change when our connections no longer show the journal.


class ReadOnlyJournal(Journal):
    def __init__(self, folder: DataFolder) -> None:
        super().__init__(folder.journal, folder.had_journal)
        self._folder, self._choosing = folder, threading.Lock()
        self._files = [Path(f"{self.path}{suffix}") for suffix in ("", "-wal", "-shm")]
        self._seen: _State | None = None
        self._copy: TemporaryDirectory[str] | None = None

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Transaction]:
        if write:
            self._folder.require_writable()
        with super().transaction() as journal:
            yield journal

    def close(self) -> None:
        super().close()
        if self._copy:
            self._copy.cleanup()
        self._seen = self._copy = None

    def _connection(self) -> sqlite3.Connection:
        with self._choosing:
            for _ in range(_ATTEMPTS):
                with suppress(sqlite3.OperationalError, FileNotFoundError):
                    return self._current_connection()
                time.sleep(_PAUSE_S)
            return self._current_connection()

    def _current_connection(self) -> sqlite3.Connection:
        while (state := self._state()) != self._seen:
            self.close()
            if not state.is_open:
                self._copy = TemporaryDirectory(prefix="agc-journal-")
                for file in filter(Path.exists, self._files[:2]):
                    shutil.copyfile(file, Path(self._copy.name, file.name))
            self._seen = state
        return super()._connection()

    def _state(self) -> _State:
        found = [file.stat() for file in self._files if file.exists()]
        if len(found) == len(self._files):
            return _State(True, [status.st_ino for status in found])
        return _State(
            False, [(status.st_ino, status.st_size, status.st_ctime_ns) for status in found]
        )

    def _connect(self) -> sqlite3.Connection:
        path = Path(self._copy.name, self.path.name) if self._copy else self.path.absolute()
        address = f"{path.as_uri()}?mode={'rwc' if self._copy else 'ro'}"
        connection = sqlite3.connect(
            address, uri=True, timeout=30, isolation_level=None, check_same_thread=False
        )
        try:
            # An earlier release had fewer tables. Empty ones stand in for them.
            tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
            for statement in SCHEMA.split(";"):
                _, _, table = statement.partition("CREATE TABLE IF NOT EXISTS ")
                if table and table.split()[0] not in tables:
                    connection.execute(f"CREATE {'' if self._copy else 'TEMP'} TABLE {table}")
                    if not self._copy:  # It would hide the real one, once a writer has made that.
                        self._seen = None
        except sqlite3.Error:
            connection.close()
            raise
        return connection
