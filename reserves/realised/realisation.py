"""What the settlement asks of a country's rules, and what they answer.

Arrays have a row per unit of one portfolio and a column per interval, or just the intervals.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from connectors.words import Words
from reserves.arrays import Indexes, Mask, Watts, positive_part
from reserves.inputs.declarations import Condition
from reserves.products import Service
from reserves.reasons import Explained, Reason

# Each country has its own.
Units = TypeVar("Units")
Declared = TypeVar("Declared")


@dataclass(frozen=True)
class Portfolio(Generic[Units, Declared]):
    unit: Units
    declared: Declared
    condition: Condition
    declaration: Indexes  # The row of each unit and interval; -1 where there is none.
    contracted_w: Mapping[Service, Watts]
    unit_contracted_w: Mapping[Service, Watts]  # The part of it that names each unit.
    did_not_respond: Mask

    @property
    def undeclared(self) -> Mask:
        return self.declaration < 0


@dataclass(frozen=True)
class Realisation:
    """One product and direction. Deduct first and cap at the contract last, never below 0."""

    qualified: Mask
    offered_w: Watts
    counted: Explained
    contracted_w: Watts
    shortfall_reason: Reason
    deducted_w: Watts | int = 0
    objection: tuple[Mask, Reason] | None = None  # Where the TSO may count nothing, and why.
    unproven_w: Watts | int = 0  # Of the units whose evidence cannot decide. It is not counted.
    evidence: tuple[NDArray[Any], Sequence[Words]] | None = None  # Codes, and what each says.

    @cached_property
    def counted_w(self) -> Watts:
        total_w: Watts = self.counted.power_w.sum(axis=0)
        return total_w

    @cached_property
    def uncapped_w(self) -> Watts:
        return positive_part(self.counted_w - self.deducted_w)

    @cached_property
    def realised_w(self) -> Watts:
        return np.minimum(self.uncapped_w, self.contracted_w)

    @property
    def undecided_w(self) -> Watts:
        """The part of the contract that is neither realised nor shown to be short."""
        open_w: Watts = np.minimum(self.contracted_w - self.realised_w, self.unproven_w)
        return open_w

    @property
    def shortfall_w(self) -> Watts:
        return self.contracted_w - self.realised_w - self.undecided_w

    @property
    def contestable_w(self) -> Watts:
        return np.where(self.objection[0] if self.objection else False, self.realised_w, 0)
