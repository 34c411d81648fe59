"""Taking in schedule versions, from any process, and watching the folder that files arrive in."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from connectors.host.clock import Clock
from connectors.host.log import log
from connectors.model.errors import InputError
from connectors.model.market_time import floor_interval
from connectors.model.schedules import Schedule
from connectors.payloads.rows import RefusalError, UnitGate
from connectors.storage import durable, schedule_versions
from connectors.storage.journal import SCHEDULES, Mark, Transaction
from connectors.storage.schedule_versions import Version
from connectors.storage.store import Store
from connectors.tables.options import ReadOptions
from realtime.results.reasons import Trigger

LATEST_VERSION = "latest_schedule_version"
# Spreadsheets' lock files, and files still being copied or downloaded.
_UNFINISHED_ENDINGS = (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".swp", "~")


def is_temporary(name: str) -> bool:
    return name.startswith("~$") or name.lower().endswith(_UNFINISHED_ENDINGS)


def record_version(
    journal: Transaction, schedule: Schedule, origin: str, sha256: str, now_ms: int, until_ms: int
) -> int:
    """Store a version, and mark the intervals before `until_ms` that it covers."""
    number = journal.last_id() + 1
    body = schedule_versions.pack(schedule, Version(number, now_ms, origin, sha256))
    first_ms, last_ms = int(schedule.start_ms.min()), int(schedule.end_ms.max()) - 1
    journal.append(SCHEDULES, first_ms, last_ms, len(schedule), body)
    journal.set_schedule_digest(origin, sha256)
    journal.set_progress(LATEST_VERSION, number)
    for start_ms, end_ms in _covered(schedule):
        if start_ms < until_ms:
            journal.mark(Mark(start_ms, min(end_ms, until_ms), Trigger.schedule))
    return number


def _covered(schedule: Schedule) -> Iterator[tuple[int, int]]:
    order = np.argsort(schedule.start_ms, kind="stable")
    starts, ends = schedule.start_ms[order], np.maximum.accumulate(schedule.end_ms[order])
    breaks = np.flatnonzero(starts[1:] > ends[:-1])
    return zip(starts[np.r_[0, breaks + 1]].tolist(), ends[np.r_[breaks, -1]].tolist(), strict=True)


class ScheduleInbox:
    def __init__(self, store: Store, options: ReadOptions, gate: UnitGate, clock: Clock) -> None:
        self._store, self._options, self._gate, self._clock = store, options, gate, clock
        self._seen: dict[Path, tuple[int, int]] = {}
        self._handled: dict[Path, tuple[int, int]] = {}
        self.refused: dict[Path, str] = {}

    def poll(self) -> None:
        """Take the files that have changed and then stood still since the last poll."""
        stamps = self._stamps()
        self._take({path: stamp for path, stamp in stamps.items() if self._seen.get(path) == stamp})
        self._seen = stamps
        self.refused = {path: cause for path, cause in self.refused.items() if path in stamps}

    def take_all(self, *, beside_service: bool = False) -> None:
        """A command `beside_service` may have written results beyond the service's last closing."""
        self._take(self._stamps(), floor_interval(self._clock()) if beside_service else 0)

    def untaken(self) -> list[tuple[Path, Schedule, str]]:
        """What `take_all` would store, oldest file first, with each file's SHA-256."""
        stamps = self._stamps()
        read = (self._read_if_new(path) for path in sorted(stamps, key=stamps.__getitem__))
        return [found for found in read if found]

    def _stamps(self) -> dict[Path, tuple[int, int]]:
        folder, stamps = self._store.folder.schedule_inbox, {}
        for name in durable.names_in(folder):
            path = folder / name
            if not is_temporary(name):
                try:
                    status = path.stat()
                except FileNotFoundError:
                    continue
                if not path.is_dir():
                    stamps[path] = (status.st_mtime_ns, status.st_ctime_ns + status.st_size)
        return stamps

    def _take(self, stamps: dict[Path, tuple[int, int]], mark_until_ms: int = 0) -> None:
        for path in sorted(stamps, key=stamps.__getitem__):
            if self._handled.get(path) != stamps[path]:
                if found := self._read_if_new(path):
                    self._record(*found, mark_until_ms)
                self._handled[path] = stamps[path]

    def _read_if_new(self, path: Path) -> tuple[Path, Schedule, str] | None:
        self.refused.pop(path, None)
        try:
            sha256 = durable.sha256_of(path)
        except OSError as error:
            return self._refuse(path, f"{path}: {error.strerror}")
        with self._store.journal.transaction() as journal:
            if journal.schedule_digest(_origin(path)) == sha256:
                return None
        from connectors.tables.schedule_files import read_schedule  # Slow, and seldom needed.

        try:
            schedule = read_schedule(path, self._options)
            for unit in schedule.units:
                self._gate.check(unit)
            # If it changed under us, the next poll reads it again.
            unchanged = durable.sha256_of(path) == sha256
        except (InputError, OSError) as error:
            return self._refuse(path, str(error))
        except RefusalError as refusal:
            return self._refuse(path, f"{path}, column unit: {refusal.detail}")
        return (path, schedule, sha256) if unchanged and len(schedule) else None

    def _refuse(self, path: Path, cause: str) -> tuple[Path, Schedule, str] | None:
        self.refused[path] = cause
        log.error("schedule file refused", cause=cause)
        return None

    def _record(self, path: Path, schedule: Schedule, sha256: str, mark_until_ms: int) -> None:
        origin = _origin(path)
        with self._store.journal.transaction(write=True) as journal:
            if journal.schedule_digest(origin) == sha256:
                return
            until_ms = max(journal.closed_until(), mark_until_ms)
            number = record_version(journal, schedule, origin, sha256, self._clock(), until_ms)
        self._gate.favour(schedule.units)
        log.info("schedule stored", file=path.name, rows=len(schedule), version=number)


def _origin(path: Path) -> str:
    return "file " + path.name.encode(errors="backslashreplace").decode()
