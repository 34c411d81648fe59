"""Schedule rows from a table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.inputs.passed_over import (
    check_other_columns,
    check_other_times,
    refuse_passing_over,
)
from connectors.inputs.schedule_figures import (
    FIGURES,
    Figures,
    faults,
    powers_w,
    resembles_dispatch,
)
from connectors.model.keys import pair_keys
from connectors.model.market_time import to_datetime
from connectors.model.schedules import NOT_ISSUED, POWER_COLUMNS, Schedule
from connectors.tables.account import Account
from connectors.tables.arrays import first
from connectors.tables.columns import INTERVAL_COLUMNS, NO_TIME, Column
from connectors.tables.options import ReadOptions
from connectors.tables.reader import read_table
from connectors.tables.table import Table
from connectors.tables.vocabulary import NAME, VALUE
from connectors.words import HEADING, Ask, Message, one_of, some_of

_COLUMNS = (
    Column("unit"),
    *INTERVAL_COLUMNS,
    *(Column(name, required=False) for name in ("end", "issued", *FIGURES)),
)
# Business types of production, and of trade.
_GENERATION = {"A01", "A02", "A03", "A06", "A08", "A93", "A94", "C29"}
_CANCELLED = {"cancelledts": {"A01"}, "document.docstatus.value": {"A09", "A13"}}
# The column that can stand in for each.
_SUMS = {"nf_mw": "nfa_mw", "rrsc_mw": "brs_mw", "rrss_mw": "brs_mw"}


def read_schedule(path: Path, options: ReadOptions | None = None) -> tuple[Schedule, Account]:
    """The rows in order of issue, then of the file. One bad row refuses the file."""
    schedule, account = schedule_in_file_order(path, options)
    return schedule.by_issue(), account


def schedule_in_file_order(path: Path, options: ReadOptions | None) -> tuple[Schedule, Account]:
    table = read_table(path, _COLUMNS, options)
    _check_columns(table)
    units, unit = table.names("unit")
    table.leave_out_unplaced()
    start_ms, end_ms = table.interval_spans(unit)
    check_other_times(table, unit, start_ms, end_ms)
    table.note_unplaced(start_ms)
    figures = {name: table.numbers(name) for name in FIGURES}
    _refuse_availability(table, figures)
    dispatch_blank = np.isnan(figures["dispatch_mw"]) & table.has("dispatch_mw")
    for rows, name, cause in faults(figures, dispatch_blank, end_ms - start_ms):
        table.refuse(rows, name if table.has(name) else _SUMS.get(name, name), cause)
    schedule = Schedule(units, unit, start_ms, end_ms, *powers_w(figures))
    if table.has("issued"):
        issued_ms = table.times("issued", required=False)
        schedule = replace(
            schedule, issued_ms=np.where(issued_ms == NO_TIME, NOT_ISSUED, issued_ms)
        )
    placed = np.flatnonzero(~table.unplaced)
    _refuse_conflicts(table, schedule, placed)
    return schedule.take(placed), table.account


def _check_columns(table: Table) -> None:
    for name, stand_in in _SUMS.items():
        if not table.has(name) and not table.has(stand_in):
            remedy, constant = table.ask_heading(name), Ask("columns", "=MW", stand_in)
            advice = Message("inputs.name_or_give", remedy=remedy, constant=constant)
            raise table.lacking(Message("tables.columns", names=one_of([name, stand_in])), advice)
    if not table.has("dispatch_mw") and not table.has("nfa_mw"):
        for heading in filter(resembles_dispatch, table.other_headings):
            yes = Ask("columns", heading, "dispatch_mw")
            no = one_of([Ask("columns", "=0", "dispatch_mw"), Ask("ignore", heading)])
            raise table.error(None, heading, Message("inputs.may_be_dispatch", yes=yes, no=no))
    # These follow from the columns that are there.
    known = ["nf_mw", "dispatch_mw"] if table.has("nfa_mw") else []
    known += ["brs_mw"] if table.has("rrsc_mw") and table.has("rrss_mw") else []
    check_other_columns(table, but=known)
    if table.format == "xml":
        _check_series(table)


def _check_series(table: Table) -> None:
    """In a market document every quantity is positive, whatever it is a quantity of."""
    is_said = any(name in table.wanted.chosen or table.is_scaled(name) for name in FIGURES)
    for heading in table.other_headings:
        kinds, key = set(table.text(heading)[0]) - {""}, heading.lower()
        is_other = key.endswith("direction") or (key == "businesstype" and kinds - _GENERATION)
        if (is_other and not is_said) or kinds & _CANCELLED.get(key, set()):
            cause = Message("inputs.other_series", kinds=some_of(sorted(kinds)))
            rows = Ask("where", Message("inputs.any_code"), heading)
            meaning = one_of([Ask("columns", "quantity", NAME), Ask("scale", -1, "nfa_mw")])
            settle = Message("inputs.with", one=rows, other=meaning)
            raise refuse_passing_over(table, heading, cause, settle)


def _refuse_availability(table: Table, figures: Figures) -> None:
    """In a table of reserves DD is the declared availability, and adding it to NF doubles NF."""
    if (
        not table.has("dispatch_mw")
        or table.has("nfa_mw")
        or "dispatch_mw" in (*table.wanted.chosen, *table.wanted.constants)
    ):
        return
    heading = table.field("dispatch_mw").headings[0]
    nf, dd = figures["nf_mw"], figures["dispatch_mw"]
    running = np.nan_to_num(nf) != 0
    is_ceiling = running.any() and (dd[running] / nf[running] >= 1).mean() >= 0.9
    has_offers = any(re.search("(?i)of+er|avail|disponib", other) for other in table.other_headings)
    if re.search(r"(?i)(?<![a-z])dd(?![a-z])", heading) and (is_ceiling or has_offers):
        yes, no = Ask("ignore", heading), Ask("columns", heading, "dispatch_mw")
        raise table.error(None, "dispatch_mw", Message("inputs.like_availability", yes=yes, no=no))


def _refuse_conflicts(table: Table, schedule: Schedule, placed: NDArray[np.intp]) -> None:
    """Within one file only `issued` makes a row the later one. Others that overlap must agree."""
    order = np.lexsort((schedule.start_ms, schedule.issued_ms, schedule.unit))
    order = order[np.isin(order, placed)]
    rows = schedule.take(order)
    # Keyed by unit and issue, so that one running maximum serves them all.
    begins = np.diff(rows.unit, prepend=0) | np.diff(rows.issued_ms, prepend=0)
    group = np.cumsum(begins != 0)
    ends = pair_keys(group, rows.end_ms)
    reach = np.maximum.accumulate(ends)
    # Each row is compared with the earlier one that reaches furthest.
    furthest = np.maximum.accumulate(np.where(ends == reach, np.arange(len(rows)), 0))[:-1]
    # Two series of a market document would add up, even if they are equal.
    differs = np.full(len(furthest), table.format == "xml")
    for name in POWER_COLUMNS:
        differs |= getattr(rows, name)[1:] != getattr(rows, name)[furthest]
    conflicts = differs & (pair_keys(group, rows.start_ms)[1:] < reach[:-1])
    if conflicts.any():
        at = first(conflicts) + 1
        earlier, later = sorted((order[furthest[at - 1]], order[at]))
        cause = Message(
            "inputs.rows_conflict",
            row=table.row_number(earlier),
            unit=rows.units[rows.unit[at]],
            time=to_datetime(rows.start_ms[at]),
            remedy=Ask("where", VALUE, HEADING),
        )
        raise table.error(later, None, cause)
