"""Schedule versions as Arrow tables: in the journal as IPC bytes, in the archive as Parquet."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.model.arrow_columns import (
    MILLIONTHS,
    UTC_MS,
    coded,
    is_present,
    single_chunk,
    take,
    to_arrow,
    to_numpy,
)
from connectors.model.columns import Int64s
from connectors.model.schedules import NOT_ISSUED, POWER_COLUMNS, Schedule, Standing
from connectors.storage.day_files import DayFile

_NAMES = pa.dictionary(pa.int32(), pa.string())
_MW_COLUMNS = {name: name.replace("_w", "_mw") for name in POWER_COLUMNS}
SCHEMA = pa.schema(
    [
        ("unit", _NAMES),
        ("start", UTC_MS),
        ("end", UTC_MS),
        *((name, MILLIONTHS) for name in _MW_COLUMNS.values()),
        ("version", pa.int64()),
        ("received", UTC_MS),
        ("origin", _NAMES),
        ("sha256", _NAMES),
        ("issued", UTC_MS),
        ("standing", _NAMES),
    ]
)
_NO_ROWS = pa.Table.from_arrays([pa.nulls(0, field.type) for field in SCHEMA], schema=SCHEMA)
WRITER_OPTIONS: dict[str, Any] = {"schema": SCHEMA}


FILE, TOPIC = "file ", "topic "


class Version(NamedTuple):
    number: int
    received_ms: int
    origin: str  # FILE or TOPIC, and its name.
    sha256: str


def _added_columns(issued_ms: Int64s, standing: NDArray[np.uint8]) -> list[pa.Array]:
    issued = to_arrow(issued_ms, UTC_MS, issued_ms != NOT_ISSUED)
    return [issued, coded(list(Standing.__members__), standing)]


def _in_format_2(table: pa.Table) -> pa.Table:
    """In format 1 no row had an issue time, and each was taken for new."""
    if "standing" in table.column_names:
        return table
    added = _added_columns(np.full(len(table), NOT_ISSUED), np.zeros(len(table), np.uint8))
    return pa.Table.from_arrays([*table.columns, *added], schema=SCHEMA)


def pack(schedule: Schedule, version: Version) -> bytes:
    count = len(schedule)
    columns = [
        coded(schedule.units, schedule.unit),
        to_arrow(schedule.start_ms, UTC_MS),
        to_arrow(schedule.end_ms, UTC_MS),
        *(to_arrow(getattr(schedule, name), MILLIONTHS) for name in POWER_COLUMNS),
        to_arrow(np.full(count, version.number, np.int64), pa.int64()),
        to_arrow(np.full(count, version.received_ms, np.int64), UTC_MS),
        coded([version.origin], np.zeros(count, np.int32)),
        coded([version.sha256], np.zeros(count, np.int32)),
        *_added_columns(schedule.issued_ms, schedule.standing),
    ]
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, SCHEMA) as writer:
        writer.write_table(pa.Table.from_arrays(columns, schema=SCHEMA))
    packed: bytes = sink.getvalue().to_pybytes()
    return packed


@dataclass(frozen=True)
class ScheduleLog:
    """Rows of any number of versions, oldest version first."""

    table: pa.Table

    @classmethod
    def of(cls, files: Iterable[DayFile] = (), batches: Sequence[bytes] = ()) -> "ScheduleLog":
        tables = []
        for file in files:
            with file.reading() as parquet:
                tables.append(parquet.read(use_threads=False))
        tables += [pa.ipc.open_stream(batch).read_all() for batch in batches]
        log = cls(
            pa.concat_tables(map(_in_format_2, tables)).combine_chunks() if tables else _NO_ROWS
        )
        numbers = log.integers("version")
        in_order = (numbers[1:] >= numbers[:-1]).all()
        return log if in_order else log.take(np.argsort(numbers, kind="stable"))

    def __len__(self) -> int:
        return len(self.table)

    def integers(self, column: str) -> Any:
        return to_numpy(single_chunk(self.table[column]), np.int64)

    def texts(self, column: str) -> tuple[list[str], NDArray[np.int32]]:
        """The distinct values, and each row's index into them."""
        cells = single_chunk(self.table[column])
        return cells.dictionary.to_pylist(), to_numpy(cells.indices, np.int32)

    def take(self, rows: Any) -> "ScheduleLog":
        if len(rows) == len(self) and (rows[1:] > rows[:-1]).all():
            return self
        return ScheduleLog(take(self.table, rows))

    def within(self, start_ms: int, end_ms: int) -> "ScheduleLog":
        """The rows that reach into the range, cut to it."""
        reaching = (self.integers("start") < end_ms) & (self.integers("end") > start_ms)
        log = self.take(np.flatnonzero(reaching))
        table = log.table
        for name in ("start", "end"):
            cut = to_arrow(np.clip(log.integers(name), start_ms, end_ms), UTC_MS)
            table = table.set_column(SCHEMA.names.index(name), name, cut)
        return ScheduleLog(table)

    def schedule(self) -> Schedule:
        if not len(self):
            return Schedule.empty()
        units, unit = self.texts("unit")
        names, standing = self.texts("standing")
        issued = single_chunk(self.table["issued"])
        return Schedule(
            issued_ms=np.where(is_present(issued), to_numpy(issued, np.int64), NOT_ISSUED),
            standing=np.array([Standing[name] for name in names], np.uint8)[standing],
            units=units,
            unit=unit,
            start_ms=self.integers("start"),
            end_ms=self.integers("end"),
            **{name: self.integers(column) for name, column in _MW_COLUMNS.items()},
        )

    def version_at(self, row: int) -> Version:
        number, received_ms = (int(self.integers(name)[row]) for name in ("version", "received"))
        origin, sha256 = (self.table[name][row].as_py() for name in ("origin", "sha256"))
        return Version(number, received_ms, origin, sha256)

    def versions(self) -> list[Version]:
        firsts = np.flatnonzero(np.diff(self.integers("version"), prepend=-1))
        return [self.version_at(row) for row in firsts.tolist()]

    def as_row_group(self) -> tuple[pa.Table, int, int]:
        return self.table, int(self.integers("start").min()), int(self.integers("end").max()) - 1
