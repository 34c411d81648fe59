"""The one integration that live closing, replay and `agc integrate` share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import INTERVAL_MS
from connectors.model.names import positions, sorted_union
from connectors.model.schedules import Schedule
from connectors.model.signals import Signals
from realtime.kernel.fast.condenser import Condensed
from realtime.kernel.fast.figures import settle
from realtime.kernel.fast.pieces import Pieces, resolve
from realtime.kernel.fast.plan import Plan, plan_for
from realtime.kernel.fast.result_arrays import Results
from realtime.kernel.fast.sums import Summation, Sums
from realtime.kernel.rules import Method, Rules

# Rows summed at a time: enough to amortise NumPy's calls, few enough to stay in the CPU's cache.
_CHUNK_ROWS = 60_000


@dataclass(frozen=True)
class Record:
    """One source's rows, sorted by unit name and time, with ties in order of storage."""

    within: Signals  # Stamped in the window.
    before: Signals  # Stamped earlier. Their `tail` is enough.
    condensed: Condensed = field(default_factory=Condensed.none)  # Taken out of `within`.


def integrate(
    start_ms: int,
    end_ms: int,
    schedule: Schedule,
    rules: Rules,
    ems: Record,
    plant: Record | None = None,
    now_ms: int | None = None,
) -> Results:
    """Results for the whole intervals of a window; with `now_ms`, their running values."""
    units = sorted_union([ems.within.units, schedule.units, plant.within.units if plant else []])
    window = _Window(units, start_ms, end_ms, rules, now_ms)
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
        summation = Summation(plan, self.span_ms, method, cutoff_ms)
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
            summation.checks.add_rivals(chunk, key, pieces)
            first_rows, stretches = record.condensed.among(rows)
            first_pieces = pieces.take(pieces.key.searchsorted(key[first_rows]))
            summation.add_stretches(stretches, first_pieces)
        return summation.finish(lead)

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
