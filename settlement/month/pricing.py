"""What energy is worth at a table's prices (ANRE Order 127/2021, art. 91 and 93)."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from connectors.inputs.directions import DIRECTIONS, DOWN, UP
from connectors.inputs.prices import Prices
from connectors.model.columns import Int64s, Mask
from connectors.model.fixed_point import EMPTY, format_fixed
from connectors.model.money import cents
from connectors.model.names import positions
from connectors.model.spelling import near_matches, respelt
from connectors.words import Message, Words
from settlement.month.ledger import Ledger

ESTIMATE = Message("month.estimate")


def placed_prices(prices: Prices, ledger: Ledger) -> Int64s:
    """By direction, unit and interval; EMPTY for none. A unit's own price goes first."""
    placed = np.full((len(DIRECTIONS), *ledger.status.shape), EMPTY)
    interval = ledger.interval_at(prices.start_ms)
    inside = (interval >= 0) & (interval < len(ledger.starts))
    general = inside & np.array([not name for name in prices.units])[prices.unit]
    placed[prices.direction[general], :, interval[general]] = prices.price[general, np.newaxis]
    unit = positions(respelt(prices.units, ledger.units), ledger.units)[prices.unit]
    own = inside & (unit >= 0)
    placed[prices.direction[own], unit[own], interval[own]] = prices.price[own]
    return placed


def worth(energy_wh: Int64s, price: Int64s) -> Int64s:
    """Cents to the provider, by direction first. No energy is worth 0 at any price or none."""
    known = (energy_wh != EMPTY) & ((price != EMPTY) | (energy_wh == 0))
    value = cents(energy_wh * known, price * (price != EMPTY))
    value[DOWN] *= -1
    return np.where(known, value, EMPTY)


def net(values: Int64s) -> Int64s:
    return np.where((values == EMPTY).any(axis=0), EMPTY, values[UP] + values[DOWN])


def price_warnings(
    energy_wh: Int64s, price: Int64s, prices: Prices | None, ledger: Ledger
) -> Iterator[Words]:
    def totals(where: Mask) -> dict[str, Decimal]:
        sums = (energy_wh * where).sum(axis=(1, 2)).tolist()
        return {way: Decimal(format_fixed(wh)) for way, wh in zip(DIRECTIONS, sums, strict=True)}

    if (unpriced := (energy_wh > 0) & (price == EMPTY)).any():
        yield Message("month.unpriced", **totals(unpriced))
    if (free := (energy_wh > 0) & (price == 0)).any():
        yield Message("month.price_zero", **totals(free))
    if prices:
        yield from prices.warnings
        named, ours = set(respelt(prices.units, ledger.units)) - {""}, set(ledger.units)
        yield from near_matches(sorted(named - ours), ours - named)
