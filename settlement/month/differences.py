"""The figures on which a statement and our results disagree, one by one."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Columns, Int64s, Mask
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import INTERVAL_MS
from connectors.model.money import CENT_DECIMALS, amount
from connectors.tables.writing.listing import Figures, Labels, Listing
from realtime.replay.period import Period
from settlement.month import report
from settlement.month.causes import CAUSE_TEXTS, Sides
from settlement.month.directions import DIRECTIONS
from settlement.month.ledger import Ledger, Status
from settlement.month.valuing import Valued


class Finding(enum.IntEnum):
    differs = 0
    only_ours = 1
    only_statement = 2
    amount_differs = 3
    # The rest are counted, not listed.
    agrees = 4
    omitted_zero = 5  # Statements often leave out the intervals with no energy.
    neither = 6
    not_asked = 7


@dataclass(frozen=True)
class Differences(Columns):
    """Largest first: by value where there is one. Places are indices into the `ledger`."""

    ledger: Ledger
    currency: str | None  # None without prices.
    direction: NDArray[np.intp]
    unit: NDArray[np.intp]
    interval: NDArray[np.intp]
    length: Int64s  # More than 1 for a total.
    finding: NDArray[np.int8]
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
        findings: NDArray[np.int8],
        causes: NDArray[np.int8],
        valued: Valued | None,
        period: Period,
    ) -> "Differences":
        direction, unit, interval = at = np.nonzero(findings < Finding.agrees)
        nothing = np.full(len(unit), EMPTY)
        found = cls(
            ledger=sides.ledger.within(period),
            currency=valued.currency if valued else None,
            direction=direction,
            unit=unit,
            interval=interval - (period.start_ms - sides.ledger.period.start_ms) // INTERVAL_MS,
            length=sides.spans.length[unit, interval],
            finding=findings[at],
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
        theirs = np.where(self.finding == Finding.only_ours, 0, self.theirs_value)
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
        """Our own data is complete and unflagged."""
        unit, interval, firsts = self.cells()
        # A silent unit that was not selected is unflagged in a report, but that is no record.
        recorded = np.logical_or.reduceat(
            self.ledger.texts["flags"][1][unit, interval] == 0, firsts
        )
        sound: Mask = (self.status == Status.complete) & ~self.ledger.flagged[self._weakest]
        return sound & recorded

    def listing(self, *, in_full: bool = False) -> Listing:
        ledger, places = self.ledger, (self.unit, self.interval)
        on_both_sides = (self.ours_wh != EMPTY) & (self.theirs_wh != EMPTY)
        difference_wh = np.where(on_both_sides, self.excess_wh, EMPTY)
        listing = [
            *report.place_columns(ledger, places),
            Labels("direction", "Direction", DIRECTIONS, self.direction, are_words=True),
            Labels("finding", "Finding", [f.name for f in Finding], self.finding, are_words=True),
            Figures("ours_mwh", "Ours [MWh]", self.ours_wh, 6),
            Figures("statement_mwh", "Statement [MWh]", self.theirs_wh, 6),
            Figures("difference_mwh", "Statement less ours [MWh]", difference_wh, 6),
            Labels("likely_cause", "Likely cause", CAUSE_TEXTS, self.cause, are_words=True),
            Labels("status", "Status", [s.name for s in Status], self.status, are_words=True),
            Figures("coverage_pct", "Coverage [%]", self._coverage(), 3),
            report.text_column(ledger, self._weakest, "flags"),
        ]
        if self.currency:
            values = np.where(self.direction == np.arange(2)[:, np.newaxis], self.value, 0)
            *by_way, in_all = report.value_columns(values, self.value, self.currency)
            listing += [*by_way, replace(in_all, title=f"Statement less ours [{self.currency}]")]
        if self.currency and in_full:
            listing += [
                Figures("price", f"Price [{self.currency}/MWh]", self.price, 6),
                Labels(
                    "price_from",
                    "Price from",
                    ["statement", "estimate", ""],
                    np.where(self.price == EMPTY, 2, self.estimated),
                    are_words=True,
                ),
                Figures(
                    "ours_value", f"Our value [{self.currency}]", self.ours_value, CENT_DECIMALS
                ),
                Figures(
                    "statement_value",
                    f"Statement's value [{self.currency}]",
                    self.theirs_value,
                    CENT_DECIMALS,
                ),
            ]
        if (self.length > 1).any():
            listing.append(Figures("intervals", "Intervals", self.length))
        return listing

    def _coverage(self) -> Int64s:
        unit, interval, firsts = self.cells()
        coverage = self.ledger.figures["coverage_pct"][unit, interval]
        if not len(self) or len(unit) == len(self):
            return coverage
        mean: Int64s = np.add.reduceat(np.maximum(coverage, 0), firsts) // self.length
        return mean

    def totals(self) -> Iterator[str]:
        if self.currency and len(self):
            value = self.value[self.value != EMPTY]
            little, much = amount(-value[value < 0].sum()), amount(value[value > 0].sum())
            if len(value):
                yield (
                    f"In {self.currency}, the statement gives us {little} too little and {much} "
                    f"too much. Statement less ours: {amount(value.sum())} {self.currency}."
                )
            if unknown := len(self) - len(value):
                yield f"Differences with no value, for lack of a price or of our figure: {unknown}."
