"""The TSO's hourly figures of realised reserve beside ours."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.model.fixed_point import EMPTY, trimmed
from connectors.model.market_time import HOUR_MS, INTERVALS_PER_HOUR
from connectors.model.money import amount
from connectors.tables.account import Account
from connectors.tables.columns import Column
from connectors.tables.options import ReadOptions
from connectors.words import Message, Voice, Words, some_of
from reserves.arrays import Indexes, Instants, Mask, Span, Watts, find, within
from reserves.inputs import cells
from reserves.inputs.contracts import read_services
from reserves.realised.hours import explain
from reserves.realised.payments import worth
from reserves.realised.realisation import Realisation
from reserves.realised.settlement import Block, Settlement
from reserves.reasons import Cause, Reason
from reserves.results import Clock, joined_codes, labels, megawatts, money, schema_of

FINDINGS = ("differs", "only_ours", "only_statement", "contract_differs")
_DIFFERS, _ONLY_OURS, _ONLY_STATEMENT, _CONTRACT_DIFFERS = range(len(FINDINGS))
SCHEMA = schema_of(
    "participant start day hour product direction finding contracted_mw ours_mw statement_mw"
    " difference_mw statement_contracted_mw difference_value reason"
)
# Room in a key for the participants, the hours since 1970 and the services.
_KEY_SHAPE = (2**21, 2**21, 2**8)


@dataclass(frozen=True)
class Statement:
    """Sorted by `key`."""

    key: NDArray[np.int64]
    realised_w: Watts
    contracted_w: Watts  # EMPTY where it does not say.
    account: Account


def _key(
    participant: int | NDArray[np.int32], hour_ms: Instants, service: NDArray[np.integer]
) -> NDArray[np.int64]:
    return np.ravel_multi_index((participant, hour_ms // HOUR_MS, service), _KEY_SHAPE)


def _parts(key: NDArray[np.int64]) -> tuple[NDArray[np.int64], Instants, NDArray[np.int64]]:
    participant, hour, service = np.unravel_index(key, _KEY_SHAPE)
    return participant, hour * HOUR_MS, service


def read_statement(path: Path, settlement: Settlement, options: ReadOptions) -> Statement:
    roster, under_contract = settlement.roster, np.unique(settlement.contracts.participant)
    columns = [
        Column("participant", required=len(under_contract) > 1),
        *map(Column, ("product", "direction", "realised_mw")),
        *cells.SPAN_COLUMNS,
        *cells.optional("contracted_mw"),
    ]
    table = cells.read_rows(path, columns, options)
    participant = under_contract.repeat(len(table))
    if table.has("participant"):
        participant = cells.named_in(table, "participant", roster.participants, roster.path)
    service = read_services(table, settlement.procedure)
    figures = {
        name: np.where(cells.filled(table, name), cells.unsigned_watts(table, name, False), EMPTY)
        for name in ("realised_mw", "contracted_mw")
    }
    shape = len(roster.participants), len(settlement.procedure.services)
    series = np.ravel_multi_index((participant, service), shape)
    rows, hour_ms = cells.periods(table, series, HOUR_MS)
    key = _key(participant[rows], hour_ms, service[rows])
    kept = cells.distinct(table, rows, key, figures, Message("reserves.same_hour"))
    kept = kept[
        (figures["realised_mw"][rows[kept]] != EMPTY) & within(hour_ms[kept], settlement.span)
    ]
    if not len(kept):
        raise table.error(None, None, Message("reserves.empty_statement"))
    realised_w, contracted_w = (power_w[rows[kept]] for power_w in figures.values())
    return Statement(key[kept], realised_w, contracted_w, table.account)


@dataclass
class Comparison:
    """Of the participants that the statement names, from its first day to its last."""

    settlement: Settlement
    statement: Statement
    tolerance_w: int
    voice: Voice  # Of the reasons in the table.
    counts: Counter[str] = field(default_factory=Counter)
    _sum_w: int = 0
    _sum_cents: int = 0
    _left_out: set[str] = field(default_factory=set)

    @property
    def agreed(self) -> bool:
        return not any(self.counts[finding] for finding in FINDINGS)

    def differences(self, blocks: Iterator[Block]) -> Iterator[pa.RecordBatch]:
        unmatched = np.ones(len(self.statement.key), np.bool_)
        yield from (self._in_block(block, unmatched) for block in blocks)
        stated = self.statement
        at = (unmatched & (stated.realised_w + np.maximum(stated.contracted_w, 0) > 0)).nonzero()[0]
        nothing, first = np.full(len(at), EMPTY), np.zeros(len(at), np.intp)
        powers_w = nothing, nothing, stated.realised_w[at], nothing, stated.contracted_w[at]
        reasons = labels(first, [self.voice(Message("reserves.not_in_contracts"))])
        yield self._batch(stated.key[at], first + _ONLY_STATEMENT, powers_w, nothing, reasons)

    def summary(self) -> Iterator[Words]:
        counts = {name: self.counts[name] for name in ("agrees", *FINDINGS)}
        yield Message("reserves.compared", tolerance=Decimal(trimmed(self.tolerance_w)), **counts)
        quantity, currency = Decimal(trimmed(self._sum_w)), self.settlement.currency
        if counts["differs"] and self.settlement.is_priced:
            value = Decimal(amount(self._sum_cents))
            yield Message("reserves.differ_worth", amount=quantity, value=value, currency=currency)
        elif counts["differs"]:
            yield Message("reserves.differ", amount=quantity)
        yield from self._not_compared()

    def warnings(self) -> Iterator[Words]:
        """The counts are no cause for doubt if all agrees."""
        return self._not_compared() if self.agreed else self.summary()

    def _not_compared(self) -> Iterator[Words]:
        if self._left_out:
            yield Message("reserves.not_compared", names=some_of(sorted(self._left_out)))

    def _in_block(self, block: Block, unmatched: NDArray[np.bool_]) -> pa.RecordBatch:
        stated, participant = self.statement, int(block.contracts.participant[0])
        sold_w, ours_w = block.hours.contracted_w, block.hours.realised_w
        key = _key(participant, block.hour_ms, np.arange(len(sold_w))[:, np.newaxis])
        row = np.where(block.under_contract.T, find(stated.key, key), -1)
        unmatched[row[row >= 0]] = False
        theirs_w = np.where(row >= 0, stated.realised_w[row], EMPTY)
        their_sold_w = np.where(row >= 0, stated.contracted_w[row], EMPTY)
        difference_w = np.where(row >= 0, theirs_w - ours_w, 0)

        asked = block.under_contract.T & self._in_scope(block, participant)
        cases = {
            _ONLY_OURS: (row < 0) & (ours_w > 0),
            _DIFFERS: np.abs(difference_w) > self.tolerance_w,
            _CONTRACT_DIFFERS: (their_sold_w != EMPTY) & (their_sold_w != sold_w),
        }
        finding = np.where(asked, np.select(list(cases.values()), list(cases), -1), -1)
        self.counts["agrees"] += int(((row >= 0) & (finding < 0)).sum())
        value = np.where(row >= 0, worth(block, difference_w), EMPTY)
        self._sum_w += int(difference_w[finding == _DIFFERS].sum())
        self._sum_cents += int(value[(finding == _DIFFERS) & (value != EMPTY)].sum())

        at = tuple(reversed(np.nonzero(finding.T >= 0)))
        codes, texts = joined_codes(
            map(self._reasons, block.realisations.values(), ours_w == sold_w)
        )
        difference_w = np.where(row >= 0, difference_w, EMPTY)
        powers_w = [side[at] for side in (sold_w, ours_w, theirs_w, difference_w, their_sold_w)]
        return self._batch(key[at], finding[at], powers_w, value[at], labels(codes[at], texts))

    def _reasons(self, realisation: Realisation, in_full: Mask) -> tuple[Indexes, list[str]]:
        """An hour that is realised in full needs a reason too, when the TSO says otherwise."""
        codes, texts = explain(realisation, INTERVALS_PER_HOUR, self.voice)
        covered = self.voice(Reason(Cause.COVERED, realisation.shortfall_reason.clause))
        with_cover = ["; ".join(filter(None, [covered, text])) for text in texts]
        return codes + in_full * len(texts), [*texts, *with_cover]

    @cached_property
    def _scope(self) -> tuple[Indexes, Span]:
        named, hour_ms, _ = _parts(self.statement.key)
        calendar = self.settlement.calendar
        first, last = (calendar.day_of(int(edge)) for edge in (hour_ms.min(), hour_ms.max()))
        return np.unique(named), (calendar.day_start(first), calendar.day_end(last))

    def _in_scope(self, block: Block, participant: int) -> Mask:
        named, span = self._scope
        inside = within(block.hour_ms, span) & (participant in named)
        if not inside.all():
            self._left_out.add(block.participant)
        return inside

    def _batch(
        self,
        key: NDArray[np.int64],
        finding: NDArray[np.intp],
        powers_w: Sequence[Watts],
        value: NDArray[np.int64],
        reasons: pa.Array,
    ) -> pa.RecordBatch:
        settlement, (participant, hour_ms, service) = self.settlement, _parts(key)
        self.counts.update(FINDINGS[code] for code in finding.tolist())
        clock = Clock(settlement.calendar, hour_ms)
        columns = [
            labels(participant, settlement.roster.participants),
            *clock.columns(hour_ms, np.arange(len(key)), per=INTERVALS_PER_HOUR),
            *(labels(service, words) for words in zip(*settlement.procedure.services, strict=True)),
            labels(finding, FINDINGS),
            *(megawatts(power_w, unknown=power_w == EMPTY) for power_w in powers_w),
            money(value),
            reasons,
        ]
        return pa.record_batch(columns, schema=SCHEMA)
