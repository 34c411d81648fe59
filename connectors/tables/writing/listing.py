"""A table to hand out, held as columns so that a million rows become text in a moment."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.model.arrow_columns import UTC_MS, strings, take, to_arrow
from connectors.model.fixed_point import EMPTY
from connectors.tables.writing.csv_text import Dialect, text_cell
from connectors.words import ENGLISH, Voice, Words

# Keeps each piece of text to some tens of megabytes.
_ROWS_AT_ONCE = 50_000

Label = Words | date
Renderer = Callable[[slice], pa.Array]


@dataclass(frozen=True)
class Labels:
    name: str  # In CSV.
    title: Words  # In a workbook.
    labels: Sequence[Label]  # CSV and Arrow have a message in English.
    values: NDArray[Any]  # Each row's index into `labels`.

    def said(self, voice: Voice) -> list[str | date]:
        return [label if isinstance(label, date) else voice(label) for label in self.labels]

    def renderer(self, render: Callable[[Label], str]) -> Renderer:
        """Each distinct label is rendered once."""
        texts = strings([render(label) for label in self.labels])
        return lambda rows: take(texts, self.values[rows])


@dataclass(frozen=True)
class Figures:
    name: str
    title: Words
    values: NDArray[Any]  # Without the decimal point; EMPTY for an empty cell.
    decimals: int = 0
    highlight: bool = False  # A workbook shades those that are not 0.
    recurring: bool = False  # As for `decimal_texts`.

    def texts(self, rows: slice) -> pa.Array:
        values = self.values[rows].astype(np.int64, copy=False)
        return decimal_texts(values, self.decimals, values != EMPTY, recurring=self.recurring)


Listing = Sequence[Labels | Figures]


def row_count(listing: Listing) -> int:
    return len(listing[0].values)


def rows_of(listing: Listing, rows: NDArray[Any] | slice) -> Listing:
    return [replace(column, values=column.values[rows]) for column in listing]


def worded(listing: Listing, voice: Voice) -> Listing:
    """For a person to read."""
    titled = (replace(column, title=voice(column.title)) for column in listing)
    return [replace(c, labels=c.said(voice)) if isinstance(c, Labels) else c for c in titled]


def as_table(listing: Listing) -> pa.Table:
    """Figures are exact decimals. Those columns that are named `start` or `end` are instants."""

    def array(column: Labels | Figures) -> pa.Array:
        if isinstance(column, Labels):
            labels = pa.array(column.said(ENGLISH), None if column.labels else pa.string())
            return take(
                labels.cast(UTC_MS) if column.name in ("start", "end") else labels, column.values
            )
        values = column.values.astype(np.int64)
        if not column.decimals:
            return to_arrow(values, pa.int64(), values != EMPTY)
        narrow = to_arrow(values, pa.decimal64(18, column.decimals), values != EMPTY)
        return narrow.cast(pa.decimal128(18, column.decimals))

    return pa.table({column.name: array(column) for column in listing})


def decimal_texts(
    scaled: NDArray[np.int64],
    decimals: int,
    present: NDArray[np.bool_] | None = None,
    *,
    recurring: bool = False,
) -> pa.Array:
    """Null where not `present`. Numbers that are `recurring` are written out once each."""
    kind, numbers = pa.decimal64(18, decimals), to_arrow(scaled, pa.int64(), present)
    if not recurring:
        return (numbers.view(kind) if decimals else numbers).cast(pa.string())
    distinct = numbers.dictionary_encode()
    return distinct.dictionary.view(kind).cast(pa.string()).take(distinct.indices)


def joined(*parts: pa.Array | str, separator: str = "") -> pa.Array:
    """Row by row. An empty figure adds nothing."""
    arrays = [strings([part])[0] if isinstance(part, str) else part for part in (*parts, separator)]
    return pc.binary_join_element_wise(*arrays, null_handling="replace")


def bytes_of(texts: pa.Array, rows: slice) -> memoryview:
    """These rows' texts, end to end."""
    offsets = np.frombuffer(texts.buffers()[1], np.int32)
    return memoryview(texts.buffers()[2])[offsets[rows.start] : offsets[rows.stop]]


def in_pieces(rows: range, lines: Renderer) -> Iterator[memoryview]:
    for first in rows[::_ROWS_AT_ONCE]:
        texts = lines(slice(first, min(first + _ROWS_AT_ONCE, rows.stop)))
        yield bytes_of(texts, slice(0, len(texts)))


def _renderer(column: Labels | Figures, cell: Callable[[str], str], mark: str = ".") -> Renderer:
    if isinstance(column, Labels):
        return column.renderer(lambda label: cell(str(label)))
    if mark == ".":
        return column.texts
    return lambda rows: pc.replace_substring(column.texts(rows), ".", mark)


def csv_lines(listing: Listing, dialect: Dialect = "standard") -> Iterator[memoryview]:
    """Without the header."""
    separator, mark = ";," if dialect == "ro" else ",."
    *cells, last = [_renderer(column, text_cell, mark) for column in listing]
    return in_pieces(
        range(row_count(listing)),
        lambda rows: joined(
            *(render(rows) for render in cells), joined(last(rows), "\n"), separator=separator
        ),
    )


def text_rows(listing: Listing) -> Iterator[tuple[str | None, ...]]:
    """For a table that fits on a screen. None is an empty cell."""
    columns = (_renderer(column, str)(slice(None)).to_pylist() for column in listing)
    return zip(*columns, strict=True)
