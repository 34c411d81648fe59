"""Prices, and what energy is worth at them (ANRE Order 127/2021, art. 91 and 93)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.inputs.passed_over import check_other_columns, check_other_times
from connectors.model.columns import Int64s
from connectors.model.fixed_point import EMPTY, MICRO, format_fixed, trimmed
from connectors.model.market_time import INTERVAL_MS, format_utc
from connectors.model.money import MAX_PRICE, cents
from connectors.model.names import positions
from connectors.model.spelling import near_matches, respelt
from connectors.tables.account import Account
from connectors.tables.columns import INTERVAL_COLUMNS, Column
from connectors.tables.options import ReadOptions
from connectors.tables.reader import read_table
from connectors.tables.table import Table
from connectors.tables.writing.listing import Figures, Labels, Listing
from settlement.month.directions import (
    ALIASES,
    DIRECTION,
    DIRECTIONS,
    DOWN,
    PRICES,
    UP,
    money_column,
    read_directions,
    read_money,
)
from settlement.month.ledger import MAX_CELLS, Ledger

ESTIMATE = (
    "Values at the prices of a price table are estimates: the TSO prices every 4 s, and the "
    "published price is a mean over all providers."
)
_COLUMNS = (
    Column("unit", required=False),
    *INTERVAL_COLUMNS,
    Column("end", required=False),
    *(money_column(name, "any", way, ALIASES[way]) for way, name in enumerate(PRICES)),
    DIRECTION,
    money_column("price", "any", None),
)
# DAMAS gives its energies under the keys of its prices, and they are far smaller.
_USUAL_PRICE = 30 * MICRO


@dataclass(frozen=True)
class Prices:
    """An entry for each unit, direction and interval that has a price. Unit "" stands for all."""

    units: list[str]
    unit: NDArray[np.int32]
    direction: NDArray[np.intp]
    start_ms: Int64s
    price: Int64s  # Millionths, per MWh.
    currencies: frozenset[str]  # That its headings name.
    remarks: Sequence[str]
    account: Account

    def placed(self, ledger: Ledger) -> Int64s:
        """By direction, unit and interval; EMPTY for none. A unit's own price goes first."""
        placed = np.full((len(DIRECTIONS), *ledger.status.shape), EMPTY)
        interval = (self.start_ms - ledger.period.start_ms) // INTERVAL_MS
        inside = (interval >= 0) & (interval < len(ledger.starts))
        general = inside & np.array([not name for name in self.units])[self.unit]
        placed[self.direction[general], :, interval[general]] = self.price[general, np.newaxis]
        unit = positions(respelt(self.units, ledger.units), ledger.units)[self.unit]
        own = inside & (unit >= 0)
        placed[self.direction[own], unit[own], interval[own]] = self.price[own]
        return placed

    def warnings(self, ledger: Ledger) -> list[str]:
        named = set(respelt(self.units, ledger.units)) - {""}
        strangers = sorted(named - set(ledger.units))
        return [*self.remarks, *map(str, near_matches(strangers, set(ledger.units) - named))]

    def listing(self) -> Listing:
        keys, row = np.unique(self.unit.astype(np.int64) << 42 | self.start_ms, return_inverse=True)
        starts, start = np.unique(keys % 2**42, return_inverse=True)
        prices = np.full((len(DIRECTIONS), len(keys)), EMPTY)
        prices[self.direction, row] = self.price
        return [
            Labels("unit", "Unit", self.units, keys >> 42),
            Labels("start", "Start (UTC)", list(map(format_utc, starts.tolist())), start),
            *(Figures(name, name, prices[way], 6) for way, name in enumerate(PRICES)),
        ]


