"""The intervals that are not closed yet: their rows, and what was in force when they began."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import INTERVAL_MS, ceil_interval
from connectors.model.signals import HELD, NO_VALUE, Signals
from realtime.kernel.fast.events import merged_tail, repeats_and_conflicts, tail
from realtime.kernel.fast.integration import Record, RowsOf, ScheduleAt, integrate
from realtime.kernel.fast.pieces import usable_values
from realtime.kernel.fast.result_arrays import Results
from realtime.kernel.rules import Rules
from realtime.live.rings import Rings, grown

# Units integrated at a time: about a million rows.
_UNITS_PER_PASS = 4096
# About 500 MB. Past it, the open intervals are closed from the archive instead.
_MAX_SPILLED_ROWS = 20_000_000

LookBack = Callable[[int, Sequence[str]], Signals]


class OpenIntervals:
    def __init__(self, start_ms: int, rules: Rules, look_back: LookBack) -> None:
        self.start_ms = start_ms
        self.whole_from_ms = start_ms  # Earlier intervals lack rows here.
        self._rules, self._look_back = rules, look_back
        self._rings = Rings()
        self._before = Signals.empty()
        self._looked_up: set[str] = set()
        self._last_sample_ms = np.zeros(0, np.int64)
        self._sorted_units: list[str] = []

    def add(self, rows: Signals) -> Counter[str]:
        """Take committed rows, in order of storage, and count what became of them."""
        rows = self._rings.recoded(rows)
        self._note_samples(rows)
        late = rows.time_ms < self.start_ms
        if late.any():
            self.forget(rows.unit_names(late))
            rows = rows.take(~late)
        repeats, conflicts = self._classify(rows)
        self._rings.append(rows.take(~repeats) if repeats.any() else rows)
        if len(self._rings.spill) > _MAX_SPILLED_ROWS:
            self.whole_from_ms = ceil_interval(int(self._rings.latest_ms.max()) + 1)
            self._rings.drop_spill()
        counts = {"late": late.sum(), "repeated": repeats.sum(), "conflicting": conflicts.sum()}
        counts["accepted"] = len(rows) - counts["repeated"] - counts["conflicting"]
        return Counter({outcome: int(count) for outcome, count in counts.items()})

    def forget(self, units: Sequence[str] | None = None) -> None:
        """The past of these units, or of all, has changed, and must be looked up again."""
        self._looked_up = set() if units is None else self._looked_up.difference(units)

    def passes(
        self,
        start_ms: int,
        schedule_at: ScheduleAt,
        now_ms: int | None = None,
        rows_of: RowsOf | None = None,
    ) -> Iterator[tuple[Results, Record]]:
        """One open interval's results, some units at a time; with `now_ms`, running integrals."""
        end_ms, schedule = start_ms + INTERVAL_MS, schedule_at(start_ms)
        self._rings.codes(schedule.units)
        if len(self._sorted_units) != len(self._rings.units):
            self._sorted_units = sorted(self._rings.units)
        self._look_up_the_unknown()
        all_before = self._before.of_units(self._sorted_units)
        schedule = schedule.of_units(self._sorted_units)
        for first in range(0, len(self._sorted_units), _UNITS_PER_PASS):
            names = self._sorted_units[first : first + _UNITS_PER_PASS]
            rows = self._rings.rows_of(self._rings.codes(names))
            before = all_before.unit_range(first, first + len(names))
            if start_ms > self.start_ms:
                before = merged_tail(before, tail(rows.between(self.start_ms, start_ms)))
            record = Record(rows.between(start_ms, end_ms), before, rows_of=rows_of)
            share = schedule.unit_range(first, first + len(names))
            window = start_ms, end_ms, share, self._rules
            yield integrate(*window, record, None, now_ms, schedule_at), record

    def advance(self, tails: Sequence[Signals] | None) -> None:
        """Let the oldest interval go. `tails` are those of its rows, if they were worked out."""
        if tails is None or self.start_ms < self.whole_from_ms:
            self.forget()
        else:
            self._before = merged_tail(self._before, *tails)
        self.start_ms += INTERVAL_MS
        self._rings.release(self.start_ms)

    def last_sample_ms(self, units: Sequence[str]) -> NDArray[np.int64]:
        """The newest good value's own time; 0 if none is known."""
        codes = self._rings.codes(units)
        return grown(self._last_sample_ms, len(self._rings.units))[codes]

    def _note_samples(self, rows: Signals) -> None:
        self._last_sample_ms = grown(self._last_sample_ms, len(self._rings.units))
        alive = (rows.quality == HELD) | (usable_values(rows)[0] != NO_VALUE)
        rows = rows if alive.all() else rows.take(alive)
        codes, firsts, counts = rows.groups()
        newest_ms = rows.time_ms[firsts + counts - 1]
        self._last_sample_ms[codes] = np.maximum(self._last_sample_ms[codes], newest_ms)

    def _classify(self, rows: Signals) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Only a unit that goes back in time can repeat itself, so only its ring is read."""
        codes, firsts, _ = rows.groups()
        going_back = codes[rows.time_ms[firsts] <= self._rings.latest_ms[codes]]
        if not len(going_back):
            return repeats_and_conflicts(rows)
        earlier = self._rings.rows_of(going_back)
        earlier = replace(earlier, unit=going_back[earlier.unit])
        both = rows.take(slice(0)).followed_by(earlier, rows)
        order = np.argsort(both.sort_key(), kind="stable")
        is_new = order >= len(earlier)
        repeats, conflicts = repeats_and_conflicts(both.take(order))
        return repeats[is_new], conflicts[is_new]

    def _look_up_the_unknown(self) -> None:
        if len(self._looked_up) == len(self._sorted_units):
            return
        unknown = [unit for unit in self._sorted_units if unit not in self._looked_up]
        found = self._look_back(self.start_ms, unknown)
        self._before = merged_tail(self._before.of_units(sorted(self._looked_up)), found)
        self._looked_up.update(unknown)
        self._note_samples(self._rings.recoded(found))
