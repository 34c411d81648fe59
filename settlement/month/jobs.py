"""A report or a reconciliation from start to end, for the commands, the pages and Python alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from pathlib import Path

import numpy as np

from connectors.host.clock import Clock, system_clock
from connectors.model.errors import InputError
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import Calendar, ceil_interval, floor_interval
from connectors.model.money import amount
from connectors.model.wording import some_of
from connectors.storage.durable import sha256_of
from connectors.storage.store import Store
from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.tables.typed_options import as_typed
from connectors.tables.writing.listing import Listing
from connectors.words.phrases import sentences
from realtime.archive.spellings import folder_spellings
from realtime.config import Config
from realtime.replay.period import Period, closed_until
from realtime.results.files import ResultFiles
from settlement.month import provenance
from settlement.month.differences import Differences
from settlement.month.directions import PRICES
from settlement.month.findings import Run, findings_listing, runs_of
from settlement.month.ledger import Ledger, read_ledger
from settlement.month.prices import ESTIMATE, price_warnings, read_prices, worth
from settlement.month.provenance import Facts
from settlement.month.reconcile import Terms, reconcile
from settlement.month.report import TableName, Valuation, report_table
from settlement.month.statement import read_statement

# A longer period is more likely a mistyped year than a settlement.
_MAX_DAYS = 366


@dataclass(frozen=True)
class Request:
    from_ms: int | None = None
    to_ms: int | None = None
    units: Sequence[str] = ()
    prices: Path | None = None
    currency: str | None = None  # Else that of the files' headings, else lei.
    options: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True)
class Report:
    ledger: Ledger
    valuation: Valuation | None
    summary: list[str]
    warnings: list[str]
    facts: Facts
    accounts: list[Account]

    def table(self, name: TableName) -> Listing:
        return report_table(self.ledger, name, self.valuation)


@dataclass(frozen=True)
class Comparison:
    differences: Differences
    agreed: bool
    summary: list[str]
    warnings: list[str]
    facts: Facts
    accounts: list[Account]

    @property
    def ledger(self) -> Ledger:
        return self.differences.ledger

    @cached_property
    def runs(self) -> list[Run]:
        return runs_of(self.differences)

    def table(self, name: str) -> Listing:
        if name == "findings":
            return findings_listing(self.runs, self.differences.currency)
        return self.differences.listing()


def make_report(
    store: Store, config: Config, request: Request, clock: Clock = system_clock
) -> Report:
    if request.from_ms is None or request.to_ms is None:
        raise InputError("give the period: --day, --month, or both --from and --to")
    request = _spelt(store, config, request)
    period = _period(request.from_ms or 0, request.to_ms or 0, store.calendar)
    prices = read_prices(request.prices, request.options) if request.prices else None
    read = _files_read(
        request, accounts := [prices.account] if prices else [], {"Prices": request.prices}
    )
    until_ms, files = closed_until(store, config, clock()), ResultFiles(store.folder)
    ledger = read_ledger(files, period, until_ms, only=request.units, expected=config.known_units)
    if not ledger.units:
        refuse_damage(ledger)
        raise InputError(
            f"there are no results from {provenance.period_text(ledger)}. "
            "`agc gaps` shows whether `agc replay` can fill them"
        )
    summary, valuation = [provenance.completeness(ledger)], None
    warnings = provenance.cautions(ledger, store, config, clock)
    if absent := list(compress(ledger.units, ~ledger.has_rows)):
        warnings.append(f"No result in this period names {some_of(absent)}.")
    if prices:
        price, energies_wh = prices.placed(ledger), ledger.energies_wh
        values, currency = worth(energies_wh, price), _currency(request, prices.currencies)
        valuation = Valuation(values, np.maximum(energies_wh, 0) * (price == EMPTY), currency)
        up, down = (values * (values != EMPTY)).sum(axis=(1, 2))
        sums = f"up {amount(up)}, down {amount(down)}, net {amount(up + down)} {currency}"
        # Zeros beside energy that has no price are no total.
        if (energies_wh[price != EMPTY] > 0).any() or not valuation.unpriced_wh.any():
            summary += [f"Estimated value: {sums}.", ESTIMATE]
        warnings += [*price_warnings(energies_wh, price), *prices.warnings(ledger)]
    chosen = ", ".join(ledger.units) if request.units else f"All: {len(ledger.units)}"
    facts = [("Units", chosen), *read, *provenance.made_from(ledger, store, clock())]
    return Report(ledger, valuation, summary, warnings, facts, accounts)


def make_comparison(
    store: Store,
    config: Config,
    statement: Path,
    request: Request,
    terms: Terms,
    clock: Clock = system_clock,
) -> Comparison:
    """The period is the statement's own, where the request leaves it open."""
    request = _spelt(store, config, request)
    options, units = request.options, request.units
    # With a price table, the options that name a price are about that.
    elsewhere = (*PRICES, "price") if request.prices else ()
    columns = {name: heading for name, heading in options.columns.items() if name not in elsewhere}
    theirs = read_statement(
        statement, replace(options, columns=columns, unit=units[0] if len(units) == 1 else None)
    )
    prices = read_prices(request.prices, options) if request.prices else None
    accounts = [theirs.account, *([prices.account] if prices else [])]
    read = _files_read(request, accounts, {"Statement": statement, "Prices": request.prices})
    from_ms = theirs.period.start_ms if request.from_ms is None else request.from_ms
    to_ms = theirs.period.end_ms if request.to_ms is None else request.to_ms
    if from_ms >= to_ms:
        raise InputError(f"{statement} has no figure in the period asked for")
    currency = _currency(request, theirs.currencies | (prices.currencies if prices else set()))
    period, until_ms = _period(from_ms, to_ms, store.calendar), closed_until(store, config, clock())
    result = reconcile(
        theirs, store, period, until_ms, replace(terms, units=units), prices, currency
    )
    ledger = result.differences.ledger
    facts = [
        *read,
        ("Units", ", ".join(units or ["All"])),
        ("Directions", terms.direction or "Both"),
        *provenance.made_from(ledger, store, clock()),
    ]
    warnings = provenance.cautions(ledger, store, config, clock)
    return Comparison(result.differences, result.agreed, result.summary, warnings, facts, accounts)


