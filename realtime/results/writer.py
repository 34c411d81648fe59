"""The one writer of interval files: the kernel's results as lines of text."""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np
import pyarrow as pa

from connectors.model.arrow_columns import strings, take, to_arrow
from connectors.model.market_time import Calendar, format_utc
from connectors.tables.writing.csv_text import text_cell
from connectors.tables.writing.listing import bytes_of, decimal_texts, joined
from realtime.kernel.fast.result_arrays import Results, flag_names
from realtime.results.columns import DECIMALS


def interval_bodies(results: Results, calendar: Calendar) -> Iterator[tuple[int, bytes]]:
    """Each interval's start, and its lines without the header."""
    if not len(results):
        return
    lines = _lines(results, calendar)
    for start_ms, rows in results.intervals():
        yield start_ms, bytes(bytes_of(lines, rows))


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
    return joined(
        take(_unit_cells(tuple(results.units)), results.unit),
        take(strings([interval_cells(start) for start in counts]), start_codes),
        decimal_texts(results.ersc_wh, DECIMALS["ersc_mwh"], has_energy),
        decimal_texts(results.ersr_wh, DECIMALS["ersr_mwh"], has_energy),
        decimal_texts(results.regulation_millipct, DECIMALS["regulation_pct"], recurring=True),
        decimal_texts(results.coverage_millipct, DECIMALS["coverage_pct"], recurring=True),
        decimal_texts(results.nfa_w, DECIMALS["nfa_mw"], scheduled, recurring=True),
        decimal_texts(results.brs_w, DECIMALS["brs_mw"], scheduled, recurring=True),
        decimal_texts(results.pp_w, DECIMALS["pp_mw"], has_energy),
        decimal_texts(results.samples, DECIMALS["samples"]),
        closing_texts.take(closings.indices),
        separator=",",
    )


@cache
def _closing_cells(code: int) -> str:
    source, method = ("ems", "plant")[code & 1], ("time", "mean")[code >> 1 & 1]
    return f"{source},{method},{' '.join(flag_names(code >> 2))}\n"


@lru_cache(maxsize=2)
def _unit_cells(units: Sequence[str]) -> pa.Array:
    return strings([text_cell(unit) for unit in units])
