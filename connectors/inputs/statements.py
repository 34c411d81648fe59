"""The TSO's statement as one figure for each unit, direction, and interval, hour or day."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.inputs.directions import (
    ALIASES,
    DIRECTION,
    DIRECTION_WORDS,
    DOWN,
    ENERGIES,
    PRICES,
    VALUES,
    lacking_columns,
    money_column,
    read_directions,
    read_money,
    row_spans,
)
from connectors.model.columns import Columns, Int64s
from connectors.model.fixed_point import EMPTY, format_fixed, to_micro
from connectors.model.keys import pair_keys
from connectors.model.limits import MAX_POWER_MW
from connectors.model.market_time import HOUR_MS, to_datetime
from connectors.model.money import MAX_PRICE, cents
from connectors.tables.account import Account
from connectors.tables.columns import INTERVAL_COLUMNS, Column
from connectors.tables.options import ReadOptions
from connectors.tables.reader import read_table
from connectors.tables.table import Table
from connectors.words import Ask, InputError, Joined, Message, Words

_MONEY = (
    *(money_column(name, "price", way) for way, name in enumerate(PRICES)),
    *(money_column(name, "amount", way) for way, name in enumerate(VALUES)),
    money_column("price", "price", None),
    money_column("amount", "amount", None),
)
_COLUMNS = (
    Column("unit"),
    *INTERVAL_COLUMNS,
    Column("end", required=False),
    *(Column(name, ALIASES[at], required=False) for at, name in enumerate(ENERGIES)),
    DIRECTION,
    Column("energy_mwh", ("energie", "energia", "cantitate", "quantity", "volume"), required=False),
    *_MONEY,
)
_MAX_AMOUNT = 10**10


@dataclass(frozen=True)
class Statement(Columns):
    """An empty cell has no entry: it is not a zero."""

    units: list[str]
    unit: NDArray[np.int32]
    direction: NDArray[np.intp]
    start_ms: Int64s
    end_ms: Int64s
    energy_wh: Int64s  # Never negative.
    price: Int64s  # Millionths; EMPTY where it gives none.
    amount: Int64s  # Cents to the provider; likewise.
    span_ms: tuple[int, int]  # From its first row's interval to its last.
    currencies: frozenset[str]
    remarks: list[Words]  # How it was read, where that took a decision.
    account: Account
    # Each unit that has the repeated hour only once, with the start of its first pass.
    unplaced: set[tuple[str, int]]


@dataclass(frozen=True)
class _Entries(Columns):
    columns: tuple[str, str]  # By direction.
    row: NDArray[np.intp]
    direction: NDArray[np.intp]
    energy_mwh: NDArray[np.float64]


def read_statement(path: Path, options: ReadOptions) -> Statement:
    table = read_table(path, _COLUMNS, options)
    by_direction = _has_direction_column(table)
    if by_direction:
        row, direction = np.arange(len(table)), read_directions(table)
        entries = _Entries(("energy_mwh",) * 2, row, direction, table.numbers("energy_mwh"))
    else:
        row, direction = np.indices((len(table), 2)).reshape(2, -1)
        energy_mwh = np.column_stack([table.numbers(name) for name in ENERGIES]).ravel()
        entries = _Entries(ENERGIES, row, direction, energy_mwh)
    units, unit = table.names("unit")
    # Each direction passes through the repeated autumn hour on its own.
    series = unit * 2 + direction if by_direction else unit
    unused = ENERGIES if by_direction else ("direction", "energy_mwh")
    start_ms, end_ms = row_spans(table, series, (*unused, *(column.name for column in _MONEY)))

    stated = ~np.isnan(entries.energy_mwh) & ~table.unplaced[entries.row]
    if not stated.any():
        cause = Message("month.only_unplaced" if table.unplaced.any() else "month.no_figures")
        raise table.error(None, None, cause)
    unplaced = {
        (units[unit[row]], int(start_ms[row]) // HOUR_MS * HOUR_MS)
        for row in np.flatnonzero(table.unplaced)
    }
    entries = entries.take(stated)
    _refuse_overlaps(table, np.unique(entries.row), unit, start_ms, end_ms)
    energy_wh, remarks = _magnitudes(table, entries)
    unit, starts = unit[entries.row], start_ms[entries.row]
    kept = _without_repeats(table, entries, unit, starts, energy_wh)
    if repeats := len(unit) - len(kept):
        remarks.append(Message("month.repeats", number=repeats))
    currencies: set[str] = set()
    money = _money(table, entries, by_direction, currencies, remarks)
    span_ms = int(start_ms.min()), int(end_ms.max())
    figures = unit, entries.direction, starts, end_ms[entries.row], energy_wh, *money
    whole = Statement(
        units, *figures, span_ms, frozenset(currencies), remarks, table.account, unplaced
    )
    return whole.take(kept)


def _refuse_overlaps(
    table: Table, rows: NDArray[np.intp], unit: NDArray[np.int32], start_ms: Int64s, end_ms: Int64s
) -> None:
    """A total beside its parts would count twice."""
    rows = rows[np.lexsort((end_ms[rows], start_ms[rows], unit[rows]))]
    earlier, later = rows[:-1], rows[1:]
    alike = (start_ms[earlier] == start_ms[later]) & (end_ms[earlier] == end_ms[later])
    overlaps = (unit[earlier] == unit[later]) & (start_ms[later] < end_ms[earlier]) & ~alike
    for at in np.flatnonzero(overlaps)[:1]:
        cause = Message("month.overlap", row=table.row_number(int(earlier[at])))
        raise table.error(int(later[at]), None, cause)


def _money(
    table: Table, entries: _Entries, by_direction: bool, currencies: set[str], remarks: list[Words]
) -> tuple[Int64s, Int64s]:
    """Each entry's price, and its amount as the provider sees it."""

    def read(names: tuple[str, str], limit: int) -> Int64s:
        try:
            by_way = np.stack([read_money(table, name, limit, currencies) for name in names])
        except InputError as error:
            remarks.append(Message("month.money_unused", cause=error.problem))
            return np.full(len(entries.row), EMPTY)
        found: Int64s = by_way[entries.direction, entries.row]
        return found

    price = read(("price", "price") if by_direction else PRICES, MAX_PRICE)
    amounts = ("amount", "amount") if by_direction else VALUES
    written = read(amounts, _MAX_AMOUNT)
    amount = np.where(written == EMPTY, EMPTY, cents(10**6, written * (written != EMPTY)))
    down = (entries.direction == DOWN) & (amount != EMPTY) & (amount != 0)
    if not down.any() or table.is_scaled(amounts[DOWN]):
        return price, amount
    # Downward energy at a positive price is the provider's to pay. Not every form signs it so.
    if (shown := down & (price != EMPTY) & (price != 0)).any():
        unsigned = ((amount[shown] > 0) == (price[shown] > 0)).mean() > 0.5
    else:
        is_ours = table.field(amounts[DOWN]).headings[0] == VALUES[DOWN]
        unsigned = not is_ours and (amount[down] > 0).mean() > 0.5
    if unsigned:
        remarks.append(Message("month.unsigned_amount", remedy=Ask("scale", 1, amounts[DOWN])))
    return price, np.where(down & unsigned, -amount, amount)


