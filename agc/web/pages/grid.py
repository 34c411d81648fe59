"""A day's grid of units by intervals, from the result files. Each is read once per change."""

import time
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from agc.web.pages.cells import Cell, read_cells
from agc.web.pages.paging import Page
from connectors.model.arrow_columns import strings, take, to_numpy
from connectors.model.columns import Int64s
from connectors.model.market_time import INTERVAL_MS
from connectors.words import InputError
from realtime.results.acceptances import Acceptances, acceptances_of
from realtime.results.files import ResultFiles

# At 100,000 units a day takes 10 MB.
_DAYS_KEPT = 4
# Reading done for one request. A huge fleet's grid fills in over several refreshes.
READING_BUDGET_S = 0.5
# Their energies take 30 MB a day.
MAX_UNITS_TO_TOTAL = 20_000
_NOT_WHOLE = (
    Cell.incomplete,
    Cell.no_data,
    Cell.no_schedule,
    Cell.no_file,
    Cell.unsound,
    Cell.doubtful,
)


class GridRow(NamedTuple):
    unit: str
    gap_count: int
    cells: Sequence[Cell]


@dataclass(frozen=True)
class Grid:
    starts: Sequence[int]
    # Per interval, what all its cells show; None where each unit has its own.
    shared: Sequence[Cell | None]
    page: Page
    rows: Sequence[GridRow]
    units_with_gaps: int  # On all pages, whatever the filter.

    def numbers_showing(self, cell: Cell) -> list[int]:
        return [number for number, shown in enumerate(self.shared, 1) if shown is cell]


class SoFar(NamedTuple):
    """The sums of a day's closed intervals: up, down, and how many of them are not whole."""

    by_unit: dict[str, list[int]]
    in_all: list[int]
    until_ms: int  # The start of the first interval that is still open.


class _Column(NamedTuple):
    stamp: Hashable
    cells: NDArray[np.uint8] | Cell  # In the order of the day's units, as far as they then went.


class _Day:
    def __init__(self) -> None:
        self.units = strings([])  # In order of first sight, so a unit keeps its position.
        self.columns: dict[int, _Column] = {}
        self.energies_wh: dict[int, Int64s] = {}

    def read(
        self, files: ResultFiles, start_ms: int, accepted: Acceptances
    ) -> NDArray[np.uint8] | Cell:
        revision = files.current(start_ms)
        self.energies_wh.pop(start_ms, None)
        if revision.content is None:
            return Cell.no_file
        if revision.fault:
            return Cell.unsound
        units, cells, energies_wh = read_cells(revision, list(accepted.holding(start_ms, revision)))
        new = units.filter(pc.invert(pc.is_in(units, value_set=self.units)))
        if len(new):
            self.units = pa.concat_arrays([self.units, new])
        position = pc.index_in(units, value_set=self.units)
        column = np.zeros(len(self.units), np.uint8)
        column[to_numpy(position, np.int32)] = cells
        if len(self.units) <= MAX_UNITS_TO_TOTAL:
            placed_wh = self.energies_wh[start_ms] = np.zeros((2, len(self.units)), np.int64)
            placed_wh[:, to_numpy(position, np.int32)] = np.maximum(energies_wh, 0)
        return column


