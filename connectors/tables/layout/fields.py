"""Columns under our names, each cell remembering where in the file it stood."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.model.arrow_columns import take
from connectors.model.columns import Columns
from connectors.tables.arrays import Mask, as_text, distinct, filled, first, matches, repeated
from connectors.tables.formats.grid import Grid, at_row
from connectors.tables.layout.headings import ask_heading, listed
from connectors.tables.measures import split_heading
from connectors.words import Ask, InputError, Message, Words, sentences

EMPTY_CELL = Message("tables.empty_cell")


class CellError(Exception):
    """A cell cannot be read. Whoever knows the column makes an InputError of it."""

    def __init__(self, index: int, cause: Message) -> None:
        super().__init__(cause)
        self.index, self.cause = int(index), cause


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass(frozen=True)
class Field(Columns):
    values: pa.Array
    # A wide layout gathers one field from many columns. `source` then indexes `headings` by row.
    headings: list[str]
    source: NDArray[np.intp] | None = None
    rows: NDArray[np.int64] | None = None  # Where they differ from the table's.
    # For each row, the scale and the offset of its tag.
    linear: NDArray[np.float64] | None = None
    constant: str | None = None  # The one value of every row, if an option gave it.

    def take(self, rows: Any) -> Self:
        return replace(super().take(rows), values=take(self.values, rows))

    def heading(self, index: int | None) -> str:
        return self.headings[0 if self.source is None or index is None else self.source[index]]

    def measures(self) -> list[str | None]:
        return [split_heading(heading)[1] for heading in self.headings]

    def cell(self, index: int) -> str:
        return quoted(as_text(self.values.slice(index, 1))[0].as_py())


@dataclass(frozen=True)
class Fields:
    place: Words
    header: Sequence[str]  # The file's own.
    by_name: dict[str, Field]
    rows: NDArray[np.int64]
    wide: bool = False
    others: Sequence[str] = ()  # Those of `by_name` that matched no Column.
    ignored: Sequence[str] = ()  # Headings that an option leaves out.
    remarks: Sequence[Words] = ()

    @classmethod
    def of(cls, grid: Grid, bound: dict[str, int], others: dict[str, int]) -> Self:
        """The columns at these positions, as they stand."""
        named = {n: Field(grid.columns[i], [grid.header[i]]) for n, i in (bound | others).items()}
        return cls(grid.place, grid.header, named, grid.rows, others=list(others))

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.by_name

    def take(self, rows: NDArray[Any]) -> "Fields":
        by_name = {name: field.take(rows) for name, field in self.by_name.items()}
        return replace(self, by_name=by_name, rows=self.rows[rows])

    def get(self, name: str, required: bool = False) -> Field:
        """The field, with empty cells if the file has no such column."""
        if name not in self:
            if required and len(self):
                problem = Message("tables.no_column", name=name, remedy=self.ask_heading(name))
                raise self.error(None, None, problem)
            return Field(repeated("", len(self)), [name])
        field = self.by_name[name]
        if required:
            self.refuse(~filled(field.values), name, EMPTY_CELL)
        return field

    def text(self, name: str, required: bool = False) -> tuple[list[str], NDArray[np.int32]]:
        """The distinct trimmed values ("" for empty), and each row's index into them."""
        if name not in self and not required:
            return [""] if len(self) else [], np.zeros(len(self), np.int32)
        texts, codes = distinct(self.get(name, required).values)
        return texts.to_pylist(), codes.copy()

    def cell_matches(self, name: str, pattern: str, row: int = 0) -> bool:
        return bool(matches(as_text(self.get(name).values.slice(row, 1)), pattern).any())

    def ask_heading(self, name: str) -> Ask:
        """The remedy for a missing column, with the file's headings to choose from."""
        return ask_heading(name, self.header)

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self.error(error.index, name, error.cause) from None

    def refuse(self, rows: Mask, name: str, cause: Words) -> None:
        """Raise for the first of these rows, if any. The message is given its text as `cell`."""
        if rows.any():
            cell = self.get(name).cell(index := first(rows))
            if isinstance(cause, Message):
                cause = Message(cause.id, **cause.values, cell=cell)
            raise self.error(index, name, cause)

    def lacking(self, what: Words, advice: Words) -> InputError:
        headings = listed(self.header)
        there = Message("tables.headings", headings=headings) if headings else None
        return self.error(None, None, sentences(Message("tables.lacks", what=what), there, advice))

    def error(self, index: int | None, name: str | None, cause: Words) -> InputError:
        field, place = None if name is None else self.by_name.get(name), self.place
        if index is not None:
            rows = self.rows if field is None or field.rows is None else field.rows
            place = at_row(place, rows[index])
        if name is not None:
            heading = field.heading(index) if field else name
            place = Message("tables.at_column", place=place, heading=heading)
        return InputError(cause, place)
