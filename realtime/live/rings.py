"""Each unit's rows of the open intervals, in order of arrival, in NumPy ring buffers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.names import recode
from connectors.model.signals import ROW_COLUMNS, Signals

# An interval at 4 s is 225 rows; the rest covers the grace. A power of two, so a mask wraps it.
SLOTS = 256

_STORED = {name: dtype for name, dtype in ROW_COLUMNS.items() if name != "unit"}


class Rings:
    """A row that finds its unit's ring full waits in `spill`, so a fast unit loses nothing."""

    def __init__(self) -> None:
        self.units: list[str] = []  # By code, in order of first sight.
        self._origins: list[str] = []
        self._unit_codes: dict[str, int] = {}
        self._origin_codes: dict[str, int] = {}
        self._slots = {name: np.empty(0, dtype) for name, dtype in _STORED.items()}
        self._head = np.zeros(0, np.int64)
        self._count = np.zeros(0, np.int64)
        self.latest_ms = np.zeros(0, np.int64)  # Of any row that the unit has had here.
        self.spill = replace(Signals.empty(), units=self.units, origins=self._origins)

    def codes(self, units: Sequence[str]) -> NDArray[np.int32]:
        """Gives a ring to each unit that has none."""
        codes = _coded(units, self._unit_codes, self.units, np.int32)
        if len(self.units) > len(self._count):
            self._grow(max(len(self.units), 2 * len(self._count)))
        return codes

    def recoded(self, rows: Signals) -> Signals:
        """The rows with this object's codes, sorted by them and by time."""
        unit = recode(rows.unit, self.codes(rows.units))
        origin_codes = _coded(rows.origins, self._origin_codes, self._origins, np.uint16)
        origin = recode(rows.origin, origin_codes)
        return replace(
            rows, units=self.units, unit=unit, origins=self._origins, origin=origin
        ).in_order()

    def append(self, rows: Signals) -> None:
        """`rows` must be as `recoded` gives them."""
        codes, firsts, arriving = rows.groups()
        self.latest_ms[codes] = np.maximum(
            self.latest_ms[codes], rows.time_ms[firsts + arriving - 1]
        )
        fitting = np.minimum(arriving, SLOTS - self._count[codes])
        if (fitting < arriving).any():
            fits = np.arange(len(rows)) < np.repeat(firsts + fitting, arriving)
            self.spill = self.spill.followed_by(rows.take(~fits))
            rows = rows.take(fits)
        slot = _slots(codes, self._head[codes] + self._count[codes], fitting)
        for name, column in self._slots.items():
            column[slot] = getattr(rows, name)
        self._count[codes] += fitting

    def rows_of(self, codes: NDArray[np.int32]) -> Signals:
        """Sorted by position in `codes`, then time. The result's own codes are those positions."""
        slot, unit = self._filled_slots(codes)
        columns = {name: column[slot] for name, column in self._slots.items()}
        names = [self.units[code] for code in codes.tolist()]
        rows = Signals(units=names, unit=unit, origins=list(self._origins), **columns)
        if len(self.spill):
            position = np.full(len(self.units), -1, np.int32)
            position[codes] = np.arange(len(codes))
            spilled = replace(self.spill, unit=position[self.spill.unit])
            rows = rows.followed_by(spilled.take(spilled.unit >= 0))
        return rows.in_order()

    def release(self, before_ms: int, step: int = 4096) -> None:
        """Free the slots up to each unit's first row that is still needed."""
        for first in range(0, len(self.units), step):
            codes = np.arange(first, min(first + step, len(self.units)), dtype=np.int32)
            slot, _ = self._filled_slots(codes)
            needed = np.append(np.flatnonzero(self._slots["time_ms"][slot] >= before_ms), len(slot))
            counts = self._count[codes]
            firsts = np.cumsum(counts) - counts
            freed = np.minimum(needed[np.searchsorted(needed, firsts)] - firsts, counts)
            self._head[codes] += freed
            self._count[codes] -= freed
        waiting = self.spill.take(self.spill.time_ms >= before_ms)
        self.drop_spill()
        self.append(waiting.in_order())

    def drop_spill(self) -> None:
        self.spill = self.spill.take(np.empty(0, np.intp))

    def _filled_slots(
        self, codes: NDArray[np.int32]
    ) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        counts = self._count[codes]
        slot = _slots(codes, self._head[codes], counts)
        return slot, np.repeat(np.arange(len(codes), dtype=np.int32), counts)

    def _grow(self, capacity: int) -> None:
        for name, column in self._slots.items():
            self._slots[name] = grown(column, capacity * SLOTS)
        self._head, self._count = grown(self._head, capacity), grown(self._count, capacity)
        self.latest_ms = grown(self.latest_ms, capacity)


def _slots(
    codes: NDArray[np.int32], starts: NDArray[np.int64], counts: NDArray[np.int64]
) -> NDArray[np.int64]:
    """For each unit in turn, that many slots of its ring from its start."""
    slot = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    slot += np.arange(len(slot))
    slot &= SLOTS - 1
    slot += np.repeat(codes.astype(np.int64) * SLOTS, counts)
    return slot


def grown(column: NDArray[Any], length: int) -> NDArray[Any]:
    """The column, with zeros after it if it is shorter than `length`."""
    if len(column) >= length:
        return column
    longer = np.zeros(length, column.dtype)
    longer[: len(column)] = column
    return longer


def _coded(
    names: Sequence[str], codes: dict[str, int], known: list[str], dtype: type
) -> NDArray[Any]:
    try:
        return np.fromiter(map(codes.__getitem__, names), dtype, len(names))
    except KeyError:
        for name in names:
            if name not in codes:
                codes[name] = len(known)
                known.append(name)
        return _coded(names, codes, known, dtype)
