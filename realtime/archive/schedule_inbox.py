"""Watching the folder that schedule files arrive in."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self

from connectors.host.clock import Clock
from connectors.host.log import log
from connectors.model.market_time import floor_interval
from connectors.model.schedules import Schedule, Standing
from connectors.payloads.refusals import RefusalError
from connectors.payloads.unit_gate import UnitGate
from connectors.storage import durable, schedule_versions
from connectors.storage.schedule_versions import FILE, Version
from connectors.storage.store import Store
from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.words import InputError, InSettings, Joined, Message, Words, sentences, system_cause
from realtime.archive import known_files
from realtime.archive.judge import Judge
from realtime.archive.offers import Offer
from realtime.archive.schedule_intake import log_passed_over, passed_over, record_version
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
        self.tell: Callable[[Words], None] = log_passed_over
        self._last_account: Account | None = None
        self._present: set[str] | None = None

    @classmethod
    def of(cls, store: Store, config: Config, clock: Clock, *, remember: bool = False) -> Self:
        """For a command. With `remember`, the spellings of new units are recorded."""
        gate = config.unit_gate(folder_spellings(store, config, remember=remember))
        return cls(store, config.schedule_options, gate, clock)

    def poll(self) -> None:
        """Take the files that have changed and then stood still since the last poll."""
        stamps = self._stamps()
        still = {path: stamp for path, stamp in stamps.items() if self._seen.get(path) == stamp}
        self._take(stamps, still, patient=True)
        self._seen = stamps
        self.refused = {path: cause for path, cause in self.refused.items() if path in stamps}

    def take_all(self, *, beside_service: bool = False) -> None:
        """A command `beside_service` may have written results beyond the service's last closing."""
        stamps = self._stamps()
        self._take(stamps, stamps, floor_interval(self._clock()) if beside_service else 0)

    def preview(self) -> Iterator[Schedule]:
        """What `take_all` would store, as judged. This `store` then reads as if it had."""
        stamps, previewed = self._stamps(), self._store.previewed_schedules
        self._recall_present()
        for path in sorted(stamps, key=stamps.__getitem__):
            if offer := self._read_if_new(path, stamps[path][0]):
                rows = (verdict := Judge(self._store).judged(offer, self._clock())).rows
                if note := passed_over(offer, verdict):
                    self.tell(note)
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

    def _recall_present(self) -> None:
        with self._store.journal.transaction() as journal:
            self._present = known_files.present(journal)

    def _take(
        self, found: _Stamps, stamps: _Stamps, mark_until_ms: int = 0, *, patient: bool = False
    ) -> None:
        """Of the files `found`, those in `stamps`."""
        self._recall_present()
        last_before: dict[int, int] = {}  # By modification time, the last version before those.
        for path in sorted(stamps, key=stamps.__getitem__):
            if self._handled.get(path) == stamps[path]:
                continue
            modified_ns, changed_ns = stamps[path]
            if offer := self._read_if_new(path, modified_ns):
                fresh = abs(time.time() - changed_ns / 1e9) < _STALL_S
                if patient and fresh and offer.schedule.doubts.any():
                    continue
                with self._store.journal.transaction() as journal:
                    through = last_before.setdefault(modified_ns, journal.last_id())
                self._record(offer._replace(ordered_through=through), modified_ns, mark_until_ms)
            elif cause := self.refused.get(path):
                log.error("schedule file refused", cause=cause)
            else:
                self._note_if_unknown(path, modified_ns)
            self._handled[path] = stamps[path]
        before, origins = self._present, {path: _origin(path.name) for path in found}
        present = {
            o for path, o in origins.items() if path in stamps or before is None or o in before
        }
        if present != (before or set()):
            with self._store.journal.transaction(write=True) as journal:
                known_files.note_present(journal, present)

    def _note_if_unknown(self, path: Path, modified_ns: int) -> None:
        """An earlier release stored it, or the journal is new."""
        with self._store.journal.transaction() as journal:
            sha256 = journal.schedule_digest(origin := _origin(path.name))
            if not sha256 or origin in known_files.saved_ns(journal, sha256):
                return
        with self._store.journal.transaction(write=True) as journal:
            known_files.note_saved(journal, origin, sha256, modified_ns)

    def _read_if_new(self, path: Path, modified_ns: int | None = None) -> Offer | None:
        """With `modified_ns`, also one that was saved again unchanged."""
        self.refused.pop(path, None)
        origin = _origin(path.name)
        try:
            sha256 = durable.sha256_of(path)
        except OSError as error:
            self.refused[path] = Joined([path, system_cause(error)], ": ")
            return None
        with self._store.journal.transaction() as journal:
            last_sha256 = journal.schedule_digest(origin) or ""
            saved_ns = known_files.saved_ns(journal, sha256).get(origin)
        if last_sha256 == sha256 and (modified_ns in (None, saved_ns) or saved_ns is None):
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
        if not unchanged or not len(schedule):
            return None
        if self._present is not None and origin not in self._present:
            last_sha256 = ""
        offer = Offer(schedule, origin, sha256, last_sha256=last_sha256)
        offer = offer._replace(guess=self._last_account.guess)
        with self._store.journal.transaction() as journal:
            redelivery = known_files.redelivery_of(journal, offer, modified_ns or 0)
        return offer._replace(redelivery=redelivery)

    def _record(self, offer: Offer, modified_ns: int, mark_until_ms: int) -> None:
        with self._store.journal.transaction(write=True) as journal:
            saved_ns = known_files.saved_ns(journal, offer.sha256).get(offer.origin)
            if (journal.schedule_digest(offer.origin), saved_ns) == (offer.sha256, modified_ns):
                return
            until_ms, before = max(journal.closed_until(), mark_until_ms), journal.last_id()
            verdict = record_version(journal, Judge(self._store), offer, self._clock(), until_ms)
            known_files.note_saved(journal, offer.origin, offer.sha256, modified_ns)
            known_files.note_rows(journal, offer)
            rows, number = verdict.rows, journal.last_id()
        if note := passed_over(offer, verdict):
            self.tell(note)
        if number == before:
            return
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
