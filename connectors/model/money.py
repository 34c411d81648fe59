"""Amounts as whole hundredths of the currency, and prices as whole millionths of it."""

import numpy as np
from numpy.typing import ArrayLike

from connectors.model.columns import Int64s
from connectors.model.fixed_point import format_fixed

CENT_DECIMALS = 2
# Ten times the harmonised limit of 99,999 EUR/MWh in lei. Beyond it, a cell is no price.
MAX_PRICE = 5_000_000
# Millionths of a MWh x millionths of a price, in one cent.
_PER_CENT = 10**10


def cents(quantity_micro: ArrayLike, price_micro: ArrayLike, divisor: ArrayLike = 1) -> Int64s:
    """Quantity x price / divisor, exactly, rounded half away from zero."""
    quantity, price = np.asarray(quantity_micro), np.asarray(price_micro)
    largest = int(np.abs(quantity).max(initial=0)) * int(np.abs(price).max(initial=0))
    fits = max(largest, int(np.max(divisor, initial=1)) * _PER_CENT) < 2**61
    kind = np.int64 if fits else object
    product = quantity.astype(kind) * price.astype(kind)
    whole = np.asarray(divisor).astype(kind) * _PER_CENT
    magnitude = np.asarray((2 * np.abs(product) + whole) // (2 * whole)).astype(np.int64)
    return np.where(product < 0, -magnitude, magnitude)


def amount(value_cents: int) -> str:
    return format_fixed(int(value_cents), CENT_DECIMALS)
