"""Payment and penalty for capacity (ANRE Order 127/2021, art. 162, 177 and 178)."""

import numpy as np

from connectors.model.columns import Int64s
from connectors.model.fixed_point import EMPTY
from connectors.model.money import cents
from reserves.arrays import Watts
from reserves.realised.settlement import Block


def payments(block: Block) -> tuple[Int64s, Int64s]:
    """Payment and penalty in cents, by service and hour. EMPTY with no contract or no price."""
    return worth(block, block.hours.realised_w), worth(block, block.hours.shortfall_w)


def worth(block: Block, power_w: Watts) -> Int64s:
    """Ruling: the contracts of one hour share any quantity in proportion to their MW."""
    sold = block.contracts
    at = sold.service, np.searchsorted(block.hour_ms, sold.hour_ms)
    sold_w, full_worth = np.zeros((2, *power_w.shape), object)
    priced = block.under_contract.T.copy()
    np.add.at(sold_w, at, sold.power_w.astype(object))
    np.add.at(full_worth, at, sold.power_w.astype(object) * sold.price.astype(object))
    np.logical_and.at(priced, at, (sold.price != EMPTY) | (sold.power_w == 0))
    return np.where(priced, cents(power_w, full_worth * priced, np.maximum(sold_w, 1)), EMPTY)
