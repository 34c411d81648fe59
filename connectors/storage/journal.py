"""The SQLite journal: what has been acknowledged but is not yet in Parquet, and what is owed.

WAL with synchronous=FULL, so a commit that returned survives a power cut.
"""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from isal.isal_zlib import crc32

from connectors.storage.kept_messages import KeptMessages
from connectors.words import InputError, Message, Words
from connectors.words.stored import from_json

SIGNALS, SCHEDULES = 0, 1
# In place of a source, on the mark of a result that was held back. It is tried again in due time.
HELD = "held"
# With excerpts of at most 4 KiB this is 40 MB, and still minutes of a whole fleet's refusals.
QUARANTINE_ENTRIES = 10_000

# A broker repeats only what it has yet to see acknowledged, or has retained.
_DELIVERIES_KEPT = 200_000
# A value and a state for the largest fleet, and room for topics that have changed.
CARRIED_KEPT = 1_000_000

SCHEMA = """
CREATE TABLE IF NOT EXISTS batches (
    id INTEGER PRIMARY KEY AUTOINCREMENT, stream INTEGER NOT NULL, first_ms INTEGER NOT NULL,
    last_ms INTEGER NOT NULL, row_count INTEGER NOT NULL, crc INTEGER NOT NULL, body BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS marks (
    id INTEGER PRIMARY KEY AUTOINCREMENT, start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL,
    reason TEXT NOT NULL, source TEXT NOT NULL,
    value_units TEXT NOT NULL, state_units TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS quarantine (
    id INTEGER PRIMARY KEY, received_ms INTEGER NOT NULL, topic TEXT NOT NULL,
    reason TEXT NOT NULL, detail TEXT NOT NULL, excerpt BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS schedule_digests (origin TEXT PRIMARY KEY, digest TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS progress (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS deliveries (digest TEXT NOT NULL, packet_id INTEGER NOT NULL);
CREATE INDEX IF NOT EXISTS deliveries_by_digest ON deliveries (digest);
CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS kept_messages (
    id INTEGER PRIMARY KEY, pool TEXT NOT NULL, received_ms INTEGER NOT NULL, topic TEXT NOT NULL,
    reasons TEXT NOT NULL, stand_ins TEXT NOT NULL, size INTEGER NOT NULL, payload BLOB NOT NULL);
CREATE INDEX IF NOT EXISTS kept_by_pool ON kept_messages (pool, id, size);
CREATE TABLE IF NOT EXISTS lapses (
    id INTEGER PRIMARY KEY, cause TEXT NOT NULL, at_ms INTEGER NOT NULL,
    checked_ms INTEGER NOT NULL, checked_by TEXT NOT NULL);
"""
# Beside the quarantine's own table, whose columns earlier releases rely on. It is made with its
# first row, so that a journal without it can be read where it cannot be written.
_PROBLEMS_SCHEMA = """
CREATE TABLE IF NOT EXISTS quarantine_problems (id INTEGER PRIMARY KEY, unit TEXT, problem TEXT)
"""
_CARRIED_SCHEMA = """
CREATE TABLE IF NOT EXISTS carried (topic TEXT, unit TEXT, quality INTEGER,
    UNIQUE (topic, unit, quality))
"""
_INSERT_BATCH = "INSERT INTO batches VALUES (?, ?, ?, ?, ?, ?, ?)"
_CORRUPT = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class DamagedJournalError(InputError):
    def __init__(self, path: Path, cause: Words) -> None:
        super().__init__(Message("live.journal.damaged", path=path, cause=cause))
        self.path, self.cause = path, cause

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path, self.cause)


class Batch(NamedTuple):
    id: int
    stream: int
    first_ms: int
    last_ms: int
    row_count: int
    body: bytes


class Mark(NamedTuple):
    """Intervals to recompute, and the units whose value or state may carry on beyond them."""

    start_ms: int
    end_ms: int
    reason: str
    source: str = "ems"
    value_units: Sequence[str] = ()
    state_units: Sequence[str] = ()


