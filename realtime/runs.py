"""Summing ordinary rows as they are read, so that the rest of the kernel sees only a few rows.

A run is consecutive rows of one unit, in one interval and with one state. Each is a good N within
0-100 %, the first stored for its time, and lasts until the next.
So other rows can give it a state, if it has none, but cannot change its sums.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.market_time import INTERVAL_MS
from connectors.signals import GOOD, N_PCT, Signals
from realtime.pieces import N_FULL, N_NEUTRAL
from realtime.rules import Method

# With shorter runs on average, picking out the rows to keep costs more than it saves.
_WORTHWHILE_LENGTH = 4


class Runs(NamedTuple):
    """Each one's first and last rows are kept. These sums stand for the rest."""

    first_row: NDArray[np.intp]  # Among the kept rows. The time that it holds is counted here.
    samples: NDArray[np.int64]
    duration_ms: NDArray[np.int64]
    net: NDArray[np.int64]  # (N - 50 %) x weight, as in `Sums`.
    gross: NDArray[np.int64]  # The same without its sign.

    @classmethod
    def none(cls) -> "Runs":
        return cls._make(np.empty((len(cls._fields), 0), np.int64))

    def among(self, rows: slice) -> "Runs":
        """Those that begin in these kept rows, numbered from the first of them."""
        chosen = slice(*self.first_row.searchsorted([rows.start, rows.stop]))
        return Runs(self.first_row[chosen] - rows.start, *(sums[chosen] for sums in self[1:]))


def condense(
    batches: Iterable[Signals], start_ms: int, hold_ms: int, method: Method
) -> tuple[Signals, Runs]:
    """The rows to keep, and the runs. Every value must hold for at least `hold_ms`.

    The batches are sorted rows cut anywhere, from the day that follows an interval's `start_ms`.
    """
    kept, runs, count = [], [Runs.none()], 0
    for batch in batches:
        rows, found = _condensed(batch, start_ms, hold_ms, method)
        kept.append(rows)
        runs.append(found._replace(first_row=found.first_row + count))
        count += len(rows)
    return Signals.concat(kept), Runs._make(map(np.concatenate, zip(*runs, strict=True)))


def _condensed(rows: Signals, start_ms: int, hold_ms: int, method: Method) -> tuple[Signals, Runs]:
    # 32 bits hold 49 days, and are half the bytes to pass over.
    offset_ms = rows.time_ms.astype(np.uint32)
    offset_ms -= np.uint32(start_ms % 2**32)
    gap_ms = offset_ms[1:] - offset_ms[:-1]
    lasts = _ends_of_runs(rows, offset_ms, gap_ms, hold_ms).nonzero()[0]
    if len(rows) < _WORTHWHILE_LENGTH * len(lasts):
        return rows, Runs.none()
    firsts = np.concatenate([[0], lasts[:-1] + 1])

    area = rows.value - N_NEUTRAL
    if method == "time":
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
    runs = Runs(kept.searchsorted(firsts), lasts - firsts - 1, duration_ms, net[long], gross[long])
    return rows.take(kept), runs


def _ends_of_runs(
    rows: Signals, offset_ms: NDArray[np.uint32], gap_ms: NDArray[np.uint32], hold_ms: int
) -> NDArray[np.bool_]:
    """Per row. One that can be in no run ends one of its own."""
    alone: NDArray[np.bool_] = rows.kind != N_PCT
    alone |= rows.quality != GOOD
    # Read as unsigned, a negative value is a huge one.
    if (unsigned := rows.value.view(np.uint64)).max() > N_FULL:
        alone |= unsigned > N_FULL
    # Of rows at one time, the first stored wins. The batch's first may follow such a row too.
    alone[1:] |= gap_ms == 0
    alone[0] = True

    ends = alone.copy()
    ends[-1] = True
    before_next = ends[:-1]
    before_next |= alone[1:]
    before_next |= gap_ms > min(hold_ms, INTERVAL_MS)
    for column in (offset_ms // INTERVAL_MS, rows.unit, rows.state):
        before_next |= column[1:] != column[:-1]
    return ends
