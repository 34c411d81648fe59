"""Exact sums of the step function over cells. A cell is one unit in one interval."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import INTERVAL_MS
from connectors.model.signals import (
    IN_REGULATION,
    N_PCT,
    NO_STATE,
    NO_VALUE,
    OUT_OF_REGULATION,
    SETPOINT,
)
from realtime.kernel.fast.condenser import Runs
from realtime.kernel.fast.pieces import N_NEUTRAL, Pieces
from realtime.kernel.rules import Method

Int64s = NDArray[np.int64]
# Named once: an inner function's annotations are worked out on every call of the outer one.
_RowNumbers = NDArray[np.intp]


@dataclass
class Sums:
    """Per cell. A weight is milliseconds under method `time`, a count of values under `mean`."""

    timestamps: Int64s
    samples: Int64s
    out_of_range: Int64s
    covered_ms: Int64s
    regulated_ms: Int64s
    full_weight: Int64s  # What the sums are divided by.
    n_weight: Int64s
    setpoint_weight: Int64s
    regulated_weight: Int64s
    assumed_weight: Int64s
    n_up: Int64s  # (N - 50 %) x weight, in millionths of a percent.
    n_down: Int64s
    setpoint_up: Int64s  # (PfRS - NFa) x weight, in watts.
    setpoint_down: Int64s

    def take(self, cells: NDArray[Any]) -> "Sums":
        return Sums(*(getattr(self, field.name)[cells] for field in fields(self)))

    def replace_where(self, chosen: NDArray[np.bool_], other: "Sums") -> None:
        for field in fields(self):
            np.copyto(getattr(self, field.name), getattr(other, field.name), where=chosen)


class Summation:
    """Sums over an axis of milliseconds that lays the units end to end, `span_ms` for each.

    Give `add` all the pieces, in order and by whole units; then `finish`.
    """

    def __init__(self, nfa_w: Int64s, span_ms: int, method: Method, cutoff_ms: int | None) -> None:
        self._nfa_w, self._span_ms, self._cutoff_ms = nfa_w, span_ms, cutoff_ms
        self._by_time = method == "time"
        self._edges = np.arange(len(nfa_w) + 1) * INTERVAL_MS
        self._totals = np.zeros((len(fields(Sums)), len(nfa_w)), np.int64)
        self._first_key = self._edges[1:].copy()  # Per cell; its end if it has no piece.
        self._last = Pieces.blank(len(nfa_w))

    def add(self, pieces: Pieces, cells: slice) -> None:
        """What each piece contributes to the cell that it begins in."""
        bounds = pieces.key.searchsorted(self._edges[cells.start : cells.stop + 1])
        filled = (bounds[1:] > bounds[:-1]).nonzero()[0]
        if not len(filled):
            return
        firsts, stops = bounds[filled], bounds[filled + 1]
        filled += cells.start
        last = pieces.take(stops - 1)
        self._first_key[filled] = pieces.key[firsts]
        self._last.put(filled, last)

        duration_ms = np.empty_like(pieces.key)
        np.subtract(pieces.key[1:], pieces.key[:-1], out=duration_ms[:-1])
        duration_ms[stops - 1] = self._edges[filled + 1] - last.key
        np.minimum(duration_ms, pieces.reach_ms, out=duration_ms)
        no_sample = (~pieces.is_sample).nonzero()[0]
        duration_ms[no_sample[pieces.kind[no_sample] == NO_VALUE]] = 0
        duration_ms = self._before_cutoff(duration_ms, pieces.key)

        def count_of_few(rows: _RowNumbers) -> Int64s:
            return rows.searchsorted(stops) - rows.searchsorted(firsts)

        totals = np.zeros((len(self._totals), len(filled)), np.int64)
        sums = Sums(*totals)
        sums.timestamps += stops - firsts
        sums.samples += sums.timestamps - count_of_few(no_sample)
        sums.out_of_range += count_of_few(no_sample[pieces.out_of_range[no_sample]])
        _accumulate(
            sums,
            pieces,
            duration_ms,
            duration_ms if self._by_time else pieces.is_sample.astype(np.int64),
            lambda values: np.add.reduceat(values, firsts),
            lambda: self._nfa_w[filled].repeat(sums.timestamps),
        )
        self._totals[:, filled] = totals

    def add_runs(self, runs: Runs, first: Pieces) -> None:
        """After `add`: what was left out of its pieces. `first` has each run's first piece."""
        sums, cell = Sums(*self._totals), first.key // INTERVAL_MS
        weight = runs.duration_ms if self._by_time else runs.samples
        regulating, by_n = first.state != OUT_OF_REGULATION, first.kind == N_PCT
        up = (runs.gross + runs.net) // 2 * regulating
        down = (runs.gross - runs.net) // 2 * regulating
        for total, share in (
            (sums.timestamps, runs.samples),
            (sums.samples, runs.samples),
            (sums.covered_ms, runs.duration_ms),
            (sums.regulated_ms, runs.duration_ms * regulating),
            (sums.n_weight, weight * by_n),
            (sums.setpoint_weight, weight * ~by_n),
            (sums.regulated_weight, weight * regulating),
            (sums.assumed_weight, weight * (first.state == NO_STATE)),
            (sums.n_up, up * by_n),
            (sums.n_down, down * by_n),
            (sums.setpoint_up, up * ~by_n),
            (sums.setpoint_down, down * ~by_n),
        ):
            np.add.at(total, cell, share)

    def finish(self, lead: Pieces) -> Sums:
        """Each cell opens with what was requested before it, until its own first piece."""
        sums, starts = Sums(*self._totals), self._edges[:-1]
        cell, unit = np.arange(len(starts)), starts // self._span_ms
        latest_filled = np.maximum.accumulate(np.where(sums.timestamps > 0, cell, -1))
        previous = np.append(-1, latest_filled[:-1])[: len(cell)]
        follows_piece = np.flatnonzero((previous >= 0) & (unit[previous] == unit))
        head = lead.take(unit)
        head.put(follows_piece, self._last.take(previous[follows_piece]))
        head_ms = np.maximum(np.minimum(self._first_key, head.expiry) - starts, 0)
        head_ms = self._before_cutoff(head_ms, starts)
        weight = head_ms if self._by_time else np.zeros_like(head_ms)
        _accumulate(sums, head, head_ms, weight, np.copy, lambda: self._nfa_w)
        sums.full_weight += INTERVAL_MS if self._by_time else sums.samples
        return sums

    def _before_cutoff(self, duration_ms: Int64s, key: Int64s) -> Int64s:
        if self._cutoff_ms is None:
            return duration_ms
        return np.clip(self._cutoff_ms - key % self._span_ms, 0, duration_ms)


