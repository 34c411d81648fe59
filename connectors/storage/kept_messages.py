"""Whole messages that gave fewer rows than they might have, in the journal, within a size."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from typing import NamedTuple

# A bridge may send tags that we rightly ignore in every message, so those have a pool of their own.
REFUSED, UNMAPPED = "refused", "unmapped"
_ROW_OVERHEAD_BYTES = 80


class KeptMessage(NamedTuple):
    received_ms: int
    topic: str
    reasons: Sequence[str]  # None but UNMAPPED, if nothing in it was refused.
    stand_ins: Sequence[tuple[str, int]]  # Unit and time of each row of bad quality that it gave.
    payload: bytes


class Holdings(NamedTuple):
    messages: int
    bytes: int
    dropped: int  # Ever, to make room.


class KeptMessages:
    """Part of a journal transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def keep(self, messages: Sequence[KeptMessage], limit_bytes: int) -> int:
        """Returns how many of the oldest refused ones had to go. A fifth is for the other pool."""
        rows = []
        for received_ms, topic, reasons, stand_ins, payload in messages:
            pool = UNMAPPED if list(reasons) == [UNMAPPED] else REFUSED
            texts = topic, " ".join(reasons), json.dumps(stand_ins)
            size = len(payload) + sum(map(len, texts)) + _ROW_OVERHEAD_BYTES
            rows.append((pool, received_ms, *texts, size, payload))
        insert = "INSERT INTO kept_messages VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)"
        self._connection.executemany(insert, rows)
        dropped = {}
        for pool, fifths in ((REFUSED, 4), (UNMAPPED, 1)):
            if sizes := [row[-2] for row in rows if row[0] == pool]:
                dropped[pool] = self._make_room(pool, sizes, limit_bytes * fifths // 5)
        return dropped.get(REFUSED, 0)

    def holdings(self, pool: str) -> Holdings:
        query = "SELECT value FROM notes WHERE name = ?"
        row = self._connection.execute(query, (f"kept {pool}",)).fetchone()
        return Holdings(*json.loads(row[0])) if row else Holdings(0, 0, 0)

    def after(self, last_id: int, count: int) -> Iterator[tuple[int, KeptMessage]]:
        """Oldest first, with their ids."""
        columns = "id, received_ms, topic, reasons, stand_ins, payload"
        query = f"SELECT {columns} FROM kept_messages WHERE id > ? ORDER BY id LIMIT ?"
        for number, received_ms, topic, reasons, rows, payload in self._connection.execute(
            query, (last_id, count)
        ):
            stand_ins = [(unit, time_ms) for unit, time_ms in json.loads(rows)]
            yield number, KeptMessage(received_ms, topic, reasons.split(), stand_ins, payload)

    def _make_room(self, pool: str, added: Sequence[int], limit_bytes: int) -> int:
        run, before = self._connection.execute, self.holdings(pool)
        size, dropped, through_id = before.bytes + sum(added), 0, 0
        oldest = run("SELECT id, size FROM kept_messages WHERE pool = ? ORDER BY id", (pool,))
        while size > limit_bytes and (row := oldest.fetchone()):
            through_id, size, dropped = row[0], size - row[1], dropped + 1
        oldest.close()
        run("DELETE FROM kept_messages WHERE pool = ? AND id <= ?", (pool, through_id))
        after = Holdings(before.messages + len(added) - dropped, size, before.dropped + dropped)
        run("INSERT OR REPLACE INTO notes VALUES (?, ?)", (f"kept {pool}", json.dumps(after)))
        return dropped
