"""A file's cells below its header, before any of them has a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.model.arrow_columns import strings, take
from connectors.tables.arrays import TEXT

# How far down a header is looked for. Titles and export details take a few dozen rows at most.
MAX_HEADER_ROW = 200


@dataclass(frozen=True)
class Grid:
    format: Literal["text", "workbook", "parquet"]
    header: list[str]  # One for each column; "" where it has none.
    columns: list[pa.Array]  # Trimmed text. Parquet's floats and timestamps keep their types.
    rows: NDArray[np.int64]  # Row numbers as the user sees them.
    separator: str = ""
    # Whether the format leaves no doubt that 1.234 is a little over one.
    dot_is_decimal: bool = False
    sheet: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: NDArray[Any]) -> "Grid":
        return replace(self, columns=[take(c, rows) for c in self.columns], rows=self.rows[rows])


def transposed(
    header: Sequence[str], rows: Sequence[Sequence[str]]
) -> tuple[list[str], list[pa.Array]]:
    """The header and the columns of rows that may differ in length."""
    columns = list(zip_longest(header, *rows, fillvalue=""))
    headings = [column[0].strip() for column in columns]
    return headings, [strings([cell.strip() for cell in column[1:]], TEXT) for column in columns]


def column_letter(index: int) -> str:
    """A spreadsheet's name for a column: 0 is A, 26 is AA."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