def _accumulate(
    sums: Sums,
    pieces: Pieces,
    duration_ms: Int64s,
    weight: Int64s,
    total: Callable[[Int64s], Int64s],
    nfa_w_per_piece: Callable[[], Int64s],
) -> None:
    """DN/257 eq. 11-14, short of the factor BRS. Up and down are never netted.

    Overwrites `duration_ms` and `weight`.
    """
    by_time = weight is duration_ms
    covered = total(duration_ms)
    weights = covered if by_time else total(weight)
    sums.covered_ms += covered
    if pieces.state.min(initial=IN_REGULATION) == NO_STATE:
        assumed = pieces.state == NO_STATE
        sums.assumed_weight += weights if assumed.all() else total(weight * assumed)

    # A piece with no value has no weight, so only a mix of both kinds needs telling apart.
    is_setpoint = pieces.kind == SETPOINT
    any_setpoint = bool(is_setpoint.any())
    mixed = any_setpoint and bool((pieces.kind == N_PCT).any())
    setpoint_weight = total(weight * is_setpoint) if mixed else weights * any_setpoint
    sums.setpoint_weight += setpoint_weight
    sums.n_weight += weights - setpoint_weight

    if len(idle := (pieces.state == OUT_OF_REGULATION).nonzero()[0]):
        duration_ms[idle] = weight[idle] = 0
        covered = total(duration_ms)
        weights = covered if by_time else total(weight)
    sums.regulated_ms += covered
    sums.regulated_weight += weights

    def add_areas(area: Int64s, up: Int64s, down: Int64s) -> None:
        area *= weight
        net = total(area)
        gross = total(np.abs(area, out=area))
        up += (gross + net) // 2
        down += (gross - net) // 2

    if any_setpoint:
        deviation = pieces.value - nfa_w_per_piece()
        add_areas(
            deviation * is_setpoint if mixed else deviation, sums.setpoint_up, sums.setpoint_down
        )
    if mixed or not any_setpoint:
        deviation = pieces.value - N_NEUTRAL
        add_areas(deviation * ~is_setpoint if mixed else deviation, sums.n_up, sums.n_down)
