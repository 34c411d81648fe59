"""The last closed interval, read from its file, which outlives restarts and takes revisions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from realtime.results.files import ResultFiles
from realtime.results.reader import read_results

_FIGURES = ("ersc_mwh", "ersr_mwh", "pp_mw", "brs_mw", "regulation_pct", "coverage_pct")
_NO_ROWS = np.empty(0)


class LastClosed(NamedTuple):
    start_ms: int | None = None  # None without a file.
    units: Sequence[str] = ()
    # By column, in the order of `units`. An empty cell is NaN.
    figures: Mapping[str, NDArray[np.float64]] = dict.fromkeys(_FIGURES, _NO_ROWS)

    @property
    def incomplete(self) -> NDArray[np.bool_]:
        """Selected, and not covered throughout: its energies may be too low."""
        return (self.figures["brs_mw"] > 0) & (self.figures["coverage_pct"] < 100)


def read_last_closed(files: ResultFiles, start_ms: int) -> LastClosed:
    if (current := files.current(start_ms)).content is None:
        return LastClosed()
    table = read_results([current], ("unit", *_FIGURES))
    figures = {name: table.floats(name) for name in _FIGURES}
    return LastClosed(start_ms, table.arrow["unit"].to_pylist(), figures)
