"""The declarations file: availability, notification and offers per unit and interval."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Columns
from connectors.model.fixed_point import EMPTY
from connectors.model.keys import pair_keys
from connectors.model.market_time import INTERVAL_MS
from connectors.tables.columns import Column
from connectors.tables.options import ReadOptions
from connectors.tables.table import Table
from connectors.words import HEADING, Ask, Message
from reserves.arrays import Indexes, Instants, Mask, Watts
from reserves.inputs import cells
from reserves.inputs.cells import Source
from reserves.inputs.units import STACKED_PRODUCTS, MoldovanUnits, RomanianUnits, Roster, check_sign
from reserves.products import DOWN, MOLDOVA, ROMANIA, UP, Procedure, Vocabulary

_STATUSES = Vocabulary(
    "status",
    ("ok", "unavailable", "withdrawn"),
    {"disponibil": "ok", "indisponibil": "unavailable", "retras": "withdrawn"},
)
_CONDITION_COLUMNS = (Column("status"), Column("failed", required=False))
_NOTIFICATION = ("nf_mw", "dispatch_mw", "nfa_mw")
_DDC = "available_consumption_mw"
_ROMANIAN_POWERS = ("available_mw", "nf_mw", "offer_up_mw", "offer_down_mw", _DDC)


@dataclass(frozen=True)
class Slots(Columns):
    """The unit and interval of each declaration, sorted by both and never repeated."""

    unit: NDArray[np.int32]
    start_ms: Instants


@dataclass(frozen=True)
class Condition(Columns):
    status: NDArray[np.int8]
    failed: NDArray[np.uint8]

    def has_status(self, word: str) -> Mask:
        found: Mask = self.status == _STATUSES.index(word)
        return found


@dataclass(frozen=True)
class RomanianDeclarations(Columns):
    dd_w: Watts
    nf_w: Watts  # The approved notification, with the dispatcher's instructions.
    offer_up_w: Watts
    offer_down_w: Watts
    ddc_w: Watts  # A consumer's greatest consumption; EMPTY where PminPE stands for it.

    def offer_w(self, direction: str) -> Watts:
        return self.offer_up_w if direction == UP else self.offer_down_w


@dataclass(frozen=True)
class MoldovanDeclarations(Columns):
    nf_w: Watts  # Approved. EMPTY for a unit that only offers FCR and gives none.
    ddp_w: Watts
    ddc_w: Watts
    # The last axis follows STACKED_PRODUCTS.
    offers_up_w: Watts
    offers_down_w: Watts
    fcr_w: Watts
    fcr_active: NDArray[np.int8]  # 1, 0, or -1 where SCADA has nothing.


def read_romanian_declarations(
    path: Path, roster: Roster, units: RomanianUnits, options: ReadOptions
) -> tuple[Slots, RomanianDeclarations, Source]:
    """For available energy, in which `status` and `failed` play no part."""
    options = replace(options, ignore=[*options.ignore, *(c.name for c in _CONDITION_COLUMNS)])
    table, unit, power = _romanian_table(path, roster, units, options, ())
    slots, rows = _slots(table, unit, power)
    declared = RomanianDeclarations(*(power.pop(name)[rows] for name in _ROMANIAN_POWERS))
    return slots, declared, Source(path, table.account)


def read_romanian_operation(
    path: Path, roster: Roster, units: RomanianUnits, options: ReadOptions
) -> tuple[Slots, RomanianDeclarations, Condition, Source]:
    table, unit, power = _romanian_table(path, roster, units, options, _CONDITION_COLUMNS)
    condition, source = _condition(table, path, ROMANIA)
    slots, rows = _slots(table, unit, {**power, **vars(condition)})
    declared = RomanianDeclarations(*(power.pop(name)[rows] for name in _ROMANIAN_POWERS))
    return slots, declared, condition.take(rows), source


def _romanian_table(
    path: Path, roster: Roster, units: RomanianUnits, options: ReadOptions, more: tuple[Column, ...]
) -> tuple[Table, NDArray[np.int32], dict[str, Watts]]:
    required = map(Column, ("unit", "available_mw", "offer_up_mw", "offer_down_mw"))
    columns = [*required, *cells.SPAN_COLUMNS, *cells.optional(*_NOTIFICATION, _DDC), *more]
    table = cells.read_rows(path, columns, options)
    if not (table.has("nf_mw") or table.has("nfa_mw")):
        advice = Message("reserves.name_one", remedy=Ask("columns", HEADING, key="nf_mw"))
        raise table.lacking(Message("reserves.notification_column"), advice)
    unit = cells.named_in(table, "unit", roster.units, roster.path)
    consumer, limited = units.consumer[unit], cells.filled(table, _DDC)
    power = {
        "available_mw": cells.watts(table, "available_mw"),
        "nf_mw": cells.approved_notification(table),
    }
    for name, power_w in power.items():
        name = name if table.has(name) else "nfa_mw"
        check_sign(table, name, power_w, units.generator[unit], consumer)
    ddc_w = cells.watts(table, _DDC, False)
    table.refuse(ddc_w > 0, _DDC, Message("reserves.consumption_positive"))
    cause = Message("reserves.consumption_reversed")
    table.refuse(limited & consumer & (ddc_w > power["available_mw"]), _DDC, cause)
    if (~consumer & (ddc_w < 0)).any():
        table.account.remark(Message("reserves.only_for_consumers", column=_DDC))
    power[_DDC] = np.where(limited & consumer, ddc_w, EMPTY)
    for name in ("offer_up_mw", "offer_down_mw"):
        power[name] = cells.unsigned_watts(table, name)
    return table, unit, power


def read_moldovan_operation(
    path: Path, roster: Roster, units: MoldovanUnits, options: ReadOptions
) -> tuple[Slots, MoldovanDeclarations, Condition, Source]:
    offers = {f"{p}_{way}_mw": p for p in STACKED_PRODUCTS for way in (UP, DOWN)} | {
        "fcr_mw": "fcr"
    }
    more = cells.optional(*_NOTIFICATION, "available_mw", _DDC, "fcr_active", *offers)
    columns = [Column("unit"), *cells.SPAN_COLUMNS, *more, *_CONDITION_COLUMNS]
    table = cells.read_rows(path, columns, options)
    unit = cells.named_in(table, "unit", roster.units, roster.path)

    value: dict[str, NDArray[Any]] = _moldovan_levels(table, units, unit)
    for name, product in offers.items():
        needed = units.qualified_for(product)[unit]
        by = Message("reserves.for_qualified", product=product)
        value[name] = cells.unsigned_watts(table, name, needed, by)
    value["fcr_active"] = table.flags("fcr_active")
    condition, source = _condition(table, path, MOLDOVA)
    slots, rows = _slots(table, unit, {**value, **vars(condition)})
    del table  # Its text is as large as all that follows.

    def stacked(direction: str) -> Watts:
        return np.stack([value.pop(f"{p}_{direction}_mw")[rows] for p in STACKED_PRODUCTS], axis=-1)

    declared = MoldovanDeclarations(
        nf_w=value.pop("nf_mw")[rows],
        ddp_w=value.pop("available_mw")[rows],
        ddc_w=value.pop(_DDC)[rows],
        offers_up_w=stacked(UP),
        offers_down_w=stacked(DOWN),
        fcr_w=value.pop("fcr_mw")[rows],
        fcr_active=value["fcr_active"][rows],
    )
    return slots, declared, condition.take(rows), source


def _moldovan_levels(
    table: Table, units: MoldovanUnits, unit: NDArray[np.int32]
) -> dict[str, Watts]:
    """NF, DDp and DDc. DDp cannot bind a unit that only consumes, nor DDc one that never does."""
    qualified = np.stack([units.qualified_for(product) for product in STACKED_PRODUCTS], axis=-1)
    generates = np.take((qualified & (units.pmax_w > 0)).any(axis=-1), unit)
    consumes = np.take((qualified & (units.pmin_w < 0)).any(axis=-1), unit)
    stacks = np.take(qualified.any(axis=-1), unit)
    level = {
        "nf_mw": cells.approved_notification(table, stacks, Message("reserves.for_product")),
        "available_mw": cells.unsigned_watts(
            table, "available_mw", generates, Message("reserves.for_generating")
        ),
        _DDC: cells.watts(table, _DDC, consumes, Message("reserves.for_consuming")),
    }
    table.refuse(level[_DDC] > 0, _DDC, Message("reserves.consumption_positive_md"))
    return level


def _condition(table: Table, path: Path, procedure: Procedure) -> tuple[Condition, Source]:
    notes = [] if table.has("failed") else [Message("reserves.no_failed_column", file=path.name)]
    status = cells.one_of(table, "status", _STATUSES)
    failed = cells.any_of(table, "failed", procedure.products)
    return Condition(status, failed), Source(path, table.account, notes)


def _slots(
    table: Table, unit: NDArray[np.int32], values: Mapping[str, NDArray[Any]]
) -> tuple[Slots, Indexes]:
    rows, start_ms = cells.periods(table, unit, INTERVAL_MS)
    key = pair_keys(unit[rows], start_ms)
    kept = cells.distinct(table, rows, key, values, Message("reserves.same_interval"))
    return Slots(unit[rows[kept]], start_ms[kept]), rows[kept]
