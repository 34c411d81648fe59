"""A table's columns, converted on request."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.errors import InputError
from connectors.market_time import Calendar, to_ms
from connectors.tables.options import NO_TIME, ReadOptions


@dataclass
class Table:
    path: Path
    _cells: dict[str, list[str]]
    other_headings: list[str]
    _length: int
    _options: ReadOptions

    def __len__(self) -> int:
        return self._length

    def has(self, name: str) -> bool:
        return name in self._cells

    def _column(self, name: str, required: bool) -> list[str]:
        cells = self._cells.get(name, [""] * len(self))
        if required and "" in cells:
            raise self.error(cells.index(""), name, "the cell is empty")
        return cells

    def text(self, name: str, *, required: bool = False) -> tuple[list[str], NDArray[np.int32]]:
        values, codes = np.unique(self._column(name, required), return_inverse=True)
        return values.tolist(), codes.astype(np.int32)

    def numbers(self, name: str, *, required: bool = False) -> NDArray[np.float64]:
        values = np.array([float(cell or "nan") for cell in self._column(name, required)])
        return values * self._options.scale.get(name, 1) + self._options.offset.get(name, 0)

    def flags(self, name: str, *, required: bool = False) -> NDArray[np.int8]:
        words = {"true": 1, "1": 1, "da": 1, "false": 0, "0": 0, "nu": 0, "": -1}
        return np.array([words[cell.lower()] for cell in self._column(name, required)], np.int8)

    def times(
        self, name: str, *, required: bool = True, series: NDArray[Any] | None = None
    ) -> NDArray[np.int64]:
        cells = self._column(name, required)
        return np.array(
            [to_ms(datetime.fromisoformat(c)) if c else NO_TIME for c in cells], np.int64
        )

    def interval_starts(self, series: NDArray[Any] | None = None) -> NDArray[np.int64]:
        if self.has("start"):
            return self.times("start", series=series)
        calendar = Calendar.named(self._options.timezone)
        rows = zip(self._column("day", True), self._column("interval", True), strict=True)
        return np.array([calendar.interval_start(date.fromisoformat(d), int(n)) for d, n in rows])

    def elapsed_or_times(self, name: str) -> NDArray[np.float64]:
        seconds = self.numbers(name) if self.first_time_ms(name) is None else self.times(name) / 1e3
        return np.asarray(seconds - seconds[0], np.float64)

    def first_time_ms(self, name: str) -> int | None:
        return int(self.times(name)[0]) if ":" in self._column(name, True)[0] else None

    def row_number(self, index: int) -> int:
        return index + 2

    def error(self, index: int | None, name: str | None, cause: str) -> InputError:
        row = "" if index is None else f", row {self.row_number(index)}"
        column = "" if name is None else f", column {name}"
        return InputError(f"{self.path}{row}{column}: {cause}")
