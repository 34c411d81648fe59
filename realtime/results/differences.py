"""Comparing two revisions of an interval file."""

import re
from decimal import Decimal
from typing import NamedTuple

from connectors.words.message import Joined, Message, Words
from connectors.words.phrases import sentences
from realtime.results.columns import COLUMNS, DECIMALS, HEADER, Row
from realtime.results.reader import parse_rows

_FIGURE = re.compile(r"-?(0|[1-9][0-9]*)\.[0-9]+")


class Difference(NamedTuple):
    unit: str
    old: Row | None
    new: Row | None

    def described(self) -> Words:
        old, new = self.old, self.new
        if old is None or new is None:
            up, down = (_shown(old or new or {}, column) for column in ("ersc_mwh", "ersr_mwh"))
            return Message("results.row_added" if new else "results.row_removed", up=up, down=down)
        return Joined(
            sentences(column, _shown(old, column), "->", _shown(new, column))
            for column in COLUMNS
            if old[column] != new[column]
        ) or Message("results.same_figures")


def _shown(row: Row, column: str) -> Words | Decimal:
    """An edited file may have anything in a cell."""
    if not (cell := row[column]):
        return Message("results.no_flags" if column == "flags" else "results.empty_cell")
    return Decimal(cell) if column in DECIMALS and _FIGURE.fullmatch(cell) else cell


def differences(old: bytes | None, new: bytes) -> list[Difference]:
    old_lines, new_lines = set((old or HEADER).splitlines()), set(new.splitlines())
    old_rows, new_rows = parse_rows(old_lines - new_lines), parse_rows(new_lines - old_lines)
    units = sorted({*old_rows, *new_rows})
    return [Difference(unit, old_rows.get(unit), new_rows.get(unit)) for unit in units]


def what_is_lost(
    change: Difference, min_coverage_pct: float, withdrawn: int | None
) -> Words | None:
    """Stored inputs only grow, so a row that knows less than before means lost data.

    The exception is a unit that a person has taken `withdrawn` rows back from.
    """
    unit, old, new = change
    if old is None:
        return None
    if new is None:
        explained = withdrawn is not None and not old["nfa_mw"] and int(old["samples"]) <= withdrawn
        return None if explained else Message("results.loses_row", unit=unit)
    if old["nfa_mw"] and not new["nfa_mw"]:
        return Message("results.loses_schedule", unit=unit)
    if old["source"] == new["source"]:
        fewer = int(old["samples"]) - int(new["samples"]) - (withdrawn or 0)
        loss = Message("results.loses_samples", unit=unit, fewer=fewer, count=int(old["samples"]))
        return loss if fewer > 0 else None
    poorer = float(new["coverage_pct"]) < min(float(old["coverage_pct"]), min_coverage_pct)
    loss = Message("results.loses_record", unit=unit, source=old["source"])
    return loss if poorer and withdrawn is None else None
