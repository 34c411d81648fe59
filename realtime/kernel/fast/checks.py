"""Signs that a signal is not what it seems, for every cell. `plain_checks` says each in words."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s, Mask
from connectors.model.fixed_point import MICRO
from connectors.model.limits import ORDINARY_HOLD_MS
from connectors.model.market_time import HOUR_MS, INTERVAL_MS
from connectors.model.signals import N_PCT, NO_VALUE, OUT_OF_REGULATION, SETPOINT, Signals
from realtime.kernel import rules
from realtime.kernel.fast.events import losing_values
from realtime.kernel.fast.pieces import N_FULL, N_NEUTRAL, Pieces, usable_values
from realtime.kernel.fast.plan import Plan


def long_ms(coverable_ms: Int64s) -> Int64s:
    """How long a sign must last to count."""
    return np.maximum(coverable_ms * rules.LONG_S_OF_900 // 900, rules.SHORTEST_LONG_MS)


def band_limits_w(plan: Plan) -> tuple[Int64s, Int64s]:
    """Per cell, the lowest and the highest set-point that are not far outside the band."""
    margin_w = plan.brs_w // 4
    return plan.nfa_w - plan.rrss_w - margin_w, plan.nfa_w + plan.rrsc_w + margin_w


class _Small(NamedTuple):
    """Pieces with an N within -1..1."""

    key: Int64s
    sent: Int64s
    counted_ms: Int64s  # 0 at exactly 0 and out of regulation, which do not end a run either.
    ends_run: Mask  # The piece before it, in its cell, is not small.


class _Outside(NamedTuple):
    """Pieces with a set-point far outside the band."""

    cell: Int64s
    start_ms: Int64s
    end_ms: Int64s
    value: Int64s

    def held_ms(self, from_ms: int | Int64s, to_ms: int | Int64s) -> Int64s:
        end_ms: Int64s = np.minimum(self.end_ms, to_ms)
        return (end_ms - np.maximum(self.start_ms, from_ms)).clip(0)


def may_rest_at(kind: Int64s, value: Int64s, plan: Plan) -> Mask:
    by_n = kind == N_PCT
    points = np.where(
        by_n,
        np.array([[0], [N_NEUTRAL], [N_FULL]]),
        [plan.nfa_w - plan.rrss_w, plan.nfa_w, plan.nfa_w + plan.rrsc_w],
    )
    nearest = np.abs(value - points).min(axis=0)
    found: Mask = nearest * MICRO <= np.where(by_n, N_FULL, plan.brs_w) * rules.NEAR_POSITION
    return found


class Checks:
    """Give `add` every piece once, and a cell's own pieces in one call."""

    def __init__(self, plan: Plan, weighs_doubts: bool) -> None:
        self._plan, self._weighs_doubts = plan, weighs_doubts
        self._nfa_w, self._brs_w = plan.nfa_w, np.maximum(plan.brs_w, 1)
        self._lowest_w, self._highest_w = band_limits_w(plan)
        self._small: list[_Small] = []
        self._came_down = np.zeros(len(plan.nfa_w), np.bool_)
        self._outside: list[_Outside] = []
        self.disagree = np.zeros(len(plan.nfa_w), np.bool_)

    def add(self, pieces: Pieces, duration_ms: Int64s) -> None:
        self._add_small(pieces, duration_ms)
        self._add_off_band(pieces, duration_ms)
        crowded = pieces.key[1:][np.diff(pieces.key) < rules.CROWDED_MS] // INTERVAL_MS
        # One crowded jump is part of two round trips at most.
        cells, counts = np.unique(crowded, return_counts=True)
        if len(cells := cells[counts >= rules.ROUND_TRIPS // 2]):
            cell, start_ms = np.divmod(pieces.key, INTERVAL_MS)
            chosen = np.isin(cell, cells) & (start_ms > 0) & (duration_ms > 0)
            self._add_interleaved(pieces.take(chosen))

    def add_rivals(self, rows: Signals, key: Int64s, pieces: Pieces) -> None:
        """`pieces` are those of these rows."""
        if len(pieces.key) == len(rows) or not len(lost := losing_values(rows, key)):
            return
        kind, value, _ = usable_values(rows.take(lost))
        samples, key = pieces.take(pieces.is_sample), key[lost]
        rival = (kind != NO_VALUE) & np.isin(key, samples.key)
        key, cell = key[rival], key[rival] // INTERVAL_MS
        at = samples.key.searchsorted(key)
        first, stop = (samples.key.searchsorted((cell + n) * INTERVAL_MS) for n in (0, 1))
        levels = np.append(self._position(samples.key, samples.kind, samples.value), 0)
        position = self._position(key, kind[rival], value[rival])
        if not len(others := np.unique(key[position != levels[at]])):
            return
        beside = np.array([others.searchsorted(key) - 1, others.searchsorted(key, side="right")])
        other = np.append(others, -1)[beside]
        step_ms = np.where(other // INTERVAL_MS == cell, np.abs(other - key), INTERVAL_MS).min(
            axis=0
        )
        step_ms = np.minimum(step_ms % INTERVAL_MS, rules.LONGEST_MEAN_MS * self._weighs_doubts)
        low = np.minimum(samples.key.searchsorted(key - step_ms), at - 1)
        high = np.maximum(samples.key.searchsorted(key + step_ms, side="right"), at + 2)
        reaches_out = (low < first) | (high > stop)
        reaches_out |= (key - step_ms) // INTERVAL_MS != (key + step_ms) // INTERVAL_MS
        bounds = np.column_stack([np.maximum(low, first), np.minimum(high, stop)]).ravel()
        lowest, highest = (way.reduceat(levels, bounds)[::2] for way in (np.minimum, np.maximum))
        tolerance = np.maximum(
            self._tolerance(key, kind[rival], value[rival]),
            self._tolerance(key, samples.kind[at], samples.value[at]),
        )
        beyond = np.maximum(lowest - position, position - highest)
        at_edge = (stop - first > 2) & reaches_out
        self.disagree[cell[(beyond > tolerance) & ~at_edge]] = True

    def fraction_ms(self) -> Int64s:
        longest_ms = np.zeros_like(self._nfa_w)
        if not self._small:
            return longest_ms
        small = _Small(*map(np.concatenate, zip(*self._small, strict=True)))
        order = small.key.argsort(kind="stable")
        cell = small.key[order] // INTERVAL_MS
        run = np.cumsum(small.ends_run[order] | (np.diff(cell, prepend=-1) != 0))
        counted = small.counted_ms[order] > 0
        order, cell, run = order[counted], cell[counted], run[counted]
        if len(firsts := np.diff(run, prepend=-1).nonzero()[0]):
            sent = small.sent[order]
            moves = np.abs(np.diff(sent, prepend=0))
            moves[firsts] = 0
            count = np.diff(firsts, append=len(run))
            is_high = np.add.reduceat(np.abs(sent), firsts) > rules.FRACTION_BEYOND_NOISE * count
            is_high &= ~(self._came_down[cell[firsts]] & self._weighs_doubts)
            median = sent[np.lexsort((sent, run))[firsts + (count - 1) // 2]]
            from_rest = np.abs(sent - (median * (~is_high & self._weighs_doubts)).repeat(count))
            wanders = np.add.reduceat(from_rest, firsts) > 2 * np.add.reduceat(moves, firsts)
            is_away = np.minimum(np.abs(sent), from_rest) > rules.FRACTION_FLOOR
            run_ms = np.add.reduceat(small.counted_ms[order] * is_away, firsts)
            np.maximum.at(longest_ms, cell[firsts], run_ms * (is_high | wanders))
        return longest_ms

    def off_band(self, beside: Callable[[], tuple[Plan, Plan]]) -> Int64s:
        """Watt-hours, rounded up; before version 4 of the rules, milliseconds."""
        total = np.zeros_like(self._nfa_w)
        if not self._outside:
            return total
        outside = _Outside(*map(np.concatenate, zip(*self._outside, strict=True)))
        cell, start_ms, end_ms, value = outside
        could_ramp = np.abs(value - self._nfa_w[cell]) <= rules.BEYOND_ANY_RAMP_MW * MICRO
        if not self._weighs_doubts:
            edge_ms = rules.RAMP_MS * could_ramp
            np.add.at(total, cell, outside.held_ms(edge_ms, INTERVAL_MS - edge_ms))
            return total
        (before, after), last_ramp_ms = beside(), INTERVAL_MS - rules.RAMP_MS
        for span, other, at_edge in (
            ((0, rules.RAMP_MS), before, start_ms < ORDINARY_HOLD_MS),
            ((rules.RAMP_MS, last_ramp_ms), self._plan, False),
            ((last_ramp_ms, INTERVAL_MS), after, end_ms > INTERVAL_MS - ORDINARY_HOLD_MS),
        ):
            shown = at_edge & could_ramp & ~other.scheduled[cell]
            lowest_w, highest_w = (
                np.where(other.scheduled, other.nfa_w + reserve_w, self._nfa_w)
                for reserve_w in (-other.rrss_w, other.rrsc_w)
            )
            np.minimum.at(lowest_w, cell[shown], value[shown])
            np.maximum.at(highest_w, cell[shown], value[shown])
            margin_w = self._plan.brs_w // 4
            lowest_w = np.minimum(lowest_w - margin_w, self._lowest_w)[cell]
            highest_w = np.maximum(highest_w + margin_w, self._highest_w)[cell]
            beyond_w = np.maximum(np.maximum(lowest_w - value, value - highest_w), 0)
            np.add.at(total, cell, beyond_w * outside.held_ms(*span))
        return -(-total // HOUR_MS)

    def _add_small(self, pieces: Pieces, duration_ms: Int64s) -> None:
        held = duration_ms > 0
        is_low = (pieces.sent <= rules.NEAR_LOWER_LIMIT) & (pieces.kind == N_PCT)
        came_down = is_low & held & (pieces.sent > rules.FRACTION_RANGE)
        self._came_down[pieces.key[came_down] // INTERVAL_MS] = True
        is_small = is_low & (np.abs(pieces.sent) <= rules.FRACTION_RANGE)
        if not len(at := (is_small & held).nonzero()[0]):
            return
        all_held = held.nonzero()[0]
        before = all_held[np.maximum(all_held.searchsorted(at) - 1, 0)]
        key, sent = pieces.key[at], pieces.sent[at]
        ends_run = ~is_small[before] & (pieces.key[before] // INTERVAL_MS == key // INTERVAL_MS)
        counts = (sent != 0) & (pieces.state[at] != OUT_OF_REGULATION)
        self._small.append(_Small(key, sent, duration_ms[at] * counts, ends_run))

    def _add_off_band(self, pieces: Pieces, duration_ms: Int64s) -> None:
        at = ((pieces.kind == SETPOINT) & (pieces.state != OUT_OF_REGULATION)).nonzero()[0]
        if not len(at):
            return
        cell, value = pieces.key[at] // INTERVAL_MS, pieces.value[at]
        outside = (value < self._lowest_w[cell]) | (value > self._highest_w[cell])
        outside &= (duration_ms[at] > 0) & (self._plan.brs_w[cell] > 0)
        if len(at := at[outside]):
            start_ms = pieces.key[at] % INTERVAL_MS
            span = start_ms, start_ms + duration_ms[at]
            self._outside.append(_Outside(cell[outside], *span, value[outside]))

    def _add_interleaved(self, steps: Pieces) -> None:
        key, cell = steps.key, steps.key // INTERVAL_MS
        level = self._position(key, steps.kind, steps.value) * (steps.state != OUT_OF_REGULATION)
        change = np.diff(level)
        tolerance = self._tolerance(key, steps.kind, steps.value)
        jumps = np.abs(change) > np.maximum(tolerance[1:], tolerance[:-1])
        at = (jumps & (cell[1:] == cell[:-1])).nonzero()[0]
        size, cell, from_ms, to_ms = change[at], cell[at], key[at], key[at + 1]
        undoes = (4 * np.abs(size[:-1] + size[1:]) < np.abs(size[:-1])) & (cell[1:] == cell[:-1])
        crowded = to_ms - from_ms < rules.CROWDED_MS
        quick = (crowded[:-1] | crowded[1:]) & (to_ms[1:] - from_ms[:-1] <= rules.ROUND_TRIP_MS)
        trips = (undoes & quick).nonzero()[0]
        series = np.cumsum(~undoes)[trips]
        self.disagree[cell[trips[np.bincount(series)[series] >= rules.ROUND_TRIPS]]] = True

    def _tolerance(self, key: Int64s, kind: NDArray[np.uint8], value: Int64s) -> Int64s:
        grain_w = np.max([grain * (value % grain == 0) for grain in rules.GRAINS_W], axis=0)
        grain_w *= (kind == SETPOINT) & self._weighs_doubts
        grain = grain_w * MICRO // self._brs_w[key // INTERVAL_MS]
        found: Int64s = np.maximum(grain - 1, rules.SAME_POSITION)
        return found

    def _position(self, key: Int64s, kind: NDArray[np.uint8], value: Int64s) -> Int64s:
        """The deviation asked for, in millionths of the band."""
        position = (value - N_NEUTRAL) // 100
        at = (kind == SETPOINT).nonzero()[0]
        cell = key[at] // INTERVAL_MS
        position[at] = (value[at] - self._nfa_w[cell]) * MICRO // self._brs_w[cell]
        return position
