"""The fleet at one moment, for metrics and the status page. Never changed once made."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import INTERVAL_MS, floor_interval
from connectors.storage.store import Store
from realtime.archive.history import rows_before
from realtime.kernel.fast.events import last_winners, merged_tail, tail
from realtime.kernel.fast.integration import ScheduleAt
from realtime.kernel.fast.pieces import usable_values
from realtime.kernel.fast.result_arrays import Results
from realtime.kernel.rules import Rules
from realtime.live.open_intervals import OpenIntervals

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
    # Per unit, its latest value, coded as in `Signals`. Its hold may have run out.
    kind: NDArray[np.uint8]
    value: NDArray[np.int64]

    @property
    def units(self) -> Sequence[str]:
        return self.running.units

    def is_stale(self, now_ms: int) -> bool:
        return now_ms - self.as_of_ms > _GOOD_FOR_MS


def take_snapshot(
    live: OpenIntervals, start_ms: int, schedule_at: ScheduleAt, now_ms: int
) -> FleetSnapshot | None:
    """None while no unit is known."""
    results, latest = [], []
    for share, record in live.passes(start_ms, schedule_at, now_ms):
        known = merged_tail(record.before, tail(record.within))
        won, (kinds, values, _) = last_winners(known), usable_values(known)
        columns = np.zeros((3, len(known.units)), np.int64)
        columns[0, known.unit[won.states]] = known.state[won.states]
        columns[1:, known.unit[won.values]] = kinds[won.values], values[won.values]
        results.append(share)
        latest.append(columns)
    if not results:
        return None
    running, (state, kind, value) = Results.side_by_side(results), np.hstack(latest)
    last_ms = live.last_sample_ms(running.units)
    return FleetSnapshot(
        now_ms, running, state.astype(np.uint8), last_ms, kind.astype(np.uint8), value
    )


def stored_snapshot(store: Store, rules: Rules, now_ms: int) -> FleetSnapshot | None:
    """From the data folder alone, for a process that takes no messages."""
    span = floor_interval(now_ms), floor_interval(now_ms) + INTERVAL_MS
    live = OpenIntervals(span[0], rules, partial(rows_before, store))
    with store.window(*span) as window:
        for rows in window.parts(*span):
            live.add(rows)
    return take_snapshot(live, span[0], store.schedule_at, now_ms)
