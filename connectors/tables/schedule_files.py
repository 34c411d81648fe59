"""Schedule rows from a table."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from connectors.model.market_time import format_utc
from connectors.model.schedules import NOT_ISSUED, POWER_COLUMNS, Schedule
from connectors.tables.arrays import first
from connectors.tables.options import (
    DEFAULT_OPTIONS,
    INTERVAL_COLUMNS,
    NO_TIME,
    Column,
    ReadOptions,
)
from connectors.tables.reader import read_table
from connectors.tables.schedule_figures import FIGURES, faults, powers_w, resembles_dispatch
from connectors.tables.table import Table

_COLUMNS = (
    Column("unit"),
    *INTERVAL_COLUMNS,
    *(Column(name, required=False) for name in ("end", "issued", *FIGURES)),
)
# The column that can stand in for each.
_SUMS = {"nf_mw": "nfa_mw", "rrsc_mw": "brs_mw", "rrss_mw": "brs_mw"}


def read_schedule(path: Path, options: ReadOptions = DEFAULT_OPTIONS) -> Schedule:
    """The rows in order of issue, then of the file. One bad row refuses the file."""
    return schedule_in_file_order(path, options).by_issue()


def schedule_in_file_order(path: Path, options: ReadOptions) -> Schedule:
    table = read_table(path, _COLUMNS, options)
    _check_columns(table)
    units, unit = table.names("unit")
    start_ms, end_ms = table.interval_spans(unit)
    figures = {name: table.numbers(name) for name in FIGURES}
    dispatch_blank = np.isnan(figures["dispatch_mw"]) & table.has("dispatch_mw")
    for rows, name, cause in faults(figures, dispatch_blank, end_ms - start_ms):
        table.refuse(rows, name if table.has(name) else _SUMS.get(name, name), cause)
    schedule = Schedule(units, unit, start_ms, end_ms, *powers_w(figures))
    if table.has("issued"):
        issued_ms = table.times("issued", required=False)
        schedule = replace(
            schedule, issued_ms=np.where(issued_ms == NO_TIME, NOT_ISSUED, issued_ms)
        )
    _refuse_conflicts(table, schedule)
    return schedule


def _check_columns(table: Table) -> None:
    for name, stand_in in _SUMS.items():
        if not table.has(name) and not table.has(stand_in):
            raise table.lacking(
                f"column {name} or {stand_in}",
                f"Name one with --column {name}=HEADING, "
                f"or give one value for every row with --column {stand_in}==MW",
            )
    if not table.has("dispatch_mw") and not table.has("nfa_mw"):
        for heading in filter(resembles_dispatch, table.other_headings):
            raise table.error(
                None,
                heading,
                f"if this is the dispatch instruction, give --column 'dispatch_mw={heading}'; "
                "if there is none, give --column dispatch_mw==0",
            )


def _refuse_conflicts(table: Table, schedule: Schedule) -> None:
    """Within one file only `issued` makes a row the later one. Others that overlap must agree."""
    order = np.lexsort((schedule.start_ms, schedule.issued_ms, schedule.unit))
    rows = schedule.take(order)
    # Offset by unit and issue, so that one running maximum serves them all.
    begins = np.diff(rows.unit, prepend=0) | np.diff(rows.issued_ms, prepend=0)
    unit_offset = np.cumsum(begins != 0) << 42
    ends = rows.end_ms + unit_offset
    reach = np.maximum.accumulate(ends)
    # Each row is compared with the earlier one that reaches furthest.
    furthest = np.maximum.accumulate(np.where(ends == reach, np.arange(len(rows)), 0))[:-1]
    differs = np.zeros(len(furthest), np.bool_)
    for name in POWER_COLUMNS:
        differs |= getattr(rows, name)[1:] != getattr(rows, name)[furthest]
    conflicts = differs & ((rows.start_ms + unit_offset)[1:] < reach[:-1])
    if conflicts.any():
        at = first(conflicts) + 1
        earlier, later = sorted((order[furthest[at - 1]], order[at]))
        raise table.error(
            later,
            None,
            f"row {table.row_number(earlier)} gives other figures for {rows.units[rows.unit[at]]} "
            f"at {format_utc(rows.start_ms[at])}. Keep one of the two",
        )
