"""Signs that a signal is not what it seems, for every cell. `plain_checks` says each in words."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s, Mask
from connectors.model.fixed_point import MICRO
from connectors.model.market_time import INTERVAL_MS
from connectors.model.signals import N_PCT, NO_VALUE, OUT_OF_REGULATION, SETPOINT, Signals
from realtime.kernel import rules
from realtime.kernel.fast.events import losing_values
from realtime.kernel.fast.pieces import N_NEUTRAL, Pieces, usable_values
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


class Checks:
    """Give `add` every piece once, and a cell's own pieces in one call."""

    def __init__(self, plan: Plan) -> None:
        self._nfa_w, self._brs_w = plan.nfa_w, np.maximum(plan.brs_w, 1)
        self._lowest_w, self._highest_w = band_limits_w(plan)
        self._small: list[_Small] = []
        self.off_band_ms = np.zeros(len(plan.nfa_w), np.int64)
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
        neighbours = np.clip(at + np.array([[-1], [0], [1]]), first, stop - 1)
        near = self._position(samples.key, samples.kind, samples.value)[neighbours]
        position = self._position(key, kind[rival], value[rival])
        beyond = np.maximum(near.min(axis=0) - position, position - near.max(axis=0))
        at_edge = (stop - first > 2) & ((at == first) | (at == stop - 1))
        self.disagree[cell[(beyond > rules.SAME_POSITION) & ~at_edge]] = True

    def fraction_ms(self) -> Int64s:
        longest_ms = np.zeros_like(self.off_band_ms)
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
            level, noise = np.add.reduceat(np.abs(sent), firsts), np.add.reduceat(moves, firsts)
            clear = (level > rules.FRACTION_BEYOND_NOISE * count) | (level > 2 * noise)
            off_limit_ms = small.counted_ms[order] * (np.abs(sent) > rules.FRACTION_FLOOR)
            run_ms = np.add.reduceat(off_limit_ms, firsts)
            np.maximum.at(longest_ms, cell[firsts], run_ms * clear)
        return longest_ms

    def _add_small(self, pieces: Pieces, duration_ms: Int64s) -> None:
        held = duration_ms > 0
        is_small = (np.abs(pieces.sent) <= rules.FRACTION_RANGE) & (pieces.kind == N_PCT)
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
        at, cell, value = at[outside], cell[outside], value[outside]
        could_ramp = np.abs(value - self._nfa_w[cell]) <= rules.BEYOND_ANY_RAMP_MW * MICRO
        start_ms, edge_ms = pieces.key[at] % INTERVAL_MS, rules.RAMP_MS * could_ramp
        end_ms = np.minimum(start_ms + duration_ms[at], INTERVAL_MS - edge_ms)
        np.add.at(self.off_band_ms, cell, np.maximum(end_ms - np.maximum(start_ms, edge_ms), 0))

    def _add_interleaved(self, steps: Pieces) -> None:
        key, cell = steps.key, steps.key // INTERVAL_MS
        level = self._position(key, steps.kind, steps.value) * (steps.state != OUT_OF_REGULATION)
        change = np.diff(level)
        at = ((np.abs(change) > rules.SAME_POSITION) & (cell[1:] == cell[:-1])).nonzero()[0]
        size, cell, from_ms, to_ms = change[at], cell[at], key[at], key[at + 1]
        undoes = (4 * np.abs(size[:-1] + size[1:]) < np.abs(size[:-1])) & (cell[1:] == cell[:-1])
        crowded = to_ms - from_ms < rules.CROWDED_MS
        quick = (crowded[:-1] | crowded[1:]) & (to_ms[1:] - from_ms[:-1] <= rules.ROUND_TRIP_MS)
        trips = (undoes & quick).nonzero()[0]
        series = np.cumsum(~undoes)[trips]
        self.disagree[cell[trips[np.bincount(series)[series] >= rules.ROUND_TRIPS]]] = True

    def _position(self, key: Int64s, kind: NDArray[np.uint8], value: Int64s) -> Int64s:
        """The deviation asked for, in millionths of the band."""
        position = (value - N_NEUTRAL) // 100
        at = (kind == SETPOINT).nonzero()[0]
        cell = key[at] // INTERVAL_MS
        position[at] = (value[at] - self._nfa_w[cell]) * MICRO // self._brs_w[cell]
        return position
