"""Columns of exact powers, and looking rows up by their keys."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import INTERVALS_PER_HOUR

Watts = NDArray[np.int64]
Instants = NDArray[np.int64]
Indexes = NDArray[np.intp]
Mask = NDArray[np.bool_]
Span = tuple[int | None, int | None]  # None leaves that end open.


def find(sorted_keys: NDArray[np.int64], wanted: NDArray[np.int64]) -> Indexes:
    """Where each wanted key stands; -1 where it is absent."""
    if not len(sorted_keys):
        return np.full(wanted.shape, -1)
    place = np.minimum(np.searchsorted(sorted_keys, wanted), len(sorted_keys) - 1)
    return np.where(sorted_keys[place] == wanted, place, -1)


def within(start_ms: Instants, span: Span) -> Mask:
    return (start_ms >= (span[0] or 0)) & (start_ms < (span[1] or 2**62))


def by_hour(per_interval: NDArray[Any]) -> NDArray[Any]:
    """The last axis split into hours of four intervals."""
    return per_interval.reshape(*per_interval.shape[:-1], -1, INTERVALS_PER_HOUR)


def positive_part(power_w: Watts) -> Watts:
    return np.maximum(power_w, 0)


def quarter(sum_w: Watts) -> Watts:
    """A sum that is not negative x 0.25, rounded half up to the watt."""
    return (sum_w + 2) // 4
