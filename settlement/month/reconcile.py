"""`agc reconcile`: a statement's figures beside ours, and what does not agree."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s
from connectors.model.errors import InputError
from connectors.model.fixed_point import EMPTY, format_fixed
from connectors.model.market_time import INTERVAL_MS, INTERVALS_PER_HOUR
from connectors.model.names import positions
from connectors.model.spelling import did_you_mean, near_matches, respelt
from connectors.model.wording import some_of
from connectors.tables.writing.listing import Figures, Labels, Listing
from realtime.replay.period import Period
from realtime.results.files import ResultFiles
from settlement.month import report
from settlement.month.causes import CAUSE_TEXTS, Sides, likely_causes
from settlement.month.ledger import Ledger, Status, read_ledger
from settlement.month.statement import DIRECTIONS, ENERGIES, Statement


class Finding(enum.IntEnum):
    differs = 0
    only_ours = 1
    only_statement = 2
    # The rest are counted, not listed.
    agrees = 3
    omitted_zero = 4  # Statements often leave out the intervals with no energy.
    neither = 5
    not_asked = 6


@dataclass(frozen=True)
class Reconciliation:
    """Arrays are indexed by direction, unit and interval."""

    ledger: Ledger
    ours_wh: Int64s
    theirs_wh: Int64s
    findings: NDArray[np.int8]
    causes: NDArray[np.int8]
    tolerance_wh: int
    remarks: list[str]

    @property
    def agreed(self) -> bool:
        found = self.findings
        return bool((found == Finding.agrees).any() and (found >= Finding.agrees).all())

    def listing(self) -> Listing:
        """Largest first. A figure on one side only ranks by its own size."""
        listed = np.nonzero(self.findings < Finding.agrees)
        sides = [np.maximum(side[listed], 0) for side in (self.theirs_wh, self.ours_wh)]
        order = np.lexsort((listed[0], listed[2], listed[1], -np.abs(sides[0] - sides[1])))
        at = tuple(indices[order] for indices in listed)
        ledger, places, findings = self.ledger, at[1:], self.findings[at]
        ours, theirs = self.ours_wh[at], self.theirs_wh[at]
        difference = np.where(findings == Finding.differs, theirs - ours, EMPTY)
        return [
            *report.place_columns(ledger, places),
            Labels("direction", "Direction", DIRECTIONS, at[0]),
            Labels("finding", "Finding", [finding.name for finding in Finding], findings),
            Figures("ours_mwh", "Ours [MWh]", ours, 6),
            Figures("statement_mwh", "Statement [MWh]", theirs, 6),
            Figures("difference_mwh", "Statement less ours [MWh]", difference, 6),
            Labels("likely_cause", "Likely cause", CAUSE_TEXTS, self.causes[at]),
            report.status_column(ledger, places),
            report.figure_column(ledger, places, "coverage_pct"),
            report.text_column(ledger, places, "flags"),
        ]

    def summary(self) -> list[str]:
        count = np.bincount(self.findings.ravel(), minlength=len(Finding))
        compared = count[Finding.agrees] + count[Finding.differs]
        lines = [
            f"Figures compared within {format_fixed(self.tolerance_wh)} MWh: {compared}. "
            f"Agree: {count[Finding.agrees]}. Differ: {count[Finding.differs]}. "
            f"Only ours: {count[Finding.only_ours]}. "
            f"Only in the statement: {count[Finding.only_statement]}."
        ]
        if not compared:
            lines.append("No figure is on both sides. Check the period and the units' names.")
        lines += self._totals()
        causes = np.bincount(self.causes[self.findings < Finding.agrees], minlength=1)
        if named := [f"{CAUSE_TEXTS[c]}: {n}" for c, n in enumerate(causes) if c and n]:
            lines.append(f"Likely causes: {'; '.join(named)}; none shown: {causes[0]}.")
        on_partial = (self.findings == Finding.agrees) & (self.ledger.status == Status.partial)
        unlisted = {
            "Zeros of ours that the statement leaves out": count[Finding.omitted_zero],
            "Figures that neither side has": count[Finding.neither],
            "Figures that agree although ours is partial": on_partial.sum(),
        }
        lines += [f"{text}: {number}." for text, number in unlisted.items() if number]
        return [*lines, *self._lone_units(), *self.remarks]

    def _totals(self) -> list[str]:
        """Differences within the tolerance can add up, so the sums are shown even on agreement."""
        lines = []
        for direction, both in enumerate(np.isin(self.findings, (Finding.agrees, Finding.differs))):
            if both.any():
                ours, theirs = (
                    int(s[direction][both].sum()) for s in (self.ours_wh, self.theirs_wh)
                )
                lines.append(
                    f"Sum of the compared figures, {DIRECTIONS[direction]}: "
                    f"ours {format_fixed(ours)}, statement {format_fixed(theirs)}, "
                    f"difference {format_fixed(theirs - ours)} MWh."
                )
        return lines

    def _lone_units(self) -> list[str]:
        ours = self.ledger.has_rows
        theirs = (self.theirs_wh != EMPTY).any(axis=(0, 2))
        lone = {"in the statement": theirs & ~ours, "in our results": ours & ~theirs}
        named = {side: list(compress(self.ledger.units, units)) for side, units in lone.items()}
        lines = [f"Units only {side}: {some_of(units)}." for side, units in named.items() if units]
        return lines + near_matches(*named.values())


def reconcile(
    statement: Statement,
    files: ResultFiles,
    period: Period,
    closed_until_ms: int,
    *,
    tolerance_wh: int,
    units: Sequence[str] = (),
    directions: Sequence[str] = DIRECTIONS,
) -> Reconciliation:
    if unknown := [unit for unit in respelt(units, statement.units) if unit not in statement.units]:
        raise InputError(
            f"--unit {unknown[0]}: the statement has no such unit, only {some_of(statement.units)}"
            + did_you_mean(unknown[0], statement.units)
        )
    # An hour more at each end, where a shifted statement's first or last figures come from.
    margin_ms = INTERVALS_PER_HOUR * INTERVAL_MS
    wider = Period(period.start_ms - margin_ms, period.end_ms + margin_ms)
    ledger = read_ledger(files, wider, closed_until_ms, only=units, expected=statement.units)
    ours_wh = np.stack([ledger.figures[name] for name in ENERGIES])
    theirs_wh, remarks = _placed(statement, ledger, period)
    sides = Sides(ledger, ours_wh, theirs_wh, tolerance_wh)

    findings = _findings(sides)
    findings[[name not in directions for name in DIRECTIONS]] = Finding.not_asked
    inner = np.s_[:, :, INTERVALS_PER_HOUR:-INTERVALS_PER_HOUR]
    # A unit seen only in the margins is no part of the comparison.
    findings[:, (findings[inner] >= Finding.neither).all(axis=(0, 2))] = Finding.not_asked
    if not np.isin(findings, (Finding.agrees, Finding.differs, Finding.only_statement)).any():
        raise InputError(
            "the statement has no figure for the period, units and direction asked for, "
            "so nothing can be compared"
        )
    causes = likely_causes(sides, hourly=statement.looks_hourly)
    arrays = ours_wh[inner], theirs_wh[inner], findings[inner], causes[inner]
    return Reconciliation(ledger.within(period), *arrays, tolerance_wh, remarks)


def _placed(statement: Statement, ledger: Ledger, period: Period) -> tuple[Int64s, list[str]]:
    """The statement's figures for the period at the ledger's places, and remarks on the rest."""
    unit = positions(respelt(statement.units, ledger.units), ledger.units)[statement.unit]
    inside = (statement.start_ms >= period.start_ms) & (statement.start_ms < period.end_ms)
    kept = inside & (unit >= 0)
    interval = (statement.start_ms - ledger.period.start_ms) // INTERVAL_MS
    theirs_wh = np.full((len(DIRECTIONS), *ledger.status.shape), EMPTY)
    theirs_wh[statement.direction[kept], unit[kept], interval[kept]] = statement.energy_wh[kept]
    remarks = list(statement.remarks)
    if left_out := np.count_nonzero(~kept):
        remarks.append(f"Statement figures outside the period or units asked for: {left_out}.")
    calendar, edges = ledger.calendar, (period.start_ms, period.end_ms)
    if period == statement.period and any(
        calendar.day_start(calendar.day_of(e)) != e for e in edges
    ):
        remarks.append(
            "The statement begins or ends within a day, and our figures beyond it were not looked "
            "at. Give --day or --month to include them."
        )
    return theirs_wh, remarks


def _findings(sides: Sides) -> NDArray[np.int8]:
    has_ours, stated = sides.ours_wh != EMPTY, sides.theirs_wh != EMPTY
    cases = {
        Finding.only_statement: stated & ~has_ours,
        Finding.differs: sides.apart(sides.tolerance_wh),
        Finding.agrees: stated,
        Finding.omitted_zero: sides.ours_wh == 0,
        Finding.only_ours: has_ours,
    }
    return np.select(list(cases.values()), list(cases), Finding.neither).astype(np.int8)
