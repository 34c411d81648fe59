"""A table of the prices of balancing energy, per interval and direction."""

from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.inputs.directions import (
    ALIASES,
    DIRECTION,
    DIRECTIONS,
    DOWN,
    PRICES,
    UP,
    lacking_columns,
    money_column,
    read_directions,
    read_money,
    row_spans,
)
from connectors.model.columns import Int64s
from connectors.model.fixed_point import EMPTY, MICRO, trimmed
from connectors.model.keys import codes_of, numbers_of, pair_keys
from connectors.model.market_time import INTERVAL_MS, format_utc, to_datetime
from connectors.model.money import MAX_PRICE
from connectors.tables.account import Account
from connectors.tables.columns import INTERVAL_COLUMNS, Column
from connectors.tables.options import ReadOptions
from connectors.tables.reader import read_table
from connectors.tables.table import Table
from connectors.tables.vocabulary import VALUE
from connectors.tables.writing.listing import Figures, Labels, Listing
from connectors.words import HEADING, Ask, Message, Words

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
# A year of 500 units fits.
_MAX_ENTRIES = 20_000_000


@dataclass(frozen=True)
class Prices:
    """An entry for each unit, direction and interval that has a price. Unit "" stands for all."""

    units: list[str]
    unit: NDArray[np.int32]
    direction: NDArray[np.intp]
    start_ms: Int64s
    price: Int64s  # Millionths, per MWh.
    currencies: frozenset[str]  # That its headings name.
    warnings: list[Words]
    account: Account

    def listing(self) -> Listing:
        keys, row = np.unique(pair_keys(self.unit, self.start_ms), return_inverse=True)
        starts, start = np.unique(numbers_of(keys), return_inverse=True)
        prices = np.full((len(DIRECTIONS), len(keys)), EMPTY)
        prices[self.direction, row] = self.price
        return [
            Labels("unit", "unit", self.units, codes_of(keys)),
            Labels("start", "start", list(map(format_utc, starts.tolist())), start),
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
        by_way = [read_money(table, name, MAX_PRICE, currencies) for name in PRICES]
        price, series = np.column_stack(by_way).ravel(), unit
    else:
        raise lacking_columns(table, PRICES, "price")
    start_ms, end_ms = row_spans(table, series, (*PRICES, "price", "direction"))

    given = np.flatnonzero((price != EMPTY) & ~table.unplaced[row])
    counts = ((end_ms - start_ms) // INTERVAL_MS)[row[given]]
    if not 0 < counts.sum() <= _MAX_ENTRIES:
        cause = Message("month.too_many_prices") if len(given) else Message("month.no_prices")
        raise table.error(None, None, cause)
    entry = given.repeat(counts)
    within = np.arange(len(entry)) - (counts.cumsum() - counts).repeat(counts)
    starts = start_ms[row[entry]] + within * INTERVAL_MS
    row, direction, price = row[entry], direction[entry], price[entry]
    kept = _distinct(table, row, pair_keys(unit[row] * 2 + direction, starts), price)
    warnings: list[Words] = []
    if len(kept) > 40 and np.percentile(np.abs(price), 75) < _USUAL_PRICE:
        warnings.append(Message("month.prices_low", file=path.name))
    up, down = (price[direction == way] for way in (UP, DOWN))
    if min(len(up), len(down)) > 20 and np.median(down) > np.median(up):
        warnings.append(Message("month.prices_swapped", file=path.name))
    entries = unit[row[kept]], direction[kept], starts[kept], price[kept]
    return Prices(units, *entries, frozenset(currencies), warnings, table.account)


def _distinct(table: Table, row: NDArray[np.intp], key: Int64s, price: Int64s) -> NDArray[np.intp]:
    _, firsts, group = np.unique(key, return_index=True, return_inverse=True)
    for later in np.flatnonzero(price != price[firsts[group]])[:1]:
        earlier = firsts[group[later]]
        cause = Message(
            "month.prices_clash",
            price=Decimal(trimmed(price[later])),
            time=to_datetime(int(numbers_of(key)[later])),
            other=Decimal(trimmed(price[earlier])),
            row=table.row_number(int(row[earlier])),
            remedy=Ask("where", VALUE, HEADING),
        )
        raise table.error(int(row[later]), None, cause)
    return np.asarray(firsts, np.intp)
