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
        sums.samples += counts if pieces.is_sample.all() else total(pieces.is_sample)
        if pieces.out_of_range.any():
            sums.out_of_range += total(pieces.out_of_range)
    sums.full_weight += INTERVAL_MS if method == "time" else sums.samples


def _accumulate(
    sums: Sums,
    pieces: Pieces,
    duration_ms: Int64s,
    weight: Int64s,
    total: Callable[[Int64s], Int64s],
    nfa_w_per_piece: Callable[[], Int64s],
) -> None:
    """DN/257 eq. 11-14, short of the factor BRS. Up and down are never netted."""

    def restricted(values: Int64s, totals: Int64s, to: NDArray[np.bool_]) -> tuple[Int64s, Int64s]:
        if to.all():
            return values, totals
        kept = values * to
        return kept, total(kept)

    covered = total(duration_ms)
    weights = covered if weight is duration_ms else total(weight)
    regulating = pieces.state != OUT_OF_REGULATION
    active, active_total = restricted(weight, weights, regulating)
    sums.covered_ms += covered
    sums.regulated_weight += active_total
    sums.regulated_ms += (
        active_total if weight is duration_ms else restricted(duration_ms, covered, regulating)[1]
    )
    if (assumed := pieces.state == NO_STATE).any():
        sums.assumed_weight += restricted(weight, weights, assumed)[1]

    for kind, kind_weight, up, down in (
        (N_PCT, sums.n_weight, sums.n_up, sums.n_down),
        (SETPOINT, sums.setpoint_weight, sums.setpoint_up, sums.setpoint_down),
    ):
        of_kind = pieces.kind == kind
        if not of_kind.any():
            continue
        kind_weight += restricted(weight, weights, of_kind)[1]
        area = pieces.value - (N_NEUTRAL if kind == N_PCT else nfa_w_per_piece())
        area *= active
        if not of_kind.all():
            area *= of_kind
        net = total(area)
        gross = total(np.abs(area, out=area))
        up += (gross + net) // 2
        down += (gross - net) // 2
