"""The last closed interval, read from its file, which outlives restarts and takes revisions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from realtime.results.files import ResultFiles
from realtime.results.reader import read_results

_FIGURES = ("ersc_mwh", "ersr_mwh", "pp_mw", "brs_mw", "regulation_pct", "coverage_pct")


@dataclass(frozen=True)
class LastClosed:
    """A column per figure, in the order of `units`. An empty cell is NaN."""

    start_ms: int | None
    units: Sequence[str]
    ersc_mwh: NDArray[np.float64]
    ersr_mwh: NDArray[np.float64]
    pp_mw: NDArray[np.float64]
    brs_mw: NDArray[np.float64]
    regulation_pct: NDArray[np.float64]
    coverage_pct: NDArray[np.float64]

    @classmethod
    def without_file(cls) -> "LastClosed":
        return cls(None, [], *np.empty((len(_FIGURES), 0)))

    @property
    def incomplete(self) -> NDArray[np.bool_]:
        """Selected, and not covered throughout: its energies may be too low."""
        return (self.brs_mw > 0) & (self.coverage_pct < 100)


def read_last_closed(files: ResultFiles, start_ms: int) -> LastClosed:
    current = files.current(start_ms)
    if current.content is None:
        return LastClosed.without_file()
    table = read_results([current], ("unit", *_FIGURES))
    return LastClosed(start_ms, table.arrow["unit"].to_pylist(), *map(table.floats, _FIGURES))
