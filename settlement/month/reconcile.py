"""A statement's figures beside ours, and what does not agree."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.inputs.directions import DIRECTION_WORDS, DIRECTIONS
from connectors.inputs.prices import Prices
from connectors.inputs.statements import Statement
from connectors.model.columns import Int64s, Mask
from connectors.model.fixed_point import EMPTY, format_fixed
from connectors.model.market_time import INTERVAL_MS, INTERVALS_PER_HOUR, to_datetime
from connectors.model.names import positions
from connectors.model.spelling import did_you_mean, near_matches, respelt
from connectors.storage.store import Store
from connectors.words import Ask, InputError, Joined, Message, Words, some_of
from realtime.replay.period import Period
from realtime.results.files import ResultFiles
from settlement.month.causes import CAUSE_WORDS, Cause, Sides, likely_causes
from settlement.month.differences import Agreement, Differences
from settlement.month.ledger import Ledger, Status, read_ledger
from settlement.month.recomputing import by_mean
from settlement.month.spans import Spans
from settlement.month.valuing import value_sides


class Terms(NamedTuple):
    """A request's, once they are checked."""

    period: Period
    units: Sequence[str]
    direction: str | None
    tolerance_wh: int
    currency: str


def reconcile(
    statement: Statement, prices: Prices | None, store: Store, closed_until_ms: int, terms: Terms
) -> tuple[Differences, list[Words], list[Words]]:
    """With a summary, and warnings."""
    if unknown := [u for u in respelt(terms.units, statement.units) if u not in statement.units]:
        hint = did_you_mean(unknown[0], statement.units)
        problem = Message("month.no_such_unit", units=some_of(statement.units), hint=hint)
        raise InputError(problem, Ask("units", unknown[0]))
    # An hour more at each end, where a shifted statement's first or last figures come from.
    period, margin_ms = terms.period, INTERVALS_PER_HOUR * INTERVAL_MS
    wider = Period(period.start_ms - margin_ms, period.end_ms + margin_ms)
    files = ResultFiles(store.folder)
    ledger = read_ledger(files, wider, closed_until_ms, only=terms.units, expected=statement.units)
    spans, (theirs_wh, price, amount), remarks = _placed(statement, ledger, period)
    sides = Sides(ledger, spans, theirs_wh, terms.tolerance_wh)

    agreement = _agreement(sides)
    agreement[[terms.direction not in (name, None) for name in DIRECTIONS]] = Agreement.not_asked
    agreement[..., :INTERVALS_PER_HOUR] = agreement[..., -INTERVALS_PER_HOUR:] = Agreement.not_asked
    warnings = list(_leave_out_unplaced(statement, ledger, agreement))
    # A unit seen only in the margins is no part of the comparison.
    agreement[:, (agreement >= Agreement.neither).all(axis=(0, 2))] = Agreement.not_asked
    if not np.isin(
        agreement, (Agreement.agrees, Agreement.differs, Agreement.only_statement)
    ).any():
        raise InputError(Message("month.nothing_to_compare"))
    causes = likely_causes(sides, partial(by_mean, ledger, store))
    asked = agreement != Agreement.not_asked
    valued = value_sides(sides, price, amount, prices, asked, terms.currency)
    if valued:
        miscounted = valued.miscounted & (agreement == Agreement.agrees)
        agreement[miscounted], causes[miscounted] = Agreement.amount_differs, Cause.amount
        remarks += valued.remarks
    differences = Differences.of(sides, agreement, causes, valued, period)
    summary = [*_summary(sides, agreement, causes), *differences.totals(), *remarks]
    return differences, summary, warnings + (valued.warnings if valued else [])


def _leave_out_unplaced(
    statement: Statement, ledger: Ledger, agreement: NDArray[np.int8]
) -> Iterator[Words]:
    """The TSO did not omit rows that we could not place, so their two hours are no difference."""
    for name, hour_ms in sorted(statement.unplaced):
        (unit,), first = (
            positions(respelt([name], ledger.units), ledger.units),
            ledger.interval_at(hour_ms),
        )
        hours = agreement[:, unit, max(first, 0) : max(first + 2 * INTERVALS_PER_HOUR, 0)]
        if unit >= 0 and (hours != Agreement.not_asked).any():
            hours[hours == Agreement.only_ours] = Agreement.not_asked
            yield Message("month.hour_not_compared", unit=name, start=to_datetime(hour_ms))


