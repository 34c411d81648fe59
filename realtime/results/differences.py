"""Reading interval files back, and comparing two revisions of one."""

import csv
from collections.abc import Iterable
from typing import NamedTuple

from connectors.tables.csv_text import unshield
from realtime.results.writer import COLUMNS, HEADER

Row = dict[str, str]


class Difference(NamedTuple):
    unit: str
    old: Row | None
    new: Row | None

    def described(self) -> str:
        if self.old is None or self.new is None:
            row = self.old or self.new or {}
            energies = ", ".join(f"{c} {_shown(row, c)}" for c in ("ersc_mwh", "ersr_mwh"))
            return f"row {'added' if self.new else 'removed'}: {energies}"
        changed = (column for column in COLUMNS if self.old[column] != self.new[column])
        changes = [f"{c} {_shown(self.old, c)} -> {_shown(self.new, c)}" for c in changed]
        return ", ".join(changes) or "the same figures, written another way"


def _shown(row: Row, column: str) -> str:
    return row[column] or ("none" if column == "flags" else "empty")


def parse_lines(lines: Iterable[bytes]) -> dict[str, Row]:
    """By unit. Lines that are not result rows, as in an edited file, are passed over."""
    rows = {}
    for line in lines:
        try:
            cells = next(csv.reader([line.decode(errors="replace")]), [])
        except csv.Error:
            continue
        if len(cells) == len(COLUMNS) and cells[1:] != list(COLUMNS[1:]):
            cells[0] = unshield(cells[0])
            rows[cells[0]] = dict(zip(COLUMNS, cells, strict=True))
    return rows


def parse(content: bytes) -> dict[str, Row]:
    return parse_lines(content.splitlines())


def differences(old: bytes | None, new: bytes) -> list[Difference]:
    old_lines, new_lines = set((old or HEADER).splitlines()), set(new.splitlines())
    old_rows, new_rows = parse_lines(old_lines - new_lines), parse_lines(new_lines - old_lines)
    units = sorted({*old_rows, *new_rows})
    return [Difference(unit, old_rows.get(unit), new_rows.get(unit)) for unit in units]


def what_is_lost(difference: Difference, min_coverage_pct: float) -> str | None:
    """Stored inputs only ever grow, so a row that knows less than before means lost data."""
    old, new = difference.old, difference.new
    if old is None:
        return None
    if new is None:
        return "its row"
    if old["nfa_mw"] and not new["nfa_mw"]:
        return "its schedule"
    if old["source"] == new["source"]:
        fewer = int(old["samples"]) - int(new["samples"])
        return f"{fewer} of its {old['samples']} samples" if fewer > 0 else None
    if float(new["coverage_pct"]) < min(float(old["coverage_pct"]), min_coverage_pct):
        return f"its {old['source']} record"
    return None
