"""The one integration that live closing, replay and `agc integrate` share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import INTERVAL_MS
from connectors.model.names import positions, sorted_union
from connectors.model.schedules import Schedule
from connectors.model.signals import Signals
from realtime.kernel.fast.checks import Checks, may_rest_at
from realtime.kernel.fast.condenser import Condensed
from realtime.kernel.fast.figures import settle
from realtime.kernel.fast.pieces import Pieces, resolve
from realtime.kernel.fast.plan import Plan, plan_for
from realtime.kernel.fast.result_arrays import Results
from realtime.kernel.fast.sums import Summation, Sums
from realtime.kernel.rules import FROZEN_INTERVALS, Method, Rules

# Rows summed at a time: enough to amortise NumPy's calls, few enough to stay in the CPU's cache.
_CHUNK_ROWS = 60_000


# What lies beyond the window is asked for only where a check needs it, which is seldom.
# These units' rows from one time to another, sorted as in `Record`.
RowsOf = Callable[[Sequence[str], int, int], Signals]
ScheduleAt = Callable[[int], Schedule]  # That of the interval which begins then.


@dataclass(frozen=True)
class Record:
    """One source's rows, sorted by unit name and time, with ties in order of storage."""

    within: Signals  # Stamped in the window.
    before: Signals  # Stamped earlier. Their `tail` is enough.
    condensed: Condensed = field(default_factory=Condensed.none)  # Taken out of `within`.
    rows_of: RowsOf | None = None


def integrate(
    start_ms: int,
    end_ms: int,
    schedule: Schedule,
    rules: Rules,
    ems: Record,
    plant: Record | None = None,
    now_ms: int | None = None,
    schedule_at: ScheduleAt | None = None,
) -> Results:
    """Results for the whole intervals of a window; with `now_ms`, their running values.

    Without `schedule_at`, the schedule must reach an interval beyond each end of the window.
    """
    units = sorted_union([ems.within.units, schedule.units, plant.within.units if plant else []])
    window = _Window(units, start_ms, end_ms, rules, now_ms, schedule_at or (lambda _: schedule))
    plan = plan_for(schedule, window.units, start_ms, end_ms)
    sums = window.sum(ems, plan, rules.method)
    has_row, ems_idle_ms = plan.scheduled | (sums.timestamps > 0), sums.idle_ms.copy()

    from_plant = np.zeros(len(has_row), np.bool_)
    if plant is not None:
        # A plant's recording takes the interval whole, or not at all (DN/257, 8.5.4 and 9.2.1).
        recorded = window.sum(plant, plan, rules.plant_method)
        has_row |= recorded.timestamps > 0
        enough_ms = round(rules.min_coverage_pct * INTERVAL_MS / 100, 6)
        from_plant = (sums.covered_ms < enough_ms) & (recorded.covered_ms > sums.covered_ms)
        sums.replace_where(from_plant, recorded)

    interval, unit = np.nonzero(has_row.reshape(len(window.units), window.intervals).T)
    cells = unit * window.intervals + interval
    sums, plan, from_plant = sums.take(cells), plan.take(cells), from_plant[cells]
    starts_ms = start_ms + interval * INTERVAL_MS
    to_come_ms = np.clip(starts_ms + INTERVAL_MS - (now_ms or end_ms), 0, INTERVAL_MS)
    by_mean = np.where(from_plant, rules.plant_method == "mean", rules.method == "mean")
    return Results(
        units=window.units,
        unit=unit,
        start_ms=starts_ms,
        nfa_w=plan.nfa_w,
        brs_w=plan.brs_w,
        rrsc_w=plan.rrsc_w,
        samples=sums.samples,
        from_plant=from_plant,
        by_mean=by_mean,
        **settle(sums, plan, rules, by_mean, ems_idle_ms[cells], to_come_ms),
    )


