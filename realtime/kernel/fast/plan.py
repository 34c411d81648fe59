"""The schedule in force for each cell: of the rows that cover it, the latest received."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Columns
from connectors.model.market_time import INTERVAL_MS
from connectors.model.names import positions
from connectors.model.schedules import Schedule


@dataclass(frozen=True)
class Plan(Columns):
    scheduled: NDArray[np.bool_]
    nfa_w: NDArray[np.int64]  # NF + DD (DN/257 eq. 1).
    rrsc_w: NDArray[np.int64]
    rrss_w: NDArray[np.int64]

    @property
    def brs_w(self) -> NDArray[np.int64]:
        """DN/257 eq. 2."""
        return self.rrsc_w + self.rrss_w


def rows_in_force(
    schedule: Schedule, units: Sequence[str], start_ms: int, end_ms: int
) -> NDArray[np.intp]:
    """Per cell, units first, the schedule's row number; -1 where it has none."""
    intervals = (end_ms - start_ms) // INTERVAL_MS
    rows = schedule.overlapping(start_ms, end_ms)
    unit = positions(schedule.units, units)[schedule.unit[rows]].astype(np.intp)
    rows, unit = rows[unit >= 0], unit[unit >= 0]
    first = np.maximum(schedule.start_ms[rows] - start_ms, 0) // INTERVAL_MS
    lengths = np.minimum((schedule.end_ms[rows] - start_ms) // INTERVAL_MS, intervals) - first
    offsets = np.cumsum(lengths) - lengths
    cells = np.repeat(unit * intervals + first - offsets, lengths) + np.arange(lengths.sum())
    in_force = np.full(len(units) * intervals, -1, np.intp)
    np.maximum.at(in_force, cells, np.repeat(rows, lengths))
    return in_force


def plan_for(schedule: Schedule, units: Sequence[str], start_ms: int, end_ms: int) -> Plan:
    in_force = rows_in_force(schedule, units, start_ms, end_ms)
    scheduled = in_force >= 0
    rows = schedule.take(in_force[scheduled])

    def per_cell(power_w: NDArray[np.int64]) -> NDArray[np.int64]:
        cells = np.zeros(len(in_force), np.int64)
        cells[scheduled] = power_w
        return cells

    nfa_w = rows.nf_w + rows.dispatch_w
    return Plan(scheduled, per_cell(nfa_w), per_cell(rows.rrsc_w), per_cell(rows.rrss_w))
