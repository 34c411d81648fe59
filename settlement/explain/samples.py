"""What became of each stored row."""

import enum
from typing import NamedTuple

from connectors.model.signals import BAD, HELD, N_PCT, Signals
from realtime.kernel.fast.events import repeats_and_conflicts, winners
from realtime.kernel.fast.pieces import N_FULL, N_TOLERANCE


class Fate(enum.StrEnum):
    counted = "counted"
    clamped = "clamped"
    out_of_range = "out of range"
    bad = "bad"
    repeated = "repeated"
    conflicting = "conflicting"
    state = "state only"
    renewal = "renewal"


class Sample(NamedTuple):
    time_ms: int
    kind: int
    value: int  # As received, before any clamping.
    state: int
    quality: int
    origin: str
    fate: Fate  # Of its value, if it has one.
    # Also true of a row whose value counts, but whose state contradicts an earlier row.
    conflicts: bool

    @property
    def counts(self) -> bool:
        return self.fate in (Fate.counted, Fate.clamped)


def classify(rows: Signals) -> list[Sample]:
    """One unit's rows, sorted by time, with ties in order of storage."""
    won = winners(rows, rows.sort_key())
    values = set(won.values.tolist())
    repeats, conflicts = (mask.tolist() for mask in repeats_and_conflicts(rows))
    columns = (rows.time_ms, rows.kind, rows.value, rows.state, rows.quality, rows.origin)
    samples = []
    for row, cells in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        time_ms, kind, value, state, quality, origin = cells
        if row in values:
            fate = _fate_of_value(kind, value, quality)
        elif conflicts[row] or repeats[row]:
            fate = Fate.conflicting if conflicts[row] else Fate.repeated
        else:
            fate = Fate.renewal if quality == HELD else Fate.state
        stored = (time_ms, kind, value, state, quality, rows.origins[origin])
        samples.append(Sample(*stored, fate, conflicts[row]))
    return samples


def _fate_of_value(kind: int, value: int, quality: int) -> Fate:
    if quality == BAD:
        return Fate.bad
    if kind != N_PCT or 0 <= value <= N_FULL:
        return Fate.counted
    return Fate.clamped if -N_TOLERANCE <= value <= N_FULL + N_TOLERANCE else Fate.out_of_range
