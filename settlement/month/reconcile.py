"""A statement's figures beside ours, and what does not agree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s, Mask
from connectors.model.errors import InputError
from connectors.model.fixed_point import EMPTY, format_fixed
from connectors.model.market_time import INTERVAL_MS, INTERVALS_PER_HOUR
from connectors.model.names import positions
from connectors.model.spelling import did_you_mean, near_matches, respelt
from connectors.model.wording import some_of
from connectors.storage.store import Store
from realtime.replay.period import Period
from realtime.results.files import ResultFiles
from settlement.month.causes import CAUSE_TEXTS, Cause, Sides, likely_causes
from settlement.month.differences import Differences, Finding
from settlement.month.directions import DIRECTIONS
from settlement.month.ledger import Ledger, Status, read_ledger
from settlement.month.prices import Prices
from settlement.month.recomputing import by_mean
from settlement.month.spans import Spans
from settlement.month.statement import Statement
from settlement.month.valuing import value_sides


@dataclass(frozen=True)
class Terms:
    tolerance_wh: int = 1000
    direction: str | None = None  # Only this one.
    units: Sequence[str] = ()


@dataclass(frozen=True)
class Reconciliation:
    differences: Differences
    agreed: bool
    summary: list[str]


def reconcile(
    statement: Statement,
    store: Store,
    period: Period,
    closed_until_ms: int,
    terms: Terms,
    prices: Prices | None,
    currency: str,
) -> Reconciliation:
    if unknown := [u for u in respelt(terms.units, statement.units) if u not in statement.units]:
        raise InputError(
            f"--unit {unknown[0]}: the statement has no such unit, only {some_of(statement.units)}"
            + str(did_you_mean(unknown[0], statement.units))
        )
    # An hour more at each end, where a shifted statement's first or last figures come from.
    margin_ms = INTERVALS_PER_HOUR * INTERVAL_MS
    wider = Period(period.start_ms - margin_ms, period.end_ms + margin_ms)
    files = ResultFiles(store.folder)
    ledger = read_ledger(files, wider, closed_until_ms, only=terms.units, expected=statement.units)
    spans, (theirs_wh, price, amount), remarks = _placed(statement, ledger, period)
    sides = Sides(ledger, spans, theirs_wh, terms.tolerance_wh)

    findings = _findings(sides)
    findings[[terms.direction not in (name, None) for name in DIRECTIONS]] = Finding.not_asked
    findings[..., :INTERVALS_PER_HOUR] = findings[..., -INTERVALS_PER_HOUR:] = Finding.not_asked
    # A unit seen only in the margins is no part of the comparison.
    findings[:, (findings >= Finding.neither).all(axis=(0, 2))] = Finding.not_asked
    if not np.isin(findings, (Finding.agrees, Finding.differs, Finding.only_statement)).any():
        raise InputError(
            "the statement has no figure for the period, units and direction asked for, "
            "so nothing can be compared"
        )
    causes = likely_causes(sides, partial(by_mean, ledger, store))
    valued = value_sides(sides, price, amount, prices, findings != Finding.not_asked, currency)
    if valued:
        miscounted = valued.miscounted & (findings == Finding.agrees)
        findings[miscounted], causes[miscounted] = Finding.amount_differs, Cause.amount
        remarks += valued.remarks
    differences = Differences.of(sides, findings, causes, valued, period)
    summary = [*_summary(sides, findings, causes), *differences.totals(), *remarks]
    agreed = (findings == Finding.agrees).any() and not len(differences)
    return Reconciliation(differences, bool(agreed), summary)


def _placed(
    statement: Statement, ledger: Ledger, period: Period
) -> tuple[Spans, Int64s, list[str]]:
    """Its energies, prices and amounts at the ledger's places, and remarks on the rest."""
    unit = positions(respelt(statement.units, ledger.units), ledger.units)[statement.unit]
    inside = (statement.start_ms >= period.start_ms) & (statement.end_ms <= period.end_ms)
    kept, unit = statement.take(inside & (unit >= 0)), unit[inside & (unit >= 0)]
    first = (kept.start_ms - ledger.period.start_ms) // INTERVAL_MS
    spans = Spans.of(ledger.status.shape, unit, first, (kept.end_ms - kept.start_ms) // INTERVAL_MS)
    figures = np.full((3, len(DIRECTIONS), *ledger.status.shape), EMPTY)
    figures[:, kept.direction, unit, first] = kept.energy_wh, kept.price, kept.amount
    remarks = list(statement.remarks)
    if left_out := len(statement.unit) - len(unit):
        remarks.append(f"Statement figures outside the period or units asked for: {left_out}.")
    if spans.has_totals:
        remarks.append(
            "Each total in the statement is compared with the sum of our intervals, within the "
            "tolerance times the root of their number."
        )
    edges = (period.start_ms, period.end_ms)
    if period == statement.period and any(ledger.calendar.interval_of(e)[1] > 1 for e in edges):
        remarks.append(
            "The statement begins or ends within a day, and our figures beyond it were not looked "
            "at. Give --day or --month to include them."
        )
    return spans, figures, remarks


def _findings(sides: Sides) -> NDArray[np.int8]:
    has_ours, stated = sides.ours_wh != EMPTY, sides.theirs_wh != EMPTY
    cases = {
        Finding.not_asked: np.broadcast_to(sides.spans.length == 0, stated.shape),
        Finding.only_statement: stated & ~has_ours,
        Finding.differs: sides.apart(sides.allowed_wh),
        Finding.agrees: stated,
        Finding.omitted_zero: sides.ours_wh == 0,
        Finding.only_ours: has_ours,
    }
    return np.select(list(cases.values()), list(cases), Finding.neither).astype(np.int8)


def _summary(sides: Sides, findings: NDArray[np.int8], causes: NDArray[np.int8]) -> Iterator[str]:
    count = np.bincount(findings.ravel(), minlength=len(Finding))
    compared: Mask = np.isin(findings, (Finding.agrees, Finding.differs, Finding.amount_differs))
    yield (
        f"Figures compared within {format_fixed(sides.tolerance_wh)} MWh: {compared.sum()}. "
        f"Agree: {count[Finding.agrees]}. Differ: {compared.sum() - count[Finding.agrees]}. "
        f"Only ours: {count[Finding.only_ours]}. "
        f"Only in the statement: {count[Finding.only_statement]}."
    )
    if not compared.any():
        yield "No figure is on both sides. Check the period and the units' names."
    # Differences within the tolerance can add up, so the sums are shown even on agreement.
    for name, both, *pair in zip(DIRECTIONS, compared, sides.ours_wh, sides.theirs_wh, strict=True):
        if both.any():
            ours, theirs = (int(side[both].sum()) for side in pair)
            yield (
                f"Sum of the compared figures, {name}: ours {format_fixed(ours)}, "
                f"statement {format_fixed(theirs)}, difference {format_fixed(theirs - ours)} MWh."
            )
    by_cause = np.bincount(causes[findings < Finding.agrees], minlength=1)
    if named := [f"{CAUSE_TEXTS[c]}: {n}" for c, n in enumerate(by_cause) if c and n]:
        yield f"Likely causes: {'; '.join(named)}; none shown: {by_cause[0]}."
    lacking = sides.spans.reduced(np.logical_or, sides.ledger.status != Status.complete)
    unlisted = {
        "Zeros of ours that the statement leaves out": count[Finding.omitted_zero],
        "Figures that neither side has": count[Finding.neither],
        "Figures that agree although ours is partial": (
            (findings == Finding.agrees) & lacking
        ).sum(),
    }
    yield from (f"{text}: {number}." for text, number in unlisted.items() if number)
    yield from _lone_units(sides, (findings != Finding.not_asked).any(axis=(0, 2)))


def _lone_units(sides: Sides, asked: Mask) -> list[str]:
    ours, theirs = sides.ledger.has_rows & asked, (sides.theirs_wh != EMPTY).any(axis=(0, 2))
    lone = {"in the statement": theirs & ~ours, "in our results": ours & ~theirs}
    named = {side: list(compress(sides.ledger.units, units)) for side, units in lone.items()}
    lines = [f"Units only {side}: {some_of(units)}." for side, units in named.items() if units]
    return lines + list(map(str, near_matches(*named.values())))