@dataclass(frozen=True)
class _Window:
    units: Sequence[str]
    start_ms: int
    end_ms: int
    rules: Rules
    now_ms: int | None
    schedule_at: ScheduleAt

    @property
    def span_ms(self) -> int:
        return self.end_ms - self.start_ms

    @property
    def intervals(self) -> int:
        return self.span_ms // INTERVAL_MS

    def sum(self, record: Record, plan: Plan, method: Method) -> Sums:
        lead = self.lead(record.before)
        axis = np.arange(len(self.units)) * self.span_ms  # The key of each unit's start.
        counts = np.zeros(len(self.units), np.intp)
        counts[positions(record.within.units, self.units)] = rows_per_unit(record.within)
        cutoff_ms = None if self.now_ms is None else self.now_ms - self.start_ms
        checks = Checks(plan, self.rules.weighs_doubts)
        summation = Summation(plan, checks, self.span_ms, method, cutoff_ms)
        lead = lead._replace(key=lead.key + axis)
        hold_ms = holds_ms(record.within, self.rules)
        if len(record.condensed.first_row):
            hold_ms = hold_ms.copy()
            hold_ms[record.condensed.first_row] = 0
        for units, rows in _chunks(counts):
            chunk = record.within.take(rows)
            key = (axis[units] - self.start_ms).repeat(counts[units])
            key += chunk.time_ms
            pieces = resolve(chunk, key, hold_ms[rows], counts[units], lead.take(units))
            summation.add(pieces, slice(units.start * self.intervals, units.stop * self.intervals))
            checks.add_rivals(chunk, key, pieces)
            first_rows, stretches = record.condensed.among(rows)
            first_pieces = pieces.take(pieces.key.searchsorted(key[first_rows]))
            summation.add_stretches(stretches, first_pieces)
        sums = summation.finish(lead, partial(self._beside, plan))
        if self.rules.weighs_doubts and sums.only_kind.any():
            sums.frozen[:] = self._frozen(sums, plan, record.rows_of)
        return sums

    def _beside(self, plan: Plan) -> tuple[Plan, Plan]:
        """For each cell, the plan of the interval before it, and of the one after."""
        before, after = (
            plan_for(self.schedule_at(start_ms), self.units, start_ms, start_ms + INTERVAL_MS)
            for start_ms in (self.start_ms - INTERVAL_MS, self.end_ms)
        )
        wide = [
            np.hstack(
                [getattr(p, f.name).reshape(len(self.units), -1) for p in (before, plan, after)]
            )
            for f in fields(Plan)
        ]
        return Plan(*(w[:, :-2].ravel() for w in wide)), Plan(*(w[:, 2:].ravel() for w in wide))

    def _frozen(self, sums: Sums, plan: Plan, rows_of: RowsOf | None) -> NDArray[np.bool_]:
        """The cells that go on after an hour of one value, at which no sound signal rests."""
        back, shape = FROZEN_INTERVALS - 1, (len(self.units), self.intervals)
        frozen = (sums.only_kind > 0) & (sums.regulated_weight > 0) & (plan.brs_w > 0)
        frozen = (frozen & ~may_rest_at(sums.only_kind, sums.only_value, plan)).reshape(shape)
        only = np.zeros((2, shape[0], back + shape[1]), np.int64)
        only[:, :, back:] = sums.only_kind.reshape(shape), sums.only_value.reshape(shape)
        if rows_of and len(asked := np.flatnonzero(frozen[:, :back].any(axis=1))):
            units = [self.units[code] for code in asked.tolist()]
            span = self.start_ms - back * INTERVAL_MS, self.start_ms
            earlier = replace(self, units=units, start_ms=span[0], end_ms=span[1], now_ms=None)
            record = Record(rows_of(units, *span), Signals.empty())
            found = earlier.sum(record, plan_for(Schedule.empty(), units, *span), "time")
            only[:, asked, :back] = np.reshape([found.only_kind, found.only_value], (2, -1, back))
        for first in range(back):
            frozen &= (only[:, :, first : first + shape[1]] == only[:, :, back:]).all(axis=0)
        return frozen.ravel()

    def lead(self, before: Signals) -> Pieces:
        """Per unit, the last piece before the window, keyed in milliseconds from its start."""
        counts = rows_per_unit(before)
        key = before.sort_key()
        pieces = resolve(
            before, key, holds_ms(before, self.rules), counts, Pieces.blank(len(counts))
        )
        present = np.flatnonzero(counts)
        last_row = np.cumsum(counts)[present] - 1
        last = pieces.take(np.searchsorted(pieces.key, key[last_row]))
        last = last._replace(key=before.time_ms[last_row] - self.start_ms)
        position = positions(before.units, self.units)[present]
        lead = Pieces.blank(len(self.units))
        lead.put(position[position >= 0], last.take(position >= 0))
        return lead


def rows_per_unit(rows: Signals) -> NDArray[np.intp]:
    codes = np.arange(len(rows.units) + 1, dtype=rows.unit.dtype)
    return np.diff(np.searchsorted(rows.unit, codes))


def _chunks(counts: NDArray[np.intp]) -> Iterator[tuple[slice, slice]]:
    """Ranges of whole units, and their rows."""
    first_row = np.concatenate([[0], np.cumsum(counts)])
    cuts = np.searchsorted(first_row, np.arange(0, first_row[-1], _CHUNK_ROWS))
    for first, stop in pairwise(sorted({0, *cuts.tolist(), len(counts)})):
        yield slice(first, stop), slice(first_row[first], first_row[stop])


def holds_ms(rows: Signals, rules: Rules) -> NDArray[np.int64]:
    by_origin = np.array([rules.hold_ms("", origin) for origin in rows.origins], np.int64)
    one_origin = len(by_origin) == 1
    hold_ms = np.broadcast_to(by_origin, len(rows)) if one_origin else by_origin[rows.origin]
    if rules.hold_s_by_unit and len(rows):
        first, last = int(rows.unit[0]), int(rows.unit[-1])
        names = rows.units[first : last + 1]
        by_unit = [rules.hold_ms(name, "") if name in rules.hold_s_by_unit else 0 for name in names]
        own_ms = np.array(by_unit, np.int64)[rows.unit - first]
        hold_ms = np.where(own_ms > 0, own_ms, hold_ms)
    return hold_ms
