"""Realised reserves from the input files, a portfolio and a stretch of hours at a time."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Columns
from connectors.model.fixed_point import EMPTY
from connectors.model.keys import pair_keys
from connectors.model.market_time import INTERVAL_MS, INTERVALS_PER_HOUR, Calendar
from connectors.model.periods import parse_day, parse_range
from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.words import Ask, InputError, Message, Words
from reserves.arrays import Indexes, Instants, Mask, Span, Watts, find, within
from reserves.inputs.cells import Source
from reserves.inputs.contracts import Contracts, read_contracts
from reserves.inputs.declarations import (
    Condition,
    MoldovanDeclarations,
    RomanianDeclarations,
    read_moldovan_operation,
    read_romanian_operation,
)
from reserves.inputs.units import (
    MoldovanUnits,
    RomanianUnits,
    Roster,
    read_moldovan_units,
    read_romanian_units,
)
from reserves.products import MOLDOVA, ROMANIA, Procedure, Service
from reserves.realised import moldova, romania
from reserves.realised.candidates import IntervalFiles, read_interval_files
from reserves.realised.fcr_recordings import examine
from reserves.realised.hours import Hours, hourly
from reserves.realised.realisation import Portfolio, Realisation
from reserves.requests import RealisedRequest
from reserves.results import Clock

# Units x intervals worked on at once. It bounds memory, however large a portfolio is.
_CELLS_PER_BLOCK = 32_768

_Rules = Callable[[Portfolio[Any, Any]], dict[Service, Realisation]]


@dataclass(frozen=True)
class Block:
    """Some contracted hours of one participant. Arrays follow `Portfolio`."""

    participant: str
    unit_names: list[str]
    start_ms: Instants  # Four to an hour.
    under_contract: Mask  # Per hour and service, in the procedure's order.
    portfolio: Portfolio[Any, Any]
    realisations: dict[Service, Realisation]  # In the procedure's order.
    candidate: Indexes  # The row among the candidates for "did not respond"; -1 for none.
    other_nfa: Indexes  # Likewise among the differences in NFa.
    contracts: Contracts

    @property
    def hour_ms(self) -> Instants:
        return self.start_ms[::INTERVALS_PER_HOUR]

    @cached_property
    def hours(self) -> Hours:
        return hourly(self.realisations.values())


@dataclass(frozen=True)
class Settlement:
    procedure: Procedure
    roster: Roster
    rules: _Rules
    units: Columns
    declared: Columns
    condition: Condition
    declaration_keys: NDArray[np.int64]
    contracts: Contracts
    calendar: Calendar
    interval_files: IntervalFiles | None
    deduct_non_response: bool
    sources: Sequence[Source]
    recordings: Sequence[tuple[str, Path]]
    accounts: list[Account]  # Of the sources and the recordings.
    warnings: list[Words]
    days_off: Collection[date]
    currency: str
    span: Span

    @cached_property
    def is_priced(self) -> bool:
        return bool((self.contracts.price != EMPTY).any())

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.calendar, _intervals_of(np.unique(self.contracts.hour_ms)))

    def blocks(self) -> Iterator[Block]:
        for participant in np.unique(self.contracts.participant).tolist():
            yield from self.blocks_of(participant, self.contracts_of(participant))

    def contracts_of(self, participant: int) -> Contracts:
        bounds = np.array([participant, participant + 1], self.contracts.participant.dtype)
        return self.contracts.take(slice(*np.searchsorted(self.contracts.participant, bounds)))

    def blocks_of(self, participant: int, contracts: Contracts) -> Iterator[Block]:
        units = np.flatnonzero(self.roster.participant_of == participant)
        hours_per_block = max(1, _CELLS_PER_BLOCK // (len(units) * INTERVALS_PER_HOUR))
        _, first_rows = np.unique(contracts.hour_ms, return_index=True)
        edges = first_rows[::hours_per_block].tolist()
        for first, end in zip(edges, [*edges[1:], None], strict=True):
            yield self._block(participant, units, contracts.take(slice(first, end)))

    def _block(self, participant: int, units: Indexes, contracts: Contracts) -> Block:
        services = self.procedure.services
        hour_ms, hour = np.unique(contracts.hour_ms, return_inverse=True)
        start_ms = _intervals_of(hour_ms)
        under_contract = np.zeros((len(hour_ms), len(services)), np.bool_)
        under_contract[hour, contracts.service] = True
        contracted_w = np.zeros((len(services), len(hour_ms)), np.int64)
        np.add.at(contracted_w, (contracts.service, hour), contracts.power_w)
        named = contracts.unit >= 0
        by_unit_w = np.zeros((len(services), len(units) if named.any() else 1, len(hour_ms)), "i8")
        place = np.searchsorted(units, contracts.unit[named])
        np.add.at(
            by_unit_w, (contracts.service[named], place, hour[named]), contracts.power_w[named]
        )

        def per_interval(hourly_w: Watts) -> dict[Service, Watts]:
            return dict(zip(services, hourly_w.repeat(INTERVALS_PER_HOUR, axis=-1), strict=True))

        keys = pair_keys(units[:, np.newaxis], start_ms)
        automatic = [service.product == self.procedure.automatic_product for service in services]
        at_stake = np.repeat(under_contract[:, automatic].any(axis=1), INTERVALS_PER_HOUR)
        files, no_keys = self.interval_files, keys[:0, 0]
        candidate = np.where(at_stake, find(files.candidates.key if files else no_keys, keys), -1)
        did_not_respond = np.zeros(keys.shape, np.bool_)
        if files and self.deduct_non_response:
            listed = candidate >= 0
            did_not_respond[listed] = ~files.candidates.data_gap[candidate[listed]]
        declaration = find(self.declaration_keys, keys)
        portfolio = Portfolio(
            unit=self.units.take(units[:, np.newaxis]),
            declared=self.declared.take(declaration),
            condition=self.condition.take(declaration),
            declaration=declaration,
            contracted_w=per_interval(contracted_w),
            unit_contracted_w=per_interval(by_unit_w),
            did_not_respond=did_not_respond,
        )
        realisations = self.rules(portfolio)
        return Block(
            participant=self.roster.participants[participant],
            unit_names=[self.roster.units[unit] for unit in units.tolist()],
            start_ms=start_ms,
            under_contract=under_contract,
            portfolio=portfolio,
            realisations={service: realisations[service] for service in services},
            candidate=candidate,
            other_nfa=find(files.other_nfa.key if files else no_keys, keys),
            contracts=contracts,
        )


def read_settlement(
    request: RealisedRequest, procedure: Procedure, options: ReadOptions
) -> Settlement:
    """Reads and checks every input, so that nothing is refused once results have begun to print."""
    recordings, loads, intervals = request.fcr_recordings, request.fcr_loads, request.intervals
    if strays := set(loads) - {unit for unit, _ in recordings}:
        raise InputError(Message("reserves.load_unrecorded", unit=min(strays)))
    days_off = [parse_day(text, Ask("days_off")) for text in request.days_off]
    calendar = Calendar.named(options.timezone)
    span = parse_range(None, None, calendar, request.day, request.month)
    if request.deduct_non_response and intervals is None:
        raise InputError(Message("reserves.deduction_needs_files"))
    if recordings and procedure is not MOLDOVA:
        raise InputError(Message("reserves.recordings_need_md"))
    of_recordings, warnings = list[Account](), list[Words]()
    rules: _Rules
    units: RomanianUnits | MoldovanUnits
    declared: RomanianDeclarations | MoldovanDeclarations
    if procedure is ROMANIA:
        roster, units, of_units = read_romanian_units(request.units, options)
        slots, declared, condition, of_declarations = read_romanian_operation(
            request.declarations, roster, units, options
        )
        rules = romania.realisations
    else:
        roster, units, of_units = read_moldovan_units(request.units, options)
        slots, declared, condition, of_declarations = read_moldovan_operation(
            request.declarations, roster, units, options
        )
        proofs, of_recordings, warnings = examine(
            recordings, loads, roster, slots, declared, options
        )
        rules = partial(moldova.realisations, proofs=proofs)
    sold, of_contracts = read_contracts(request.contracts, roster, procedure, options)
    if not len((sold := sold.take(within(sold.hour_ms, span))).hour_ms):
        raise InputError(Message("reserves.no_contract"), request.contracts)
    keys = pair_keys(slots.unit, slots.start_ms)
    if len(idle := np.setdiff1d(roster.participant_of, sold.participant)):
        first = roster.participants[idle[0]]
        warnings.append(Message("reserves.caution.idle", count=len(idle), first=first))
    files = read_interval_files(intervals, roster, keys, declared.nf_w) if intervals else None
    return Settlement(
        procedure=procedure,
        roster=roster,
        rules=rules,
        units=units,
        declared=declared,
        condition=condition,
        declaration_keys=keys,
        contracts=sold,
        calendar=calendar,
        interval_files=files,
        deduct_non_response=request.deduct_non_response,
        sources=(of_units, of_declarations, of_contracts),
        recordings=recordings,
        accounts=[of_units.account, of_declarations.account, *of_recordings, of_contracts.account],
        warnings=warnings,
        days_off=days_off,
        currency=request.currency or "lei",
        span=span,
    )


def _intervals_of(hour_ms: Instants) -> Instants:
    return (hour_ms[:, np.newaxis] + np.arange(INTERVALS_PER_HOUR) * INTERVAL_MS).ravel()
