"""Eq. 11-14 of DN/257 over stretches: consecutive values of one cell, one kind and one state."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s
from connectors.model.signals import SETPOINT
from realtime.kernel.fast.pieces import N_NEUTRAL
from realtime.kernel.rules import Method

_Time = TypeVar("_Time")
_Count = TypeVar("_Count")


class Stretches(NamedTuple):
    """Their sums, before any rule of state. `up` and `down` are as in `Sums`."""

    samples: Int64s
    duration_ms: Int64s
    up: Int64s
    down: Int64s


def weight_by(method: Method, duration_ms: _Time, samples: _Count) -> _Time | _Count:
    """Values weigh the time that they held (8.3), or one each (8.4.2, 8.4.3)."""
    return duration_ms if method == "time" else samples


def deviation_sums(
    value: Int64s,
    weight: NDArray[np.integer | np.bool_],
    firsts: NDArray[np.intp],
    kind: NDArray[np.uint8],
    nfa_w: Int64s,
) -> tuple[Int64s, Int64s]:
    """Up and down, never netted: N - 50 %, short of the factor BRS, or PfRS - NFa.

    `value` and `weight` are per row. Stretches begin at `firsts`, each with its kind and NFa.
    """
    if (by_setpoint := kind == SETPOINT).any():
        area = np.where(by_setpoint, nfa_w, N_NEUTRAL).repeat(np.diff(firsts, append=len(value)))
        np.subtract(value, area, out=area)
    else:
        area = value - N_NEUTRAL
    area *= weight
    net = np.add.reduceat(area, firsts)
    gross = np.add.reduceat(np.abs(area, out=area), firsts)
    return (gross + net) // 2, (gross - net) // 2
