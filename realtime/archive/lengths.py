"""Rows that give only a start, over stored rows of another length.

The quarter that such a row names counts. The rest of its hour keeps what is stored, in doubt.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s
from connectors.model.market_time import INTERVAL_MS
from connectors.model.schedules import Schedule, Standing
from realtime.archive.novelty import OfferedDay


def weigh_lengths(day: OfferedDay, standing: NDArray[np.uint8]) -> Schedule:
    """Amends `standing`, and returns the rows to store for cells that the file does not cover."""
    new, rival, past = day.new, day.rival, day.past
    if not (guess := day.offer.guess):
        # The file now states its lengths, which settles the doubt that it raised, and no other.
        doubted = day.last(past.doubts & (past.standing != Standing.maybe_longer))
        settled = day.guessed & (day.row < 0) & (day.mine.version > 0)
        kept = replace(rival, start_ms=new.start_ms, end_ms=new.end_ms)
        return _as(Standing.kept, kept.take(settled & (doubted.version < rival.version)))

    counts = replace(new, standing=standing).counts & (day.row >= 0) & (rival.version > 0)
    length_ms, stored_ms = _lengths(day.whole), _lengths(rival)
    named = new.end_ms == day.whole.end_ms if guess.by_ends else new.start_ms == day.whole.start_ms
    usual = (stored_ms == length_ms) | (_lengths(day.last(day.own & past.counts)) == length_ms)
    unsure = counts & ~named & ~usual
    standing[unsure] = np.where(day.stands[unsure], Standing.repeat, Standing.maybe_longer)

    # Too few to show a step, they were read as quarters.
    short = counts & ~day.stands & (length_ms == INTERVAL_MS) & (stored_ms > INTERVAL_MS)
    short &= guess.step_ms % np.maximum(stored_ms, 1) == 0
    start_ms, end_ms = (
        (rival.start_ms, new.start_ms) if guess.by_ends else (new.end_ms, rival.end_ms)
    )
    rest = replace(new, start_ms=start_ms, end_ms=end_ms).take(short & (start_ms < end_ms))
    return _as(Standing.maybe_longer, rest)


def _lengths(rows: Schedule) -> Int64s:
    return rows.end_ms - rows.start_ms


def _as(standing: Standing, rows: Schedule) -> Schedule:
    return replace(rows, standing=np.full(len(rows), standing, np.uint8))
