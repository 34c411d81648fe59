"""The two sides of a reconciliation in money. Arrays are by direction, unit and interval."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from connectors.inputs.directions import DOWN
from connectors.inputs.prices import Prices
from connectors.model.columns import Int64s, Mask
from connectors.model.fixed_point import EMPTY
from connectors.model.money import amount, cents
from connectors.words import Message, Words
from settlement.month.causes import Sides
from settlement.month.pricing import ESTIMATE, placed_prices, price_warnings, worth

# A statement's energy has three decimals, and its amount may come from the unrounded one.
_ENERGY_ROUNDING_WH = 500
# An amount over less energy than this says little of the price.
_LEAST_FOR_A_PRICE_WH = 10_000


class Valued(NamedTuple):
    price: Int64s
    estimated: Mask  # The price is not the statement's own.
    ours: Int64s  # Cents.
    theirs: Int64s
    miscounted: Mask  # The statement's amount is not its energy x its price.
    currency: str
    remarks: list[Words]
    warnings: list[Words]


def value_sides(
    sides: Sides,
    stated_price: Int64s,
    stated_amount: Int64s,
    prices: Prices | None,
    asked: Mask,
    currency: str,
) -> Valued | None:
    """The statement's own price goes first, then the one that its amount implies."""
    theirs_wh, has_amount = sides.theirs_wh, stated_amount != EMPTY
    if prices is None and not has_amount.any() and (stated_price == EMPTY).all():
        return None
    published = np.full_like(theirs_wh, EMPTY)
    if prices:
        published = _over_spans(sides, placed_prices(prices, sides.ledger))
    implies = has_amount & (theirs_wh >= _LEAST_FOR_A_PRICE_WH)
    implied = np.rint(stated_amount * implies * 1e10 / np.maximum(theirs_wh, 1)).astype(np.int64)
    implied[DOWN] *= -1
    own = np.select([stated_price != EMPTY, implies], [stated_price, implied], EMPTY)
    price, estimated = np.where(own != EMPTY, own, published), (own == EMPTY) & (published != EMPTY)

    at_price = worth(theirs_wh, price)
    slack = 1 + cents(_ENERGY_ROUNDING_WH, np.abs(price * (price != EMPTY)))
    checked = has_amount & (stated_price != EMPTY) & asked
    miscounted = checked & (np.abs(stated_amount - at_price) > slack)
    theirs = np.where(has_amount, stated_amount, at_price)
    remarks = list(_against_published(theirs_wh * asked, own, published, currency))
    if checked.any():
        remarks.append(Message("month.miscounted", number=miscounted.sum(), of=checked.sum()))
    warnings: list[Words] = [ESTIMATE] if (estimated & asked).any() else []
    warnings += price_warnings(sides.ours_wh * asked, price, prices, sides.ledger)
    ours = worth(sides.ours_wh, price)
    return Valued(price, estimated, ours, theirs, miscounted, currency, remarks, warnings)


def _over_spans(sides: Sides, price: Int64s) -> Int64s:
    """A total's price is the mean over its intervals, weighted by our energy where we have any."""
    spans = sides.spans
    if not spans.has_totals:
        return price
    priced, energy_wh = price != EMPTY, np.maximum(sides.ledger.energies_wh, 0)
    weight = (energy_wh + 1e-6) * priced
    mean = spans.reduced(np.add, weight * price) / np.maximum(spans.reduced(np.add, weight), 1e-9)
    known = spans.reduced(np.logical_and, priced | (energy_wh == 0)) & spans.reduced(
        np.logical_or, priced
    )
    return np.where(known, np.rint(mean).astype(np.int64), EMPTY)


def _against_published(
    theirs_wh: Int64s, own: Int64s, published: Int64s, currency: str
) -> Iterator[Words]:
    both = (own != EMPTY) & (published != EMPTY) & (theirs_wh > 0)
    if both.any():
        at_own, at_published = (worth(theirs_wh * both, price) for price in (own, published))
        others = np.abs(at_own - at_published) > 1 + np.abs(at_published) // 1000
        yield Message(
            "month.own_prices",
            number=others.sum(),
            of=both.sum(),
            own=Decimal(amount(at_own.sum())),
            published=Decimal(amount(at_published.sum())),
            currency=currency,
        )
