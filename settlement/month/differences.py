"""The figures on which a statement and our results disagree, one by one."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from connectors.inputs.directions import DIRECTION_WORDS
from connectors.model.columns import Columns, Int64s, Mask
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import INTERVAL_MS
from connectors.model.money import amount
from connectors.tables.writing.listing import Listing
from connectors.words import Message, Words
from realtime.replay.period import Period
from settlement.month import report
from settlement.month.accepted import accepted_column
from settlement.month.causes import CAUSE_WORDS, Sides
from settlement.month.columns import figures, labels, money
from settlement.month.ledger import STATUS_WORDS, Ledger, Status
from settlement.month.valuing import Valued


class Agreement(enum.IntEnum):
    """How the two sides stand on one figure."""

    differs = 0
    only_ours = 1
    only_statement = 2
    amount_differs = 3
    # The rest are counted, not listed.
    agrees = 4
    omitted_zero = 5  # Statements often leave out the intervals with no energy.
    neither = 6
    not_asked = 7


_LISTED = [Message(f"month.agreement.{each.name}") for each in Agreement if each < Agreement.agrees]
_PRICE_FROM: list[Words] = [Message("month.price_stated"), Message("month.price_estimated"), ""]


@dataclass(frozen=True)
class Differences(Columns):
    """Largest first: by value where there is one. Places are indices into the `ledger`."""

    ledger: Ledger
    currency: str | None  # None without prices.
    direction: NDArray[np.intp]
    unit: NDArray[np.intp]
    interval: NDArray[np.intp]
    length: Int64s  # More than 1 for a total.
    agreement: NDArray[np.int8]
    cause: NDArray[np.int8]
    ours_wh: Int64s
    theirs_wh: Int64s
    price: Int64s
    estimated: Mask
    ours_value: Int64s
    theirs_value: Int64s

    @classmethod
    def of(
        cls,
        sides: Sides,
        agreement: NDArray[np.int8],
        causes: NDArray[np.int8],
        valued: Valued | None,
        period: Period,
    ) -> "Differences":
        direction, unit, interval = at = np.nonzero(agreement < Agreement.agrees)
        nothing = np.full(len(unit), EMPTY)
        found = cls(
            ledger=sides.ledger.within(period),
            currency=valued.currency if valued else None,
            direction=direction,
            unit=unit,
            interval=interval - sides.ledger.interval_at(period.start_ms),
            length=sides.spans.length[unit, interval],
            agreement=agreement[at],
            cause=causes[at],
            ours_wh=sides.ours_wh[at],
            theirs_wh=sides.theirs_wh[at],
            price=valued.price[at] if valued else nothing,
            estimated=valued.estimated[at] if valued else nothing == 0,
            ours_value=valued.ours[at] if valued else nothing,
            theirs_value=valued.theirs[at] if valued else nothing,
        )
        energy_wh, value = found.sizes
        return found.take(np.lexsort((direction, interval, unit, -energy_wh, -value)))

    def __len__(self) -> int:
        return len(self.unit)

    @property
    def start_ms(self) -> Int64s:
        return self.ledger.period.start_ms + self.interval * INTERVAL_MS

    @property
    def excess_wh(self) -> Int64s:
        """The statement less ours. What it leaves out it does not pay; what we lack is unknown."""
        return np.where(self.ours_wh == EMPTY, EMPTY, np.maximum(self.theirs_wh, 0) - self.ours_wh)

    @property
    def value(self) -> Int64s:
        """Likewise, in cents to the provider."""
        theirs = np.where(self.agreement == Agreement.only_ours, 0, self.theirs_value)
        return np.where(
            (theirs == EMPTY) | (self.ours_value == EMPTY), EMPTY, theirs - self.ours_value
        )

    @property
    def sizes(self) -> tuple[Int64s, Int64s]:
        """Energy and value, to rank by. A figure that we lack ranks by its own size."""
        energy_wh = np.where(self.ours_wh == EMPTY, self.theirs_wh, self.excess_wh)
        value = np.where(self.ours_wh == EMPTY, self.theirs_value, self.value)
        return np.abs(energy_wh), np.abs(value * (value != EMPTY))

    def cells(self) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
        """The unit and interval of all that the figures cover, and where each figure's begin."""
        firsts = self.length.cumsum() - self.length
        within = np.arange(self.length.sum()) - firsts.repeat(self.length)
        return self.unit.repeat(self.length), self.interval.repeat(self.length) + within, firsts

    @property
    def _weakest(self) -> report.Places:
        """Of each figure's intervals, the one that we know least of."""
        unit, interval, firsts = self.cells()
        weakness = 2 * self.ledger.status[unit, interval] + self.ledger.flagged[unit, interval]
        at = np.lexsort((-weakness, np.arange(len(self)).repeat(self.length)))[firsts]
        return unit[at], interval[at]

    @property
    def status(self) -> NDArray[np.int8]:
        status = self.ledger.status[self._weakest]
        return np.where(self.ours_wh == EMPTY, status, np.minimum(status, Status.partial))

    @property
    def sound(self) -> Mask:
        """Our own data is complete, and unflagged or accepted."""
        unit, interval, firsts = self.cells()
        # A silent unit that was not selected is unflagged in a report, but that is no record.
        recorded = np.logical_or.reduceat(self.ledger.open_flags[1][unit, interval] == 0, firsts)
        sound: Mask = (self.status == Status.complete) & ~self.ledger.flagged[self._weakest]
        return (
            sound
            & recorded
            & ~np.logical_or.reduceat(self.ledger.before_freeze[unit, interval], firsts)
        )

    def listing(self, *, in_full: bool = False) -> Listing:
        ledger, places = self.ledger, (self.unit, self.interval)
        on_both_sides = (self.ours_wh != EMPTY) & (self.theirs_wh != EMPTY)
        difference_wh = np.where(on_both_sides, self.excess_wh, EMPTY)
        listing = [
            *report.place_columns(ledger, places),
            labels("direction", DIRECTION_WORDS, self.direction),
            labels("finding", _LISTED, self.agreement),
            figures("ours_mwh", self.ours_wh, 6),
            figures("statement_mwh", self.theirs_wh, 6),
            figures("difference_mwh", difference_wh, 6),
            labels("likely_cause", CAUSE_WORDS, self.cause),
            labels("status", STATUS_WORDS, self.status),
            figures("coverage_pct", self._coverage(), 3),
            report.text_column(ledger, self._weakest, "flags"),
        ]
        if currency := self.currency:
            values = np.where(self.direction == np.arange(2)[:, np.newaxis], self.value, 0)
            listing += report.value_columns(values, self.value, currency, "excess_value")
        if currency and in_full:
            listing += [
                money("price", self.price, currency, decimals=6),
                labels("price_from", _PRICE_FROM, np.where(self.price == EMPTY, 2, self.estimated)),
                money("ours_value", self.ours_value, currency),
                money("statement_value", self.theirs_value, currency),
            ]
        if (self.length > 1).any():
            listing.append(figures("intervals", self.length))
        unit, interval, firsts = self.cells()
        latest = np.maximum.reduceat(ledger.accepted[unit, interval], firsts)
        return [*listing, *accepted_column(ledger, latest)]

    def _coverage(self) -> Int64s:
        unit, interval, firsts = self.cells()
        coverage = self.ledger.figures["coverage_pct"][unit, interval]
        if len(unit) == len(self):
            return coverage
        mean: Int64s = np.add.reduceat(np.maximum(coverage, 0), firsts) // self.length
        return mean

    def totals(self) -> Iterator[Words]:
        if self.currency:
            value = self.value[self.value != EMPTY]
            if len(value):
                parts = {"little": -value[value < 0], "much": value[value > 0], "net": value}
                sums = {name: Decimal(amount(part.sum())) for name, part in parts.items()}
                yield Message("month.balance", **sums, currency=self.currency)
            if unknown := len(self) - len(value):
                yield Message("month.unvalued", number=unknown)
