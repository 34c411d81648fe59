"""What a cell of the day's grid can show, and reading a result file into cells."""

import enum
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.inputs.directions import ENERGIES
from connectors.model.arrow_columns import single_chunk, strings, to_numpy
from connectors.model.columns import Int64s
from connectors.words import Message
from realtime.results.acceptances import left_open
from realtime.results.doubts import DOUBTS
from realtime.results.reader import Revision, read_results


class Cell(enum.IntEnum):
    no_row = 0
    complete = enum.auto()
    unselected = enum.auto()
    flagged = enum.auto()
    incomplete = enum.auto()
    no_data = enum.auto()
    no_schedule = enum.auto()
    no_file = enum.auto()
    unsound = enum.auto()
    open = enum.auto()
    unread = enum.auto()
    blank = enum.auto()
    doubtful = enum.auto()
    accepted = enum.auto()

    @property
    def meaning(self) -> Message:
        return Message(f"pages.cell.{self.name}")


# In the legend's order. Colour is never the only difference between two cells.
SIGNS = {
    Cell.complete: "•",
    Cell.flagged: "!",
    Cell.doubtful: "≠",
    Cell.accepted: "✓",
    Cell.incomplete: "/",
    Cell.no_data: "×",
    Cell.no_schedule: "S",
    Cell.unselected: "–",
    Cell.no_row: "",
    Cell.no_file: "M",
    Cell.unsound: "E",
    Cell.open: "›",
    Cell.unread: "?",
}


def read_cells(
    revision: Revision, accepted: Sequence[str] = ()
) -> tuple[pa.Array, NDArray[np.uint8], Int64s]:
    """Each row's unit and cell, and the two energies, which are EMPTY where it has none."""
    table = read_results([revision], ("unit", "brs_mw", "flags", *ENERGIES))
    flags, codes = table.texts("flags")
    choices = [[_cell_for(text.split(), idle) for idle in (False, True)] for text in flags]
    no_band = (table.integers("brs_mw") == 0).view(np.uint8)
    cells = np.array(choices, np.uint8).reshape(-1, 2)[codes, no_band]
    units = single_chunk(table.arrow["unit"])
    for row in to_numpy(pc.is_in(units, strings(accepted)), np.bool_).nonzero()[0]:
        left = left_open(flags[codes[row]]).split()
        cells[row] = _cell_for(left, bool(no_band[row])) if left else Cell.accepted
    return units, cells, np.stack(list(map(table.integers, ENERGIES)))


def _cell_for(flags: list[str], unselected: bool) -> Cell:
    if not DOUBTS.keys().isdisjoint(flags):
        return Cell.doubtful
    # A unit that was not selected owes no signal.
    if unselected and "not_selected" not in flags:
        return Cell.unselected
    gravest = (Cell.no_schedule, Cell.no_data, Cell.incomplete)
    otherwise = Cell.flagged if flags else Cell.complete
    return next((cell for cell in gravest if cell.name in flags), otherwise)
