"""Watching the folder that schedule files arrive in."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from connectors.host.clock import Clock
from connectors.host.log import log
from connectors.model.market_time import floor_interval
from connectors.model.schedules import Schedule, Standing
from connectors.payloads.rows import RefusalError, UnitGate
from connectors.storage import durable, schedule_versions
from connectors.storage.schedule_versions import FILE, Version
from connectors.storage.store import Store
from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.words import InputError, InSettings, Joined, Message, Words, sentences, system_cause
from realtime.archive.judge import Judge
from realtime.archive.offers import Offer
from realtime.archive.schedule_intake import record_version
from realtime.archive.spellings import folder_spellings
from realtime.config import Config

# Spreadsheets' lock files, and files still being copied or downloaded.
_UNFINISHED_ENDINGS = (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".swp", "~")
# A file that may end in mid-row gets this long for the rest to come.
_STALL_S = 15
_SECTION = "schedules"  # Of the settings, which alone say how these files are read.

_Stamps = dict[Path, tuple[int, int]]


def is_temporary(name: str) -> bool:
    return name.startswith("~$") or name.lower().endswith(_UNFINISHED_ENDINGS)


def read_schedule_file(
    path: Path, options: ReadOptions, gate: UnitGate, now_ms: int
) -> tuple[Schedule, Account]:
    """As the service takes it, and how it was read. Raises InputError."""
    # Slow to import, and seldom needed.
    from connectors.inputs.schedules import schedule_in_file_order
    from connectors.tables.formats.endings import Ending, ending_of

    try:
        schedule, account = schedule_in_file_order(path, options.remembering(gate.spellings))
        for unit in schedule.units:
            gate.check(unit)
    except InputError as error:
        raise InputError(InSettings(_SECTION, error.problem)) from None
    except RefusalError as refusal:
        raise InputError(Message("archive.bad_unit", path=path, cause=refusal.detail)) from None
    if fault := schedule.issue_fault(now_ms):
        raise InputError(fault, path)
    if (ending := ending_of(path)) is Ending.cut:
        raise InputError(Message("archive.cut_short"), path)
    if ending is Ending.unknown:
        schedule.standing[-1:] = Standing.maybe_cut
    return schedule.by_issue(), account


class ScheduleInbox:
    def __init__(self, store: Store, options: ReadOptions, gate: UnitGate, clock: Clock) -> None:
        self._store, self._options, self._gate, self._clock = store, options, gate, clock
        self._seen: _Stamps = {}
        self._handled: _Stamps = {}
        self.refused: dict[Path, Words] = {}
        self._last_account: Account | None = None

    @classmethod
    def of(cls, store: Store, config: Config, clock: Clock, *, remember: bool = False) -> Self:
        """For a command. With `remember`, the spellings of new units are recorded."""
        gate = config.unit_gate(folder_spellings(store, config, remember=remember))
        return cls(store, config.schedule_options, gate, clock)

    def poll(self) -> None:
        """Take the files that have changed and then stood still since the last poll."""
        stamps = self._stamps()
        still = {path: stamp for path, stamp in stamps.items() if self._seen.get(path) == stamp}
        self._take(still, patient=True)
        self._seen = stamps
        self.refused = {path: cause for path, cause in self.refused.items() if path in stamps}

    def take_all(self, *, beside_service: bool = False) -> None:
        """A command `beside_service` may have written results beyond the service's last closing."""
        self._take(self._stamps(), floor_interval(self._clock()) if beside_service else 0)

    def preview(self) -> Iterator[Schedule]:
        """What `take_all` would store, as judged. This `store` then reads as if it had."""
        stamps, previewed = self._stamps(), self._store.previewed_schedules
        for path in sorted(stamps, key=stamps.__getitem__):
            if offer := self._read_if_new(path):
                rows = Judge(self._store).judged(offer)
                version = Version(2**62 + len(previewed), self._clock(), offer.origin, offer.sha256)
                span = int(rows.start_ms.min()), int(rows.end_ms.max())
                previewed.append((*span, schedule_versions.pack(rows, version)))
                yield rows

    def waiting(self) -> Iterator[tuple[Path, Schedule]]:
        """The files that are not stored yet, with their rows. It fills `refused` too."""
        offers = ((path, self._read_if_new(path)) for path in self._stamps())
        return ((path, offer.schedule) for path, offer in offers if offer)

    def _stamps(self) -> _Stamps:
        folder, stamps = self._store.folder.schedule_inbox, {}
        for name in durable.names_in(folder):
            path = folder / name
            if not is_temporary(name):
                try:
                    status = path.stat()
                except OSError:
                    continue
                if path.is_file():
                    stamps[path] = (status.st_mtime_ns, status.st_ctime_ns + status.st_size)
        return stamps

    def _take(self, stamps: _Stamps, mark_until_ms: int = 0, *, patient: bool = False) -> None:
        last_before: dict[int, int] = {}  # By modification time, the last version before those.
        for path in sorted(stamps, key=stamps.__getitem__):
            if self._handled.get(path) == stamps[path]:
                continue
            modified_ns, changed_ns = stamps[path]
            if offer := self._read_if_new(path):
                fresh = abs(time.time() - changed_ns / 1e9) < _STALL_S
                if patient and fresh and offer.schedule.doubts.any():
                    continue
                with self._store.journal.transaction() as journal:
                    through = last_before.setdefault(modified_ns, journal.last_id())
                self._record(offer._replace(ordered_through=through), mark_until_ms)
            elif cause := self.refused.get(path):
                log.error("schedule file refused", cause=cause)
            self._handled[path] = stamps[path]

    def _read_if_new(self, path: Path) -> Offer | None:
        self.refused.pop(path, None)
        try:
            sha256 = durable.sha256_of(path)
        except OSError as error:
            self.refused[path] = Joined([path, system_cause(error)], ": ")
            return None
        with self._store.journal.transaction() as journal:
            if journal.schedule_digest(_origin(path.name)) == sha256:
                return None
        try:
            schedule, self._last_account = read_schedule_file(
                path, self._options, self._gate, self._clock()
            )
            # If it changed under us, the next poll reads it again.
            unchanged = durable.sha256_of(path) == sha256
        except InputError as error:
            self.refused[path] = error.problem
            return None
        except OSError as error:
            self.refused[path] = Joined([path, system_cause(error)], ": ")
            return None
        present = set(map(_origin, durable.names_in(path.parent)))
        offer = Offer(schedule, _origin(path.name), sha256, files_present=present)
        return offer if unchanged and len(schedule) else None

    def _record(self, offer: Offer, mark_until_ms: int) -> None:
        with self._store.journal.transaction(write=True) as journal:
            if journal.schedule_digest(offer.origin) == offer.sha256:
                return
            until_ms = max(journal.closed_until(), mark_until_ms)
            rows = record_version(journal, Judge(self._store), offer, self._clock(), until_ms)
            number = journal.last_id()
        self._gate.favour(rows.units)
        log.info(
            "schedule stored",
            file=offer.origin.removeprefix(FILE),
            rows=len(offer.schedule),
            version=number,
            not_newer=int((~rows.counts).sum()),
            in_doubt=int(rows.doubts.sum()),
            read=self._last_account
            and InSettings(_SECTION, sentences(*self._last_account.lines())),
        )


def _origin(name: str) -> str:
    return FILE + name.encode(errors="backslashreplace").decode()
