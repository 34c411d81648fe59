"""Signal rows in Parquet. A row group holds whole intervals, sorted by unit and time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from connectors.arrow_columns import (
    MILLIONTHS,
    UTC_MS,
    coded,
    is_present,
    single_chunk,
    to_arrow,
    to_numpy,
)
from connectors.market_time import INTERVAL_MS, floor_interval
from connectors.signals import (
    IN_REGULATION,
    N_PCT,
    NO_STATE,
    OUT_OF_REGULATION,
    QUALITY_NAMES,
    SETPOINT,
    Signals,
)
from connectors.storage.day_files import DayFile

# Large enough to decode at full speed, small enough that repairing one interval reads little else.
ROW_GROUP_ROWS = 1_000_000

_NAMES = pa.dictionary(pa.int32(), pa.string())
SCHEMA = pa.schema(
    [
        pa.field("unit", _NAMES, nullable=False),
        pa.field("time", UTC_MS, nullable=False),
        pa.field("n_pct", MILLIONTHS),
        pa.field("setpoint_mw", MILLIONTHS),
        pa.field("in_regulation", pa.bool_()),
        pa.field("quality", _NAMES, nullable=False),
        pa.field("source", _NAMES, nullable=False),
        pa.field("origin", _NAMES, nullable=False),
    ]
)
WRITER_OPTIONS: dict[str, Any] = {
    "schema": SCHEMA,
    "use_dictionary": ["unit", "quality", "source", "origin"],
    "column_encoding": dict.fromkeys(("time", "n_pct", "setpoint_mw"), "DELTA_BINARY_PACKED")
    | {"in_regulation": "RLE"},
    # Bit-packed deltas gain 2 % from zstd's entropy stage, which doubles their decoding time.
    "compression_level": {"n_pct": -1, "setpoint_mw": -1},
    "max_rows_per_page": ROW_GROUP_ROWS,
}
_VALUE_COLUMNS = {"n_pct": N_PCT, "setpoint_mw": SETPOINT}


def to_table(rows: Signals, source: str) -> pa.Table:
    columns = [
        coded(rows.units, rows.unit),
        to_arrow(rows.time_ms, UTC_MS),
        *(to_arrow(rows.value, MILLIONTHS, rows.kind == kind) for kind in _VALUE_COLUMNS.values()),
        to_arrow(rows.state == IN_REGULATION, pa.bool_(), rows.state != NO_STATE),
        coded(QUALITY_NAMES, rows.quality),
        coded([source], np.zeros(len(rows), np.int32)),
        coded(rows.origins, rows.origin),
    ]
    return pa.Table.from_arrays(columns, schema=SCHEMA)


def row_groups(rows: Signals, source: str) -> Iterator[tuple[pa.Table, int, int]]:
    """One day's rows, with sorted names and in order of storage, as `DayFiles.write` takes them."""
    if not len(rows):
        return
    for chosen in _by_whole_intervals(rows):
        names = chosen.unit_names()
        group = (chosen if len(names) == len(rows.units) else chosen.of_units(names)).in_order()
        yield to_table(group, source), int(group.time_ms.min()), int(group.time_ms.max())


def _by_whole_intervals(rows: Signals) -> Iterator[Signals]:
    """A row group's worth at a time, or one interval if that is more."""
    first_ms = floor_interval(int(rows.time_ms.min()))
    if len(rows) <= ROW_GROUP_ROWS or rows.time_ms.max() < first_ms + INTERVAL_MS:
        yield rows
        return
    interval = (rows.time_ms - first_ms) // INTERVAL_MS
    group_of_interval, group, size = [], 0, 0
    for count in np.bincount(interval).tolist():
        if size and count and size + count > ROW_GROUP_ROWS:
            group, size = group + 1, 0
        size += count
        group_of_interval.append(group)
    group_of_row = np.array(group_of_interval, np.uint8)[interval]
    for number in range(group + 1):
        yield rows.take(np.flatnonzero(group_of_row == number))


@dataclass(frozen=True, eq=False)
class Segment:
    """One row group."""

    file: DayFile
    metadata: pq.FileMetaData
    index: int
    first_ms: int
    last_ms: int
    row_count: int

    def read(self) -> Signals:
        """Sorted by unit name and time. Columns that the footer shows constant are not read."""
        group = self.metadata.row_group(self.index)
        statistics = {name: group.column(i).statistics for i, name in enumerate(SCHEMA.names)}
        count = self.row_count
        empty = {name for name, column in statistics.items() if column.null_count == count}
        constants = {
            name: column.min
            for name in ("unit", "in_regulation", "quality", "origin")
            if (column := statistics[name]).null_count == 0 and column.min == column.max
        }
        wanted = [name for name in SCHEMA.names if name not in {*empty, *constants, "source"}]
        with self.file.reading(self.metadata) as file:
            table = file.read_row_group(self.index, columns=wanted, use_threads=False)
        arrays = {name: single_chunk(table[name]) for name in wanted}

        def names(column: str, dtype: type) -> tuple[list[str], NDArray[Any]]:
            if column in constants:
                return [constants[column]], np.zeros(count, dtype)
            codes = to_numpy(arrays[column].indices, np.int32)
            return arrays[column].dictionary.to_pylist(), codes.astype(dtype, copy=False)

        units, unit = names("unit", np.int32)
        origins, origin = names("origin", np.uint16)
        qualities, quality = names("quality", np.uint8)
        if qualities != list(QUALITY_NAMES[: len(qualities)]):
            quality = np.array([QUALITY_NAMES.index(q) for q in qualities], np.uint8)[quality]
        kind, value = _values(arrays, count)
        rows = Signals(
            units=units,
            unit=unit,
            time_ms=to_numpy(arrays["time"], np.int64),
            kind=kind,
            value=value,
            state=_states(arrays.get("in_regulation"), constants.get("in_regulation"), count),
            quality=quality,
            origins=origins,
            origin=origin,
        )
        return Signals.concat([rows])


def _values(arrays: dict[str, pa.Array], count: int) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    columns = {kind: arrays[name] for name, kind in _VALUE_COLUMNS.items() if name in arrays}
    for column_kind, array in columns.items():
        if not array.null_count:
            return np.full(count, column_kind, np.uint8), to_numpy(array, np.int64)
    kind, value = np.zeros(count, np.uint8), np.zeros(count, np.int64)
    for column_kind, array in columns.items():
        present = is_present(array)
        kind += present.view(np.uint8) * np.uint8(column_kind)
        np.copyto(value, to_numpy(array, np.int64), where=present)
    return kind, value


def _states(array: pa.Array | None, constant: bool | None, count: int) -> NDArray[np.uint8]:
    if array is None:
        state = {None: NO_STATE, False: OUT_OF_REGULATION, True: IN_REGULATION}[constant]
        return np.full(count, state, np.uint8)
    states: NDArray[np.uint8] = to_numpy(array, np.bool_).view(np.uint8) + np.uint8(
        OUT_OF_REGULATION
    )
    if array.null_count:
        states *= is_present(array)
    return states


def segments_of(file: DayFile) -> list[Segment]:
    """In order of time."""
    with file.reading() as parquet:
        metadata = parquet.metadata
    segments = []
    for index in range(metadata.num_row_groups):
        group = metadata.row_group(index)
        times = group.column(SCHEMA.names.index("time")).statistics
        segments.append(
            Segment(file, metadata, index, times.min_raw, times.max_raw, group.num_rows)
        )
    return segments
