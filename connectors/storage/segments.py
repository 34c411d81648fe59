"""Reading the row groups that `signal_parquet` writes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from connectors.model.arrow_columns import is_present, single_chunk, to_numpy
from connectors.model.signals import QUALITY_NAMES, ROW_COLUMNS, STATE_CODES, Signals
from connectors.storage.day_files import DayFile
from connectors.storage.signal_parquet import SCHEMA, VALUE_COLUMNS

# Few enough to be in the CPU's cache when they are used. Arrow copies any size but a power of two.
BATCH_ROWS = 2**17
_OFTEN_CONSTANT = ("unit", "in_regulation", "quality", "origin")

Arrays = Mapping[str, pa.Array]


@dataclass(frozen=True, eq=False)
class Segment:
    """One row group."""

    file: DayFile
    metadata: pq.FileMetaData
    index: int
    first_ms: int
    last_ms: int
    row_count: int

    def overlaps(self, start_ms: int, end_ms: int) -> bool:
        return self.first_ms < end_ms and self.last_ms >= start_ms

    def read(self) -> Signals:
        """Sorted by unit name and time."""
        with self.file.reading(self.metadata) as file:
            table = file.read_row_group(self.index, columns=self._varying, use_threads=False)
        arrays = {name: single_chunk(table[name]) for name in self._varying}
        return Signals.concat([_Decoder(self._constants).rows(arrays)])

    def batches(self) -> Iterator[Signals]:
        """The same rows, decoded as they are asked for. Their lists of names may be unsorted."""
        columns, decoder = self._varying, _Decoder(self._constants)
        with self.file.reading(self.metadata) as file:
            for batch in file.iter_batches(BATCH_ROWS, [self.index], columns, use_threads=False):
                yield decoder.rows(dict(zip(columns, batch.columns, strict=True)))

    @cached_property
    def _constants(self) -> dict[str, Any]:
        """The columns that the footer shows to have one value, or none. They are not read."""
        group = self.metadata.row_group(self.index)
        constants: dict[str, Any] = {}
        for number, name in enumerate(SCHEMA.names):
            column = group.column(number).statistics
            if column.null_count == self.row_count:
                constants[name] = None
            elif name in _OFTEN_CONSTANT and column.null_count == 0 and column.min == column.max:
                constants[name] = column.min
        return constants

    @property
    def _varying(self) -> list[str]:
        return [name for name in SCHEMA.names if name not in self._constants and name != "source"]


class _Decoder:
    def __init__(self, constants: Mapping[str, Any]) -> None:
        self._constants = constants
        # Every batch repeats its dictionaries, and comparing one is quicker than reading it.
        self._dictionaries: dict[str, tuple[pa.Array, list[str]]] = {}

    def rows(self, arrays: Arrays) -> Signals:
        count = len(arrays["time"])
        units, unit = self._coded(arrays, "unit", count)
        origins, origin = self._coded(arrays, "origin", count)
        qualities, quality = self._coded(arrays, "quality", count)
        if qualities != list(QUALITY_NAMES[: len(qualities)]):
            quality = np.array([QUALITY_NAMES.index(q) for q in qualities], np.uint8)[quality]
        kind, value = _values(arrays, count)
        time_ms = to_numpy(arrays["time"], np.int64)
        state = _states(arrays.get("in_regulation"), self._constants.get("in_regulation"), count)
        return Signals(units, unit, time_ms, kind, value, state, quality, origins, origin)

    def _coded(self, arrays: Arrays, column: str, count: int) -> tuple[list[str], NDArray[Any]]:
        dtype = ROW_COLUMNS[column]
        if column in self._constants:
            return [self._constants[column]], np.zeros(count, dtype)
        dictionary, known = arrays[column].dictionary, self._dictionaries.get(column)
        if known is None or not dictionary.equals(known[0]):
            known = self._dictionaries[column] = dictionary, dictionary.to_pylist()
        return known[1], to_numpy(arrays[column].indices, np.int32).astype(dtype, copy=False)


def _values(arrays: Arrays, count: int) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    columns = {kind: arrays[name] for name, kind in VALUE_COLUMNS.items() if name in arrays}
    for column_kind, array in columns.items():
        if not array.null_count:
            return np.full(count, column_kind, np.uint8), to_numpy(array, np.int64)
    kind, value = np.zeros(count, np.uint8), np.zeros(count, np.int64)
    for column_kind, array in columns.items():
        present = is_present(array)
        kind += present.view(np.uint8) * np.uint8(column_kind)
        value += to_numpy(array, np.int64) * present
    return kind, value


def _states(array: pa.Array | None, constant: bool | None, count: int) -> NDArray[np.uint8]:
    if array is None:
        return np.full(count, STATE_CODES[constant], np.uint8)
    states: NDArray[np.uint8] = to_numpy(array, np.bool_).view(np.uint8) + STATE_CODES[False]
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
