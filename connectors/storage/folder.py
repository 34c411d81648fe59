"""The data folder's layout, its identity file, and its locks."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path

import msgspec

from connectors.model.market_time import Calendar
from connectors.storage import durable
from connectors.words import InputError, Message
from connectors.words.validation import validation_problem

FORMAT_VERSION = 3
IDENTITY_FILE = "folder.json"


def day_folders(parent: Path, prefix: str = "") -> list[date]:
    """The days that have a folder here, in order. Other names are passed over."""
    days = []
    for name in durable.names_in(parent):
        try:
            day = date.fromisoformat(name.removeprefix(prefix))
        except ValueError:
            continue
        if name == f"{prefix}{day}" and 1999 <= day.year <= 2100 and (parent / name).is_dir():
            days.append(day)
    return days


class _Identity(msgspec.Struct, omit_defaults=True):
    format_version: int
    timezone: str
    pruned_before: date | None = None
    has_journal: bool | None = None  # Format 1 did not say.


class DataFolder:
    def __init__(self, root: Path, calendar: Calendar) -> None:
        self.root, self.calendar = root, calendar
        self.journal = root / "journal.sqlite"
        self.archive = root / "archive"
        self.schedule_inbox = root / "schedules"
        self.schedule_archive = root / "schedule-archive"
        self.intervals = root / "intervals"
        self.superseded = root / "superseded"
        self.imports = root / "imports"
        self.withdrawn = root / "withdrawn"
        self.acceptances = root / "acceptances"
        self.damaged = root / "damaged"
        self.cache = root / "cache"
        self._locks = root / "locks"
        self._identity_file = root / IDENTITY_FILE
        # Asked once: a service whose disk turns read-only must write again when it is back.
        self.is_writable = all(os.access(p, os.W_OK) for p in (root, self.journal) if p.exists())

    @property
    def managed_parts(self) -> list[Path]:
        """Every path above. Anything else in the folder is its owner's business."""
        return [p for p in vars(self).values() if isinstance(p, Path) and p is not self.root]

    @classmethod
    def open(cls, root: Path, timezone: str, *, create: bool = False) -> "DataFolder":
        folder = cls(root, Calendar.named(timezone))
        if create:
            folder.require_writable()
        if not folder._identity_file.exists():
            # A folder without its identity file still has data worth opening.
            if not create and not (folder.archive.is_dir() or folder.schedule_inbox.is_dir()):
                raise InputError(Message("storage.not_a_folder"), root)
            if not folder.is_writable:
                return folder
            durable.make_folder(folder.schedule_inbox)
            with durable.locked(folder.schedule_inbox):
                if not folder._identity_file.exists():
                    folder._write_identity(_Identity(FORMAT_VERSION, timezone, has_journal=False))
        stored_zone = folder._identity().timezone
        if stored_zone != timezone:
            raise InputError(
                Message("storage.other_zone", root=root, stored=stored_zone, zone=timezone)
            )
        return folder

    def require_writable(self) -> None:
        if not self.is_writable:
            raise InputError(Message("storage.read_only", root=self.root))

    def had_journal(self) -> bool:
        if not self._identity_file.exists():
            return False
        if (recorded := self._identity().has_journal) is not None:
            return recorded
        return any(map(durable.names_in, (self.archive, self.schedule_archive, self.intervals)))

    def upgrade(self, *, owned: bool = False) -> None:
        """Through `Store.upgrade`. From then on, a program that would misread it refuses it.

        All of an earlier format is valid in this one, so this is one atomic write.
        """
        self.require_writable()
        if (identity := self._identity()).format_version == FORMAT_VERSION and identity.has_journal:
            return
        with self.lock("imports"), ExitStack() as stack:
            identity = self._identity()
            try:
                if not owned and identity.format_version < FORMAT_VERSION:
                    stack.enter_context(durable.locked(self.root, shared=True, wait=False))
            except BlockingIOError:
                raise InputError(Message("storage.earlier_release", root=self.root)) from None
            identity.format_version, identity.has_journal = FORMAT_VERSION, True
            self._write_identity(identity)

    def kept_from_ms(self) -> int:
        """Signals before this instant were pruned, so their results cannot be recomputed."""
        day = self._identity().pruned_before
        return 0 if day is None else self.calendar.day_start(day)

    def record_pruning(self, before: date) -> date:
        """Returns the first day kept, which never moves back."""
        self.require_writable()
        identity = self._identity()
        identity.pruned_before = max(before, identity.pruned_before or before)
        self._write_identity(identity)
        return identity.pruned_before

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        path = self._locks / name
        with ExitStack() as stack:
            # A reader that cannot make the file keeps anyone else from making it meanwhile.
            if not path.exists() and self.schedule_inbox.is_dir():
                stack.enter_context(
                    durable.locked(self.schedule_inbox, shared=not self.is_writable)
                )
            if self.is_writable and not path.exists():
                path.parent.mkdir(exist_ok=True)
                path.touch()
            if path.exists():
                stack.close()
                stack.enter_context(durable.locked(path))
            yield

    @contextmanager
    def owned(self) -> Iterator[None]:
        """Held by the one service that may use this folder."""
        with ExitStack() as stack:
            # `in_service` holds the lock for an instant, so one refusal proves nothing.
            for _ in range(20):
                try:
                    stack.enter_context(durable.locked(self.root, wait=False))
                    break
                except BlockingIOError:
                    time.sleep(0.025)
            else:
                raise InputError(Message("storage.in_use", root=self.root))
            yield

    def in_service(self) -> bool:
        try:
            with durable.locked(self.root, shared=True, wait=False):
                return False
        except BlockingIOError:
            return True

    def _identity(self) -> _Identity:
        path = self._identity_file
        if not (self.is_writable or path.exists()):
            return _Identity(FORMAT_VERSION, self.calendar.zone.key)
        try:
            fields = msgspec.json.decode(path.read_bytes(), type=dict[str, object])
            version = fields.get("format_version")
            if isinstance(version, int) and version > FORMAT_VERSION:
                versions = {"version": version, "known": FORMAT_VERSION}
                raise InputError(Message("storage.newer_format", root=self.root, **versions))
            return msgspec.convert(fields, _Identity)
        except msgspec.MsgspecError as error:
            cause = validation_problem(error)
            raise InputError(Message("storage.bad_identity", path=path, cause=cause)) from None

    def _write_identity(self, identity: _Identity) -> None:
        content = msgspec.json.format(msgspec.json.encode(identity)) + b"\n"
        durable.write(self._identity_file, content)
