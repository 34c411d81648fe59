"""What a reader of the figures must be told: missing data, candidates, and doubtful reserve."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from connectors.model.fixed_point import EMPTY, trimmed
from connectors.model.market_time import INTERVAL_MS, INTERVALS_PER_HOUR, format_utc
from connectors.model.money import amount
from connectors.model.text import Text
from reserves.arrays import Mask
from reserves.deadlines import recording_deadline
from reserves.realised.hours import hourly
from reserves.realised.outcome import Outcome
from reserves.realised.payments import payments
from reserves.realised.settlement import Block, Settlement
from reserves.reasons import Cause

_MISSING = Text(
    "declarations missing in contracted hours, which contribute nothing: {count} "
    "(first: {unit} at {start})",
    "declarații lipsă în orele contractate, care nu contribuie cu nimic: {count} "
    "(prima: {unit} la {start})",
)
_CONTESTABLE = Text(
    "{amount} MW·h of realised tertiary reserve comes from a participant's only unit, whose offer "
    "does not cover the contracts; the TSO may count 0 (TEL-11.05 8.3.3, 8.4.3; first: {first})",
    "{amount} MW·h din rezerva terțiară realizată provine de la singura unitate a participantului, "
    "a cărei ofertă nu acoperă contractele; OTS poate considera 0 (TEL-11.05 8.3.3, 8.4.3; "
    "prima: {first})",
)
_UNDECIDED = Text(
    "{amount} MW·h of FCR is undecided, and is counted neither as realised nor as shortfall; "
    "without other proof the TSO may count it as shortfall (PO-06/54 5.4.2)",
    "{amount} MW·h de RSF sunt nedeciși și nu apar nici ca realizați, nici ca nerealizați; "
    "fără altă dovadă, operatorul îi poate considera nerealizați (PO-06/54 5.4.2)",
)
_RECORDINGS_DUE = Text(
    "where SCADA has no FCR state, the recording must reach the TSO on the first working day "
    "after delivery (PO-06/54 5.4.2): {days}",
    "când SCADA nu are starea RSF, înregistrarea se transmite operatorului în prima zi lucrătoare "
    "după ziua de livrare (PO-06/54 5.4.2): {days}",
)
_OTHER_NFA = Text(
    "contracted intervals in which NFa differs between the declarations and the interval files: "
    "{count} (first: {unit} at {start}, declared {declared} MW, in the file {in_file} MW)",
    "intervale contractate în care NFa diferă între declarații și fișierele de interval: "
    "{count} (primul: {unit} la {start}, declarat {declared} MW, în fișier {in_file} MW)",
)
_UNPRICED = Text(
    "{amount} MW·h under contract has no price, and so no payment or penalty",
    "{amount} MW·h contractați nu au preț, deci nici plată sau penalitate",
)
_CANDIDATES = Text(
    "candidates for did not respond ({clause}): {count}; deducted: {deducted}",
    "posibile cazuri de lipsă de răspuns ({clause}): {count}; scăzute: {deducted}",
)
_NO_INTERVAL_FILE = Text(
    "contracted intervals with no interval file, in which response is not checked: {count}",
    "intervale contractate fără fișier de interval, în care răspunsul nu este verificat: {count}",
)
_UNVOUCHED = Text(
    "interval files that no manifest shows to be unedited and from sound data: {count} "
    "(first: {name})",
    "fișiere de interval despre care niciun manifest nu arată că sunt needitate și provin din "
    "date integre: {count} (primul: {name})",
)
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

    def texts(self) -> list[Text]:
        """Only about the blocks watched, so fit for one participant's annex."""
        texts = list(self.settlement.notes)
        if self._first_missing:
            start_ms, unit = self._first_missing
            texts.append(
                _MISSING.filled(count=self._missing, unit=unit, start=format_utc(start_ms))
            )
        if self._contestable_w:
            quantity = trimmed((self._contestable_w + 2) // 4)
            texts.append(_CONTESTABLE.filled(amount=quantity, first=self._first_contestable))
        if self._undecided_w:
            texts.append(_UNDECIDED.filled(amount=trimmed(self._undecided_w)))
        if days := sorted(self._days_without_scada):
            due = (f"{day} → {recording_deadline(day, self.settlement.days_off)}" for day in days)
            texts.append(_RECORDINGS_DUE.filled(days=", ".join(due)))
        if self._other_nfa:
            texts.append(self._nfa_text(self._other_nfa))
        if self._unpriced_w:
            texts.append(_UNPRICED.filled(amount=trimmed(self._unpriced_w)))
        if self._candidates:
            clause = self.settlement.procedure.non_response_clause
            counts = {"count": self._candidates, "deducted": self._deducted}
            texts.append(_CANDIDATES.filled(clause=clause, **counts))
        if self._unchecked_ms:
            texts.append(_NO_INTERVAL_FILE.filled(count=len(self._unchecked_ms)))
        if (files := self.settlement.interval_files) and files.unvouched:
            texts.append(
                _UNVOUCHED.filled(count=len(files.unvouched), name=files.unvouched[0].name)
            )
        return texts

    def _nfa_text(self, rows: list[int]) -> Text:
        assert self.settlement.interval_files is not None
        found, row = self.settlement.interval_files.other_nfa, min(rows)
        unit, interval = divmod(int(found.key[row]), 2**32)
        return _OTHER_NFA.filled(
            count=len(rows),
            unit=self.settlement.roster.units[unit],
            start=format_utc(interval * INTERVAL_MS),
            declared=trimmed(found.declared_w[row]),
            in_file=trimmed(found.in_file_w[row]),
        )

    def warnings(self) -> list[str]:
        warnings = [*(text.en for text in self.texts()), *self.settlement.warnings]
        files, currency = self.settlement.interval_files, self.settlement.currency
        if self.settlement.is_priced:
            warnings.append(
                f"in all, the payment is {amount(self._payment)} {currency} and the penalty "
                f"{amount(self._penalty)} {currency} (ANRE Order 127/2021, art. 162, 177, 178)"
            )
        if files and (idle := len(files.other_nfa.key) - len(self._other_nfa)):
            warnings.append(f"intervals with no contract in which NFa differs as well: {idle}")
        if files and (idle := len(files.candidates.unit) - self._candidates):
            warnings.append(
                f"rows flagged out_of_regulation in hours with no contract for "
                f"{self.settlement.procedure.automatic_product}, which are not listed: {idle}"
            )
        if files and files.unknown_units:
            warnings.append(
                f"units flagged out_of_regulation but not in {self.settlement.roster.path}: "
                f"{len(files.unknown_units)} (first: {files.unknown_units[0]})"
            )
        return warnings

    def _count(self, block: Block) -> None:
        under_contract = block.under_contract.repeat(INTERVALS_PER_HOUR, axis=0).T
        wanted = np.zeros(block.candidate.shape, np.bool_)
        for outcome, contracted in zip(block.outcomes.values(), under_contract, strict=True):
            wanted |= outcome.qualified & contracted
            self._count_doubts(block, outcome, contracted)
        self._other_nfa += block.other_nfa[block.other_nfa >= 0].tolist()
        if self.settlement.is_priced:
            payment, penalty = payments(block)
            self._payment += int(payment[payment != EMPTY].sum())
            self._penalty += int(penalty[penalty != EMPTY].sum())
            sold_w = np.stack([hourly(o).contracted_w for o in block.outcomes.values()])
            self._unpriced_w += int(sold_w[payment == EMPTY].sum())
        interval, unit = np.nonzero((wanted & block.portfolio.undeclared).T)
        if len(unit):
            first = (int(block.start_ms[interval[0]]), block.unit_names[unit[0]])
            self._first_missing = min(first, self._first_missing or first)
            self._missing += len(unit)
        if files := self.settlement.interval_files:
            self._candidates += int((block.candidate >= 0).sum())
            self._deducted += int(block.portfolio.did_not_respond.sum())
            self._unchecked_ms.update(np.setdiff1d(block.start_ms, files.starts_ms).tolist())

    def _count_doubts(self, block: Block, outcome: Outcome, contracted: Mask) -> None:
        if (contestable_w := outcome.contestable_w).any():
            start = format_utc(int(block.start_ms[contestable_w.astype(bool).argmax()]))
            self._first_contestable = self._first_contestable or f"{block.participant}, {start}"
            self._contestable_w += int(contestable_w.sum())
        if outcome.evidence:
            self._undecided_w += int(hourly(outcome).undecided_w.sum())
            no_state = outcome.counted.because_of(*_WITHOUT_SCADA).any(axis=0) & contracted
            self._days_without_scada.update(
                self.settlement.clock.days(block.start_ms[no_state]).tolist()
            )
