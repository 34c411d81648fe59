"""A Parquet archive as folders of days: naming, listing, and adding files without half-writing.

    day=2026-03-02/<series>-<number>-<kind>-<first ms>-<last ms>-<CRC-32>.parquet

From the journal come `part` files, numbered by the last batch that they hold. A `whole` file
replaces every part up to its number. An import's files have the import's number, and its source as
their kind. Pruning leaves `kept` files, with the rows that later intervals still rest on.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from isal.isal_zlib import crc32  # The same CRC as zlib's, several times as fast.

from connectors.storage import durable
from connectors.storage.folder import day_folders
from connectors.words import InputError, Message, Words

PART, WHOLE = "part", "whole"
IMPORT, KEPT = "import", "kept"
RowGroup = tuple[pa.Table, int, int]  # With its first and last time.

# Otherwise Arrow reads a whole column before it decodes any of it.
_READ_BYTES = 1 << 16
_NAME = re.compile(r"([a-z]+)-(\d+)-([a-z]+)-(\d+)-(\d+)-([0-9a-f]{8})\.parquet")


class DamagedFileError(InputError):
    def __init__(self, path: Path, cause: Words) -> None:
        self.path, self.cause = path, cause
        super().__init__(Message("storage.damaged", path=path, cause=cause))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path, self.cause)


@dataclass(frozen=True)
class DayFile:
    path: Path
    series: str
    number: int
    kind: str
    first_ms: int
    last_ms: int
    crc: int

    @classmethod
    def at(cls, path: Path) -> "DayFile | None":
        if not (match := _NAME.fullmatch(path.name)):
            return None
        series, number, kind, first_ms, last_ms, crc = match.groups()
        return cls(path, series, int(number), kind, int(first_ms), int(last_ms), int(crc, 16))

    @property
    def source(self) -> str:
        return self.kind if self.series in (IMPORT, KEPT) else "ems"

    def overlaps(self, start_ms: int, end_ms: int) -> bool:
        return self.first_ms < end_ms and self.last_ms >= start_ms

    def check(self) -> None:
        """Parquet's page checksums, written for other readers, leave out headers and footer."""
        if _crc_of(self.path) != self.crc:
            raise DamagedFileError(self.path, Message("storage.wrong_crc"))

    @contextmanager
    def reading(self, metadata: pq.FileMetaData | None = None) -> Iterator[pq.ParquetFile]:
        """Check it and open it. With the `metadata` of an earlier opening, that check stands."""
        if metadata is None:
            self.check()
        try:
            with pq.ParquetFile(
                self.path, metadata=metadata, pre_buffer=False, buffer_size=_READ_BYTES
            ) as file:
                yield file
        except (OSError, pa.ArrowException) as error:
            # An error from the system has a number, and says nothing against the file's content.
            if getattr(error, "errno", None) or isinstance(error, MemoryError):
                raise
            raise DamagedFileError(self.path, " ".join(str(error).split())) from None


@lru_cache(maxsize=65_536)
def _file_in(folder: Path, name: str) -> DayFile | None:
    return DayFile.at(folder / name)


def _crc_of(path: Path) -> int:
    crc, buffer = 0, memoryview(bytearray(1 << 18))
    with path.open("rb", buffering=0) as file:
        while size := file.readinto(buffer):
            crc = crc32(buffer[:size], crc)
    return crc


@dataclass(frozen=True)
class DayFiles:
    root: Path
    series: str  # Of the files that come from the journal.

    def folder(self, day: date) -> Path:
        return self.root / f"day={day}"

    def days(self) -> list[date]:
        return day_folders(self.root, "day=")

    def all_files(self, day: date) -> list[DayFile]:
        folder = self.folder(day)
        files = map(partial(_file_in, folder), durable.names_in(folder))
        return [file for file in files if file]

    def of_import(self, day: date, number: int) -> list[DayFile]:
        return [f for f in self.all_files(day) if (f.series, f.number) == (IMPORT, number)]

    def by_import(self) -> defaultdict[int, list[DayFile]]:
        found = defaultdict(list)
        for file in (file for day in self.days() for file in self.all_files(day)):
            found[file.number if file.series == IMPORT else 0].append(file)
        return found

    def journalled(self, day: date) -> list[DayFile]:
        """The day's files from the journal, oldest first, without those that a `whole` replaces."""
        return self.current(self.all_files(day))

    def current(self, listed: list[DayFile]) -> list[DayFile]:
        files = [file for file in listed if file.series == self.series]
        whole = max((f for f in files if f.kind == WHOLE), key=lambda f: f.number, default=None)
        if whole is None:
            return files
        return [whole, *(file for file in files if file.number > whole.number)]

    def last_batch_id(self, day: date) -> int:
        return max((file.number for file in self.journalled(day)), default=0)

    @contextmanager
    def steady(self, day: date) -> Iterator[bool]:
        """Keep compaction from removing the day's files. Yields whether the day is there."""
        with ExitStack() as stack:
            exists = True
            try:
                stack.enter_context(durable.locked(self.folder(day), shared=True))
            except FileNotFoundError:
                exists = False
            yield exists

    def write(
        self,
        day: date,
        label: tuple[str, int, str],
        row_groups: Iterable[RowGroup],
        options: dict[str, Any],
    ) -> DayFile:
        """Add a file labelled (series, number, kind)."""
        series, number, kind = label
        folder = self.folder(day)
        durable.make_folder(folder)
        staged = durable.staging_path(folder / f"{series}-{kind}")
        try:
            first_ms, last_ms = _write_parquet(staged, row_groups, options)
        except OSError:
            # On a full disk, the space that it took is needed.
            with suppress(OSError):
                staged.unlink()
            raise
        crc = _crc_of(staged)
        path = folder / f"{series}-{number:012d}-{kind}-{first_ms}-{last_ms}-{crc:08x}.parquet"
        if kind == WHOLE:
            with durable.locked(folder):
                durable.move(staged, path)
                self._remove_replaced(day)
        else:
            durable.move(staged, path)
        return DayFile(path, series, number, kind, first_ms, last_ms, crc)

    def finish_compaction(self, day: date) -> None:
        """Remove what a crash left between a `whole` file's arrival and its parts' removal."""
        if self._replaced(day):
            with durable.locked(self.folder(day)):
                self._remove_replaced(day)

    def _replaced(self, day: date) -> list[DayFile]:
        files = self.all_files(day)
        current = set(self.current(files))
        return [file for file in files if file.series == self.series and file not in current]

    def _remove_replaced(self, day: date) -> None:
        for file in self._replaced(day):
            file.path.unlink()
        durable.sync(self.folder(day))


def _write_parquet(
    path: Path, row_groups: Iterable[RowGroup], options: dict[str, Any]
) -> tuple[int, int]:
    spans = []
    with pq.ParquetWriter(
        path, compression="zstd", write_page_checksum=True, store_decimal_as_integer=True, **options
    ) as writer:
        for table, first_ms, last_ms in row_groups:
            writer.write_table(table, row_group_size=len(table))
            spans.append((first_ms, last_ms))
    durable.sync(path)
    return min(first for first, _ in spans), max(last for _, last in spans)