def _placed(
    statement: Statement, ledger: Ledger, period: Period
) -> tuple[Spans, Int64s, list[Words]]:
    """Its energies, prices and amounts at the ledger's places, and remarks on the rest."""
    unit = positions(respelt(statement.units, ledger.units), ledger.units)[statement.unit]
    inside = (statement.start_ms >= period.start_ms) & (statement.end_ms <= period.end_ms)
    kept, unit = statement.take(inside & (unit >= 0)), unit[inside & (unit >= 0)]
    first = ledger.interval_at(kept.start_ms)
    spans = Spans.of(ledger.status.shape, unit, first, (kept.end_ms - kept.start_ms) // INTERVAL_MS)
    figures = np.full((3, len(DIRECTIONS), *ledger.status.shape), EMPTY)
    figures[:, kept.direction, unit, first] = kept.energy_wh, kept.price, kept.amount
    remarks = list(statement.remarks)
    if left_out := len(statement.unit) - len(unit):
        remarks.append(Message("month.outside", number=left_out))
    if spans.has_totals:
        remarks.append(Message("month.totals_compared"))
    edges = (period.start_ms, period.end_ms)
    if edges == statement.span_ms and any(ledger.calendar.interval_of(e)[1] > 1 for e in edges):
        remarks.append(Message("month.part_of_a_day", day=Ask("day"), month=Ask("month")))
    return spans, figures, remarks


def _agreement(sides: Sides) -> NDArray[np.int8]:
    has_ours, stated = sides.ours_wh != EMPTY, sides.theirs_wh != EMPTY
    cases = {
        Agreement.not_asked: np.broadcast_to(sides.spans.length == 0, stated.shape),
        Agreement.only_statement: stated & ~has_ours,
        Agreement.differs: sides.apart(sides.allowed_wh),
        Agreement.agrees: stated,
        Agreement.omitted_zero: sides.ours_wh == 0,
        Agreement.only_ours: has_ours,
    }
    return np.select(list(cases.values()), list(cases), Agreement.neither).astype(np.int8)


def _summary(
    sides: Sides, agreement: NDArray[np.int8], causes: NDArray[np.int8]
) -> Iterator[Words]:
    count = np.bincount(agreement.ravel(), minlength=len(Agreement))
    compared: Mask = np.isin(
        agreement, (Agreement.agrees, Agreement.differs, Agreement.amount_differs)
    )
    yield Message(
        "month.compared",
        tolerance=Decimal(format_fixed(sides.tolerance_wh)),
        number=compared.sum(),
        agree=count[Agreement.agrees],
        differ=compared.sum() - count[Agreement.agrees],
        ours=count[Agreement.only_ours],
        theirs=count[Agreement.only_statement],
    )
    if not compared.any():
        yield Message("month.none_shared")
    # Differences within the tolerance can add up, so the sums are shown even on agreement.
    for way, both in enumerate(compared):
        if both.any():
            ours, theirs = (int(side[way][both].sum()) for side in (sides.ours_wh, sides.theirs_wh))
            sums_wh = {"ours": ours, "theirs": theirs, "excess": theirs - ours}
            sums = {name: Decimal(format_fixed(wh)) for name, wh in sums_wh.items()}
            yield Message("month.sums", direction=DIRECTION_WORDS[way], **sums)
    by_cause = np.bincount(causes[agreement < Agreement.agrees], minlength=1)
    if named := [Joined([CAUSE_WORDS[c], n], ": ") for c, n in enumerate(by_cause) if c and n]:
        yield Message("month.causes", causes=Joined(named, "; "), unknown=by_cause[0])
    if number := count[Agreement.omitted_zero]:
        yield Message("month.omitted_zeros", number=number)
    if number := count[Agreement.neither]:
        yield Message("month.neither", number=number)
    lacking = sides.spans.reduced(np.logical_or, sides.ledger.status != Status.complete)
    if number := ((agreement == Agreement.agrees) & lacking).sum():
        yield Message("month.agree_partial", number=number)
    yield from _lone_units(sides, (agreement != Agreement.not_asked).any(axis=(0, 2)))


def _lone_units(sides: Sides, asked: Mask) -> Iterator[Words]:
    ours, theirs = sides.ledger.has_rows & asked, (sides.theirs_wh != EMPTY).any(axis=(0, 2))
    if only_theirs := list(compress(sides.ledger.units, theirs & ~ours)):
        yield Message("month.units_only_theirs", units=some_of(only_theirs))
    if only_ours := list(compress(sides.ledger.units, ours & ~theirs)):
        yield Message("month.units_only_ours", units=some_of(only_ours))
    yield from near_matches(only_theirs, only_ours)
