"""A table as commands see it: columns under our names, converted on request."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.errors import InputError
from connectors.model.limits import unit_name_fault
from connectors.tables.arrays import Mask, distinct, first
from connectors.tables.csv_text import unshield
from connectors.tables.fields import Field, Fields
from connectors.tables.grid import Grid
from connectors.tables.headings import Wanted, list_headings
from connectors.tables.intervals import interval_spans
from connectors.tables.measures import base_measure, conversion, split_name
from connectors.tables.numbers import NumberReader
from connectors.tables.time_columns import TimeColumns
from connectors.tables.vocabulary import FLAG_WORDS, word_key

_UNKNOWN_FLAG = -2


class Table:
    """Every accessor gives one entry per row, and raises InputError for a cell it cannot read."""

    def __init__(
        self, path: Path, grid: Grid, fields: Fields, other_headings: list[str], wanted: Wanted
    ) -> None:
        self.path = path
        self.format = grid.format
        # Headings that matched no Column. The accessors take them as names.
        self.other_headings = other_headings
        self._fields = fields
        self._scale = self._for_present(wanted, wanted.options.scale)
        self._offset = self._for_present(wanted, wanted.options.offset)
        small = [
            field.values
            for name, field in fields.by_name.items()
            if (ending := split_name(name)[1]) in ("hz", "pct") and not self.is_scaled(name)
            if all(m is None or conversion(m, ending) == 1 for m in field.measures())
        ]
        self._numbers = NumberReader(grid, wanted.options.decimal, small)
        self._times = TimeColumns(fields, wanted.options, self._numbers)

    def _for_present(self, wanted: Wanted, option: Mapping[str, float]) -> dict[str, float]:
        return wanted.by_name(option, self.other_headings, self._fields.by_name)

    def __len__(self) -> int:
        return len(self._fields)

    def has(self, name: str) -> bool:
        return name in self._fields

    def is_scaled(self, name: str) -> bool:
        return name in self._scale or name in self._offset

    def text(self, name: str, *, required: bool = False) -> tuple[list[str], NDArray[np.int32]]:
        """The distinct trimmed values ("" for empty), and each row's index into them."""
        if not self.has(name) and not required:
            return [""] if len(self) else [], np.zeros(len(self), np.int32)
        texts, codes = distinct(self._fields.get(name, required).values)
        return texts.to_pylist(), codes.copy()

    def names(self, name: str) -> tuple[list[str], NDArray[np.int32]]:
        """Like `text`, for the names of units: required, checked, unshielded and sorted."""
        texts, codes = self.text(name, required=True)
        if self.format != "parquet":
            texts = [unshield(text).replace("\N{NO-BREAK SPACE}", " ") for text in texts]
        for code, text in enumerate(texts):
            failed = text.startswith("#") and text.endswith(("!", "?", "N/A", "UNCALCULATED"))
            if fault := f"{text} is a failed formula" if failed else unit_name_fault(text):
                raise self.error(first(codes == code), name, fault)
        names = sorted(set(texts))
        positions = {text: position for position, text in enumerate(names)}
        return names, np.array([positions[text] for text in texts], np.int32)[codes]

    def numbers(
        self, name: str, *, required: bool = False, excused: Mask | None = None
    ) -> NDArray[np.float64]:
        """Values in the unit that the name ends in; NaN where empty, or excused and unreadable.

        One of `other_headings` comes in MW, MWh or Hz if its heading has a unit of that kind.
        """
        if not self.has(name) and not required:
            return np.full(len(self), np.nan)
        field = self._fields.get(name, required)
        factors = np.array([self._factor(name, field, at) for at in range(len(field.headings))])
        with self._times.reading(name):
            written = self._numbers.read(field.values, split_name(name)[1] == "pct", excused)
        if required:
            self._fields.refuse(np.isnan(written), name, "the cell is empty")
        with np.errstate(over="ignore"):
            factor = factors[0 if field.source is None else field.source]
            values: NDArray[np.float64] = written * factor
            if self.is_scaled(name):
                values = values * self._scale.get(name, 1) + self._offset.get(name, 0)
        self._fields.refuse(np.isinf(values), name, "{cell} is too large")
        return values

    def _factor(self, name: str, field: Field, at: int) -> float:
        measure = field.measure(at)
        if measure is None:
            return 1
        if name in self.other_headings:
            ending = base_measure(measure) if base_measure(measure) != "s" else None
        else:
            ending = split_name(name)[1]
        factor = 1 if ending is None else conversion(measure, ending)
        place = f"{self._fields.place}, column {field.headings[at]}"
        if factor is None and name not in self._scale:
            raise InputError(
                f"{place}: {measure} is not a unit for {name}. "
                f"Correct the heading, or convert with --scale {name}=FACTOR"
            )
        if factor and factor != 1 and math.isclose(abs(self._scale.get(name, 1)), factor):
            raise InputError(f"{place}: {measure} is converted already. Leave out --scale {name}")
        return factor or 1

    def flags(
        self, name: str, *, required: bool = False, excused: Mask | None = None
    ) -> NDArray[np.int8]:
        """1 or 0; -1 where empty, or excused and unreadable."""
        texts, codes = self.text(name, required=required)
        flags = np.array([_flag(text) for text in texts], np.int8)[codes]
        if excused is not None:
            flags[excused & (flags == _UNKNOWN_FLAG)] = -1
        self._fields.refuse(flags == _UNKNOWN_FLAG, name, "{cell} is not true/false, DA/NU or 1/0")
        return flags

    def times(
        self, name: str, *, required: bool = True, series: NDArray[Any] | None = None
    ) -> NDArray[np.int64]:
        """UTC epoch milliseconds; NO_TIME where empty.

        `series` groups the rows, by unit say, whose order resolves the repeated autumn hour.
        """
        if name == "time" and not self.has("time") and self.has("interval"):
            return self.interval_starts(series)
        return self._times.times(name, required, series)

    def interval_starts(self, series: NDArray[Any] | None = None) -> NDArray[np.int64]:
        """The start of the one interval that each row stands for, from INTERVAL_COLUMNS."""
        return interval_spans(self._times, series, longer_allowed=False)[0]

    def interval_spans(
        self, series: NDArray[Any] | None = None
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Start and end, where an `end` column or a label may cover several intervals."""
        return interval_spans(self._times, series, longer_allowed=True)

    def elapsed_or_times(self, name: str) -> NDArray[np.float64]:
        """Seconds from the first row, out of timestamps, times of day or elapsed time."""
        seconds, first_ms = self._times.elapsed(name)
        return seconds * self._scale.get(name, 1) if first_ms is None else seconds

    def first_time_ms(self, name: str) -> int | None:
        """The first row's instant; None if the recording has no date."""
        return self._times.elapsed(name)[1]

    def row_number(self, index: int) -> int:
        """As the user sees it in the file."""
        return int(self._fields.rows[index])

    def refuse(self, rows: Mask, name: str, cause: str) -> None:
        """Raise for the first of these rows, if any. `{cell}` in the cause stands for its text."""
        self._fields.refuse(rows, name, cause)

    def lacking(self, columns: str, advice: str) -> InputError:
        others = f" {list_headings(self.other_headings)}." if self.other_headings else ""
        return self.error(None, None, f"no {columns}.{others} {advice}")

    def error(self, index: int | None, name: str | None, cause: str) -> InputError:
        return self._fields.error(index, name, cause)


def _flag(text: str) -> int:
    if not text:
        return -1
    whole, _, fraction = text.replace(",", ".").partition(".")
    if whole in ("0", "1") and not fraction.strip("0"):
        return int(whole)
    return FLAG_WORDS.get(word_key(text), _UNKNOWN_FLAG) if text.isalpha() else _UNKNOWN_FLAG
