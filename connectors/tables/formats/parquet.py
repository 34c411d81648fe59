"""Parquet files."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from connectors.model.arrow_columns import reader_of
from connectors.tables.arrays import TEXT, as_text, repeated
from connectors.tables.formats.grid import Grid
from connectors.words import InputError, Message


def read_parquet(path: Path, data: bytes) -> Grid:
    try:
        table = pq.ParquetFile(reader_of(data)).read()
        table.validate(full=True)
        columns = [_plain(column) for column in table.columns]
        header = [name.strip() for name in table.column_names]
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(Message("tables.parquet_damaged", error=str(error)), path) from None
    rows = np.arange(1, len(table) + 1, dtype=np.int64)
    return Grid(str(path), "parquet", header, columns, rows, dot_is_decimal=True)


def _plain(column: pa.ChunkedArray) -> pa.Array:
    """Floats and timestamps as they are, and all else as text."""
    kind = column.type
    if not len(column):
        return repeated("", 0)
    if pa.types.is_nested(kind):
        return repeated(f"<{kind}>", len(column))
    if pa.types.is_timestamp(kind) or pa.types.is_float64(kind):
        return column.combine_chunks()
    if pa.types.is_decimal(kind):
        return column.cast(pa.float64()).combine_chunks()
    return pc.utf8_trim_whitespace(as_text(column.cast(TEXT).combine_chunks()))
