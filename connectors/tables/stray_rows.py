"""Rows below the header that are not data: blanks, comments, notes, totals, a row of units."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from connectors.model.arrow_columns import take
from connectors.tables.arrays import filled, first_bytes
from connectors.tables.grid import Grid
from connectors.tables.measures import is_measure, split_heading
from connectors.tables.vocabulary import TOTAL_WORDS, word_key

# `#1` may be a unit and `#N/A` a failed formula, so a comment has a space or stands alone.
_COMMENT = re.compile(r"(#|//)(\s|$)|```")
_LONE_COMMENT = re.compile(r"(#|//)(?![A-Z/0]+[!?]?$)")
_SENTENCE = re.compile(r"[^\W\d]\S*(\s+\S+){2}")
_RULE = re.compile(r"[-=_*+: ]+")
# Anything in brackets, a dash, a pattern such as hh:mm:ss, or a choice such as DA/NU or 0/1.
_UNIT_CELL = re.compile(r"[\[(].*[\])]|-|[hmsdyzla.:/ -]{5,}|\w{1,5}/\w{1,5}", re.IGNORECASE)


def is_stray(cells: Sequence[str], header: Sequence[str]) -> bool:
    texts = [cell for cell in cells if cell]
    if all(_RULE.fullmatch(text) for text in texts) or _COMMENT.match(texts[0]):
        return True
    if len(texts) == 1 < len(header):
        return bool(_LONE_COMMENT.match(texts[0]) or _SENTENCE.match(texts[0]))
    # Joined exports repeat the header.
    return [cell.lstrip("\ufeff") for cell in cells] == list(header)


def without_stray_rows(grid: Grid, time_columns: Sequence[int]) -> Grid:
    if grid.format == "parquet" or not len(grid):
        return grid
    # Data has a time that begins with a digit. Only the other rows are looked at one by one.
    timed = np.zeros(len(grid), np.bool_)
    for index in time_columns:
        initial = first_bytes(grid.columns[index])
        timed |= (initial >= ord("0")) & (initial <= ord("9"))
    initial = first_bytes(grid.columns[0])
    suspects = np.flatnonzero(~timed | (initial == ord("#")) | (initial == ord("/")))
    if not len(suspects):
        return grid
    keep = np.ones(len(grid), np.bool_)
    columns = [take(column, suspects) for column in grid.columns]
    blank = ~np.logical_or.reduce([filled(column) for column in columns])
    keep[suspects[blank]] = False
    header = grid.header
    rows = zip(
        *(take(column, np.flatnonzero(~blank)).to_pylist() for column in columns), strict=True
    )
    for index, cells in zip(suspects[~blank], rows, strict=True):
        if index == 0 and _is_units_row(cells):
            header = [_with_measure(*pair) for pair in zip(header, cells, strict=True)]
            keep[index] = False
        elif is_stray(cells, grid.header) or (not timed[index] and _is_total(cells)):
            keep[index] = False
    return grid if keep.all() else replace(grid.take(np.flatnonzero(keep)), header=header)


def _is_total(cells: Sequence[str]) -> bool:
    return word_key(next(filter(None, cells))) in TOTAL_WORDS


def _is_units_row(cells: Sequence[str]) -> bool:
    return all(is_measure(cell) or _UNIT_CELL.fullmatch(cell) for cell in cells if cell)


def _with_measure(heading: str, cell: str) -> str:
    measure = cell.strip("[]() -")
    if not heading or not measure:
        return heading
    return f"{split_heading(heading)[0]} [{measure}]"
