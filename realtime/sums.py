"""Exact sums of the step function over cells. A cell is one unit in one interval."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.market_time import INTERVAL_MS
from connectors.signals import N_PCT, NO_STATE, OUT_OF_REGULATION, SETPOINT
from realtime.pieces import N_NEUTRAL, Pieces
from realtime.rules import Method

Int64s = NDArray[np.int64]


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

    @classmethod
    def zeros(cls, cells: int) -> "Sums":
        return cls(*np.zeros((len(fields(cls)), cells), np.int64))

    def take(self, cells: NDArray[Any] | slice) -> "Sums":
        """A view for a slice, so that adding to it adds to the whole."""
        return Sums(*(getattr(self, field.name)[cells] for field in fields(self)))

    def replace_where(self, chosen: NDArray[np.bool_], other: "Sums") -> None:
        for field in fields(self):
            np.copyto(getattr(self, field.name), getattr(other, field.name), where=chosen)


def add_pieces(
    sums: Sums,
    pieces: Pieces,
    lead: Pieces,
    nfa_w: Int64s,
    method: Method,
    cutoff_ms: int | None,
) -> None:
    """Add to the cells of the units in `lead`, as far as `cutoff_ms` into the window."""
    cells = len(nfa_w)
    per_unit = cells // len(lead.key)
    span_ms = per_unit * INTERVAL_MS
    edges = np.arange(cells + 1) * INTERVAL_MS
    bounds = np.searchsorted(pieces.key, edges)
    counts = np.diff(bounds)
    filled = np.flatnonzero(counts)
    firsts, lasts = bounds[filled], bounds[filled + 1] - 1

    def before_cutoff(duration_ms: Int64s, key: Int64s) -> Int64s:
        if cutoff_ms is None:
            return duration_ms
        return np.clip(cutoff_ms - key % span_ms, 0, duration_ms)

    def total(values: NDArray[Any]) -> Int64s:
        totals = np.zeros(cells, np.int64)
        totals[filled] = np.add.reduceat(values, firsts, dtype=np.int64)
        return totals

    def count_of_few(chosen: NDArray[np.bool_]) -> Int64s:
        return np.diff(np.searchsorted(np.flatnonzero(chosen), bounds))

    # Each cell opens with whatever was requested before it, until its own first piece.
    cell_unit = np.arange(cells) // per_unit
    head = lead.take(cell_unit)
    follows_piece = np.flatnonzero(bounds[:-1] > bounds[cell_unit * per_unit])
    head.put(follows_piece, pieces.take(bounds[follows_piece] - 1))
    head_end = edges[1:].copy()
    head_end[filled] = pieces.key[firsts]
    head_ms = np.maximum(np.minimum(head_end, head.key + head.reach_ms) - edges[:-1], 0)
    head_ms = before_cutoff(head_ms, edges[:-1])
    head_weight = head_ms if method == "time" else np.zeros(cells, np.int64)
    _accumulate(sums, head, head_ms, head_weight, np.copy, lambda: nfa_w)

    if len(filled):
        duration_ms = np.empty_like(pieces.key)
        np.subtract(pieces.key[1:], pieces.key[:-1], out=duration_ms[:-1])
        duration_ms[lasts] = edges[filled + 1] - pieces.key[lasts]
        np.minimum(duration_ms, pieces.reach_ms, out=duration_ms)
        duration_ms = before_cutoff(duration_ms, pieces.key)
        weight = duration_ms if method == "time" else pieces.is_sample.astype(np.int64)
        _accumulate(sums, pieces, duration_ms, weight, total, lambda: np.repeat(nfa_w, counts))
        sums.timestamps += counts
        sums.samples += counts - count_of_few(~pieces.is_sample)
        sums.out_of_range += count_of_few(pieces.out_of_range)
    sums.full_weight += INTERVAL_MS if method == "time" else sums.samples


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

    def total_where(values: Int64s, chosen: NDArray[np.bool_], total_of_all: Int64s) -> Int64s:
        return total_of_all if chosen.all() else total(values * chosen)

    by_time = weight is duration_ms
    covered = total(duration_ms)
    weights = covered if by_time else total(weight)
    sums.covered_ms += covered
    if (assumed := pieces.state == NO_STATE).any():
        sums.assumed_weight += total_where(weight, assumed, weights)

    # A piece with no value has no weight, so only a mix of both kinds needs telling apart.
    is_setpoint = pieces.kind == SETPOINT
    any_setpoint = bool(is_setpoint.any())
    mixed = any_setpoint and bool((pieces.kind == N_PCT).any())
    setpoint_weight = total(weight * is_setpoint) if mixed else weights * any_setpoint
    sums.setpoint_weight += setpoint_weight
    sums.n_weight += weights - setpoint_weight

    if len(idle := np.flatnonzero(pieces.state == OUT_OF_REGULATION)):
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