def read_prices(path: Path, options: ReadOptions) -> Prices:
    table = read_table(path, _COLUMNS, replace(options, unit=None))
    currencies: set[str] = set()
    units, unit = table.names("unit", required=False)
    if table.has("direction") and table.has("price"):
        row, direction = np.arange(len(table)), read_directions(table)
        price, series = read_money(table, "price", MAX_PRICE, currencies), unit * 2 + direction
    elif any(map(table.has, PRICES)):
        row, direction = np.indices((len(table), 2)).reshape(2, -1)
        price = np.column_stack(
            [read_money(table, n, MAX_PRICE, currencies) for n in PRICES]
        ).ravel()
        series = unit
    else:
        advice = "Name them with --column price_up=HEADING --column price_down=HEADING"
        raise table.lacking("columns price_up and price_down, nor direction and price", advice)
    table.leave_out_unplaced()
    start_ms, end_ms = table.spans_or_days(series)
    table.note_unplaced(start_ms)
    check_other_times(table, series, start_ms, end_ms)
    check_other_columns(table, but=(*PRICES, "price", "direction"))

    given = np.flatnonzero((price != EMPTY) & ~table.unplaced[row])
    counts = ((end_ms - start_ms) // INTERVAL_MS)[row[given]]
    if not 0 < counts.sum() <= MAX_CELLS:
        cause = "it has no prices" if not len(given) else "its rows span too many intervals"
        raise table.error(None, None, cause)
    entry = given.repeat(counts)
    starts = (
        start_ms[row[entry]]
        + (np.arange(len(entry)) - (counts.cumsum() - counts).repeat(counts)) * INTERVAL_MS
    )
    row, direction, price = row[entry], direction[entry], price[entry]
    kept = _distinct(table, row, (unit[row] * 2 + direction).astype(np.int64) << 42 | starts, price)
    remarks = []
    if len(kept) > 40 and np.percentile(np.abs(price), 75) < _USUAL_PRICE:
        remarks.append(f"Most prices in {path.name} are under 30. Is it a file of energies?")
    up, down = (price[direction == way] for way in (UP, DOWN))
    if min(len(up), len(down)) > 20 and np.median(down) > np.median(up):
        remarks.append(f"Downward prices in {path.name} are mostly the higher. Are they swapped?")
    entries = unit[row[kept]], direction[kept], starts[kept], price[kept]
    return Prices(units, *entries, frozenset(currencies), remarks, table.account)


def _distinct(table: Table, row: NDArray[np.intp], key: Int64s, price: Int64s) -> NDArray[np.intp]:
    _, firsts, group = np.unique(key, return_index=True, return_inverse=True)
    for later in np.flatnonzero(price != price[firsts[group]])[:1]:
        earlier = firsts[group[later]]
        raise table.error(
            int(row[later]),
            None,
            f"the price {trimmed(price[later])} for {format_utc(key[later] % 2**42)} contradicts "
            f"{trimmed(price[earlier])} in row {table.row_number(int(row[earlier]))}. Keep one, "
            "or choose rows with --where HEADING=VALUE",
        )
    return np.asarray(firsts, np.intp)


def worth(energy_wh: Int64s, price: Int64s) -> Int64s:
    """Cents to the provider, by direction first. No energy is worth 0 at any price or none."""
    known = (energy_wh != EMPTY) & ((price != EMPTY) | (energy_wh == 0))
    value = cents(energy_wh * known, price * (price != EMPTY))
    value[DOWN] *= -1
    return np.where(known, value, EMPTY)


def net(values: Int64s) -> Int64s:
    return np.where((values == EMPTY).any(axis=0), EMPTY, values[UP] + values[DOWN])


def price_warnings(energy_wh: Int64s, price: Int64s) -> Iterator[str]:
    def total(where: NDArray[np.bool_]) -> str:
        up, down = (format_fixed(int(energy_wh[way][where[way]].sum())) for way in (UP, DOWN))
        return f"{up} MWh up and {down} MWh down"

    if (unpriced := (energy_wh > 0) & (price == EMPTY)).any():
        yield f"With no price, and so in no value: {total(unpriced)}."
    if (free := (energy_wh > 0) & (price == 0)).any():
        yield (
            f"At a price of exactly 0: {total(free)}. "
            "DAMAS often writes 0 where nothing was activated, so check those intervals."
        )