def _has_direction_column(table: Table) -> bool:
    paired = [name for name in ENERGIES if table.has(name)]
    directed = table.has("direction") and table.has("energy_mwh")
    if paired and table.has("direction") and (directed or len(paired) == 1):
        raise table.error(None, "direction", Message("month.two_directions", column=paired[0]))
    if paired or directed:
        return directed
    if table.has("energy_mwh"):
        named = table.ask_heading("direction")
        cause = Message("month.no_direction", named=named, fixed=Ask("columns", "=up", "direction"))
        raise table.error(None, "energy_mwh", cause)
    raise lacking_columns(table, ENERGIES, "energy_mwh")


def _magnitudes(table: Table, entries: _Entries) -> tuple[Int64s, list[Words]]:
    def refuse(where: NDArray[np.bool_], cause: Message) -> None:
        for at in np.flatnonzero(where)[:1]:
            raise table.error(int(entries.row[at]), entries.columns[entries.direction[at]], cause)

    refuse(np.abs(entries.energy_mwh) > MAX_POWER_MW, Message("month.beyond", most=MAX_POWER_MW))
    energy_wh, down = to_micro(entries.energy_mwh), entries.direction == DOWN
    refuse(~down & (energy_wh < 0), Message("month.negative_up"))
    negative, positive = down & (energy_wh < 0), down & (energy_wh > 0)
    if negative.any() and positive.any():
        # A figure of the odd sign may be a correction, which its magnitude would hide.
        odd, usual = sorted((negative, positive), key=np.count_nonzero)
        other = table.row_number(int(entries.row[usual.argmax()]))
        refuse(odd, Message("month.both_signs", row=other))
    return np.abs(energy_wh), [Message("month.negative_down")] if negative.any() else []


def _without_repeats(
    table: Table, entries: _Entries, unit: NDArray[np.int32], start_ms: Int64s, energy_wh: Int64s
) -> NDArray[np.intp]:
    """The first entry for each unit, interval and direction. The others must agree with it."""
    key = pair_keys(unit * 2 + entries.direction, start_ms)
    _, firsts, group = np.unique(key, return_index=True, return_inverse=True)
    if (contradicting := np.flatnonzero(energy_wh != energy_wh[firsts[group]])).size:
        later = contradicting[0]
        earlier, direction = firsts[group[later]], entries.direction[later]
        field, at = table.field(entries.columns[direction]), int(entries.row[earlier])
        cause = Message(
            "month.figures_clash",
            energy=Decimal(format_fixed(int(energy_wh[later]))),
            direction=DIRECTION_WORDS[direction],
            unit=table.names("unit")[0][unit[later]],
            time=to_datetime(start_ms[later]),
            # ERSC and ERSR may stand on rows of their own.
            row=table.row_number(at) if field.rows is None else field.rows[at],
            column=field.heading(at),
            other=Decimal(format_fixed(int(energy_wh[earlier]))),
        )
        more = Message("month.more_clash", count=len(contradicting) - 1)
        whole = Joined([cause, more], "; ") if len(contradicting) > 1 else cause
        raise table.error(int(entries.row[later]), entries.columns[direction], whole)
    return np.asarray(firsts, np.intp)
