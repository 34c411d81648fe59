"""The last closed interval, read from its file, which outlives restarts and takes revisions."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.model.errors import InputError
from connectors.tables.csv_text import unshield
from realtime.results.files import ResultFiles

_FIGURES = ("ersc_mwh", "ersr_mwh", "pp_mw", "brs_mw", "regulation_pct", "coverage_pct")


@dataclass(frozen=True)
class Closed:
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
    def without_file(cls) -> "Closed":
        return cls(None, [], *np.empty((len(_FIGURES), 0)))

    @property
    def incomplete(self) -> NDArray[np.bool_]:
        """Selected, and not covered throughout: its energies may be too low."""
        return (self.brs_mw > 0) & (self.coverage_pct < 100)


def read_closed(files: ResultFiles, start_ms: int) -> Closed:
    current = files.current(start_ms)
    if current.content is None:
        return Closed.without_file()
    if not current.intact:
        raise InputError(f"{current.path} does not match its manifest. Run `agc verify`")
    units, cells = [], []
    for row in csv.DictReader(io.StringIO(current.content.decode())):
        units.append(unshield(row["unit"]))
        cells += [float(row[column] or "nan") for column in _FIGURES]
    return Closed(start_ms, units, *np.array(cells).reshape(-1, len(_FIGURES)).T)


def closed_stamp(files: ResultFiles, start_ms: int) -> tuple[int, ...]:
    """Changes whenever the file or its manifest does."""
    paths = (files.path(start_ms).with_suffix(suffix) for suffix in (".csv", ".json"))
    found = [path.stat() for path in paths if path.exists()]
    return start_ms, *(n for file in found for n in (file.st_ino, file.st_size, file.st_ctime_ns))