def refuse_damage(ledger: Ledger) -> None:
    """After the output, which counts such files as missing: a script must not pass over them."""
    for warning in ledger.damage_warnings:
        raise InputError(warning)


def _spelt(store: Store, config: Config, request: Request) -> Request:
    spellings = folder_spellings(store, config)
    options = config.remembering(request.options, spellings).usually_in(config.timezone)
    return replace(
        request, units=list(dict.fromkeys(map(spellings.of, request.units))), options=options
    )


def _period(from_ms: int, to_ms: int, calendar: Calendar) -> Period:
    first, last = calendar.day_of(from_ms), calendar.day_of(to_ms - 1)
    if (last - first).days >= _MAX_DAYS:
        raise InputError(
            f"{first} to {last} is more than {_MAX_DAYS} days. "
            "Choose a part with --month, or with --from and --to"
        )
    return Period(floor_interval(from_ms), ceil_interval(to_ms))


def _currency(request: Request, named: frozenset[str]) -> str:
    if len(named) > 1 and not request.currency:
        raise InputError(
            f"the files have {' and '.join(sorted(named))}, and nothing is converted. Convert with "
            "--scale price_up=RATE --scale price_down=RATE, and name the result with --currency"
        )
    return request.currency or min(named, default="lei")


def _files_read(request: Request, accounts: list[Account], paths: dict[str, Path | None]) -> Facts:
    """Call once they are read. It tells how, and refuses an option that none had a use for."""
    options = request.options
    options.refuse_unused(accounts)
    facts = []
    given = {label: path for label, path in paths.items() if path}
    for (label, path), account in zip(given.items(), accounts, strict=True):
        facts += [(label, f"{path.name}, SHA-256 {sha256_of(path)}"), ("Read as", str(account))]
    flags = sentences(*as_typed(options))
    return [*facts, *([("Read with", str(flags))] if flags else [])]
