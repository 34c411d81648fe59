"""A table to hand out, held as columns so that a million rows become text in a moment."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.model.arrow_columns import strings, to_arrow
from connectors.model.fixed_point import format_fixed
from connectors.tables.csv_text import text_cell
from realtime.results.reader import EMPTY

# Keeps each piece of text to some tens of megabytes.
_ROWS_AT_ONCE = 50_000

Label = str | date


@dataclass(frozen=True)
class Labels:
    name: str  # In CSV.
    title: str  # In a workbook.
    labels: Sequence[Label]
    values: NDArray[Any]  # Each row's index into `labels`.


@dataclass(frozen=True)
class Figures:
    name: str
    title: str
    values: NDArray[Any]  # Without the decimal point; EMPTY for an empty cell.
    decimals: int = 0
    highlight: bool = False  # A workbook shades those that are not 0.

    def texts(self, rows: slice) -> pa.Array:
        values = self.values[rows].astype(np.int64)
        return to_arrow(values, pa.decimal64(18, self.decimals), values != EMPTY).cast(pa.string())


Listing = Sequence[Labels | Figures]
Renderer = Callable[[slice], pa.Array]


def row_count(listing: Listing) -> int:
    return len(listing[0].values)


def label_renderer(column: Labels, render: Callable[[Label], str]) -> Renderer:
    """Each distinct label is rendered once."""
    texts = strings([render(label) for label in column.labels])
    return lambda rows: texts.take(to_arrow(column.values[rows].astype(np.int64), pa.int64()))


def joined(*parts: pa.Array | str, separator: str = "") -> pa.Array:
    """Row by row. An empty figure adds nothing."""
    arrays = [strings([part])[0] if isinstance(part, str) else part for part in (*parts, separator)]
    return pc.binary_join_element_wise(*arrays, null_handling="replace")


def in_pieces(rows: range, lines: Renderer) -> Iterator[bytes]:
    for first in rows[::_ROWS_AT_ONCE]:
        texts = lines(slice(first, min(first + _ROWS_AT_ONCE, rows.stop)))
        _, offsets, data = texts.buffers()
        yield data[: int(np.frombuffer(offsets, np.int32)[len(texts)])].to_pybytes()


def csv_pieces(listing: Listing) -> Iterator[bytes]:
    cells = [
        c.texts if isinstance(c, Figures) else label_renderer(c, lambda text: text_cell(str(text)))
        for c in listing
    ]
    yield (",".join(column.name for column in listing) + "\n").encode()
    yield from in_pieces(
        range(row_count(listing)),
        lambda rows: joined(joined(*(render(rows) for render in cells), separator=","), "\n"),
    )


def text_rows(listing: Listing) -> Iterator[list[str]]:
    """The slow way, for a table that fits on a screen."""
    for row in range(row_count(listing)):
        yield [_text(column, int(column.values[row])) for column in listing]


def _text(column: Labels | Figures, value: int) -> str:
    if isinstance(column, Labels):
        return str(column.labels[value])
    if value == EMPTY:
        return ""
    return format_fixed(value, column.decimals) if column.decimals else str(value)
