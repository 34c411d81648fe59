"""What the stored schedule says of the intervals to come."""

from typing import NamedTuple

import numpy as np

from connectors.model.market_time import INTERVAL_MS
from connectors.storage.store import Store

# Schedules come a day ahead, so this sees past a weekend without reading a year of them.
HORIZON_MS = 72 * 3_600_000


class ScheduleAhead(NamedTuple):
    start_ms: int  # Of the coming interval.
    ahead_ms: int  # From then, how long every interval has a row for at least one unit.
    units: frozenset[str]  # Those with a row for the coming interval.


def read_schedule_ahead(store: Store, start_ms: int) -> ScheduleAhead:
    reach_ms, horizon_ms = start_ms, start_ms + HORIZON_MS
    units: frozenset[str] = frozenset()
    for day in store.calendar.days(start_ms, horizon_ms):
        end_ms = min(store.calendar.day_end(day), horizon_ms)
        rows = store.schedule_log(reach_ms, end_ms).schedule()
        if reach_ms == start_ms:
            codes = np.unique(rows.unit[rows.start_ms == start_ms])
            units = frozenset(rows.units[code] for code in codes.tolist())
        edges = (end_ms - reach_ms) // INTERVAL_MS + 1
        opened, ended = (
            np.bincount((times_ms - reach_ms) // INTERVAL_MS, minlength=edges)
            for times_ms in (rows.start_ms, rows.end_ms)
        )
        # Rows are cut to the range, so none is in force at its last edge.
        reach_ms += int(np.argmin(np.cumsum(opened - ended) > 0)) * INTERVAL_MS
        if reach_ms < end_ms:
            break
    return ScheduleAhead(start_ms, reach_ms - start_ms, units)
