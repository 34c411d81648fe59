"""Columns under our names, each cell remembering where in the file it stood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.model.arrow_columns import take
from connectors.model.errors import InputError
from connectors.tables.arrays import Mask, as_text, filled, first, repeated
from connectors.tables.measures import split_heading


class CellError(Exception):
    """A cell cannot be read. Whoever knows the column makes an InputError of it."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = int(index)
        self.cause = cause


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass(frozen=True)
class Field:
    values: pa.Array
    # A wide layout gathers one field from many columns. `source` then indexes `headings` by row.
    headings: list[str]
    source: NDArray[np.intp] | None = None
    rows: NDArray[np.int64] | None = None  # Where they differ from the table's.
    # For each row, the scale and the offset of its tag.
    linear: NDArray[np.float64] | None = None
    is_constant: bool = False  # Given by an option.

    def take(self, rows: NDArray[Any]) -> "Field":
        return Field(
            take(self.values, rows),
            self.headings,
            None if self.source is None else self.source[rows],
            None if self.rows is None else self.rows[rows],
            None if self.linear is None else self.linear[rows],
            self.is_constant,
        )

    def heading(self, index: int | None) -> str:
        return self.headings[0 if self.source is None or index is None else self.source[index]]

    def measure(self, at: int) -> str | None:
        return split_heading(self.headings[at])[1]

    def measures(self) -> list[str | None]:
        return [self.measure(at) for at in range(len(self.headings))]

    def cell(self, index: int) -> str:
        return quoted(as_text(self.values.slice(index, 1))[0].as_py())


@dataclass(frozen=True)
class Fields:
    place: str  # The file, and the sheet if it has sheets.
    by_name: dict[str, Field]
    rows: NDArray[np.int64]
    wide: bool = False
    others: Sequence[str] = ()  # Those of `by_name` that matched no Column.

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
                raise self.error(
                    None, None, f"no column {name}. Name it with --column {name}=HEADING"
                )
            return Field(repeated("", len(self)), [name])
        field = self.by_name[name]
        if required:
            self.refuse(~filled(field.values), name, "the cell is empty")
        return field

    def refuse(self, rows: Mask, name: str, cause: str) -> None:
        """Raise for the first of these rows, if any. `{cell}` in the cause stands for its text."""
        if rows.any():
            index = first(rows)
            raise self.error(index, name, cause.replace("{cell}", self.get(name).cell(index)))

    def error(self, index: int | None, name: str | None, cause: str) -> InputError:
        field = None if name is None else self.by_name.get(name)
        parts = [self.place]
        if index is not None:
            rows = self.rows if field is None or field.rows is None else field.rows
            parts.append(f"row {rows[index]}")
        if name is not None:
            parts.append(f"column {field.heading(index) if field else name}")
        return InputError(f"{', '.join(parts)}: {cause}")
