"""Comparing two revisions of an interval file."""

import re
from collections.abc import Callable
from typing import NamedTuple

from connectors.words import Joined, Message, Voice, Words
from realtime.results.columns import COLUMNS, HEADER, Row
from realtime.results.reader import parse_rows

_FIGURE = re.compile(r"-?\d+\.\d+")


class Difference(NamedTuple):
    unit: str
    old: Row | None
    new: Row | None

    def described(self) -> Words:
        return Joined([self])

    def said_by(self, voice: Voice) -> str:
        """With no message for each cell, since a dry run may list millions."""
        old, new = self.old, self.new
        if old is None or new is None:
            up, down = (_shown(old or new or {}, c, voice) for c in ("ersc_mwh", "ersr_mwh"))
            done = "results.row_added" if new else "results.row_removed"
            return voice(Message(done, up=up, down=down))
        changed = (column for column in COLUMNS if old[column] != new[column])
        changes = [f"{c} {_shown(old, c, voice)} -> {_shown(new, c, voice)}" for c in changed]
        return ", ".join(changes) or voice(Message("results.same_figures"))


def _shown(row: Row, column: str, voice: Voice) -> str:
    """An edited file may have anything in a cell."""
    if not (cell := row[column]):
        return voice(Message("results.no_flags" if column == "flags" else "results.empty_cell"))
    return voice.numeral(cell) if _FIGURE.fullmatch(cell) else cell


def differences(old: bytes | None, new: bytes) -> list[Difference]:
    old_lines, new_lines = set((old or HEADER).splitlines()), set(new.splitlines())
    old_rows, new_rows = parse_rows(old_lines - new_lines), parse_rows(new_lines - old_lines)
    units = sorted({*old_rows, *new_rows})
    return [Difference(unit, old_rows.get(unit), new_rows.get(unit)) for unit in units]


def what_is_lost(
    change: Difference, min_coverage_pct: float, accounted: Callable[[str, str], int]
) -> Words | None:
    """Stored inputs only grow, so a row that knows less than before may mean lost data.

    `accounted` says how many of a unit's samples from a source are still stored, though they may
    no longer count, or were taken back by a person. It is -1 if there is no trace of the unit.
    """
    unit, old, new = change
    if old is None:
        return None
    if old["nfa_mw"] and not (new and new["nfa_mw"]):
        return Message("results.loses_schedule" if new else "results.loses_row", unit=unit)
    count = int(old["samples"])
    if new is None:
        is_explained = accounted(unit, old["source"]) >= count
        return None if is_explained else Message("results.loses_row", unit=unit)
    if old["source"] == new["source"]:
        fewer = count > int(new["samples"]) and count - max(accounted(unit, old["source"]), 0)
        loss = Message("results.loses_samples", unit=unit, fewer=fewer, count=count)
        return loss if fewer > 0 else None
    poorer = float(new["coverage_pct"]) < min(float(old["coverage_pct"]), min_coverage_pct)
    loss = Message("results.loses_record", unit=unit, source=old["source"])
    return loss if poorer and accounted(unit, old["source"]) < count else None
