"""The contracts file: the reserve that each participant sold, per hour, product and direction."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Columns
from connectors.model.market_time import HOUR_MS
from connectors.tables.options import Column, ReadOptions
from connectors.tables.table import Table
from reserves.arrays import Instants, Watts
from reserves.inputs import cells
from reserves.inputs.units import Roster
from reserves.products import DIRECTIONS, Procedure
from reserves.text import Text

_REPEATED = Text(
    "{file}: a repeated contract row counts once; write two contracts as one row with their sum "
    "(repeats: {count}; first: row {row})",
    "{file}: un rând de contract repetat contează o singură dată; două contracte se scriu pe un "
    "rând, cu suma lor (repetări: {count}; prima: rândul {row})",
)
_MIXED = Text(
    "{file}: rows that name a unit are added to the row for the same hour and product that names "
    "none (first: row {row})",
    "{file}: rândurile cu unitate se adună la rândul fără unitate pentru aceeași oră și același "
    "produs (primul: rândul {row})",
)


@dataclass(frozen=True)
class Contracts(Columns):
    """Sorted by participant, then hour."""

    participant: NDArray[np.int32]
    hour_ms: Instants
    service: NDArray[np.int8]  # Index into the procedure's services.
    unit: NDArray[np.int32]  # -1 for the portfolio as a whole.
    power_w: Watts


def read_contracts(
    path: Path, roster: Roster, procedure: Procedure, options: ReadOptions, notes: list[Text]
) -> Contracts:
    required = map(Column, ("participant", "product", "direction", "contracted_mw"))
    table = cells.read_rows(
        path, [*required, *cells.SPAN_COLUMNS, *cells.optional("unit")], options
    )
    participant = cells.named_in(table, "participant", roster.participants, roster.path)
    service = _services(table, procedure)
    unit = np.full(len(table), -1, np.int32)
    if table.has("unit"):
        unit = cells.named_in(table, "unit", roster.units, roster.path, required=False)
        foreign = (unit >= 0) & (roster.participant_of[unit] != participant)
        table.refuse(foreign, "unit", f"{roster.path} gives it to another participant")
    power_w = cells.unsigned_watts(table, "contracted_mw")

    # Within a participant and hour, a contract is told by its service and its unit.
    unit_span = len(roster.units) + 1
    line = service.astype(np.int64) * unit_span + unit + 1
    line_span = len(procedure.services) * unit_span
    _, series = np.unique(participant.astype(np.int64) * line_span + line, return_inverse=True)
    rows, hour_ms = cells.periods(table, series, HOUR_MS)
    hours, hour = np.unique(hour_ms, return_inverse=True)
    key = (participant[rows].astype(np.int64) * len(hours) + hour) * line_span + line[rows]
    subject = "participant, hour, product and direction"
    kept = cells.distinct(table, rows, key, {"contracted_mw": power_w}, subject)

    if len(kept) < len(rows):
        repeats = np.delete(rows, kept)
        row = table.row_number(int(repeats[0]))
        notes.append(_REPEATED.filled(file=path.name, count=len(repeats), row=row))
    rows = rows[kept]
    mixed = (np.diff(key[kept] // unit_span) == 0) & (unit[rows[:-1]] < 0)
    if mixed.any():
        row = table.row_number(int(rows[mixed.argmax() + 1]))
        notes.append(_MIXED.filled(file=path.name, row=row))
    return Contracts(participant[rows], hour_ms[kept], service[rows], unit[rows], power_w[rows])


def _services(table: Table, procedure: Procedure) -> NDArray[np.int8]:
    product = cells.one_of(table, "product", procedure.products)
    direction = cells.one_of(table, "direction", DIRECTIONS)
    lookup = np.full((len(procedure.products.words), len(DIRECTIONS.words)), -1, np.int8)
    for index, (name, way) in enumerate(procedure.services):
        lookup[procedure.products.words.index(name), DIRECTIONS.words.index(way)] = index
    service: NDArray[np.int8] = lookup[product, direction]
    if (service < 0).any():
        row = int(service.argmin())
        name = procedure.products.words[product[row]]
        ways = " or ".join(s.direction for s in procedure.services if s.product == name)
        raise table.error(row, "direction", f"the direction of {name} is {ways}")
    return service
