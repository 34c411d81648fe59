"""The schedule in force for each cell: of the rows that cover it and count, the latest received."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Columns
from connectors.model.market_time import INTERVAL_MS
from connectors.model.schedules import Schedule


@dataclass(frozen=True)
class Plan(Columns):
    scheduled: NDArray[np.bool_]
    doubted: NDArray[np.bool_]
    nfa_w: NDArray[np.int64]  # NF + DD (DN/257 eq. 1).
    rrsc_w: NDArray[np.int64]
    rrss_w: NDArray[np.int64]

    @property
    def brs_w(self) -> NDArray[np.int64]:
        """DN/257 eq. 2."""
        return self.rrsc_w + self.rrss_w


def plan_for(schedule: Schedule, units: Sequence[str], start_ms: int, end_ms: int) -> Plan:
    cover = schedule.cover(units, np.arange(start_ms, end_ms + 1, INTERVAL_MS))
    in_force, doubted = cover.in_force(schedule)
    scheduled = in_force >= 0
    rows = schedule.take(in_force[scheduled])

    def per_cell(power_w: NDArray[np.int64]) -> NDArray[np.int64]:
        cells = np.zeros(len(in_force), np.int64)
        cells[scheduled] = power_w
        return cells

    nfa_w = rows.nf_w + rows.dispatch_w
    return Plan(scheduled, doubted, *map(per_cell, (nfa_w, rows.rrsc_w, rows.rrss_w)))
