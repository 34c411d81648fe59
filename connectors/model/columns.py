"""Records whose arrays each have one entry per row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter, methodcaller
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from connectors.model.names import positions

Mask = NDArray[np.bool_]
Int64s = NDArray[np.int64]


@dataclass(frozen=True)
class Columns:
    def take(self, rows: NDArray[Any] | slice) -> Self:
        # For row numbers, NumPy's `take` is quicker than its indexing.
        by_number = isinstance(rows, np.ndarray) and rows.dtype.kind == "i"
        pick = methodcaller("take", rows, axis=0) if by_number else itemgetter(rows)
        fields = vars(self).items()
        return type(self)(**{n: pick(v) if isinstance(v, np.ndarray) else v for n, v in fields})


@dataclass(frozen=True)
class UnitColumns(Columns):
    units: Sequence[str]
    unit: NDArray[Any]  # Index into `units`.

    def __len__(self) -> int:
        return len(self.unit)

    def of_units(self, names: Sequence[str]) -> Self:
        """The rows of these units, with `names` as the list that their codes index."""
        code = positions(self.units, names)[self.unit]
        rows = np.flatnonzero(code >= 0)
        return replace(self.take(rows), units=names, unit=code[rows])

    def unit_range(self, first: int, stop: int) -> Self:
        """The rows of the units with these codes, renumbered from 0."""
        rows = self.take(np.flatnonzero((self.unit >= first) & (self.unit < stop)))
        return replace(rows, units=self.units[first:stop], unit=rows.unit - np.int32(first))
