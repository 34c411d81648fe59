"""Where interval files and their earlier revisions lie, and how one replaces another.

Order of a write: both new files are staged and synced; the predecessor is copied to `superseded/`;
the manifest takes its name; the CSV file takes its name. So a CSV file never appears before its
manifest, and after a crash between the last two steps the staged file can still take its place.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import msgspec

from connectors.storage import durable
from connectors.storage.folder import DataFolder, day_folders
from connectors.words import InputError
from realtime.kernel.rules import Rules
from realtime.results.manifest import Manifest, sha256
from realtime.results.reader import FILE_NAME, Revision, bytes_of, parse_manifest

_KEPT_ENDING = re.compile(r"_r(\d+)\.(?:csv|json)")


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

    def starts(self, day: date, ending: str = ".csv") -> list[int]:
        """The day's intervals that have a result; with ".json", a manifest; with "", either."""
        names = durable.names_in(self.folder.intervals / str(day))
        matches = (FILE_NAME.fullmatch(name) for name in names if name.endswith(ending))
        numbers = {int(match[2]) for match in matches if match and match[1] == str(day)}
        calendar = self.folder.calendar
        numbers.intersection_update(range(1, calendar.interval_count(day) + 1))
        return [calendar.interval_start(day, number) for number in sorted(numbers)]

    def stamp(self, start_ms: int) -> tuple[int, ...]:
        """Changes whenever the file or its manifest does."""
        paths = (self.path(start_ms).with_suffix(suffix) for suffix in (".csv", ".json"))
        found = [path.stat() for path in paths if path.exists()]
        return start_ms, *(n for f in found for n in (f.st_ino, f.st_size, f.st_ctime_ns))

    def manifest(self, start_ms: int) -> Manifest | None:
        return parse_manifest(bytes_of(self.path(start_ms).with_suffix(".json")))

    def rules_of(self, start_ms: int, otherwise: Rules) -> Rules:
        """Those that the result was written with. A manifest beyond reading must stop no repair."""
        with suppress(InputError):
            if manifest := self.manifest(start_ms):
                return manifest.rules()
        return otherwise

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
                if (content := bytes_of(staged)) and sha256(content) == current.manifest.sha256:
                    durable.move(staged, path)
                    current = Revision.at(path)
            yield current

    def replace(self, current: Revision, content: bytes, manifest: Manifest) -> int:
        """Write the next revision, keeping the current one. Returns its number."""
        path, manifest_path = current.path, current.path.with_suffix(".json")
        predecessor = {".csv": current.content, ".json": current.manifest_json}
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

    def retire(self, start_ms: int) -> None:
        """Keep the current revision as an earlier one, and leave the interval without a file."""
        with self.writing(start_ms) as current:
            parts = {".csv": current.content, ".json": current.manifest_json}
            kept_at = self.kept_at(current.path, self._number_of(current, parts))
            # The manifest goes last, since it has the number.
            if current.content is None and current.manifest:
                kept_at = self.kept_at(current.path, current.manifest.revision)
            for suffix, part in parts.items():
                if part is not None:
                    durable.move(current.path.with_suffix(suffix), kept_at.with_suffix(suffix))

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
        free = all(bytes_of(kept_at.with_suffix(s)) in (None, part) for s, part in parts.items())
        return number if free and number >= highest else highest + 1

    def kept_at(self, path: Path, number: int) -> Path:
        return self.folder.superseded / path.parent.name / f"{path.stem}_r{number}.csv"

    def _kept_numbers(self, path: Path) -> list[int]:
        stem, names = path.stem, durable.names_in(self.folder.superseded / path.parent.name)
        endings = (name.removeprefix(stem) for name in names if name.startswith(stem))
        return sorted({int(match[1]) for end in endings if (match := _KEPT_ENDING.fullmatch(end))})
