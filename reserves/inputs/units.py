"""The units file: who owns each unit, what it is qualified for, and its technical limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Columns
from connectors.model.spelling import word_key
from connectors.tables.columns import Column
from connectors.tables.options import ReadOptions
from connectors.tables.table import Table
from connectors.words import Message, Words
from reserves.arrays import Indexes, Mask, Watts
from reserves.inputs import cells
from reserves.inputs.cells import Source
from reserves.products import MOLDOVA, ROMANIA, Vocabulary

_KINDS = Vocabulary(
    "kind",
    ("generator", "consumer", "storage"),
    {
        **dict.fromkeys(("producator", "productie", "generare", "producer"), "generator"),
        **dict.fromkeys(("consumator", "consum"), "consumer"),
        **dict.fromkeys(("stocare", "baterie", "battery"), "storage"),
    },
)
# Closed, because "coal" taken for "other" would escape every condition on thermal units.
_TECHNOLOGIES = Vocabulary(
    "technology",
    ("thermal", "engine", "hydro", "other"),
    {
        **dict.fromkeys(("termo", "termic", "termica", "termocentrala"), "thermal"),
        **dict.fromkeys(("motor", "motoare", "motortermic"), "engine"),
        **dict.fromkeys(("hidro", "hidraulic", "hidroelectric", "hidrocentrala"), "hydro"),
        **dict.fromkeys(("wind", "solar", "battery", "eolian", "fotovoltaic", "pv"), "other"),
        **dict.fromkeys(("baterie", "bess", "alta", "altele"), "other"),
    },
)
_IDENTITY = (Column("unit"), Column("participant"), Column("qualified"))
_ROMANIAN_LIMITS = (
    "brs_max_mw",
    "brs_min_mw",
    "pmin_rs_mw",
    "pmin_pe_mw",
    "ramp_up_mw_min",
    "ramp_down_mw_min",
    "stop_time_min",
    "pmax_one_boiler_mw",
    "pmin_two_boilers_mw",
)
STACKED_PRODUCTS = ("afrr", "mfrr", "rr")


@dataclass(frozen=True)
class Roster:
    """Units and participants, each sorted by name. Elsewhere they are indexes into these lists."""

    path: Path
    units: list[str]
    participants: list[str]
    participant_of: NDArray[np.int32]


@dataclass(frozen=True)
class RomanianUnits(Columns):
    qualified: NDArray[np.uint8]
    generator: Mask
    consumer: Mask
    thermal: Mask
    engine: Mask
    half_band_max_w: Watts
    half_band_min_w: Watts
    pmin_rs_w: Watts
    pmin_pe_w: Watts
    ramp_up_w_min: Watts
    ramp_down_w_min: Watts
    stop_time_min: NDArray[np.float64]  # Infinite where none is declared.
    two_boilers: Mask
    pmax_one_boiler_w: Watts
    pmin_two_boilers_w: Watts

    def qualified_for(self, product: str) -> Mask:
        return ROMANIA.products.includes(self.qualified, product)


@dataclass(frozen=True)
class MoldovanUnits(Columns):
    qualified: NDArray[np.uint8]
    # The last axis follows STACKED_PRODUCTS.
    pmin_w: Watts
    pmax_w: Watts

    def qualified_for(self, product: str) -> Mask:
        return MOLDOVA.products.includes(self.qualified, product)


def read_romanian_units(path: Path, options: ReadOptions) -> tuple[Roster, RomanianUnits, Source]:
    columns = [*_IDENTITY, Column("kind"), Column("technology"), *cells.optional(*_ROMANIAN_LIMITS)]
    table = cells.read_rows(path, columns, options)
    qualified = cells.any_of(table, "qualified", ROMANIA.products)
    kind = cells.one_of(table, "kind", _KINDS)
    technology = cells.one_of(table, "technology", _TECHNOLOGIES)
    generator, consumer = (kind == _KINDS.index(word) for word in ("generator", "consumer"))
    thermal, engine = (technology == _TECHNOLOGIES.index(word) for word in ("thermal", "engine"))
    secondary, fast, slow = (
        ROMANIA.products.includes(qualified, product) for product in ROMANIA.products.words
    )
    tertiary = fast | slow
    two_boilers = cells.filled(table, "pmax_one_boiler_mw") | cells.filled(
        table, "pmin_two_boilers_mw"
    )
    needs: tuple[tuple[str, Mask | bool, Words], ...] = (
        ("brs_max_mw", secondary, Message("reserves.for_secondary")),
        ("brs_min_mw", secondary, Message("reserves.for_secondary")),
        ("pmin_rs_mw", secondary, Message("reserves.for_secondary")),
        (
            "pmin_pe_mw",
            tertiary | (secondary & (thermal | engine)),
            Message("reserves.for_product"),
        ),
        ("ramp_up_mw_min", tertiary, Message("reserves.for_tertiary")),
        ("ramp_down_mw_min", tertiary, Message("reserves.for_tertiary")),
        ("stop_time_min", False, ""),
        ("pmax_one_boiler_mw", two_boilers, Message("reserves.for_two_boilers")),
        ("pmin_two_boilers_mw", two_boilers, Message("reserves.for_two_boilers")),
    )
    limit = {name: cells.watts(table, name, needed, by) for name, needed, by in needs}
    _check_romanian_limits(table, limit, generator, consumer, secondary)
    cause = Message("reserves.boilers_not_thermal")
    table.refuse(two_boilers & ~thermal, "pmax_one_boiler_mw", cause)
    for name in ("pmax_one_boiler_mw", "pmin_two_boilers_mw"):
        table.refuse(two_boilers & (limit[name] == 0), name, Message("reserves.boiler_zero"))

    stops = cells.filled(table, "stop_time_min")
    stop_time_min = np.where(stops, limit["stop_time_min"] / 1e6, np.inf)
    untimed = generator & tertiary & ~stops
    notes = []
    if untimed.any():
        row = table.row_number(int(untimed.argmax()))
        notes.append(Message("reserves.no_stop_time", file=path.name, count=untimed.sum(), row=row))

    compared: dict[str, NDArray[Any]]
    compared = {"qualified": qualified, "kind": kind, "technology": technology, **limit}
    roster, rows = _roster(table, path, {**compared, "stop_time_min": stop_time_min})
    units = RomanianUnits(
        qualified=qualified,
        generator=generator,
        consumer=consumer,
        thermal=thermal,
        engine=engine,
        half_band_max_w=(limit["brs_max_mw"] + 1) // 2,
        half_band_min_w=(limit["brs_min_mw"] + 1) // 2,
        pmin_rs_w=limit["pmin_rs_mw"],
        pmin_pe_w=limit["pmin_pe_mw"],
        ramp_up_w_min=limit["ramp_up_mw_min"],
        ramp_down_w_min=limit["ramp_down_mw_min"],
        stop_time_min=stop_time_min,
        two_boilers=two_boilers,
        pmax_one_boiler_w=limit["pmax_one_boiler_mw"],
        pmin_two_boilers_w=limit["pmin_two_boilers_mw"],
    )
    return roster, units.take(rows), Source(path, table.account, notes)


def _check_romanian_limits(
    table: Table, limit: Mapping[str, Watts], generator: Mask, consumer: Mask, secondary: Mask
) -> None:
    for name, values in limit.items():
        if name in ("pmin_rs_mw", "pmin_pe_mw"):
            check_sign(table, name, values, generator, consumer)
        else:
            table.refuse(values < 0, name, Message("reserves.negative"))
    inverted = secondary & (limit["brs_min_mw"] > limit["brs_max_mw"])
    table.refuse(inverted, "brs_min_mw", Message("reserves.above", other="brs_max_mw"))


def check_sign(table: Table, name: str, values: Watts, generator: Mask, consumer: Mask) -> None:
    """Consumption written without its sign would swap the two directions, and look right."""
    table.refuse(consumer & (values > 0), name, Message("reserves.consumer_positive"))
    table.refuse(generator & (values < 0), name, Message("reserves.generator_negative"))


def read_moldovan_units(path: Path, options: ReadOptions) -> tuple[Roster, MoldovanUnits, Source]:
    ranges = [(f"pmin_{product}_mw", f"pmax_{product}_mw") for product in STACKED_PRODUCTS]
    columns = [*_IDENTITY, *(column for pair in ranges for column in cells.optional(*pair))]
    table = cells.read_rows(path, columns, options)
    qualified = cells.any_of(table, "qualified", MOLDOVA.products)
    limit = {}
    for product, (low, high) in zip(STACKED_PRODUCTS, ranges, strict=True):
        needed = MOLDOVA.products.includes(qualified, product)
        limit[low], limit[high] = (cells.watts(table, n, needed, product) for n in (low, high))
        table.refuse(
            needed & (limit[low] > limit[high]), low, Message("reserves.above", other=high)
        )
    roster, rows = _roster(table, path, {"qualified": qualified, **limit})
    units = MoldovanUnits(
        qualified=qualified,
        pmin_w=np.stack([limit[low] for low, _ in ranges], axis=-1),
        pmax_w=np.stack([limit[high] for _, high in ranges], axis=-1),
    )
    return roster, units.take(rows), Source(path, table.account)


def _roster(table: Table, path: Path, values: Mapping[str, NDArray[Any]]) -> tuple[Roster, Indexes]:
    units, unit = table.names("unit")
    participants, participant = table.names("participant")
    spelling_of: dict[str, str] = {}
    for code, name in enumerate(participants):
        if (other := spelling_of.setdefault(word_key(name), name)) != name:
            cause = Message("reserves.alike", name=name, other=other)
            table.refuse(participant == code, "participant", cause)
    compared = {"participant": participant, **values}
    rows = cells.distinct(
        table, np.arange(len(table)), unit, compared, Message("reserves.same_unit")
    )
    return Roster(path, units, participants, participant[rows]), rows
