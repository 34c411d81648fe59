"""Comparing two revisions of an interval file."""

from typing import NamedTuple

from realtime.results.columns import COLUMNS, HEADER, Row
from realtime.results.reader import parse_rows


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


def differences(old: bytes | None, new: bytes) -> list[Difference]:
    old_lines, new_lines = set((old or HEADER).splitlines()), set(new.splitlines())
    old_rows, new_rows = parse_rows(old_lines - new_lines), parse_rows(new_lines - old_lines)
    units = sorted({*old_rows, *new_rows})
    return [Difference(unit, old_rows.get(unit), new_rows.get(unit)) for unit in units]


def what_is_lost(change: Difference, min_coverage_pct: float, withdrawn: int | None) -> str | None:
    """Stored inputs only grow, so a row that knows less than before means lost data.

    The exception is a unit that a person has taken `withdrawn` rows back from.
    """
    old, new = change.old, change.new
    if old is None:
        return None
    if new is None:
        explained = withdrawn is not None and not old["nfa_mw"] and int(old["samples"]) <= withdrawn
        return None if explained else "its row"
    if old["nfa_mw"] and not new["nfa_mw"]:
        return "its schedule"
    if old["source"] == new["source"]:
        fewer = int(old["samples"]) - int(new["samples"]) - (withdrawn or 0)
        return f"{fewer} of its {old['samples']} samples" if fewer > 0 else None
    poorer = float(new["coverage_pct"]) < min(float(old["coverage_pct"]), min_coverage_pct)
    return f"its {old['source']} record" if poorer and withdrawn is None else None
