"""Results as the bytes of interval files."""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.model.arrow_columns import MILLIONTHS, strings, to_arrow
from connectors.model.market_time import Calendar, format_utc
from connectors.tables.csv_text import text_cell
from realtime.kernel.fast.result_arrays import Results, flag_names

COLUMNS = (
    "unit",
    "start",
    "day",
    "interval",
    "ersc_mwh",
    "ersr_mwh",
    "regulation_pct",
    "coverage_pct",
    "nfa_mw",
    "brs_mw",
    "pp_mw",
    "samples",
    "source",
    "method",
    "flags",
)
HEADER = (",".join(COLUMNS) + "\n").encode()

_THOUSANDTHS = pa.decimal64(18, 3)
_COMMA = strings([","])[0]


def interval_bodies(results: Results, calendar: Calendar) -> Iterator[tuple[int, bytes]]:
    """Each interval's start, and its lines without the header."""
    if not len(results):
        return
    lines = _lines(results, calendar)
    offsets, text = np.frombuffer(lines.buffers()[1], np.int32), memoryview(lines.buffers()[2])
    for start_ms, rows in results.intervals():
        yield start_ms, bytes(text[offsets[rows.start] : offsets[rows.stop]])


def _lines(results: Results, calendar: Calendar) -> pa.Array:
    def interval_cells(start_ms: int) -> str:
        day, number = calendar.interval_of(start_ms)
        return f"{format_utc(start_ms)},{day},{number}"

    counts = {start_ms: rows.stop - rows.start for start_ms, rows in results.intervals()}
    start_codes = np.arange(len(counts)).repeat(list(counts.values()))
    closing = results.flags << 2 | results.by_mean * 2 | results.from_plant
    closings = to_arrow(closing, pa.int64()).dictionary_encode()
    closing_texts = strings([_closing_cells(code) for code in closings.dictionary.to_pylist()])
    has_energy, scheduled = results.has_energy, results.scheduled
    cells = [
        _picked(_unit_cells(tuple(results.units)), results.unit),
        _picked(strings([interval_cells(start) for start in counts]), start_codes),
        _text(results.ersc_wh, MILLIONTHS, has_energy),
        _text(results.ersr_wh, MILLIONTHS, has_energy),
        _recurring_text(results.regulation_millipct, _THOUSANDTHS),
        _recurring_text(results.coverage_millipct, _THOUSANDTHS),
        _recurring_text(results.nfa_w, MILLIONTHS, scheduled),
        _recurring_text(results.brs_w, MILLIONTHS, scheduled),
        _text(results.pp_w, MILLIONTHS, has_energy),
        _text(results.samples, pa.int64()),
        closing_texts.take(closings.indices),
    ]
    return pc.binary_join_element_wise(*cells, _COMMA, null_handling="replace")


@cache
def _closing_cells(code: int) -> str:
    source, method = ("ems", "plant")[code & 1], ("time", "mean")[code >> 1 & 1]
    return f"{source},{method},{' '.join(flag_names(code >> 2))}\n"


@lru_cache(maxsize=2)
def _unit_cells(units: Sequence[str]) -> pa.Array:
    return strings([text_cell(unit) for unit in units])


def _picked(texts: pa.Array, codes: NDArray[Any]) -> pa.Array:
    return texts.take(to_arrow(codes.astype(np.int64, copy=False), pa.int64()))


def _text(
    scaled: NDArray[np.int64], number_type: pa.DataType, present: NDArray[np.bool_] | None = None
) -> pa.Array:
    return to_arrow(scaled, number_type, present).cast(pa.string())


def _recurring_text(
    scaled: NDArray[np.int64], number_type: pa.DataType, present: NDArray[np.bool_] | None = None
) -> pa.Array:
    """`_text` for a column with few distinct numbers: each is written out once."""
    distinct = to_arrow(scaled, pa.int64(), present).dictionary_encode()
    return distinct.dictionary.view(number_type).cast(pa.string()).take(distinct.indices)
