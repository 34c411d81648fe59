"""Exact sums of the step function over cells. A cell is one unit in one interval."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Columns, Int64s
from connectors.model.market_time import INTERVAL_MS
from connectors.model.signals import N_PCT, NO_STATE, NO_VALUE, OUT_OF_REGULATION
from realtime.kernel.fast.checks import Checks
from realtime.kernel.fast.pieces import Pieces
from realtime.kernel.fast.plan import Plan
from realtime.kernel.fast.stretches import Stretches, deviation_sums, weight_by
from realtime.kernel.rules import FROZEN_SAMPLES, Method


@dataclass(frozen=True)
class Sums(Columns):
    """Per cell. A weight is milliseconds under method `time`, a count of values under `mean`."""

    timestamps: Int64s
    samples: Int64s
    out_of_range: Int64s
    covered_ms: Int64s
    regulated_ms: Int64s
    idle_ms: Int64s  # Out of regulation, whether or not a value is held.
    full_weight: Int64s  # What the sums are divided by.
    n_weight: Int64s
    setpoint_weight: Int64s
    regulated_weight: Int64s
    assumed_weight: Int64s
    n_up: Int64s  # (N - 50 %) x weight, in millionths of a percent.
    n_down: Int64s
    setpoint_up: Int64s  # (PfRS - NFa) x weight, in watts.
    setpoint_down: Int64s
    doubted_ms: Int64s
    fraction_ms: Int64s
    off_band: Int64s
    disagree: Int64s
    # The kind and value that all its samples have, if they come every cycle; else NO_VALUE and 0.
    only_kind: Int64s
    only_value: Int64s
    frozen: Int64s

    def replace_where(self, chosen: NDArray[np.bool_], other: "Sums") -> None:
        for field in fields(self):
            np.copyto(getattr(self, field.name), getattr(other, field.name), where=chosen)


class Summation:
    """Sums over an axis of milliseconds that lays the units end to end, `span_ms` for each.

    Give `add` all the pieces, in order and by whole units; then `finish`.
    """

    def __init__(
        self, plan: Plan, checks: Checks, span_ms: int, method: Method, cutoff_ms: int | None
    ) -> None:
        nfa_w, self.checks = plan.nfa_w, checks
        self._nfa_w, self._span_ms, self._cutoff_ms = nfa_w, span_ms, cutoff_ms
        self._method = method
        self._edges = np.arange(len(nfa_w) + 1) * INTERVAL_MS
        self._sums = Sums(*np.zeros((len(fields(Sums)), len(nfa_w)), np.int64))
        self._first_key = self._edges[1:].copy()  # Per cell; its end if it has no piece.
        self._last = Pieces.blank(len(nfa_w))
        self._same_samples = np.zeros(len(nfa_w), np.int64)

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
        self._add_idle(pieces, duration_ms)
        np.minimum(duration_ms, pieces.reach_ms, out=duration_ms)
        self._sums.timestamps[filled] = stops - firsts
        if (stops - firsts).max() >= FROZEN_SAMPLES:
            self._add_only_values(pieces)
        np.add.at(self._sums.out_of_range, pieces.key[pieces.out_of_range] // INTERVAL_MS, 1)

        begins = np.zeros(len(duration_ms), np.bool_)
        begins[1:] = (pieces.kind[1:] != pieces.kind[:-1]) | (pieces.state[1:] != pieces.state[:-1])
        begins[1:] |= pieces.doubted[1:] != pieces.doubted[:-1]
        begins[firsts] = True
        self._add_pieces(pieces, duration_ms, begins.nonzero()[0])

    def add_stretches(self, stretches: Stretches, first: Pieces) -> None:
        """The rules of state. A stretch has the cell, kind and state of its `first` piece."""
        sums, cell = self._sums, first.key // INTERVAL_MS
        weight = weight_by(self._method, stretches.duration_ms, stretches.samples)
        regulating, by_n = first.state != OUT_OF_REGULATION, first.kind == N_PCT
        for total, share in (
            (sums.samples, stretches.samples),
            (sums.covered_ms, stretches.duration_ms),
            (sums.regulated_ms, stretches.duration_ms * regulating),
            (sums.doubted_ms, stretches.duration_ms * first.doubted),
            (sums.n_weight, weight * by_n),
            (sums.setpoint_weight, weight * ~by_n),
            (sums.regulated_weight, weight * regulating),
            (sums.assumed_weight, weight * (first.state == NO_STATE)),
            (sums.n_up, stretches.up * (regulating & by_n)),
            (sums.n_down, stretches.down * (regulating & by_n)),
            (sums.setpoint_up, stretches.up * (regulating & ~by_n)),
            (sums.setpoint_down, stretches.down * (regulating & ~by_n)),
        ):
            np.add.at(total, cell, share)

    def finish(self, lead: Pieces, beside: Callable[[], tuple[Plan, Plan]]) -> Sums:
        """Each cell opens with what was requested before it, until its own first piece."""
        sums, checks, starts = self._sums, self.checks, self._edges[:-1]
        cell, unit = np.arange(len(starts)), starts // self._span_ms
        latest_filled = np.maximum.accumulate(np.where(sums.timestamps > 0, cell, -1))
        previous = np.append(-1, latest_filled[:-1])[: len(cell)]
        follows_piece = np.flatnonzero((previous >= 0) & (unit[previous] == unit))
        head = lead.take(unit)
        head.put(follows_piece, self._last.take(previous[follows_piece]))
        head_ms = np.maximum(np.minimum(self._first_key, head.key + head.reach_ms) - starts, 0)
        head = head._replace(key=starts, is_sample=np.zeros(len(cell), np.bool_))
        self._add_idle(head, self._first_key - starts)
        self._add_pieces(head, head_ms, cell)
        sums.full_weight[:] = weight_by(self._method, INTERVAL_MS, sums.samples)
        sums.fraction_ms[:], sums.off_band[:] = checks.fraction_ms(), checks.off_band(beside)
        sums.disagree[:] = checks.disagree
        is_only = self._same_samples == sums.samples
        sums.only_kind[~is_only] = sums.only_value[~is_only] = 0
        return sums

    def _add_only_values(self, pieces: Pieces) -> None:
        """Each long run of equal samples. `finish` sees whether it is all that its cell has."""
        key, kind, value = (c[pieces.is_sample] for c in (pieces.key, pieces.kind, pieces.value))
        if (value[FROZEN_SAMPLES - 1 :] == value[: 1 - FROZEN_SAMPLES]).any():
            cell = key // INTERVAL_MS
            firsts = (np.diff(cell, prepend=-1) | np.diff(value * 4 + kind, prepend=0)).nonzero()[0]
            counts = np.diff(firsts, append=len(cell))
            firsts, counts = firsts[counts >= FROZEN_SAMPLES], counts[counts >= FROZEN_SAMPLES]
            at, sums = cell[firsts], self._sums
            sums.only_kind[at], sums.only_value[at] = kind[firsts], value[firsts]
            self._same_samples[at] = counts

    def _until_cutoff(self, key: Int64s, duration_ms: Int64s) -> Int64s:
        if self._cutoff_ms is None:
            return duration_ms
        return np.clip(self._cutoff_ms - key % self._span_ms, 0, duration_ms)

    def _add_idle(self, pieces: Pieces, to_next_ms: Int64s) -> None:
        if len(idle := (pieces.state == OUT_OF_REGULATION).nonzero()[0]):
            key = pieces.key[idle]
            idle_ms = self._until_cutoff(key, to_next_ms[idle])
            np.add.at(self._sums.idle_ms, key // INTERVAL_MS, idle_ms)

    def _add_pieces(self, pieces: Pieces, duration_ms: Int64s, firsts: NDArray[np.intp]) -> None:
        """Stretches begin at `firsts`."""
        duration_ms[pieces.kind == NO_VALUE] = 0
        duration_ms = self._until_cutoff(pieces.key, duration_ms)
        self.checks.add(pieces, duration_ms)
        first, weight = pieces.take(firsts), weight_by(self._method, duration_ms, pieces.is_sample)
        nfa_w = self._nfa_w[first.key // INTERVAL_MS]
        samples = np.add.reduceat(pieces.is_sample, firsts, dtype=np.int64)
        areas = deviation_sums(pieces.value, weight, firsts, first.kind, nfa_w)
        self.add_stretches(Stretches(samples, np.add.reduceat(duration_ms, firsts), *areas), first)
