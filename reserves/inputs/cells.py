"""Checks that all three kinds of file share. Each refusal names the file, the row and the cause."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.fixed_point import to_micro
from connectors.limits import MAX_POWER_MW, MAX_SCHEDULE_SPAN_DAYS
from connectors.market_time import INTERVAL_MS
from connectors.names import positions
from connectors.tables import INTERVAL_COLUMNS, NO_TIME, Column, ReadOptions, Table, read_table
from reserves.arrays import HOUR_MS, Indexes, Instants, Mask, Watts
from reserves.products import Vocabulary

SPAN_COLUMNS = (*INTERVAL_COLUMNS, Column("end", required=False))

# A month of 3,000 units is 9 million rows. A few lines with an `end` must not ask for far more.
_MAX_EXPANDED_ROWS = 40_000_000
_LIST_SEPARATORS = re.compile(r"[\s,;|+]+")


def optional(*names: str) -> list[Column]:
    return [Column(name, required=False) for name in names]


def read_rows(path: Path, columns: Sequence[Column], options: ReadOptions) -> Table:
    table = read_table(path, columns, options)
    if not len(table):
        raise table.error(None, None, "the file has no rows")
    return table


def refuse(table: Table, wrong: Mask, column: str | None, cause: str) -> None:
    if wrong.any():
        raise table.error(int(wrong.argmax()), column, cause)


def watts(table: Table, name: str, needed: Mask | bool = True, by: str = "") -> Watts:
    """Millionths of a column. An empty cell is refused where `needed`, and unused elsewhere."""
    values = table.numbers(name) if table.has(name) else np.full(len(table), np.nan)
    empty = np.isnan(values)
    absent = "the cell is empty" if table.has(name) else "there is no such column"
    refuse(table, empty & needed, name, f"{absent}, and {by} needs it" if by else absent)
    refuse(table, np.abs(values) > MAX_POWER_MW, name, f"the value is beyond ±{MAX_POWER_MW}")
    return to_micro(np.where(empty, 0, values))


def unsigned_watts(table: Table, name: str, needed: Mask | bool = True, by: str = "") -> Watts:
    values = watts(table, name, needed, by)
    refuse(table, values < 0, name, "the value cannot be negative")
    return values


def filled(table: Table, name: str) -> Mask:
    return ~np.isnan(table.numbers(name)) if table.has(name) else np.zeros(len(table), np.bool_)


def one_of(table: Table, name: str, vocabulary: Vocabulary) -> NDArray[np.int8]:
    values, codes = table.text(name, required=True)
    indexes = [vocabulary.index(value) for value in values]
    known = np.array([-1 if index is None else index for index in indexes], np.int8)[codes]
    if (known < 0).any():
        row = int(known.argmin())
        raise table.error(row, name, vocabulary.unknown(values[codes[row]]))
    return known


def any_of(table: Table, name: str, vocabulary: Vocabulary) -> NDArray[np.uint8]:
    """A list of words in each cell, as bits. An absent column lists none."""
    if not table.has(name):
        return np.zeros(len(table), np.uint8)
    values, codes = table.text(name)
    bits = np.zeros(len(values), np.uint8)
    for code, value in enumerate(values):
        for word in filter(None, _LIST_SEPARATORS.split(value)):
            index = vocabulary.index(word)
            if index is None:
                raise table.error(int((codes == code).argmax()), name, vocabulary.unknown(word))
            bits[code] |= 1 << index
    return bits[codes]


def named_in(
    table: Table, name: str, known: Sequence[str], source: Path, *, required: bool = True
) -> NDArray[np.int32]:
    """Each cell's place among the names that `source` gave; -1 for an empty cell."""
    values, codes = table.text(name, required=required)
    places = positions(values, known)[codes]
    unknown = (places < 0) & np.array([bool(value) for value in values])[codes]
    if unknown.any():
        row = int(unknown.argmax())
        written = values[codes[row]]
        spellings = {other.casefold(): other for other in known}
        close = get_close_matches(written.casefold(), spellings, n=1)
        hint = f"; did you mean {spellings[close[0]]!r}?" if close else ""
        raise table.error(row, name, f"unknown {name} {written!r}: it is not in {source}{hint}")
    return places


def periods(table: Table, series: NDArray[Any], step_ms: int) -> tuple[Indexes, Instants]:
    """The row and the start of each interval or hour. A row with an `end` stands for several."""
    period = "an hour" if step_ms == HOUR_MS else f"a {INTERVAL_MS // 60_000}-minute interval"
    start_ms = table.interval_starts(series=series)
    column = "start" if table.has("start") else "interval"
    refuse(table, start_ms % step_ms != 0, column, f"this is not the start of {period}")
    rows = np.arange(len(table))
    if not table.has("end"):
        return rows, start_ms

    end_ms = table.times("end", required=False, series=series)
    end_ms = np.where(end_ms == NO_TIME, start_ms + step_ms, end_ms)
    refuse(table, end_ms % step_ms != 0, "end", f"this is not the end of {period}")
    refuse(table, end_ms <= start_ms, "end", "the end is not after the start")
    too_long = end_ms - start_ms > MAX_SCHEDULE_SPAN_DAYS * 24 * HOUR_MS
    refuse(table, too_long, "end", f"a row spans at most {MAX_SCHEDULE_SPAN_DAYS} days")
    counts = (end_ms - start_ms) // step_ms
    ends = np.cumsum(counts)
    cause = f"the spans add up to more than {_MAX_EXPANDED_ROWS:,} rows: split the file"
    refuse(table, ends > _MAX_EXPANDED_ROWS, "end", cause)
    rows = np.repeat(rows, counts)
    return rows, start_ms[rows] + (np.arange(len(rows)) - (ends - counts)[rows]) * step_ms


def distinct(
    table: Table,
    rows: Indexes,
    key: NDArray[Any],
    values: Mapping[str, NDArray[Any]],
    subject: str,
) -> Indexes:
    """One position per key, in key order. Repeats must agree in every one of `values`.

    `key` has an entry per position, `rows` gives its table row, and `values` an entry per row.
    """
    order = np.argsort(key, kind="stable")
    repeat = np.flatnonzero(np.diff(key[order]) == 0)
    earlier, later = rows[order[repeat]], rows[order[repeat + 1]]
    for name, column in values.items():
        differs = column[earlier] != column[later]
        if differs.any():
            first = int(differs.argmax())
            other = table.row_number(int(earlier[first]))
            cause = f"contradicts row {other}, which is for the same {subject}"
            raise table.error(int(later[first]), name, cause)
    return np.delete(order, repeat + 1)
