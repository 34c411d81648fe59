"""The hours or days that a statement gives as totals, laid over a ledger's intervals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s
from connectors.model.fixed_point import EMPTY


@dataclass(frozen=True)
class Spans:
    """A span's figure stands at its first interval. Arrays end in unit and interval."""

    length: Int64s  # In intervals. 0 at the later intervals of a span.

    @classmethod
    def of(
        cls, shape: tuple[int, ...], unit: NDArray[Any], first: Int64s, length: Int64s
    ) -> "Spans":
        lengths = np.ones(shape, np.int64)
        totals = np.stack([unit, first, length])[:, length > 1]
        for code, at, count in np.unique(totals, axis=1).T.tolist():
            lengths[code, at : at + count] = 0
            lengths[code, at] = count
        return cls(lengths)

    @cached_property
    def _firsts(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.length)

    @property
    def has_totals(self) -> bool:
        return len(self._firsts) < self.length.size

    def reduced(self, way: np.ufunc, values: NDArray[Any]) -> NDArray[Any]:
        """0 at the later intervals."""
        if not self.has_totals:
            return values
        flat = values.reshape(*values.shape[:-2], -1)
        result = np.zeros_like(flat)
        result[..., self._firsts] = way.reduceat(flat, self._firsts, axis=-1)
        return result.reshape(values.shape)

    def summed(self, values: Int64s) -> Int64s:
        """Of those that are not EMPTY, which the sum is only if all are."""
        given = values != EMPTY
        total = self.reduced(np.add, values * given)
        return np.where(self.reduced(np.logical_or, given), total, EMPTY)

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """By unit and interval: each span's value at all its intervals."""
        firsts = self._firsts
        return values.ravel()[firsts].repeat(self.length.ravel()[firsts]).reshape(values.shape)
