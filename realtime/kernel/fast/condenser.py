"""Summing ordinary rows as they are read, so that the rest of the kernel sees only a few rows.

A run is consecutive rows of one unit, in one interval, with one kind of value and one state. Each
is a good value in range, is the first stored for its time, and holds until the next. So other rows
can give a run its state, if it has none, but cannot change its sums.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import INTERVAL_MS
from connectors.model.schedules import Schedule
from connectors.model.signals import GOOD, N_PCT, NO_VALUE, SETPOINT, Signals
from realtime.kernel.fast.pieces import N_FULL, N_NEUTRAL
from realtime.kernel.fast.plan import plan_for
from realtime.kernel.rules import Method

# With shorter runs on average, picking out the rows to keep costs more than it saves.
_WORTHWHILE_LENGTH = 4


class Runs(NamedTuple):
    """Each one's first and last rows are kept. These sums stand for the rest."""

    first_row: NDArray[np.intp]  # Among the kept rows. The time that it holds is counted here.
    samples: NDArray[np.int64]
    duration_ms: NDArray[np.int64]
    net: NDArray[np.int64]  # (N - 50 %) or (PfRS - NFa), x weight, as in `Sums`.
    gross: NDArray[np.int64]  # The same without its sign.

    @classmethod
    def none(cls) -> "Runs":
        return cls._make(np.empty((len(cls._fields), 0), np.int64))

    def among(self, rows: slice) -> "Runs":
        """Those that begin in these kept rows, numbered from the first of them."""
        chosen = slice(*self.first_row.searchsorted([rows.start, rows.stop]))
        return Runs(self.first_row[chosen] - rows.start, *(sums[chosen] for sums in self[1:]))


class Condenser:
    """For one window of at most 49 days. Every value must hold for at least `hold_ms`."""

    def __init__(
        self, start_ms: int, end_ms: int, schedule: Schedule, hold_ms: int, method: Method
    ) -> None:
        self._start_ms, self._end_ms, self._schedule = start_ms, end_ms, schedule
        self._longest_gap_ms, self._by_time = min(hold_ms, INTERVAL_MS), method == "time"
        self._planned_units: Sequence[str] = []
        self._nfa_w = np.empty((0, 0), np.int64)

    def condense(self, batches: Iterable[Signals]) -> tuple[Signals, Runs]:
        """The rows to keep, and the runs. The batches are the sorted rows, cut anywhere."""
        kept, runs, count = [], [Runs.none()], 0
        for rows, found in map(self._condensed, batches):
            kept.append(rows)
            runs.append(found._replace(first_row=found.first_row + count))
            count += len(rows)
        return Signals.concat(kept), Runs._make(map(np.concatenate, zip(*runs, strict=True)))

    def _condensed(self, rows: Signals) -> tuple[Signals, Runs]:
        # 32 bits hold 49 days, and are half the bytes to pass over.
        offset_ms = rows.time_ms.astype(np.uint32)
        offset_ms -= np.uint32(self._start_ms % 2**32)
        gap_ms = offset_ms[1:] - offset_ms[:-1]
        interval = np.floor_divide(offset_ms, INTERVAL_MS, out=offset_ms)
        lasts = _ends_of_runs(rows, interval, gap_ms, self._longest_gap_ms).nonzero()[0]
        if len(rows) < _WORTHWHILE_LENGTH * len(lasts):
            return rows, Runs.none()
        firsts = np.concatenate([[0], lasts[:-1] + 1])

        if (by_setpoint := rows.kind[firsts] == SETPOINT).any():
            nfa_w = self._nfa_w_of(rows.units)[rows.unit[firsts], interval[firsts]]
            area = np.where(by_setpoint, nfa_w, N_NEUTRAL).repeat(lasts - firsts + 1)
            np.subtract(rows.value, area, out=area)
        else:
            area = rows.value - N_NEUTRAL
        if self._by_time:
            area[:-1] *= gap_ms
        else:
            area[firsts] = 0
        area[lasts] = 0
        net = np.add.reduceat(area, firsts)
        gross = np.add.reduceat(np.abs(area, out=area), firsts)

        long = (lasts > firsts).nonzero()[0]
        kept = np.concatenate([firsts[long], lasts])
        kept.sort()
        firsts, lasts = firsts[long], lasts[long]
        duration_ms = rows.time_ms[lasts] - rows.time_ms[firsts]
        sums = (lasts - firsts - 1, duration_ms, net[long], gross[long])
        return rows.take(kept), Runs(kept.searchsorted(firsts), *sums)

    def _nfa_w_of(self, units: Sequence[str]) -> NDArray[np.int64]:
        """By unit and interval."""
        if units is not self._planned_units:
            plan = plan_for(self._schedule, units, self._start_ms, self._end_ms)
            self._planned_units, self._nfa_w = units, plan.nfa_w.reshape(len(units), -1)
        return self._nfa_w


def _ends_of_runs(
    rows: Signals, interval: NDArray[np.uint32], gap_ms: NDArray[np.uint32], longest_gap_ms: int
) -> NDArray[np.bool_]:
    """Per row. One that can be in no run ends one of its own."""
    alone: NDArray[np.bool_] = rows.kind == NO_VALUE
    alone |= rows.quality != GOOD
    # Read as unsigned, a negative value is a huge one.
    if (unsigned := rows.value.view(np.uint64)).max() > N_FULL:
        alone |= (unsigned > N_FULL) & (rows.kind == N_PCT)
    # Of rows at one time, the first stored wins. The batch's first may follow such a row too.
    alone[1:] |= gap_ms == 0
    alone[0] = True

    ends = alone.copy()
    ends[-1] = True
    before_next = ends[:-1]
    before_next |= alone[1:]
    before_next |= gap_ms > longest_gap_ms
    for column in (interval, rows.unit, rows.kind, rows.state):
        before_next |= column[1:] != column[:-1]
    return ends
