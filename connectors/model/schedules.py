"""Schedule rows as NumPy columns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import UnitColumns

POWER_COLUMNS = ("nf_w", "dispatch_w", "rrsc_w", "rrss_w")
_INT64_COLUMNS = ("start_ms", "end_ms", *POWER_COLUMNS)


@dataclass(frozen=True)
class Schedule(UnitColumns):
    """Rows in order of receipt, each for the whole intervals in [start_ms, end_ms)."""

    start_ms: NDArray[np.int64]
    end_ms: NDArray[np.int64]
    nf_w: NDArray[np.int64]
    dispatch_w: NDArray[np.int64]
    rrsc_w: NDArray[np.int64]
    rrss_w: NDArray[np.int64]

    @classmethod
    def empty(cls) -> "Schedule":
        columns = {name: np.empty(0, np.int64) for name in _INT64_COLUMNS}
        return cls(units=[], unit=np.empty(0, np.int32), **columns)

    def overlapping(self, start_ms: int, end_ms: int) -> NDArray[np.intp]:
        """The numbers of the rows that reach into the range."""
        return np.flatnonzero((self.start_ms < end_ms) & (self.end_ms > start_ms))
