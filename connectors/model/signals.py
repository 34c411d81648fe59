"""Signal rows as NumPy columns: the shape in which they travel between every part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import UnitColumns
from connectors.model.keys import pair_keys
from connectors.model.names import merge_names

# Signals.kind: what `value` holds.
NO_VALUE, N_PCT, SETPOINT = 0, 1, 2
# Signals.state: the row's `in_regulation`.
NO_STATE, OUT_OF_REGULATION, IN_REGULATION = 0, 1, 2
# In JSON a state may also be 0 or 1, which equal False and True.
STATE_CODES: dict[object, int] = {None: NO_STATE, False: OUT_OF_REGULATION, True: IN_REGULATION}
# Signals.quality. A `held` row has no value or state: a change-only source vouches with it that
# the unit's last value still stands. Nor has a `bad_state` row, which takes the place of a state
# that was refused or of bad quality. A `stand_in` is of our own making: it ends the hold or, with
# a value, puts that in force. It is no sample, and gives way to any other value of its time.
GOOD, BAD, HELD, BAD_STATE, STAND_IN = range(5)
QUALITY_NAMES = ("good", "bad", "held", "bad_state", "stand_in")
EDGE_ORIGIN = "correction"  # Of the rows that a void or a replacement leaves at its edges.

ROW_COLUMNS: dict[str, type[np.integer[Any]]] = {
    "unit": np.int32,
    "time_ms": np.int64,
    "kind": np.uint8,
    "value": np.int64,
    "state": np.uint8,
    "quality": np.uint8,
    "origin": np.uint16,
}


@dataclass(frozen=True)
class Signals(UnitColumns):
    """Rows as received. Among rows of one unit and time, the earlier one was stored first."""

    time_ms: NDArray[np.int64]
    kind: NDArray[np.uint8]
    value: NDArray[np.int64]  # Millionths of a percent, or watts; 0 with NO_VALUE.
    state: NDArray[np.uint8]
    quality: NDArray[np.uint8]
    origins: Sequence[str]  # The configured source that sent a row; "" for our own JSON and files.
    origin: NDArray[np.uint16]  # Index into `origins`.

    @classmethod
    def empty(cls) -> "Signals":
        columns: dict[str, Any] = {name: np.empty(0, dtype) for name, dtype in ROW_COLUMNS.items()}
        return cls(units=[], origins=[""], **columns)

    @classmethod
    def concat(cls, parts: Sequence["Signals"]) -> "Signals":
        """The parts one after another, over the sorted union of their names."""
        if not parts:
            return cls.empty()
        units, unit_columns = merge_names([(part.units, part.unit) for part in parts])
        origins, origin_columns = merge_names([(part.origins, part.origin) for part in parts])
        first, *rest = (
            replace(part, units=units, unit=unit, origins=origins, origin=origin)
            for part, unit, origin in zip(parts, unit_columns, origin_columns, strict=True)
        )
        return first.followed_by(*rest)

    def followed_by(self, *others: "Signals") -> "Signals":
        """These rows, then others whose codes index the same names."""
        parts = [part for part in (self, *others) if len(part)] or [self]
        columns = {name: [getattr(part, name) for part in parts] for name in ROW_COLUMNS}
        joined: dict[str, Any] = {
            name: arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
            for name, arrays in columns.items()
        }
        return replace(self, **joined)

    def between(self, start_ms: int, end_ms: int) -> "Signals":
        if not len(self) or (start_ms <= self.time_ms.min() and self.time_ms.max() < end_ms):
            return self
        return self.take(np.flatnonzero((self.time_ms >= start_ms) & (self.time_ms < end_ms)))

    @property
    def about_state(self) -> NDArray[np.bool_]:
        """The rows that give a state, or show that one was sent and cannot be used."""
        found: NDArray[np.bool_] = (self.state != NO_STATE) | (self.quality == BAD_STATE)
        return found

    @property
    def about_value(self) -> NDArray[np.bool_]:
        """The rows that give a value, or end or renew the hold of one."""
        is_marker = (self.quality != GOOD) & (self.quality != BAD_STATE)
        found: NDArray[np.bool_] = (self.kind != NO_VALUE) | is_marker
        return found

    @property
    def is_bad(self) -> NDArray[np.bool_]:
        """The rows that came in place of a value or a state that is not known."""
        ends_hold = (self.quality == STAND_IN) & (self.kind == NO_VALUE)
        found: NDArray[np.bool_] = (self.quality == BAD) | (self.quality == BAD_STATE) | ends_hold
        return found & ~self.is_edge

    @property
    def is_edge(self) -> NDArray[np.bool_]:
        """A value that a correction put back has its own origin, which gives it its hold."""
        found: NDArray[np.bool_] = np.array([o == EDGE_ORIGIN for o in self.origins])[self.origin]
        found |= (self.quality == STAND_IN) & (self.kind != NO_VALUE)
        return found

    def one_by_one(self) -> Iterator[tuple[str, int, int, int, bool | None, str, str]]:
        """Unit, time, kind, value, `in_regulation`, quality and origin."""
        columns = (getattr(self, name).tolist() for name in ROW_COLUMNS)
        for unit, time_ms, kind, value, state, quality, origin in zip(*columns, strict=True):
            said = (None, False, True)[state], QUALITY_NAMES[quality], self.origins[origin]
            yield self.units[unit], time_ms, kind, value, *said

    def unit_names(self, rows: NDArray[Any] | slice = slice(None)) -> list[str]:
        """The units that these rows belong to."""
        return [self.units[code] for code in np.flatnonzero(np.bincount(self.unit[rows])).tolist()]

    def groups(self) -> tuple[NDArray[np.int32], NDArray[np.intp], NDArray[np.intp]]:
        """Of sorted rows, for each unit that has any: its code, its first row, and how many."""
        begins = np.ones(len(self) + 1, np.bool_)
        np.not_equal(self.unit[1:], self.unit[:-1], out=begins[1:-1])
        bounds = begins.nonzero()[0]
        return self.unit[bounds[:-1]], bounds[:-1], bounds[1:] - bounds[:-1]

    def sort_key(self) -> NDArray[np.int64]:
        """One number per row that orders by unit code, then time."""
        return pair_keys(self.unit, self.time_ms)

    def in_order(self) -> "Signals":
        """Sorted by unit code and time. Rows that tie keep their order of storage."""
        same_unit = self.unit[1:] == self.unit[:-1]
        rises = (self.unit[1:] > self.unit[:-1]) | (
            same_unit & (self.time_ms[1:] >= self.time_ms[:-1])
        )
        return self if rises.all() else self.take(np.argsort(self.sort_key(), kind="stable"))

    def without_exact_repeats(self) -> "Signals":
        """Sorted rows, less those equal in every column to an earlier one, as redelivery makes."""
        key = self.sort_key()
        tied = np.flatnonzero(key[1:] == key[:-1])
        if not len(tied):
            return self
        tied = np.union1d(tied, tied + 1)
        columns = np.stack([getattr(self, name)[tied] for name in ROW_COLUMNS])
        order = np.lexsort(columns)
        repeats = order[1:][(columns[:, order[1:]] == columns[:, order[:-1]]).all(axis=0)]
        return self.take(np.delete(np.arange(len(self)), tied[repeats]))
