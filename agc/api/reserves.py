"""Available energy and realised reserves as Arrow tables, with the columns of the commands."""

from collections.abc import Collection, Iterable
from os import PathLike
from pathlib import Path
from typing import Literal

import pyarrow as pa

from agc.api.speaking import reading, speaking_python, warn_of
from connectors.model.fixed_point import to_micro
from connectors.model.parameters import as_float
from connectors.tables.options import ReadOptions
from reserves.available.table import SCHEMA, read_availability
from reserves.products import procedure_of
from reserves.realised.cautions import Cautions
from reserves.realised.fcr_recordings import list_recordings
from reserves.realised.settlement import read_settlement
from reserves.realised.statement import Comparison, read_statement
from reserves.realised.tables import view_named

File = str | PathLike[str]


@speaking_python()
def available_energy(
    units: File,
    declarations: File,
    *,
    timezone: str | None = None,
    options: ReadOptions | None = None,
) -> pa.Table:
    """Available, offered and additional energy per unit, interval, product and direction (DN/19).

    Raises InputError for a file that cannot be used. Missing declarations give a UserWarning.
    """
    options = reading(options, timezone)
    availability = read_availability(Path(units), Path(declarations), options)
    warn_of(availability.warnings())
    return pa.Table.from_batches(availability.batches(), SCHEMA)


@speaking_python()
def realised_reserves(
    units: File,
    declarations: File,
    contracts: File,
    *,
    rules: Literal["ro", "md"],
    view: Literal["hours", "intervals", "units", "candidates", "nfa"] = "hours",
    intervals: File | None = None,
    deduct_non_response: bool = False,
    fcr_recordings: Iterable[tuple[str, File]] = (),
    fcr_loads: Collection[str] = (),
    timezone: str | None = None,
    options: ReadOptions | None = None,
    statement: File | None = None,
    tolerance_mw: float = 0.001,
) -> pa.Table:
    """Realised against contracted reserves under TEL-11.05 (`ro`) or PO-06/54:2025 (`md`).

    `intervals` is the integrator's data folder. The units it shows out of regulation are listed
    by the view `candidates`, and lower the figures only with `deduct_non_response`.
    `fcr_recordings` are (unit, file) pairs that may prove FCR where `fcr_active` is empty;
    those of `fcr_loads` show consumption as positive. With the TSO's `statement`, the table has
    the differences from it in place of a view.

    Raises InputError for a file or argument that cannot be used. Each note that the command
    would print is a UserWarning.
    """
    procedure = procedure_of(rules)
    wanted = view_named(view, has_interval_files=intervals is not None)
    options = reading(options, timezone).usually_in(procedure.timezone)
    settlement = read_settlement(
        procedure,
        Path(units),
        Path(declarations),
        Path(contracts),
        options,
        intervals=None if intervals is None else Path(intervals),
        deduct_non_response=deduct_non_response,
        recordings=list_recordings([(unit, Path(f)) for unit, f in fcr_recordings], fcr_loads),
    )
    stated = read_statement(Path(statement), settlement, options) if statement else None
    cautions = Cautions(settlement)
    blocks = cautions.watch(settlement.blocks())
    if stated is None:
        batches = [wanted.batch(settlement, block) for block in blocks]
    else:
        tolerance_w = int(to_micro(as_float("tolerance_mw", tolerance_mw)))
        batches = list(Comparison(settlement, stated, tolerance_w).differences(blocks))
    warn_of(cautions.warnings())
    return pa.Table.from_batches(batches)
