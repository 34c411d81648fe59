"""Interval files, their manifests, and the revisions that they replaced.

Order of a write: both new files are staged and synced; the predecessor is copied to `superseded/`;
the manifest takes its name; the CSV file takes its name. So a CSV file never appears before its
manifest, and after a crash between the last two steps the staged file can still take its place.
"""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import msgspec

from connectors.storage import durable
from connectors.storage.folder import DataFolder, day_folders

_NAME = re.compile(r"(\d{4}-\d\d-\d\d)_(\d{3})\.(?:csv|json)")
_KEPT_ENDING = re.compile(r"_r(\d+)\.(?:csv|json)")


class Manifest(msgspec.Struct, kw_only=True, omit_defaults=True):
    file: str
    start: datetime
    revision: int
    reason: str
    written_at: datetime
    written_by: str
    versions: dict[str, str | int]
    settings: dict[str, Any]
    sha256: str
    damaged_inputs: list[str] = []


@dataclass(frozen=True)
class Revision:
    """Either part is None if its file is missing; the manifest also if it cannot be read."""

    path: Path
    content: bytes | None
    manifest: Manifest | None

    @classmethod
    def at(cls, path: Path) -> "Revision":
        return cls(path, _bytes_of(path), _manifest_at(path.with_suffix(".json")))

    @property
    def intact(self) -> bool:
        if self.content is None or self.manifest is None:
            return False
        return sha256(self.content) == self.manifest.sha256


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _bytes_of(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def _manifest_at(path: Path) -> Manifest | None:
    try:
        return msgspec.json.decode(path.read_bytes(), type=Manifest)
    except (FileNotFoundError, msgspec.MsgspecError, UnicodeDecodeError):
        return None


@dataclass(frozen=True)
class ResultFiles:
    folder: DataFolder
    # The caller ends with `sync`. Until then a power cut may undo a first result, never a revision.
    sync_later: bool = False

    def path(self, start_ms: int) -> Path:
        day, number = self.folder.calendar.interval_of(start_ms)
        return self.folder.intervals / str(day) / f"{day}_{number:03d}.csv"

    def days(self) -> list[date]:
        return day_folders(self.folder.intervals)

    def starts(self, day: date, suffix: str = ".csv") -> list[int]:
        """The day's intervals that have a result; with ".json", a manifest."""
        names = durable.names_in(self.folder.intervals / str(day))
        matches = (_NAME.fullmatch(name) for name in names if name.endswith(suffix))
        numbers = (int(match[2]) for match in matches if match and match[1] == str(day))
        return [self.folder.calendar.interval_start(day, number) for number in numbers]

    def manifest(self, start_ms: int) -> Manifest | None:
        return _manifest_at(self.path(start_ms).with_suffix(".json"))

    def current(self, start_ms: int) -> Revision:
        """The file and its manifest as a pair, never halfway through a write."""
        path = self.path(start_ms)
        if not path.parent.is_dir():
            return Revision(path, None, None)
        with durable.locked(path.parent, shared=True):
            return Revision.at(path)

    def superseded(self, start_ms: int) -> list[Revision]:
        """Oldest first."""
        path = self.path(start_ms)
        return [Revision.at(self.kept_at(path, number)) for number in self._kept_numbers(path)]

    @contextmanager
    def writing(self, start_ms: int) -> Iterator[Revision]:
        """Shut out other writers, and yield the current revision for `replace` to act on."""
        path = self.path(start_ms)
        durable.make_folder(path.parent)
        with durable.locked(path.parent):
            current = Revision.at(path)
            if current.manifest is not None and not current.intact:
                staged = durable.staging_path(path)
                if (content := _bytes_of(staged)) and sha256(content) == current.manifest.sha256:
                    durable.move(staged, path)
                    current = Revision.at(path)
            yield current

    def replace(self, current: Revision, content: bytes, manifest: Manifest) -> int:
        """Write the next revision, keeping the current one. Returns its number."""
        path, manifest_path = current.path, current.path.with_suffix(".json")
        predecessor = {".csv": current.content, ".json": _bytes_of(manifest_path)}
        number = self._number_of(current, predecessor)
        manifest.revision = number + 1
        encoded = msgspec.json.format(msgspec.json.encode(manifest)) + b"\n"
        try:
            staged = durable.stage({path: content, manifest_path: encoded})
        except OSError:
            for unwritten in (path, manifest_path):
                with suppress(OSError):
                    durable.staging_path(unwritten).unlink()
            raise
        for suffix, kept in predecessor.items():
            if kept is not None:
                durable.write(self.kept_at(path, number).with_suffix(suffix), kept)
        staged[1].replace(manifest_path)
        staged[0].replace(path)
        if not self.sync_later or manifest.revision > 1:
            durable.sync(path.parent)
        return manifest.revision

    def sync(self, day: date) -> None:
        with suppress(FileNotFoundError):
            durable.sync(self.folder.intervals / str(day))

    def _number_of(self, current: Revision, parts: dict[str, bytes | None]) -> int:
        """The current revision's number: the one it claims, unless another is kept under that."""
        highest = max(self._kept_numbers(current.path), default=0)
        if all(part is None for part in parts.values()):
            return highest
        number = current.manifest.revision if current.manifest else highest + 1
        kept_at = self.kept_at(current.path, number)
        free = all(_bytes_of(kept_at.with_suffix(s)) in (None, part) for s, part in parts.items())
        return number if free and number >= highest else highest + 1

    def kept_at(self, path: Path, number: int) -> Path:
        return self.folder.superseded / path.parent.name / f"{path.stem}_r{number}.csv"

    def _kept_numbers(self, path: Path) -> list[int]:
        stem, names = path.stem, durable.names_in(self.folder.superseded / path.parent.name)
        endings = (name.removeprefix(stem) for name in names if name.startswith(stem))
        return sorted({int(match[1]) for end in endings if (match := _KEPT_ENDING.fullmatch(end))})