class Quarantined(NamedTuple):
    received_ms: int
    topic: str
    reason: str
    detail: str  # In English.
    excerpt: bytes
    unit: str | None = None  # That it is about, where that is known.
    problem_json: str | None = None  # An earlier release stores none.

    @property
    def problem(self) -> Words:
        return (self.problem_json and from_json(self.problem_json)) or self.detail


class Lapse(NamedTuple):
    """A time at which messages, and so schedule corrections, may have been lost."""

    cause: str
    at_ms: int
    checked_ms: int = 0  # When a person made sure that none is missing.
    checked_by: str = ""


class Carrying(NamedTuple):
    """A topic has carried a unit's value, or its state."""

    topic: str
    unit: str
    quality: int  # Of the row that would take its place.


class Transaction:
    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._run = connection.execute
        self._run_many = connection.executemany
        self.kept = KeptMessages(connection)
        self._path, self.copy_to = path, connection.backup

    def _value(self, sql: str, *parameters: object) -> Any:
        row = self._run(sql, parameters).fetchone()
        return None if row is None else row[0]

    def append(self, stream: int, first_ms: int, last_ms: int, rows: int, body: bytes) -> None:
        self._run(_INSERT_BATCH, (None, stream, first_ms, last_ms, rows, crc32(body), body))

    def restore(self, batch: Batch) -> None:
        self._run(_INSERT_BATCH, (*batch[:-1], crc32(batch.body), batch.body))

    def batches(self, stream: int, start_ms: int = 0, end_ms: int = 2**62) -> Iterator[Batch]:
        """Oldest first: those with rows in the range."""
        return self._batches(
            "stream = ? AND first_ms < ? AND last_ms >= ?", stream, end_ms, start_ms
        )

    def batch(self, batch_id: int) -> Batch | None:
        return next(self._batches("id = ?", batch_id), None)

    def _batches(self, condition: str, *parameters: int) -> Iterator[Batch]:
        columns = "id, stream, first_ms, last_ms, row_count, body, crc"
        query = f"SELECT {columns} FROM batches WHERE {condition} ORDER BY id"
        for *fields, crc in self._run(query, parameters):
            batch = Batch(*fields)
            if not isinstance(batch.body, bytes) or crc32(batch.body) != crc:
                raise DamagedJournalError(self._path, Message("live.journal.crc", batch=batch.id))
            yield batch

    def trim(self, stream: int, through_id: int) -> None:
        self._run("DELETE FROM batches WHERE stream = ? AND id <= ?", (stream, through_id))

    def backlog(self) -> tuple[int, int]:
        """How many batches and rows wait for the archive."""
        batches, rows = self._run("SELECT count(*), total(row_count) FROM batches").fetchone()
        return batches, int(rows)

    def spans(self) -> list[tuple[int, int]]:
        return self._run("SELECT DISTINCT first_ms, last_ms FROM batches").fetchall()

    def newest_row_ms(self) -> int:
        return self._value("SELECT max(last_ms) FROM batches WHERE stream = ?", SIGNALS) or 0

    def id_range(self) -> range:
        """The ids that waiting batches can have."""
        first = self._value("SELECT min(id) FROM batches")
        return range(first or 1, self.last_id() + 1 if first else 1)

    def last_id(self) -> int:
        return self._value("SELECT seq FROM sqlite_sequence WHERE name = 'batches'") or 0

    def skip_ids_through(self, last_id: int) -> None:
        if last_id > self.last_id():
            self._run("DELETE FROM sqlite_sequence WHERE name = 'batches'")
            self._run("INSERT INTO sqlite_sequence VALUES ('batches', ?)", (last_id,))

    def closed_until(self) -> int:
        """Every interval that ends by this instant is written or marked. 0 before any run."""
        return self.progress("closed_until_ms")

    def set_closed_until(self, time_ms: int) -> None:
        self.set_progress("closed_until_ms", time_ms)

    def progress(self, name: str) -> int:
        return self._value("SELECT value FROM progress WHERE name = ?", name) or 0

    def set_progress(self, name: str, value: int) -> None:
        self._run("INSERT OR REPLACE INTO progress VALUES (?, ?)", (name, value))

    def note(self, name: str) -> Any:
        """None if there is none."""
        return json.loads(self._value("SELECT value FROM notes WHERE name = ?", name) or "null")

    def set_note(self, name: str, value: object) -> None:
        self._run("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, json.dumps(value)))

    def mark(self, mark: Mark) -> int:
        units = (json.dumps(list(mark.value_units)), json.dumps(list(mark.state_units)))
        cursor = self._run("INSERT INTO marks VALUES (NULL, ?, ?, ?, ?, ?, ?)", (*mark[:4], *units))
        return cursor.lastrowid or 0

    def marks(self, before_ms: int) -> Iterator[tuple[int, Mark]]:
        """Each mark that begins before the instant, with its id."""
        for row in self._run("SELECT * FROM marks WHERE start_ms < ? ORDER BY id", (before_ms,)):
            yield row[0], Mark._make([*row[1:5], json.loads(row[5]), json.loads(row[6])])

    def newest_mark_id(self, before_ms: int) -> int | None:
        query = "SELECT id FROM marks WHERE start_ms < ? AND source != ? ORDER BY id DESC LIMIT 1"
        newest: int | None = self._value(query, before_ms, HELD)
        return newest

    def held_count(self) -> int:
        query = "SELECT count(DISTINCT start_ms) FROM marks WHERE source = ?"
        return self._value(query, HELD) or 0

    def settle_marks(self, ids: Iterable[int], until_ms: int) -> None:
        """Forget these marks, but for their parts from `until_ms` on."""
        rows = [(mark_id, until_ms) for mark_id in ids]
        self._run_many("DELETE FROM marks WHERE id = ? AND end_ms <= ?", rows)
        self._run_many("UPDATE marks SET start_ms = ?2 WHERE id = ?1", rows)

    def quarantine(self, entries: Sequence[Quarantined]) -> None:
        last_id = self._value("SELECT max(id) FROM quarantine") or 0
        newest = list(enumerate(entries[-QUARANTINE_ENTRIES:], last_id + 1))
        self._run(_PROBLEMS_SCHEMA)
        insert = "INSERT INTO quarantine VALUES (?, ?, ?, ?, ?, ?)"
        self._run_many(insert, [(number, *entry[:5]) for number, entry in newest])
        insert = "INSERT OR REPLACE INTO quarantine_problems VALUES (?, ?, ?)"
        self._run_many(insert, [(number, *entry[5:]) for number, entry in newest])
        through_id = last_id + len(newest) - QUARANTINE_ENTRIES
        for table in ("quarantine", "quarantine_problems"):
            self._run(f"DELETE FROM {table} WHERE id <= ?", (through_id,))

    def quarantined(self) -> list[Quarantined]:
        has_problems = self._run("PRAGMA table_info(quarantine_problems)").fetchall()
        join = "LEFT JOIN quarantine_problems USING (id)" if has_problems else ""
        rows = self._run(f"SELECT * FROM quarantine {join} ORDER BY id")
        return [Quarantined(*row[1:]) for row in rows]

    def refusals_since(self, reason: str, time_ms: int) -> int:
        query = "SELECT count(*) FROM quarantine WHERE reason = ? AND received_ms > ?"
        return self._value(query, reason, time_ms) or 0

    def schedule_digest(self, origin: str) -> str | None:
        """The SHA-256 of the last schedule taken from this file or topic."""
        query = "SELECT digest FROM schedule_digests WHERE origin = ?"
        digest: str | None = self._value(query, origin)
        return digest

    def set_schedule_digest(self, origin: str, digest: str) -> None:
        self._run("INSERT OR REPLACE INTO schedule_digests VALUES (?, ?)", (origin, digest))

    def note_delivery(self, digest: str, packet_id: int) -> None:
        last_id = self._run("INSERT INTO deliveries VALUES (?, ?)", (digest, packet_id)).lastrowid
        self._run("DELETE FROM deliveries WHERE rowid <= ?", ((last_id or 0) - _DELIVERIES_KEPT,))

    def packet_ids_of(self, digest: str) -> set[int]:
        """Of the earlier deliveries of one message."""
        query = "SELECT packet_id FROM deliveries WHERE digest = ?"
        return {row[0] for row in self._run(query, (digest,))}

    def note_carried(self, news: Sequence[Carrying]) -> None:
        self._run(_CARRIED_SCHEMA)
        self._run_many("INSERT OR IGNORE INTO carried VALUES (?, ?, ?)", news)
        through_id = self._value("SELECT max(rowid) FROM carried") - CARRIED_KEPT
        self._run("DELETE FROM carried WHERE rowid <= ?", (through_id,))

    def carried_by(self, topic: str) -> list[Carrying]:
        if not self._run("PRAGMA table_info(carried)").fetchall():
            return []
        rows = self._run("SELECT * FROM carried WHERE topic = ?", (topic,))
        return [Carrying(*row) for row in rows]

    def note_lapse(self, lapse: Lapse) -> None:
        """An unchecked one of the same cause in the hour before stands for it."""
        query = "SELECT id FROM lapses WHERE cause = ? AND at_ms > ? AND checked_ms = 0"
        if self._value(query, lapse.cause, lapse.at_ms - 3_600_000) is None:
            self._run("INSERT INTO lapses VALUES (NULL, ?, ?, ?, ?)", lapse)

    def lapses(self) -> list[Lapse]:
        return [Lapse(*row[1:]) for row in self._run("SELECT * FROM lapses ORDER BY id")]

    def check_lapses(self, now_ms: int, user: str) -> None:
        query = "UPDATE lapses SET checked_ms = ?, checked_by = ? WHERE checked_ms = 0"
        self._run(query, (now_ms, user))

    def check(self) -> None:
        verdict = self._value("PRAGMA quick_check(1)")
        if verdict != "ok":
            raise DamagedJournalError(self._path, " ".join(verdict.split()))
        for _ in self._batches("1"):
            pass


class Journal:
    """Safe between threads and processes. A failing disk raises OSError, as for any other file."""

    def __init__(self, path: Path, existed: Callable[[], bool] = lambda: False) -> None:
        """If it `existed`, then one that is missing or empty is damaged, and not new."""
        self.path, self._existed = path, existed
        self._idle: list[sqlite3.Connection] = []
        self._inode: int | None = None

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Transaction]:
        connection, idle = None, self._idle
        # An open connection would go on committing to a file that nobody will ever find.
        if write and self._inode is not None and self._inode_now() != self._inode:
            raise DamagedJournalError(self.path, Message("live.journal.replaced"))
        try:
            connection = self._connection()
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield Transaction(connection, self.path)
            connection.execute("COMMIT")
            # One that was in use during `close` may be to a file that has since been replaced.
            if idle is self._idle:
                idle.append(connection)
                connection = None
        except sqlite3.DatabaseError as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _CORRUPT:
                raise DamagedJournalError(self.path, str(error)) from None
            if isinstance(error, sqlite3.OperationalError):
                raise OSError(f"{self.path}: {error}") from None
            raise
        finally:
            # Closing rolls back, and a connection opened on a read-only disk would stay read-only.
            if connection is not None:
                connection.close()

    def close(self) -> None:
        idle, self._idle, self._inode = self._idle, [], None
        while idle:
            idle.pop().close()

    def create(self) -> None:
        """In place of one that is gone."""
        self._idle.append(self._connect())

    def _inode_now(self) -> int | None:
        """None if it is missing or empty."""
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return None
        return status.st_ino if status.st_size else None

    def _connection(self) -> sqlite3.Connection:
        with suppress(IndexError):
            return self._idle.pop()
        # Before SQLite sees it: beside an empty file, it would delete the write-ahead log.
        if self._inode_now() is None and self._existed():
            cause = Message("live.journal.empty" if self.path.exists() else "live.journal.missing")
            raise DamagedJournalError(self.path, cause)
        return self._connect()

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self.path, timeout=30, isolation_level=None, check_same_thread=False
        )
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA secure_delete = OFF")
            connection.execute("PRAGMA journal_size_limit = 67108864")
            if not connection.execute("PRAGMA table_info(kept_messages)").fetchall():
                connection.executescript(f"BEGIN IMMEDIATE; {SCHEMA} COMMIT;")
        except sqlite3.Error:
            connection.close()
            raise
        self._inode = self._inode or self._inode_now()
        return connection
