"""A table as commands see it: columns under our names, converted on request."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.model.arrow_columns import strings, take
from connectors.model.errors import InputError
from connectors.model.limits import unit_name_fault
from connectors.model.market_time import HOUR_MS, format_utc
from connectors.model.spelling import letters, word_key
from connectors.model.wording import counted, some_of
from connectors.tables.account import Account
from connectors.tables.arrays import TEXT, Mask, distinct, first, last_bytes
from connectors.tables.cells.numbers import NumberReader
from connectors.tables.formats.grid import Grid
from connectors.tables.layout.fields import Field, Fields
from connectors.tables.layout.headings import Wanted, list_headings
from connectors.tables.layout.measure_columns import measures_in_title
from connectors.tables.measures import SPELT, base_measure, conversion, split_cell, split_name
from connectors.tables.times.intervals import empty_rows_in_skipped_hour, interval_spans, whole_days
from connectors.tables.times.time_columns import TimeColumns
from connectors.tables.vocabulary import FLAG_WORDS
from connectors.tables.writing.csv_text import unshield

UNKNOWN_FLAG = -2


class Table:
    """Every accessor gives one entry per row, and raises InputError for a cell it cannot read."""

    def __init__(
        self, path: Path, grid: Grid, fields: Fields, wanted: Wanted, account: Account
    ) -> None:
        self.path, self.format, self.wanted, self.account = path, grid.format, wanted, account
        # Headings that matched no Column. The accessors take them as names.
        self.other_headings = list(fields.others)
        self._fields, self._grid, self.is_wide = fields, grid, fields.wide
        self._scale = self._for_present(wanted, wanted.options.scale)
        self._offset = self._for_present(wanted, wanted.options.offset)
        small = [
            field.values
            for name, field in fields.by_name.items()
            if (ending := split_name(name)[1]) in ("hz", "pct") and not self.is_scaled(name)
            if all(m is None or conversion(m, ending) == 1 for m in field.measures())
        ]
        self._numbers = NumberReader(grid, wanted.options.decimal, small)
        self._times = TimeColumns(fields, wanted, self._numbers, grid, account)
        if len(nonexistent := empty_rows_in_skipped_hour(self._times)):
            account.remark(
                f"{counted(len(nonexistent), 'empty row')} in the skipped hour left out."
            )
            self._fields = self._times.fields = fields.take(
                np.delete(np.arange(len(fields)), nonexistent)
            )
        account.rows = len(self._fields)

    def _for_present(self, wanted: Wanted, option: Mapping[str, float]) -> dict[str, float]:
        return wanted.by_name(option, self.other_headings, self._fields.by_name)

    def __len__(self) -> int:
        return len(self._fields)

    def has(self, name: str) -> bool:
        return name in self._fields

    def is_scaled(self, name: str) -> bool:
        by_tag = self._fields.by_name[name].linear if self.has(name) else None
        is_by_tag = by_tag is not None and bool((by_tag != (1, 0)).any())
        return name in self._scale or name in self._offset or is_by_tag

    def field(self, name: str) -> Field:
        return self._fields.get(name)

    def varies(self, name: str, rows: Mask) -> bool:
        """Whether it is more than a label of each tag of a long table."""
        if not self.has("series"):
            return True
        series = self.text("series")[1][rows].astype(np.int64)
        return len(np.unique(series << 32 | self.text(name)[1][rows])) > len(np.unique(series))

    def mark_read(self, heading: str, name: str) -> None:
        """One of `other_headings` has been put to use."""
        self.account.passed_over = [h for h in self.account.passed_over if h != heading]
        used = self.account.put_to_use.setdefault(name, [])
        used += [repr(heading)] * (repr(heading) not in used)

    def text(self, name: str, *, required: bool = False) -> tuple[list[str], NDArray[np.int32]]:
        """The distinct trimmed values ("" for empty), and each row's index into them."""
        if not self.has(name) and not required:
            return [""] if len(self) else [], np.zeros(len(self), np.int32)
        texts, codes = distinct(self._fields.get(name, required).values)
        return texts.to_pylist(), codes.copy()

    def names(self, name: str, *, required: bool = True) -> tuple[list[str], NDArray[np.int32]]:
        """Like `text`, for the names of units: checked, sorted, and spelt as they go by."""
        texts, codes = self.text(name, required=required)
        if self.format != "parquet":
            texts = [unshield(text).replace("\N{NO-BREAK SPACE}", " ") for text in texts]
        for code, text in enumerate(texts):
            failed = text.startswith("#") and text.endswith(("!", "?", "N/A", "UNCALCULATED"))
            fault = f"{text} is a failed formula" if failed else unit_name_fault(text)
            if fault and (text or required):
                raise self.error(first(codes == code), name, str(fault))
        options = self.wanted.options
        aliases = {letters(alias): unit for alias, unit in options.aliases.items()}
        spelt = [options.reading.spellings.of(aliases.get(letters(t), t)) for t in texts]
        if renamed := [f"{a} is {b}" for a, b in zip(texts, spelt, strict=True) if a != b]:
            self.account.remark(f"{some_of(renamed)}.")
        names = sorted(set(spelt))
        if name == "unit":
            self.account.units = list(filter(None, names))
        positions = {text: position for position, text in enumerate(names)}
        return names, np.array([positions[text] for text in spelt], np.int32)[codes]

    def numbers(
        self, name: str, *, required: bool = False, excused: Mask | None = None
    ) -> NDArray[np.float64]:
        """Values in the unit that the name ends in; NaN where empty, or excused and unreadable.

        One of `other_headings` comes in MW, MWh or Hz if it has a unit of that kind.
        """
        if not self.has(name) and not required:
            return np.full(len(self), np.nan)
        field = self._fields.get(name, required)
        cells, measures, measure = _apart_from_measures(field)
        with self._times.reading(name):
            written = self._numbers.read(cells, split_name(name)[1] == "pct", excused)
        if required:
            self._fields.refuse(np.isnan(written), name, "the cell is empty")
        in_use = np.unique(measure[~np.isnan(written)]) if len(measures) > 1 else [0]
        factors = np.ones(len(measures))
        for code in in_use:
            factors[code] = self._factor(
                name,
                measures[code],
                first(measure == code)
                if len(self) and field.measure(0) != measures[code]
                else None,
            )
        self._note_measures(name, [measures[code] for code in in_use])
        with np.errstate(over="ignore", invalid="ignore"):
            values: NDArray[np.float64] = written * (
                factors[measure] if len(factors) > 1 else factors[0]
            )
            if field.linear is not None:
                converted = (factors[measure] != 1) & (
                    np.abs(field.linear[:, 0]) == factors[measure]
                )
                self.refuse(
                    converted, name, "its measure is converted already. Leave out the tag's scale"
                )
                values = values * field.linear[:, 0] + field.linear[:, 1]
            if name in self._scale or name in self._offset:
                values = values * self._scale.get(name, 1) + self._offset.get(name, 0)
        self._fields.refuse(np.isinf(values), name, "{cell} is too large")
        return values

    def _note_measures(self, name: str, measures: list[str | None]) -> None:
        account, ending = self.account, split_name(name)[1]
        if name in self.other_headings:
            if name in account.passed_over:
                self.mark_read(name, "also")
        elif (
            ending
            and name in account.columns
            and " in " not in account.columns[name].rpartition("'")[2]
        ):
            words = dict.fromkeys(SPELT.get((m or ending).lower(), m or ending) for m in measures)
            account.columns[name] += f" in {' and '.join(words)}" if words else ""
            if name in self._scale or name in self._offset:
                account.columns[name] += (
                    f", x {self._scale.get(name, 1):g} + {self._offset.get(name, 0):g}"
                )

    def _factor(self, name: str, measure: str | None, row: int | None) -> float:
        """`row` has the measure, if it is not that of the heading."""
        ending = split_name(name)[1]
        if measure is None:
            for titled in measures_in_title(self._grid):
                size = conversion(titled, ending) if ending else None
                if size and not self.is_scaled(name) and not self._fields.by_name[name].is_constant:
                    settle = f"--scale {name}={size:g} if it holds here, or else --scale {name}=1"
                    raise self.error(None, name, f"the title says {titled}. Give {settle}")
            return 1
        if name in self.other_headings:
            ending = base_measure(measure) if base_measure(measure) != "s" else None
        factor = 1 if ending is None else conversion(measure, ending)
        if factor is None and name not in self._scale and self._fields.by_name[name].linear is None:
            settle = f"Correct the heading, or convert with --scale {name}=FACTOR"
            raise self.error(row, name, f"{measure} is not a unit for {name}. {settle}")
        if factor and factor != 1 and math.isclose(abs(self._scale.get(name, 1)), factor):
            raise self.error(row, name, f"{measure} is converted already. Leave out --scale {name}")
        return factor or 1

    def flags(
        self, name: str, *, required: bool = False, excused: Mask | None = None
    ) -> NDArray[np.int8]:
        """1 or 0; -1 where empty, or excused and unreadable."""
        texts, codes = self.text(name, required=required)
        flags = np.array([flag_of(text) for text in texts], np.int8)[codes]
        if self.is_scaled(name):  # A double point. Words take no offset.
            is_word = np.array([not any(map(str.isdigit, text)) for text in texts], np.bool_)[codes]
            numbers = self.numbers(name, excused=is_word | (False if excused is None else excused))
            by_number = np.where(np.isin(numbers, (0, 1)), numbers, UNKNOWN_FLAG)
            linear = self.field(name).linear
            inverts = (1 if linear is None else linear[:, 0]) * self._scale.get(name, 1) < 0
            flags = np.where(
                is_word, np.where(inverts & (flags >= 0), 1 - flags, flags), by_number
            ).astype(np.int8)
        if excused is not None:
            flags[excused & (flags == UNKNOWN_FLAG)] = -1
        self._fields.refuse(flags == UNKNOWN_FLAG, name, "{cell} is not true/false, DA/NU or 1/0")
        return flags

    def times(
        self, name: str, *, required: bool = True, series: NDArray[Any] | None = None
    ) -> NDArray[np.int64]:
        """UTC epoch milliseconds; NO_TIME where empty.

        `series` groups the rows, by unit say, whose order resolves the repeated autumn hour.
        """
        if name == "time" and not self.has("time") and self.has("interval"):
            return self.interval_starts(series)
        times = self._times.times(name, required, series, self._scale.get(name))
        if name != "issued":
            self._times.note_span(times, times)
        return times

    def loose_times(self, name: str) -> NDArray[np.int64]:
        """Of one of `other_headings`, for a guess at what it is."""
        aside = self._times.of_rows(np.arange(len(self)))
        aside.is_lenient = True
        return aside.instants(aside.with_days(aside.stamps(name, required=False), name), name, None)

    def leave_out_unplaced(self) -> None:
        """From now on a repeated hour that is there only once is no error, and is `unplaced`."""
        self._times.is_lenient = True

    @property
    def unplaced(self) -> Mask:
        """Rows in the repeated hour whose pass is unknown. Their times are those of the first."""
        return self._times.unplaced

    def interval_starts(self, series: NDArray[Any] | None = None) -> NDArray[np.int64]:
        """The start of the one interval that each row stands for, from INTERVAL_COLUMNS."""
        return interval_spans(self._times, series, longer_allowed=False)[0]

    def interval_spans(
        self, series: NDArray[Any] | None = None
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Start and end, where an `end` column or a label may cover several intervals."""
        return interval_spans(self._times, series, longer_allowed=True)

    def spans_or_days(self, series: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """As `interval_spans`, where a table may also have one row for each day."""
        start_ms, end_ms = whole_days(self._times, series)
        self._times.note_span(start_ms, end_ms)
        return start_ms, end_ms

    def note_unplaced(self, start_ms: NDArray[np.int64]) -> None:
        if (unplaced := self.unplaced).any():
            hours = sorted(
                {format_utc(ms // HOUR_MS * HOUR_MS) for ms in start_ms[unplaced].tolist()}
            )
            self.account.remark(
                f"The hour that the clocks repeat is there only once, so both passes, from "
                f"{some_of(hours)}, stay uncovered: {counted(int(unplaced.sum()), 'row')} left out."
            )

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
        headings = self._grid.header
        others = f" {list_headings(headings)}." if any(headings) else ""
        return self.error(None, None, f"no {columns}.{others} {advice}")

    def error(self, index: int | None, name: str | None, cause: str) -> InputError:
        return self._fields.error(index, name, cause)


def _apart_from_measures(field: Field) -> tuple[pa.Array, list[str | None], NDArray[Any]]:
    """The cells less any unit in them, the measures, and each row's. A cell's own goes first."""
    measures = field.measures()
    measure = np.zeros(len(field.values), np.int8) if field.source is None else field.source
    last = last_bytes(field.values) if field.values.type == TEXT else np.zeros(0, np.uint8)
    if not ((last >= ord("A")) | (last == ord("%"))).any():
        return field.values, measures, measure
    texts, codes = distinct(field.values)
    numbers, words = zip(*map(split_cell, texts.to_pylist()), strict=True)
    own = list(dict.fromkeys(filter(None, words)))
    in_cell = np.array([len(measures) + own.index(w) if w else -1 for w in words])[codes]
    return (
        take(strings(numbers, TEXT), codes),
        [*measures, *own],
        np.where(in_cell < 0, measure, in_cell),
    )


def flag_of(text: str) -> int:
    if not text:
        return -1
    if number := re.fullmatch(r"([01])(?:[.,]0*)?(?:[eE][-+]?0+)?", text):
        return int(number[1])
    return FLAG_WORDS.get(word_key(text), UNKNOWN_FLAG) if text.isalpha() else UNKNOWN_FLAG
