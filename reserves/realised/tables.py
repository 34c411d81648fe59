"""The tables of a settlement, from the hourly figures down to the single unit."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.model.errors import InputError
from connectors.model.market_time import INTERVALS_PER_HOUR
from connectors.model.text import Text
from reserves.arrays import Indexes, Mask, by_hour
from reserves.products import MOLDOVA
from reserves.realised.hours import explain, hourly
from reserves.realised.payments import payments
from reserves.realised.settlement import Block, Settlement
from reserves.results import INTERVAL_FIELDS, LABEL, MONEY, joined_codes, labels, megawatts, money

_SERVICE_FIELDS = (("product", LABEL), ("direction", LABEL))

LISTED = Text("listed only", "doar semnalată")
DEDUCTED = Text("deducted", "scăzută")
DATA_GAP = Text("listed only: our data has a gap", "doar semnalată: datele noastre sunt incomplete")


# Columns that follow the usual ones, where a settlement has a use for them.
_UNDECIDED = ("undecided_mw",)
_MONEY = ("payment", "penalty")


@dataclass(frozen=True)
class View:
    every_column: pa.Schema
    columns: Callable[[Settlement, Block], list[pa.Array]]

    def schema(self, settlement: Settlement) -> pa.Schema:
        unused = (() if settlement.procedure is MOLDOVA else _UNDECIDED) + (
            () if settlement.is_priced else _MONEY
        )
        return pa.schema([field for field in self.every_column if field.name not in unused])

    def batch(self, settlement: Settlement, block: Block) -> pa.RecordBatch:
        whole = pa.record_batch(self.columns(settlement, block), schema=self.every_column)
        return whole.select(self.schema(settlement).names)


def view_named(name: str, *, has_interval_files: bool) -> View:
    if name not in _VIEWS:
        raise InputError(f"unknown view {name!r}: use {', '.join(_VIEWS)}")
    if name in ("candidates", "nfa") and not has_interval_files:
        what = "candidates" if name == "candidates" else "differences in NFa"
        raise InputError(f"{what} can be listed only when the interval files are given")
    return _VIEWS[name]


def treatment(settlement: Settlement, data_gap: bool) -> Text:
    if data_gap:
        return DATA_GAP
    return DEDUCTED if settlement.deduct_non_response else LISTED


def _hours(settlement: Settlement, block: Block) -> list[pa.Array]:
    hour, service = np.nonzero(block.under_contract)
    outcomes = block.outcomes.values()
    figures = [hourly(outcome) for outcome in outcomes]

    def pick(per_service: Iterable[NDArray[Any]]) -> NDArray[Any]:
        return np.stack(list(per_service))[service, hour]

    def count(cells: Mask) -> NDArray[Any]:
        counts: NDArray[Any] = by_hour(cells.sum(axis=0)).sum(axis=-1, dtype=np.int32)
        return counts

    reason_codes, reason_texts = joined_codes([explain(o, INTERVALS_PER_HOUR) for o in outcomes])
    return [
        _participant(block, hour),
        *settlement.clock.columns(block.hour_ms, hour, per=INTERVALS_PER_HOUR),
        *_services(block, service),
        megawatts(pick(f.contracted_w for f in figures)),
        megawatts(pick(f.realised_w for f in figures)),
        megawatts(pick(f.shortfall_w for f in figures)),
        megawatts(pick(f.uncapped_w for f in figures)),
        pa.array(pick(count(block.portfolio.undeclared & o.qualified) for o in outcomes)),
        labels(reason_codes[service, hour], reason_texts),
        megawatts(pick(f.undecided_w for f in figures)),
        *(money(amounts[service, hour]) for amounts in payments(block)),
    ]


def _intervals(settlement: Settlement, block: Block) -> list[pa.Array]:
    interval, service = _contracted_intervals(block)
    outcomes = block.outcomes.values()

    def pick(per_service: Iterable[Any]) -> pa.Array:
        columns = [np.broadcast_to(column, block.start_ms.shape) for column in per_service]
        return megawatts(np.stack(columns)[service, interval])

    reason_codes, reason_texts = joined_codes([explain(outcome, 1) for outcome in outcomes])
    return [
        _participant(block, interval),
        *settlement.clock.columns(block.start_ms, interval),
        *_services(block, service),
        pick(o.counted_w for o in outcomes),
        pick(o.deducted_w for o in outcomes),
        pick(o.contracted_w for o in outcomes),
        pick(o.realised_w for o in outcomes),
        pick(o.shortfall_w for o in outcomes),
        labels(reason_codes[service, interval], reason_texts),
        pick(o.undecided_w for o in outcomes),
    ]


def _units(settlement: Settlement, block: Block) -> list[pa.Array]:
    count = len(block.unit_names)
    interval, service = (index.repeat(count) for index in _contracted_intervals(block))
    unit = np.arange(len(interval)) % count
    outcomes, cell = block.outcomes.values(), (service, unit, interval)
    undeclared = block.portfolio.undeclared[unit, interval]
    reason_codes, reason_texts = joined_codes(
        [(o.counted.code, o.counted.texts()) for o in outcomes]
    )
    evidence_codes, evidence_texts = _evidence(settlement, block)
    return [
        _participant(block, interval),
        labels(unit, block.unit_names),
        *settlement.clock.columns(block.start_ms, interval),
        *_services(block, service),
        megawatts(np.stack([o.offered_w for o in outcomes])[cell], unknown=undeclared),
        megawatts(np.stack([o.counted.power_w for o in outcomes])[cell]),
        labels(reason_codes[cell], reason_texts),
        labels(evidence_codes[cell], evidence_texts),
    ]


def _evidence(settlement: Settlement, block: Block) -> tuple[Indexes, list[str]]:
    """What the interval files and the FCR recordings show, per service, unit and interval."""
    flagged = np.zeros(block.candidate.shape, np.intp)
    if settlement.interval_files:
        listed = block.candidate >= 0
        flagged[listed] = 1 + settlement.interval_files.candidates.data_gap[block.candidate[listed]]
    clause = settlement.procedure.non_response_clause
    flags = [
        f"candidate for did not respond ({clause}): {treatment(settlement, gap).en}"
        for gap in (False, True)
    ]
    automatic = settlement.procedure.automatic_product
    return joined_codes(
        [
            outcome.evidence or (flagged * (service.product == automatic), ["", *flags])
            for service, outcome in block.outcomes.items()
        ]
    )


def _candidates(settlement: Settlement, block: Block) -> list[pa.Array]:
    assert settlement.interval_files is not None
    interval, unit = np.nonzero(block.candidate.T >= 0)
    found = settlement.interval_files.candidates.take(block.candidate[unit, interval])
    files, file = np.unique(found.file, return_inverse=True)
    treatments = [treatment(settlement, gap).en for gap in (False, True)]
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


def _nfa(settlement: Settlement, block: Block) -> list[pa.Array]:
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
    return [labels(service, words) for words in zip(*block.outcomes, strict=True)]


def _floats(*names: str) -> list[tuple[str, pa.DataType]]:
    return [(name, pa.float64()) for name in names]


_WHO = (("participant", LABEL), ("unit", LABEL))
_VIEWS = {
    "hours": View(
        pa.schema(
            [
                _WHO[0],
                *INTERVAL_FIELDS[:2],
                ("hour", pa.int16()),
                *_SERVICE_FIELDS,
                *_floats("contracted_mw", "realised_mw", "shortfall_mw", "uncapped_mw"),
                ("missing_declarations", pa.int32()),
                ("reason", LABEL),
                *_floats(*_UNDECIDED),
                *((name, MONEY) for name in _MONEY),
            ]
        ),
        _hours,
    ),
    "intervals": View(
        pa.schema(
            [
                _WHO[0],
                *INTERVAL_FIELDS,
                *_SERVICE_FIELDS,
                *_floats("counted_mw", "deducted_mw", "contracted_mw", "realised_mw"),
                *_floats("shortfall_mw"),
                ("reason", LABEL),
                *_floats(*_UNDECIDED),
            ]
        ),
        _intervals,
    ),
    "units": View(
        pa.schema(
            [
                *_WHO,
                *INTERVAL_FIELDS,
                *_SERVICE_FIELDS,
                *_floats("offered_mw", "counted_mw"),
                ("reason", LABEL),
                ("evidence", LABEL),
            ]
        ),
        _units,
    ),
    "candidates": View(
        pa.schema(
            [
                *_WHO,
                *INTERVAL_FIELDS,
                *_floats("regulation_pct", "coverage_pct"),
                ("treatment", LABEL),
                ("clause", LABEL),
                ("file", LABEL),
            ]
        ),
        _candidates,
    ),
    "nfa": View(
        pa.schema([*_WHO, *INTERVAL_FIELDS, *_floats("declared_mw", "interval_file_mw")]), _nfa
    ),
}
