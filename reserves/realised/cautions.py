"""What a reader of the figures must be told: missing data, candidates, and doubtful reserve."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import numpy as np

from connectors.model.fixed_point import EMPTY, trimmed
from connectors.model.keys import codes_of, numbers_of
from connectors.model.market_time import INTERVALS_PER_HOUR, to_datetime
from connectors.model.money import amount
from connectors.words import Joined, Message, Words
from reserves.arrays import Mask
from reserves.deadlines import recording_deadline
from reserves.realised.payments import payments
from reserves.realised.realisation import Realisation
from reserves.realised.settlement import Block, Settlement
from reserves.reasons import Cause

_WITHOUT_SCADA = (Cause.FCR_PROVEN, Cause.FCR_UNDECIDED, Cause.FCR_NOT_PROVEN, Cause.FCR_UNKNOWN)


@dataclass
class Cautions:
    """Counted as the blocks go by, since they are never all held at once."""

    settlement: Settlement
    _missing: int = 0
    _first_missing: tuple[int, str] | None = None
    _contestable_w: int = 0
    _first_contestable: str = ""
    _undecided_w: int = 0
    _days_without_scada: set[date] = field(default_factory=set)
    _other_nfa: list[int] = field(default_factory=list)
    _unpriced_w: int = 0
    _payment: int = 0
    _penalty: int = 0
    _candidates: int = 0
    _deducted: int = 0
    _unchecked_ms: set[int] = field(default_factory=set)

    def watch(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            self._count(block)
            yield block

    def notes(self) -> Iterator[Words]:
        """Only about the blocks watched, so fit for one participant's annex."""
        settlement, files = self.settlement, self.settlement.interval_files
        yield from (note for source in settlement.sources for note in source.notes)
        if self._first_missing:
            start, unit = to_datetime(self._first_missing[0]), self._first_missing[1]
            yield Message("reserves.caution.missing", count=self._missing, unit=unit, start=start)
        if self._contestable_w:
            quantity, first = _figure((self._contestable_w + 2) // 4), self._first_contestable
            yield Message("reserves.caution.contestable", amount=quantity, first=first)
        if self._undecided_w:
            yield Message("reserves.caution.undecided", amount=_figure(self._undecided_w))
        if days := sorted(self._days_without_scada):
            due = (f"{day} → {recording_deadline(day, settlement.days_off)}" for day in days)
            yield Message("reserves.caution.recordings_due", days=Joined(due))
        if files and self._other_nfa:
            found = files.other_nfa.take(np.array([min(self._other_nfa)]))
            yield Message(
                "reserves.caution.other_nfa",
                count=len(self._other_nfa),
                unit=settlement.roster.units[codes_of(found.key)[0]],
                start=to_datetime(int(numbers_of(found.key)[0])),
                declared=_figure(found.declared_w[0]),
                in_file=_figure(found.in_file_w[0]),
            )
        if self._unpriced_w:
            yield Message("reserves.caution.unpriced", amount=_figure(self._unpriced_w))
        if count := self._candidates:
            clause, deducted = settlement.procedure.non_response_clause, self._deducted
            yield Message(
                "reserves.caution.candidates", clause=clause, count=count, deducted=deducted
            )
        if self._unchecked_ms:
            yield Message("reserves.caution.no_interval_file", count=len(self._unchecked_ms))
        if files and (paths := files.unvouched):
            yield Message("reserves.caution.unvouched", count=len(paths), name=paths[0].name)

    def warnings(self) -> Iterator[Words]:
        settlement, files = self.settlement, self.settlement.interval_files
        yield from (*self.notes(), *settlement.warnings)
        if settlement.is_priced:
            payment, penalty = Decimal(amount(self._payment)), Decimal(amount(self._penalty))
            currency = settlement.currency
            yield Message("reserves.money", payment=payment, penalty=penalty, currency=currency)
        if files and (idle := len(files.other_nfa.key) - len(self._other_nfa)):
            yield Message("reserves.caution.idle_nfa", count=idle)
        if files and (idle := len(files.candidates.unit) - self._candidates):
            product = settlement.procedure.automatic_product
            yield Message("reserves.caution.idle_candidates", product=product, count=idle)
        if files and (units := files.unknown_units):
            file = settlement.roster.path
            yield Message("reserves.caution.strangers", file=file, count=len(units), first=units[0])

    def _count(self, block: Block) -> None:
        under_contract = block.under_contract.repeat(INTERVALS_PER_HOUR, axis=0).T
        wanted = np.zeros(block.candidate.shape, np.bool_)
        for realisation, contracted in zip(
            block.realisations.values(), under_contract, strict=True
        ):
            wanted |= realisation.qualified & contracted
            self._count_doubts(block, realisation, contracted)
        self._undecided_w += int(block.hours.undecided_w.sum())
        self._other_nfa += block.other_nfa[block.other_nfa >= 0].tolist()
        if self.settlement.is_priced:
            payment, penalty = payments(block)
            self._payment += int(payment[payment != EMPTY].sum())
            self._penalty += int(penalty[penalty != EMPTY].sum())
            self._unpriced_w += int(block.hours.contracted_w[payment == EMPTY].sum())
        interval, unit = np.nonzero((wanted & block.portfolio.undeclared).T)
        if len(unit):
            first = (int(block.start_ms[interval[0]]), block.unit_names[unit[0]])
            self._first_missing = min(first, self._first_missing or first)
            self._missing += len(unit)
        if files := self.settlement.interval_files:
            self._candidates += int((block.candidate >= 0).sum())
            self._deducted += int(block.portfolio.did_not_respond.sum())
            self._unchecked_ms.update(np.setdiff1d(block.start_ms, files.starts_ms).tolist())

    def _count_doubts(self, block: Block, realisation: Realisation, contracted: Mask) -> None:
        if (contestable_w := realisation.contestable_w).any():
            start = to_datetime(int(block.start_ms[contestable_w.astype(bool).argmax()]))
            self._first_contestable = self._first_contestable or f"{block.participant}, {start}"
            self._contestable_w += int(contestable_w.sum())
        if realisation.evidence:
            no_state = realisation.counted.because_of(*_WITHOUT_SCADA).any(axis=0) & contracted
            self._days_without_scada.update(
                self.settlement.clock.days(block.start_ms[no_state]).tolist()
            )


def _figure(power_w: int) -> Decimal:
    return Decimal(trimmed(power_w))