class Grids:
    """For one thread."""

    def __init__(self, files: ResultFiles, budget_s: float = READING_BUDGET_S) -> None:
        self._files, self._budget_s = files, budget_s
        self._days: dict[date, _Day] = {}

    def grid(
        self, day: date, closed_until_ms: int, now_ms: int, containing: str, number: int
    ) -> Grid:
        """Most gaps first; then most intervals with no energy at all, most flags, and by name."""
        starts, shared, units, matrix = self._cells(day, closed_until_ms, now_ms)

        def count(cell: Cell) -> NDArray[np.int16]:
            per_unit: NDArray[np.int16] = (matrix == int(cell)).sum(axis=0, dtype=np.int16)
            return per_unit

        empty, flags = count(Cell.no_data) + count(Cell.no_schedule), count(Cell.flagged)
        gaps = empty + count(Cell.incomplete) + count(Cell.doubtful)
        order = to_numpy(pc.sort_indices(units), np.int64)
        if containing:
            matches = pc.match_substring(units, containing, ignore_case=True)
            order = order[to_numpy(matches, np.bool_)[order]]
        order = order[np.lexsort((-flags[order], -empty[order], -gaps[order]))]
        page = Page.nearest(number, len(order))
        shown = order[page.rows]
        names = take(units, shown).to_pylist()
        rows = [
            GridRow(name, int(gaps[code]), [Cell(cell) for cell in matrix[:, code].tolist()])
            for name, code in zip(names, shown.tolist(), strict=True)
        ]
        return Grid(starts, shared, page, rows, int(np.count_nonzero(gaps)))

    def so_far(self, day: date, closed_until_ms: int, now_ms: int) -> SoFar | None:
        """None while files are unread, and for a fleet that is too large."""
        starts, shared, units, matrix = self._cells(day, closed_until_ms, now_ms)
        if Cell.unread in shared or len(units) > MAX_UNITS_TO_TOTAL:
            return None
        sums = np.zeros((3, len(units)), np.int64)
        sums[2] = np.isin(matrix, _NOT_WHOLE).sum(axis=0)
        for start_ms in (start for start, cell in zip(starts, shared, strict=True) if cell is None):
            energies_wh = self._days[day].energies_wh[start_ms]
            sums[:2, : energies_wh.shape[1]] += energies_wh
        by_unit = dict(zip(units.to_pylist(), sums.T.tolist(), strict=True))
        first_open_ms = starts[shared.index(Cell.open)] if Cell.open in shared else starts.stop
        return SoFar(by_unit, sums.sum(axis=1).tolist(), first_open_ms)

    def last_day(self) -> date | None:
        return next((day for day in reversed(self._files.days()) if self._files.starts(day)), None)

    def _cells(
        self, day: date, closed_until_ms: int, now_ms: int
    ) -> tuple[range, list[Cell | None], pa.Array, NDArray[np.uint8]]:
        calendar = self._files.folder.calendar
        starts = range(calendar.day_start(day), calendar.day_end(day), INTERVAL_MS)
        known = self._days[day] = self._days.pop(day, _Day())
        if len(self._days) > _DAYS_KEPT:
            del self._days[next(iter(self._days))]
        written, first_ms = self._refresh(day, known), self._first_result_ms()

        def unwritten(start_ms: int) -> Cell:
            if start_ms >= closed_until_ms:
                return Cell.open if start_ms <= now_ms else Cell.blank
            return Cell.no_file if first_ms is not None and start_ms > first_ms else Cell.blank

        columns = [written[start] if start in written else unwritten(start) for start in starts]
        matrix = np.zeros((len(starts), len(known.units)), np.uint8)
        for interval, column in zip(matrix, columns, strict=True):
            if isinstance(column, Cell):
                interval[:] = column
            else:
                interval[: len(column)] = column
        shared = [column if isinstance(column, Cell) else None for column in columns]
        return starts, shared, known.units, matrix

    def _refresh(self, day: date, known: _Day) -> dict[int, NDArray[np.uint8] | Cell]:
        """The intervals with a file or a manifest, newest first while the budget lasts."""
        files, accepted, deadline = self._files, acceptances_of(self._files.folder), None
        columns: dict[int, NDArray[np.uint8] | Cell] = {}
        for start_ms in reversed(files.starts(day, "")):
            try:
                # The stamp comes first, so that a change during the reading causes another.
                stamp, column = (files.stamp(start_ms), accepted), known.columns.get(start_ms)
                if column is None or column.stamp != stamp:
                    if deadline is not None and time.monotonic() >= deadline:
                        columns[start_ms] = Cell.unread
                        continue
                    deadline = deadline or time.monotonic() + self._budget_s
                    cells = known.read(files, start_ms, accepted)
                    column = known.columns[start_ms] = _Column(stamp, cells)
                columns[start_ms] = column.cells
            except (OSError, InputError):
                columns[start_ms] = Cell.unsound
        return columns

    def _first_result_ms(self) -> int | None:
        """No file is missing from before the first one."""
        starts = (self._files.starts(day, ".json") for day in self._files.days())
        return next((found[0] for found in starts if found), None)
