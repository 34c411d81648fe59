"""What became of each stored row."""

import enum
from typing import NamedTuple

from realtime.kernel.plain import Row, deciding_rows, roles, usable


class Fate(enum.StrEnum):
    counted = "counted"
    clamped = "clamped"
    out_of_range = "out of range"
    bad = "bad"
    repeated = "repeated"
    conflicting = "conflicting"
    state = "state only"
    renewal = "renewal"
    bad_state = "bad state"
    stand_in = "stand-in"


class Sample(NamedTuple):
    row: Row
    fate: Fate  # Of its value, if it has one.
    # Also true of a row whose value counts, but whose state contradicts an earlier row.
    conflicts: bool

    @property
    def counts(self) -> bool:
        return self.fate in (Fate.counted, Fate.clamped)


def classify(rows: list[Row]) -> list[Sample]:
    first, samples = deciding_rows(rows), []
    for row in rows:
        winners = {role: first[row.time_ms, role] for role in roles(row)}
        conflicts = any(_said(row, role) != _said(won, role) for role, won in winners.items())
        if row.quality in ("bad_state", "stand_in"):
            fate, conflicts = Fate[row.quality], False
        elif winners.get("value") is row:
            fate = _fate_of_value(row)
        elif conflicts or all(won is not row for won in winners.values()):
            fate = Fate.conflicting if conflicts else Fate.repeated
        else:
            fate = Fate.renewal if "renewal" in winners else Fate.state
        samples.append(Sample(row, fate, conflicts))
    return samples


def _said(row: Row, role: str) -> object:
    return row.in_regulation if role == "state" else (row.quality, row.n_pct, row.setpoint_mw)


def _fate_of_value(row: Row) -> Fate:
    if value := usable(row):
        return Fate.counted if value == row else Fate.clamped
    return Fate.bad if row.quality == "bad" else Fate.out_of_range
