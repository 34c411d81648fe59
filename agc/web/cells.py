"""What a cell of the day's grid can show, and reading a result file into cells."""

import enum
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from connectors.model.arrow_columns import single_chunk, to_numpy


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


class Look(NamedTuple):
    sign: str  # Colour is never the only difference between two cells.
    meaning: str


LOOKS = {
    Cell.complete: Look("•", "complete"),
    Cell.flagged: Look("!", "complete, with a flag"),
    Cell.incomplete: Look("/", "incomplete"),
    Cell.no_data: Look("×", "no data"),
    Cell.no_schedule: Look("S", "no schedule"),
    Cell.unselected: Look("–", "not selected"),
    Cell.no_row: Look("", "no row"),
    Cell.no_file: Look("M", "file missing"),
    Cell.unsound: Look("E", "file edited or unreadable"),
    Cell.open: Look("›", "open"),
    Cell.unread: Look("?", "not read yet"),
}

_COLUMNS = ["unit", "brs_mw", "flags"]


def read_cells(content: bytes) -> tuple[pa.Array, NDArray[np.uint8]]:
    """Each row's unit and cell. Arrow does the work, and holds no interpreter lock meanwhile."""
    # Arrow gets its own copy, so that none of its threads ever has to release Python's.
    sink = pa.BufferOutputStream()
    sink.write(content)
    table = csv.read_csv(
        pa.BufferReader(sink.getvalue()),
        csv.ReadOptions(use_threads=False),
        convert_options=csv.ConvertOptions(
            include_columns=_COLUMNS, column_types=dict.fromkeys(_COLUMNS, pa.string())
        ),
    )
    units, bands, flags = (single_chunk(table[name]) for name in _COLUMNS)
    coded = flags.dictionary_encode()
    choices = [
        [_cell_for(text.split(), unselected) for unselected in (False, True)]
        for text in coded.dictionary.to_pylist()
    ]
    no_band = to_numpy(pc.starts_with(bands, "0.000000"), np.bool_).view(np.uint8)
    cells = np.array(choices, np.uint8).reshape(-1, 2)[to_numpy(coded.indices, np.int32), no_band]
    # As `csv_text.unshield` does.
    return pc.replace_substring_regex(units, r"^'([=+\-@'])", r"\1"), cells


def _cell_for(flags: list[str], unselected: bool) -> Cell:
    # A unit that was not selected owes no signal.
    if unselected and "not_selected" not in flags:
        return Cell.unselected
    gravest = (Cell.no_schedule, Cell.no_data, Cell.incomplete)
    otherwise = Cell.flagged if flags else Cell.complete
    return next((cell for cell in gravest if cell.name in flags), otherwise)
