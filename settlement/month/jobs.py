"""The jobs of a month from start to end, for the commands, the pages and Python alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import compress
from typing import Literal

import numpy as np

from connectors.host.clock import Clock, system_clock
from connectors.inputs.directions import DIRECTION_WORDS, DIRECTIONS, PRICES
from connectors.inputs.prices import read_prices
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import Calendar, ceil_interval, floor_interval
from connectors.model.money import amount
from connectors.model.parameters import check_choice, tolerance_micro
from connectors.storage.store import Store
from connectors.tables.writing.listing import Listing
from connectors.words import Ask, InputError, Joined, Message, Words, all_of, sentences, some_of
from realtime.config import Config
from realtime.replay.period import Period, closed_until
from realtime.results.files import ResultFiles
from settlement.month import provenance
from settlement.month.accepted import accepted_summary
from settlement.month.differences import Differences
from settlement.month.findings import Finding, findings_listing, findings_of
from settlement.month.ledger import Ledger, read_ledger
from settlement.month.pricing import ESTIMATE, placed_prices, price_warnings, worth
from settlement.month.provenance import Facts
from settlement.month.reconcile import Terms, reconcile
from settlement.month.report import TableName, Valuation, report_table
from settlement.month.request_files import RequestFiles
from settlement.month.requests import ComparisonRequest, PricesRequest, ReportRequest, Result

# A longer period is more likely a mistyped year than a settlement.
_MAX_DAYS = 366
_PERIOD_OPTIONS = {name: Ask(name) for name in ("day", "month", "start", "end")}
_UNITS = Message("month.fact.units")

ComparisonTable = Literal["differences", "findings"]


@dataclass(frozen=True)
class PriceList(Result):
    table: Listing


@dataclass(frozen=True)
class Report(Result):
    facts: Facts
    ledger: Ledger
    valuation: Valuation | None
    users: Mapping[str, str]

    def table(self, name: TableName) -> Listing:
        return report_table(self.ledger, name, self.valuation)


@dataclass(frozen=True)
class Comparison(Result):
    facts: Facts
    differences: Differences
    users: Mapping[str, str] = field(default_factory=dict)

    @property
    def agreed(self) -> bool:
        """A statement with nothing to compare is refused, so some figure does agree."""
        return not len(self.differences)

    @property
    def ledger(self) -> Ledger:
        return self.differences.ledger

    @cached_property
    def findings(self) -> list[Finding]:
        return findings_of(self.differences)

    def table(self, name: ComparisonTable) -> Listing:
        if name == "findings":
            return findings_listing(self.findings, self.differences.currency)
        return self.differences.listing()


def make_price_list(request: PricesRequest) -> PriceList:
    prices = read_prices(request.prices, request.options)
    request.options.refuse_unused([prices.account])
    return PriceList([prices.account], [], prices.warnings, prices.listing())


def make_report(
    store: Store, config: Config, request: ReportRequest, clock: Clock = system_clock
) -> Report:
    from_ms, to_ms = request.span(store.calendar)
    if from_ms is None or to_ms is None:
        raise InputError(Message("month.no_period", **_PERIOD_OPTIONS))
    period = _period(from_ms, to_ms, store.calendar)
    given = RequestFiles(store, config, request)
    prices = given.prices()
    read = given.finished()
    until_ms, files = closed_until(store, config, clock()), ResultFiles(store.folder)
    ledger = read_ledger(files, period, until_ms, only=given.units, expected=config.known_units)
    if not ledger.units:
        refuse_damage(ledger)
        raise InputError(Message("month.no_results", period=provenance.period_text(ledger)))
    summary: list[Words] = [provenance.completeness(ledger)]
    warnings, valuation = provenance.cautions(ledger, store, config, clock), None
    if absent := list(compress(ledger.units, ~ledger.has_rows)):
        warnings.append(Message("month.units_absent", units=some_of(absent)))
    if prices:
        price, energies_wh = placed_prices(prices, ledger), ledger.energies_wh
        values, currency = worth(energies_wh, price), _currency(request, prices.currencies)
        valuation = Valuation(values, np.maximum(energies_wh, 0) * (price == EMPTY), currency)
        # Zeros beside energy that has no price are no total.
        if (energies_wh[price != EMPTY] > 0).any() or not valuation.unpriced_wh.any():
            up, down = map(Decimal, map(amount, (values * (values != EMPTY)).sum(axis=(1, 2))))
            summary += [Message("month.value", up=up, down=down, net=up + down, currency=currency)]
            warnings.append(ESTIMATE)
        warnings += price_warnings(energies_wh, price, prices, ledger)
    every = Message("month.all_of", number=len(ledger.units))
    chosen = Joined(ledger.units) if given.units else every
    facts = [(_UNITS, chosen), *read, *provenance.made_from(ledger, store, clock())]
    summary += accepted_summary(ledger)
    users = provenance.users_behind(ledger, store)
    return Report(given.accounts, summary, warnings, facts, ledger, valuation, users)


def make_comparison(
    store: Store, config: Config, request: ComparisonRequest, clock: Clock = system_clock
) -> Comparison:
    check_choice("direction", direction := request.direction, (*DIRECTIONS, None))
    tolerance_wh = tolerance_micro("tolerance_mwh", request.tolerance_mwh)
    from_ms, to_ms = request.span(store.calendar)
    given = RequestFiles(store, config, request)
    theirs, prices = given.statement(request.statement), given.prices()
    read = given.finished()
    from_ms = theirs.span_ms[0] if from_ms is None else from_ms
    to_ms = theirs.span_ms[1] if to_ms is None else to_ms
    if from_ms >= to_ms:
        raise InputError(Message("month.none_in_period", file=request.statement))
    currency = _currency(request, theirs.currencies | (prices.currencies if prices else set()))
    period, until_ms = _period(from_ms, to_ms, store.calendar), closed_until(store, config, clock())
    terms = Terms(period, given.units, direction, tolerance_wh, currency)
    differences, summary, of_figures = reconcile(theirs, prices, store, until_ms, terms)
    ways = DIRECTION_WORDS[DIRECTIONS.index(direction)] if direction else Message("month.both")
    facts = [
        *read,
        (_UNITS, Joined(given.units) or Message("month.all")),
        (Message("month.fact.directions"), ways),
        *provenance.made_from(differences.ledger, store, clock()),
    ]
    warnings = [*provenance.cautions(differences.ledger, store, config, clock), *of_figures]
    summary += accepted_summary(differences.ledger)
    users = provenance.users_behind(differences.ledger, store)
    return Comparison(given.accounts, summary, warnings, facts, differences, users)


def refuse_damage(ledger: Ledger) -> None:
    """After the output, which counts such files as missing: a script must not pass over them."""
    for warning in ledger.damage_warnings:
        raise InputError(warning)


def _period(from_ms: int, to_ms: int, calendar: Calendar) -> Period:
    first, last = calendar.day_of(from_ms), calendar.day_of(to_ms - 1)
    if (last - first).days >= _MAX_DAYS:
        span = Message("words.range", first=first, last=last)
        raise InputError(Message("month.too_long", span=span, most=_MAX_DAYS, **_PERIOD_OPTIONS))
    return Period(floor_interval(from_ms), ceil_interval(to_ms))


def _currency(request: ReportRequest, named: frozenset[str]) -> str:
    if len(named) > 1 and not request.currency:
        rates = sentences(*(Ask("scale", Message("month.any_rate"), name) for name in PRICES))
        remedy = {"rates": rates, "currency": Ask("currency")}
        raise InputError(Message("month.two_currencies", named=all_of(sorted(named)), **remedy))
    return request.currency or min(named, default="lei")
