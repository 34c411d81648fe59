"""A file's cells below its header, before any of them has a meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.model.arrow_columns import strings, take
from connectors.tables.arrays import TEXT
from connectors.words import Message, Words

# How far down a header is looked for. Titles and export details take a few dozen rows at most.
MAX_HEADER_ROW = 200


@dataclass(frozen=True)
class Grid:
    place: Words  # The file, and the sheet if it has sheets.
    format: Literal["text", "workbook", "parquet", "json", "xml"]
    header: list[str]  # One for each column; "" where it has none.
    columns: list[pa.Array]  # Trimmed text. Parquet's floats and timestamps keep their types.
    rows: NDArray[np.int64]  # Row numbers as the user sees them.
    separator: str = ""
    # Whether the format leaves no doubt that 1.234 is a little over one.
    dot_is_decimal: bool = False
    title: Sequence[str] = ()  # The lines above the header.
    # By our name, the headings that the format suggests where nothing else names that column.
    suggested: Mapping[str, Sequence[str]] = field(default_factory=dict)
    remarks: Sequence[Words] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: NDArray[Any]) -> "Grid":
        return replace(self, columns=[take(c, rows) for c in self.columns], rows=self.rows[rows])

    def with_remark(self, remark: Words) -> "Grid":
        return replace(self, remarks=[*self.remarks, remark])


def at_row(place: Words | Path, row: int) -> Words:
    return Message("tables.at_row", place=place, row=row)


def transposed(
    header: Sequence[str], rows: Sequence[Sequence[str]]
) -> tuple[list[str], list[pa.Array]]:
    """The header and the columns of rows that may differ in length."""
    columns = list(zip_longest(header, *rows, fillvalue=""))
    headings = [column[0].strip() for column in columns]
    return headings, [strings([cell.strip() for cell in column[1:]], TEXT) for column in columns]


def from_records(
    records: Sequence[Mapping[str, str]],
) -> tuple[list[str], list[pa.Array], NDArray[np.int64]]:
    """The header, the columns and the row numbers of records that may differ in their keys."""
    header = list(dict.fromkeys(key for record in records for key in record))
    columns = [strings([record.get(key, "").strip() for record in records], TEXT) for key in header]
    return header, columns, np.arange(1, len(records) + 1, dtype=np.int64)


def column_letter(index: int) -> str:
    """A spreadsheet's name for a column: 0 is A, 26 is AA."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
