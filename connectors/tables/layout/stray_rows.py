"""Rows below the header that are not data: blanks, comments, notes, totals and trailers."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from connectors.model.arrow_columns import take
from connectors.model.spelling import word_key
from connectors.tables.arrays import Mask, distinct, filled, first_bytes, matches
from connectors.tables.formats.grid import Grid
from connectors.tables.vocabulary import TIME_COLUMNS, TOTAL_WORDS
from connectors.words import Message, some_of

# `#1` may be a unit and `#N/A` a failed formula, so a comment has a space or stands alone.
# The others are InfluxDB's annotations, and WinCC's own events.
_COMMENT = re.compile(r"(#|//)(\s|$)|```|#(group|datatype|default)$|\$RT_\w+\$$")
_LONE_COMMENT = re.compile(r"(#|//)(?![A-Z/0]+[!?]?$)")
_SENTENCE = re.compile(r"[^\W\d]\S*(\s+\S+){2}|(\*+|\(?\d\)|\(\d+)\s*[^\W\d]{2}.*\s")
_RULE = re.compile(r"[-=_*+: ]+")
_SUMMARY_WORDS = TOTAL_WORDS | {
    *("subtotal", "average", "avg", "mean", "medie", "media", "count"),
    *("min", "max", "minim", "maxim", "minimum", "maximum"),
}
_TIME_LIKE = r"^\d+$|^\d+\s?[-:./,]\s?\w"
_MAX_TRAILER_ROWS = 50


def is_stray(cells: Sequence[str], header: Sequence[str]) -> bool:
    texts = [cell for cell in cells if cell]
    if all(_RULE.fullmatch(text) for text in texts) or _COMMENT.match(texts[0]):
        return True
    if len(texts) == 1 < len(header):
        return bool(_LONE_COMMENT.match(texts[0]) or _SENTENCE.match(texts[0]))
    # Joined exports repeat the header.
    return [cell.lstrip("\ufeff") for cell in cells] == list(header)


def without_stray_rows(grid: Grid, bound: Mapping[str, int]) -> Grid:
    """With a remark on those that were not blank."""
    if grid.format not in ("text", "workbook") or not len(grid):
        return grid
    times = [at for name, at in bound.items() if name in TIME_COLUMNS and "end" not in name]
    times = times or [at for name, at in bound.items() if name == "end"]
    # Data has a time that begins with a digit. Only the other rows are looked at one by one.
    timed = np.full(len(grid), bool(times))
    for index in times:
        initial = first_bytes(grid.columns[index])
        timed &= (initial >= ord("0")) & (initial <= ord("9"))
    keep = ~_trailer(grid, times, timed, bound.get("unit"))
    marked = np.isin(first_bytes(grid.columns[0]), list(b"#/$"))
    suspects = np.flatnonzero((~timed | marked) & keep)
    columns = [take(column, suspects) for column in grid.columns]
    blank = ~np.logical_or.reduce([filled(column) for column in columns])
    left_out = [at for at in np.flatnonzero(~keep).tolist() if any(_cells(grid, at))]
    keep[suspects[blank]] = False
    rows = zip(*(take(c, np.flatnonzero(~blank)).to_pylist() for c in columns), strict=True)
    for index, cells in zip(suspects[~blank].tolist(), rows, strict=True):
        if is_stray(cells, grid.header) or (not timed[index] and _is_total(cells, times)):
            keep[index] = False
            left_out.append(index)
    if numbers := sorted(grid.rows[left_out].tolist()):
        grid = grid.with_remark(Message("tables.stray_rows", rows=some_of(numbers)))
    return grid if keep.all() else grid.take(np.flatnonzero(keep))


def _cells(grid: Grid, at: int) -> list[str]:
    return [column[at].as_py() for column in grid.columns]


def _is_total(cells: Sequence[str], times: Sequence[int]) -> bool:
    if not times:
        return word_key(next(filter(None, cells))) in TOTAL_WORDS
    labels = [next(filter(None, cells)), *(cells[at] for at in times)]
    return any(
        word_key(w) in _SUMMARY_WORDS for label in labels for w in (label, *label.split()[:1])
    )


def _trailer(grid: Grid, times: Sequence[int], timed: Mask, unit_at: int | None) -> Mask:
    """The rows after the last time, if each begins with words that no row of data has."""
    trailer, first = np.zeros(len(grid), np.bool_), max(len(grid) - _MAX_TRAILER_ROWS, 0)
    has_time = timed[first:].copy()
    for index in times:
        has_time &= matches(grid.columns[index].slice(first), _TIME_LIKE)
    if not has_time.any():
        return trailer
    end = first + int(np.flatnonzero(has_time)[-1]) + 1
    for at in range(end, len(grid)):
        cells = _cells(grid, at)
        index, label = next(((i, cell) for i, cell in enumerate(cells) if cell), (0, ""))
        has_words = re.search(r"[^\W\d_]{2}", label) is not None
        # A unit with a spoilt time, or a time with a spoilt digit, is a fault and no footnote.
        count, time = sum(map(bool, cells)), " ".join(cells[i] for i in times)
        lacks_only_time = index not in times and count >= max(
            len(cells) - 1, 3 - (index == unit_at)
        )
        is_spoilt = lacks_only_time or (count > 2 and bool(re.search(r"\d[-:./]\d", time)))
        is_known = (
            has_words
            and label in distinct(grid.columns[index].slice(0, end))[0].to_pylist()[:100_000]
        )
        trailer[at] = has_words and not is_spoilt and not is_known
    return trailer
