"""Interval files read back as columns of scaled integers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from connectors.model.arrow_columns import MILLIONTHS, UTC_MS, is_present, single_chunk, to_numpy
from connectors.model.errors import InputError
from connectors.tables.arrays import reader_of
from connectors.tables.csv_text import unshield
from realtime.results.writer import COLUMNS, HEADER

# An empty cell. Far from any figure, so that one used by mistake cannot look right.
EMPTY = -(2**62)
TEXT_COLUMNS = ("unit", "source", "method", "flags")
DECIMALS = {
    "ersc_mwh": 6,
    "ersr_mwh": 6,
    "regulation_pct": 3,
    "coverage_pct": 3,
    "nfa_mw": 6,
    "brs_mw": 6,
    "pp_mw": 6,
    "samples": 0,
}

_TYPES = {
    "start": UTC_MS,
    **dict.fromkeys(TEXT_COLUMNS, pa.string()),
    **{name: pa.decimal128(MILLIONTHS.precision, places) for name, places in DECIMALS.items()},
}


@dataclass(frozen=True)
class IntervalRows:
    start_ms: NDArray[np.int64]
    # Each figure with its decimal point dropped: Wh, W, thousandths of a percent.
    figures: dict[str, NDArray[np.int64]]
    texts: dict[str, tuple[list[str], NDArray[Any]]]  # The distinct values, and an index by row.


def parse_rows(contents: Sequence[bytes], place: str, units: Sequence[str]) -> IntervalRows:
    """The rows of these files; only those of `units`, if any are named."""
    if not all(content.startswith(HEADER) for content in contents):
        raise InputError(f"{place}: a result's columns are not {', '.join(COLUMNS)}")
    text = b"".join([HEADER, *(content[len(HEADER) :] for content in contents)])
    options = pyarrow.csv.ConvertOptions(
        column_types=_TYPES, include_columns=list(_TYPES), null_values=[""]
    )
    try:
        table = pyarrow.csv.read_csv(reader_of(text), convert_options=options)
    except pa.ArrowInvalid as error:
        raise InputError(f"{place}: a result cannot be read ({error})") from None

    texts = {name: _distinct(single_chunk(table[name])) for name in TEXT_COLUMNS}
    names, unit = [unshield(name) for name in texts["unit"][0]], texts["unit"][1]
    wanted = np.array([not units or name in units for name in names], np.bool_)
    kept = wanted[unit]
    texts["unit"] = [n for n, w in zip(names, wanted, strict=True) if w], wanted.cumsum()[unit] - 1
    return IntervalRows(
        to_numpy(single_chunk(table["start"]), np.int64)[kept],
        {name: _scaled(single_chunk(table[name]))[kept] for name in DECIMALS},
        {name: (values, codes[kept].astype(np.int32)) for name, (values, codes) in texts.items()},
    )


def _distinct(cells: pa.Array) -> tuple[list[str], NDArray[Any]]:
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), to_numpy(encoded.indices, np.int32)


def _scaled(cells: pa.Array) -> NDArray[np.int64]:
    narrow = cells.cast(pa.decimal64(cells.type.precision, cells.type.scale))
    return np.where(is_present(narrow), to_numpy(narrow, np.int64), EMPTY)
