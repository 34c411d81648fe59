"""The contracts file: the reserve that each participant sold, per hour, product and direction."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Columns
from connectors.model.fixed_point import EMPTY, to_micro
from connectors.model.market_time import HOUR_MS
from connectors.model.money import MAX_PRICE
from connectors.tables.columns import Column
from connectors.tables.options import ReadOptions
from connectors.tables.table import Table
from connectors.words import Message, one_of
from reserves.arrays import Instants, Watts
from reserves.inputs import cells
from reserves.inputs.cells import Source
from reserves.inputs.units import Roster
from reserves.products import DIRECTIONS, Procedure


@dataclass(frozen=True)
class Contracts(Columns):
    """Sorted by participant, then hour."""

    participant: NDArray[np.int32]
    hour_ms: Instants
    service: NDArray[np.int8]  # Index into the procedure's services.
    unit: NDArray[np.int32]  # -1 for the portfolio as a whole.
    power_w: Watts
    price: NDArray[np.int64]  # Millionths, per MW and hour; EMPTY for none.


def read_contracts(
    path: Path, roster: Roster, procedure: Procedure, options: ReadOptions
) -> tuple[Contracts, Source]:
    required = map(Column, ("participant", "product", "direction", "contracted_mw"))
    table = cells.read_rows(
        path,
        [*required, *cells.SPAN_COLUMNS, *cells.optional("unit", "price", "contract")],
        options,
    )
    participant = cells.named_in(table, "participant", roster.participants, roster.path)
    service = read_services(table, procedure)
    unit = np.full(len(table), -1, np.int32)
    if table.has("unit"):
        unit = cells.named_in(table, "unit", roster.units, roster.path, required=False)
        foreign = (unit >= 0) & (roster.participant_of[unit] != participant)
        table.refuse(foreign, "unit", Message("reserves.foreign_unit", file=roster.path))
    power_w = cells.unsigned_watts(table, "contracted_mw")
    prices = table.numbers("price")
    table.refuse(np.abs(prices) > MAX_PRICE, "price", Message("reserves.large_price"))
    price = np.where(np.isnan(prices), EMPTY, to_micro(np.nan_to_num(prices)))

    # Within a participant and hour, a contract is told by its service and its unit.
    # Where rows have a name or a price, several may be for one hour.
    name = table.text("contract")[1]
    by_terms = table.has("price") & ~np.array([bool(n) for n in table.text("contract")[0]])[name]
    apart = np.column_stack([unit, name, price * by_terms, power_w * by_terms])
    _, own = np.unique(apart, axis=0, return_inverse=True)
    unit_span = int(own.max()) + 1
    _, series = np.unique(
        np.column_stack([participant, service, unit, name]), axis=0, return_inverse=True
    )
    rows, hour_ms = cells.periods(table, series, HOUR_MS)
    hours, hour = np.unique(hour_ms, return_inverse=True)
    shape = len(roster.participants), len(hours), len(procedure.services), unit_span
    key = np.ravel_multi_index((participant[rows], hour, service[rows], own[rows]), shape)
    subject = Message("reserves.same_hour")
    kept = cells.distinct(table, rows, key, {"contracted_mw": power_w, "price": price}, subject)

    notes = []
    if len(kept) < len(rows):
        repeats = np.delete(rows, kept)
        row = table.row_number(int(repeats[0]))
        notes.append(
            Message("reserves.repeated_contract", file=path.name, count=len(repeats), row=row)
        )
    rows = rows[kept]
    mixed = (np.diff(key[kept] // unit_span) == 0) & (unit[rows[:-1]] < 0) & (unit[rows[1:]] >= 0)
    if mixed.any():
        row = table.row_number(int(rows[mixed.argmax() + 1]))
        notes.append(Message("reserves.mixed_contracts", file=path.name, row=row))
    terms = service[rows], unit[rows], power_w[rows], price[rows]
    return Contracts(participant[rows], hour_ms[kept], *terms), Source(path, table.account, notes)


def read_services(table: Table, procedure: Procedure) -> NDArray[np.int8]:
    product = cells.one_of(table, "product", procedure.products)
    direction = cells.one_of(table, "direction", DIRECTIONS)
    lookup = np.full((len(procedure.products.words), len(DIRECTIONS.words)), -1, np.int8)
    for index, (name, way) in enumerate(procedure.services):
        lookup[procedure.products.words.index(name), DIRECTIONS.words.index(way)] = index
    service: NDArray[np.int8] = lookup[product, direction]
    if (service < 0).any():
        row = int(service.argmin())
        name = procedure.products.words[product[row]]
        ways = one_of(s.direction for s in procedure.services if s.product == name)
        raise table.error(
            row, "direction", Message("reserves.direction_of", product=name, ways=ways)
        )
    return service
