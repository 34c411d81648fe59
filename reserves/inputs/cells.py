"""Checks that all three kinds of file share. Each refusal names the file, the row and the cause."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.inputs.passed_over import (
    check_other_columns,
    check_other_times,
    refuse_passing_over,
)
from connectors.inputs.schedule_figures import resembles_dispatch
from connectors.model.fixed_point import EMPTY, to_micro
from connectors.model.limits import MAX_POWER_MW, MAX_SCHEDULE_SPAN_DAYS
from connectors.model.market_time import HOUR_MS, INTERVAL_MS
from connectors.model.names import positions
from connectors.model.spelling import did_you_mean
from connectors.tables.account import Account
from connectors.tables.columns import INTERVAL_COLUMNS, Column
from connectors.tables.options import ReadOptions
from connectors.tables.reader import read_table
from connectors.tables.table import Table
from connectors.words import Ask, Message, Words
from reserves.arrays import Indexes, Instants, Mask, Watts
from reserves.products import Vocabulary

SPAN_COLUMNS = (*INTERVAL_COLUMNS, Column("end", required=False))

# A month of 3,000 units is 9 million rows. A few lines with an `end` must not ask for far more.
_MAX_EXPANDED_ROWS = 40_000_000
# The procedures' own terms. Here DD is the availability declaration, not a dispatcher's order.
_ALIASES = {
    "participant": ("PPE", "FSE"),
    "available_mw": ("DD", "DDp"),
    "available_consumption_mw": ("DDc",),
    "price": ("pret", "pretul", "price per MW", "contract price", "pret contract"),
    "contract": ("contract id", "nr contract", "numar contract", "id contract"),
    "realised_mw": ("realized", "realizat", "realizata", "cantitate realizata",
                    "cantitatea realizata", "rezerva realizata", "capacitate realizata"),
    "contracted_mw": ("contractat", "contractata", "cantitate contractata",
                      "cantitatea contractata", "rezerva contractata", "capacitate contractata"),
    "product": ("produs", "tip rezerva", "tip de rezerva"),
    "direction": ("sens", "directie", "directia"),
}  # fmt: skip
_LIST_SEPARATORS = re.compile(r"[\s,;|+]+")


class Source(NamedTuple):
    """A file that was read."""

    path: Path
    account: Account
    notes: Sequence[Words] = ()  # They name no unit or participant, so any annex may print them.


def optional(*names: str) -> list[Column]:
    return [Column(name, required=False) for name in names]


def read_rows(path: Path, columns: Sequence[Column], options: ReadOptions) -> Table:
    spelt = [replace(column, aliases=_ALIASES.get(column.name, ())) for column in columns]
    table = read_table(path, spelt, options)
    if not len(table):
        raise table.error(None, None, Message("reserves.no_rows"))
    check_other_columns(table, but=("contract",))
    return table


def watts(table: Table, name: str, needed: Mask | bool = True, by: Words = "") -> Watts:
    """Millionths of a column. An empty cell is refused where `needed`, and unused elsewhere."""
    values = table.numbers(name)
    empty = np.isnan(values)
    if table.has(name):
        absent = Message("reserves.cell_needed", by=by) if by else Message("reserves.empty_cell")
    else:
        absent = Message("reserves.column_needed", by=by) if by else Message("reserves.no_column")
    table.refuse(empty & needed, name, absent)
    table.refuse(np.abs(values) > MAX_POWER_MW, name, Message("reserves.beyond", most=MAX_POWER_MW))
    return to_micro(np.where(empty, 0, values))


def approved_notification(table: Table, needed: Mask | bool = True, by: Words = "") -> Watts:
    """NFa: `nfa_mw`, or else `nf_mw` + `dispatch_mw`. EMPTY where a row needs and gives none."""
    approved, notified = filled(table, "nfa_mw"), filled(table, "nf_mw")
    by_parts = notified if table.has("dispatch_mw") else np.zeros(len(table), np.bool_)
    cause = Message("reserves.empty_dispatch")
    table.refuse(by_parts & ~approved & ~filled(table, "dispatch_mw"), "dispatch_mw", cause)
    for heading in () if table.has("dispatch_mw") or approved.all() else table.other_headings:
        if resembles_dispatch(heading):
            settle = Ask("columns", heading, key="dispatch_mw")
            raise refuse_passing_over(table, heading, Message("reserves.may_be_dispatch"), settle)
    if not table.has("nf_mw") and table.has("nfa_mw"):
        watts(table, "nfa_mw", needed, by)
    sum_w = watts(table, "nf_mw", needed & ~approved, by) + watts(table, "dispatch_mw", False)
    nfa_w = watts(table, "nfa_mw", False)
    all_three = approved & notified & filled(table, "dispatch_mw")
    table.refuse(all_three & (np.abs(nfa_w - sum_w) > 1), "nfa_mw", Message("reserves.not_the_sum"))
    return np.select([approved, notified], [nfa_w, sum_w], EMPTY)


def unsigned_watts(table: Table, name: str, needed: Mask | bool = True, by: Words = "") -> Watts:
    values = watts(table, name, needed, by)
    table.refuse(values < 0, name, Message("reserves.negative"))
    return values


def filled(table: Table, name: str) -> Mask:
    return ~np.isnan(table.numbers(name))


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
    values, codes = table.names(name, required=required)
    places = positions(values, known)[codes]
    unknown = (places < 0) & np.array([bool(value) for value in values])[codes]
    if unknown.any():
        written = values[codes[row := int(unknown.argmax())]]
        hint = did_you_mean(written, known)
        cause = Message("reserves.unknown_name", what=name, name=written, file=source, hint=hint)
        raise table.error(row, name, cause)
    return places


def periods(table: Table, series: NDArray[Any], step_ms: int) -> tuple[Indexes, Instants]:
    """The row and the start of each interval or hour. A row with an `end` stands for several."""
    start_ms, end_ms = table.interval_spans(series)
    check_other_times(table, series, start_ms, end_ms)
    if step_ms == HOUR_MS:
        end_ms = _whole_hours(table, start_ms, end_ms)
    rows = np.arange(len(table))
    if (end_ms - start_ms == step_ms).all():
        return rows, start_ms

    too_long = end_ms - start_ms > MAX_SCHEDULE_SPAN_DAYS * 24 * HOUR_MS
    table.refuse(too_long, "end", Message("reserves.long_span", count=MAX_SCHEDULE_SPAN_DAYS))
    counts = (end_ms - start_ms) // step_ms
    ends = np.cumsum(counts)
    cause = Message("reserves.many_spans", millions=_MAX_EXPANDED_ROWS // 10**6)
    table.refuse(ends > _MAX_EXPANDED_ROWS, "end", cause)
    rows = np.repeat(rows, counts)
    return rows, start_ms[rows] + (np.arange(len(rows)) - (ends - counts)[rows]) * step_ms


def _whole_hours(table: Table, start_ms: Instants, end_ms: Instants) -> Instants:
    """The reader ends a row with no `end` after one interval; here it lasts the hour."""
    column = "start" if table.has("start") else "interval"
    table.refuse(start_ms % HOUR_MS != 0, column, Message("reserves.not_hour_start"))
    ends, codes = table.text("end")
    open_ended = np.array([not text for text in ends])[codes] & (end_ms - start_ms == INTERVAL_MS)
    end_ms = np.where(open_ended, start_ms + HOUR_MS, end_ms)
    column = "end" if table.has("end") else column
    table.refuse(end_ms % HOUR_MS != 0, column, Message("reserves.not_hour_end"))
    return end_ms


def distinct(
    table: Table,
    rows: Indexes,
    key: NDArray[Any],
    values: Mapping[str, NDArray[Any]],
    subject: Words,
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
            cause = Message("reserves.contradicts", row=other, same=subject)
            raise table.error(int(later[first]), name, cause)
    return np.delete(order, repeat + 1)
