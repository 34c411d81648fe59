"""The tables of a settlement, from the hourly figures down to the single unit."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from connectors.model.market_time import INTERVALS_PER_HOUR
from connectors.words import InputError, Joined, Message, Voice
from reserves.arrays import Indexes, by_hour
from reserves.products import MOLDOVA
from reserves.realised.hours import explain
from reserves.realised.payments import payments
from reserves.realised.settlement import Block, Settlement
from reserves.results import joined_codes, labels, megawatts, money, schema_of

# Columns that follow the usual ones, where a settlement has a use for them.
_UNDECIDED = ("undecided_mw",)
_MONEY = ("payment", "penalty")


@dataclass(frozen=True)
class View:
    names: str  # Of every column.
    columns: Callable[[Settlement, Block, Voice], list[pa.Array]]

    def schema(self, settlement: Settlement) -> pa.Schema:
        unused = (() if settlement.procedure is MOLDOVA else _UNDECIDED) + (
            () if settlement.is_priced else _MONEY
        )
        return pa.schema([field for field in schema_of(self.names) if field.name not in unused])

    def batch(self, settlement: Settlement, block: Block, voice: Voice) -> pa.RecordBatch:
        columns = self.columns(settlement, block, voice)
        whole = pa.record_batch(columns, schema=schema_of(self.names))
        return whole.select(self.schema(settlement).names)


def view_named(name: str, *, has_interval_files: bool) -> View:
    if name not in _VIEWS:
        raise InputError(
            Message("reserves.unknown_word", what="view", written=name, words=Joined(_VIEWS))
        )
    if name == "candidates" and not has_interval_files:
        raise InputError(Message("reserves.candidates_need_files"))
    if name == "nfa" and not has_interval_files:
        raise InputError(Message("reserves.nfa_needs_files"))
    return _VIEWS[name]


def treatment(settlement: Settlement, data_gap: bool) -> Message:
    if data_gap:
        return Message("reserves.listed_with_gap")
    return Message("reserves.deducted" if settlement.deduct_non_response else "reserves.listed")


def _hours(settlement: Settlement, block: Block, voice: Voice) -> list[pa.Array]:
    hour, service = np.nonzero(block.under_contract)
    services, hours, at = block.realisations.values(), block.hours, (service, hour)
    undeclared = [(block.portfolio.undeclared & r.qualified).sum(axis=0) for r in services]
    reason_codes, reasons = joined_codes(explain(r, INTERVALS_PER_HOUR, voice) for r in services)
    return [
        _participant(block, hour),
        *settlement.clock.columns(block.hour_ms, hour, per=INTERVALS_PER_HOUR),
        *_services(block, service),
        megawatts(hours.contracted_w[at]),
        megawatts(hours.realised_w[at]),
        megawatts(hours.shortfall_w[at]),
        megawatts(hours.uncapped_w[at]),
        pa.array(by_hour(np.stack(undeclared)).sum(axis=-1, dtype=np.int32)[at]),
        labels(reason_codes[at], reasons),
        megawatts(hours.undecided_w[at]),
        *(money(amounts[at]) for amounts in payments(block)),
    ]


def _intervals(settlement: Settlement, block: Block, voice: Voice) -> list[pa.Array]:
    interval, service = _contracted_intervals(block)
    realisations = block.realisations.values()

    def pick(per_service: Iterable[Any]) -> pa.Array:
        columns = [np.broadcast_to(column, block.start_ms.shape) for column in per_service]
        return megawatts(np.stack(columns)[service, interval])

    reason_codes, reason_texts = joined_codes(explain(r, 1, voice) for r in realisations)
    return [
        _participant(block, interval),
        *settlement.clock.columns(block.start_ms, interval),
        *_services(block, service),
        pick(r.counted_w for r in realisations),
        pick(r.deducted_w for r in realisations),
        pick(r.contracted_w for r in realisations),
        pick(r.realised_w for r in realisations),
        pick(r.shortfall_w for r in realisations),
        labels(reason_codes[service, interval], reason_texts),
        pick(r.undecided_w for r in realisations),
    ]


def _units(settlement: Settlement, block: Block, voice: Voice) -> list[pa.Array]:
    count = len(block.unit_names)
    interval, service = (index.repeat(count) for index in _contracted_intervals(block))
    unit = np.arange(len(interval)) % count
    realisations, cell = block.realisations.values(), (service, unit, interval)
    undeclared = block.portfolio.undeclared[unit, interval]
    reason_codes, reason_texts = joined_codes(
        [(r.counted.code, r.counted.texts(voice)) for r in realisations]
    )
    evidence_codes, evidence_texts = _evidence(settlement, block, voice)
    return [
        _participant(block, interval),
        labels(unit, block.unit_names),
        *settlement.clock.columns(block.start_ms, interval),
        *_services(block, service),
        megawatts(np.stack([r.offered_w for r in realisations])[cell], unknown=undeclared),
        megawatts(np.stack([r.counted.power_w for r in realisations])[cell]),
        labels(reason_codes[cell], reason_texts),
        labels(evidence_codes[cell], evidence_texts),
    ]


def _evidence(settlement: Settlement, block: Block, voice: Voice) -> tuple[Indexes, list[str]]:
    """What the interval files and the FCR recordings show, per service, unit and interval."""
    flagged = np.zeros(block.candidate.shape, np.intp)
    if settlement.interval_files:
        listed = block.candidate >= 0
        flagged[listed] = 1 + settlement.interval_files.candidates.data_gap[block.candidate[listed]]
    clause = settlement.procedure.non_response_clause
    treatments = (treatment(settlement, gap) for gap in (False, True))
    flags = [voice(Message("reserves.candidate", clause=clause, treatment=t)) for t in treatments]
    coded = []
    for service, realisation in block.realisations.items():
        if realisation.evidence:
            codes, remarks = realisation.evidence
            in_block, codes = np.unique(codes, return_inverse=True)  # The remarks are the month's.
            coded.append((codes, [voice(remarks[code]) for code in in_block]))
        else:
            is_automatic = service.product == settlement.procedure.automatic_product
            coded.append((flagged * is_automatic, ["", *flags]))
    return joined_codes(coded)


def _candidates(settlement: Settlement, block: Block, voice: Voice) -> list[pa.Array]:
    assert settlement.interval_files is not None
    interval, unit = np.nonzero(block.candidate.T >= 0)
    found = settlement.interval_files.candidates.take(block.candidate[unit, interval])
    files, file = np.unique(found.file, return_inverse=True)
    treatments = [voice(treatment(settlement, gap)) for gap in (False, True)]
    return [
        _participant(block, interval),
        labels(unit, block.unit_names),
        *settlement.clock.columns(block.start_ms, interval),
        pa.array(found.regulation_pct),
        pa.array(found.coverage_pct),
        labels(found.data_gap.astype(np.intp), treatments),
        labels(np.zeros_like(unit), [settlement.procedure.non_response_clause]),
        labels(file, [settlement.interval_files.paths[number].name for number in files]),
    ]


def _nfa(settlement: Settlement, block: Block, voice: Voice) -> list[pa.Array]:
    assert settlement.interval_files is not None
    unit, interval = np.nonzero(block.other_nfa >= 0)
    found = settlement.interval_files.other_nfa.take(block.other_nfa[unit, interval])
    return [
        _participant(block, interval),
        labels(unit, block.unit_names),
        *settlement.clock.columns(block.start_ms, interval),
        megawatts(found.declared_w),
        megawatts(found.in_file_w),
    ]


def _contracted_intervals(block: Block) -> tuple[Indexes, ...]:
    return np.nonzero(block.under_contract.repeat(INTERVALS_PER_HOUR, axis=0))


def _participant(block: Block, rows: Indexes) -> pa.Array:
    return labels(np.zeros_like(rows), [block.participant])


def _services(block: Block, service: Indexes) -> list[pa.Array]:
    return [labels(service, words) for words in zip(*block.realisations, strict=True)]


_VIEWS = {
    "hours": View(
        "participant start day hour product direction contracted_mw realised_mw shortfall_mw"
        " uncapped_mw missing_declarations reason undecided_mw payment penalty",
        _hours,
    ),
    "intervals": View(
        "participant start day interval product direction counted_mw deducted_mw contracted_mw"
        " realised_mw shortfall_mw reason undecided_mw",
        _intervals,
    ),
    "units": View(
        "participant unit start day interval product direction offered_mw counted_mw reason"
        " evidence",
        _units,
    ),
    "candidates": View(
        "participant unit start day interval regulation_pct coverage_pct treatment clause file",
        _candidates,
    ),
    "nfa": View("participant unit start day interval declared_mw interval_file_mw", _nfa),
}
