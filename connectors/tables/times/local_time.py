"""From what a local clock showed to UTC, through the two days a year when it is changed."""

from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import DAY_MS, INTERVAL_MS, to_datetime
from connectors.tables.arrays import Mask, first
from connectors.tables.layout.fields import CellError
from connectors.words import Ask, Message

Times = NDArray[np.int64]

# A smaller step back is rows a little out of order, not the clock being changed.
_JITTER_MS = 60_000


def readings(wall_ms: Times, zone: ZoneInfo) -> tuple[Times, Times]:
    """Each time by the offset before a clock change, and by the offset after.

    They are equal on most days. The second is later in the repeated hour, and earlier in the
    hour that is skipped.
    """
    days, day = np.unique(wall_ms // DAY_MS, return_inverse=True)
    opening = np.array([_offset_ms(d * DAY_MS, zone, 0) for d in days.tolist()], np.int64)
    closing = np.array([_offset_ms((d + 1) * DAY_MS, zone, 1) for d in days.tolist()], np.int64)
    before = wall_ms - opening[day]
    after = before.copy()
    changing = np.flatnonzero((opening != closing)[day])
    quarters, quarter = np.unique(wall_ms[changing] // INTERVAL_MS, return_inverse=True)
    for fold, times in enumerate((before, after)):
        offsets = [_offset_ms(q * INTERVAL_MS, zone, fold) for q in quarters.tolist()]
        times[changing] = wall_ms[changing] - np.array(offsets, np.int64)[quarter]
    return before, after


def _offset_ms(wall_ms: int, zone: ZoneInfo, fold: int) -> int:
    offset = to_datetime(wall_ms).replace(tzinfo=zone, fold=fold).utcoffset()
    assert offset is not None
    return offset // timedelta(milliseconds=1)


def odd_time(index: int, wall_ms: int, zone: ZoneInfo, *, is_skipped: bool) -> CellError:
    """One that the clocks skip, or else one that they repeat."""
    wall = to_datetime(wall_ms)
    values = {"day": wall.date(), "clock": f"{wall:%H:%M:%S}", "zone": zone.key}
    message_id = "times.skipped" if is_skipped else "times.repeated"
    return CellError(index, Message(message_id, **values, remedy=Ask("timezone")))


def to_utc(
    wall_ms: Times, zone: ZoneInfo, series: NDArray[Any], intervals: bool
) -> tuple[Times, Mask]:
    """The rows of each series, in file order, show which pass of a repeated hour is meant.

    Also returns the rows for which they do not. Those are put in the first pass.
    """
    unplaced = np.zeros(len(wall_ms), np.bool_)
    before, after = readings(wall_ms, zone)
    if (skipped := after < before).any():
        raise odd_time(first(skipped), wall_ms[first(skipped)], zone, is_skipped=True)
    twice = after > before
    for code in np.unique(series[twice]):
        rows = np.flatnonzero(series == code)
        steps = np.diff(wall_ms[rows])
        if (steps < 0).sum() > max(int((steps > 0).sum()), 1):
            rows = rows[::-1]  # Newest first.
        walls = wall_ms[rows]
        for day in np.unique(walls[twice[rows]] // DAY_MS):
            today = walls // DAY_MS == day
            hour = twice[rows] & today
            second = _second_pass(walls[hour], walls[today & ~hour], intervals)
            if second is None:
                unplaced[rows[hour]] = True
            else:
                before[rows[hour][second]] = after[rows[hour][second]]
    return before, unplaced


def _second_pass(walls: Times, rest_of_day: Times, intervals: bool) -> Mask | None:
    """Which rows of the repeated hour come after the change; None if nothing shows it."""
    drops = np.flatnonzero(np.diff(walls) < -_JITTER_MS)
    if len(drops) == 1:
        return np.arange(len(walls)) > int(drops[0])
    _, firsts, counts = np.unique(walls, return_index=True, return_counts=True)
    if intervals and (counts == 2).all():
        # Sorted by label: 3:00, 3:00, 3:15, 3:15.
        return ~np.isin(np.arange(len(walls)), firsts)
    # One pass only. The rows may end in the first or begin in the second, but not run through.
    leads_in, leads_out = (rest_of_day < walls[0]).any(), (rest_of_day > walls[0]).any()
    if len(drops) or leads_in == leads_out:
        return None
    return np.full(len(walls), leads_out)
