"""The fleet at one moment, for metrics and the status page. Never changed once made."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from realtime.kernel.fast.events import last_winners, merged_tail, tail
from realtime.kernel.fast.result_arrays import Results
from realtime.live.open_intervals import OpenIntervals, Pass

# Even a huge fleet's is renewed more often than this, unless the job that does it has stopped.
_GOOD_FOR_MS = 120_000


@dataclass(frozen=True)
class FleetSnapshot:
    as_of_ms: int
    # The running integrals of the interval that holds `as_of_ms`. Its `units` are all the units
    # known, sorted; it has a row for those with a schedule row or a signal in the interval.
    running: Results
    state: NDArray[np.uint8]  # Per unit: the latest `in_regulation`, coded as in `Signals.state`.
    last_sample_ms: NDArray[np.int64]  # Per unit; 0 if none is known.

    @property
    def units(self) -> Sequence[str]:
        return self.running.units

    def is_stale(self, now_ms: int) -> bool:
        return now_ms - self.as_of_ms > _GOOD_FOR_MS


def take_snapshot(live: OpenIntervals, passes: Iterable[Pass], now_ms: int) -> FleetSnapshot | None:
    """None while no unit is known."""
    results, states = [], []
    for share, record in passes:
        known = merged_tail(record.before, tail(record.within))
        latest = last_winners(known).states
        state = np.zeros(len(known.units), np.uint8)
        state[known.unit[latest]] = known.state[latest]
        results.append(share)
        states.append(state)
    if not results:
        return None
    running = Results.side_by_side(results)
    return FleetSnapshot(
        now_ms, running, np.concatenate(states), live.last_sample_ms(running.units)
    )
