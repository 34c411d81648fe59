"""A unit of measure that stands in a column of its own, or in the title."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from connectors.tables.arrays import TEXT, distinct, joined, last_bytes, only, sample
from connectors.tables.formats.grid import Grid
from connectors.tables.layout.headings import Wanted
from connectors.tables.measures import base_measure, conversion, split_heading, split_name
from connectors.words import Ask, InputError, Message

_IN_TITLE = re.compile(r"(?i)(?:\b(?:in|în|um|u\.m\.|units?|unitate)\b\W*|[\[(])([kg]wh?)\b")


def measure_columns(grid: Grid, bound: dict[str, int], wanted: Wanted) -> list[int]:
    """Known by their cells, since `Unit` may head the plants or their MW."""
    taken = {at for name, at in bound.items() if name != "unit" or name in wanted.chosen}
    return [
        at
        for at, column in enumerate(grid.columns)
        if at not in taken and column.type == TEXT and not wanted.ignores(grid.header[at], at)
        if _are_measures(sample(column))
    ]


def _are_measures(texts: list[str]) -> bool:
    known = (text for text in texts if len(text) > 1 or text == "%")
    return max(map(len, texts), default=0) < 12 and any(
        base_measure(t) not in (None, "s") for t in known
    )


def with_measures(
    grid: Grid, columns: list[int], bound: dict[str, int], body: Collection[int]
) -> Grid:
    """The measures, moved into the headings or the cells of the figures that they are for."""
    header, cells = list(grid.header), list(grid.columns)
    for at in columns:
        texts, codes = distinct(grid.columns[at])
        words = texts.to_pylist()
        is_known = np.array([base_measure(word) is not None for word in words])[codes]
        for target in _targets(at, words, columns, bound, body):
            heading, stated = split_heading(header[target])
            if stated and (base := base_measure(stated)):
                for word in words:
                    if conversion(word, base) not in (None, conversion(stated, base)):
                        said = {"heading": header[target], "stated": stated, "other": header[at]}
                        remedy = Ask("ignore", header[at])
                        problem = Message("tables.two_measures", **said, word=word, remedy=remedy)
                        raise InputError(problem, grid.place)
            elif len(words) == 1:
                header[target] = f"{header[target] if stated else heading} [{words[0]}]"
            else:
                rows = is_known
                if cells[target].type == TEXT:
                    rows = rows & np.isin(last_bytes(cells[target]), list(b"0123456789"))
                cells[target] = joined(cells[target], only(grid.columns[at], rows))
    return replace(grid, header=header, columns=cells)


def _targets(
    at: int, words: list[str], columns: list[int], bound: dict[str, int], body: Collection[int]
) -> list[int]:
    figures = {
        index: split_name(n)[1] for n, index in bound.items() if split_name(n)[1] or n == "value"
    }
    figures |= dict.fromkeys(body)
    if len(columns) > 1 and all(index - 1 in figures for index in columns):
        return [at - 1]
    fitting = [i for i, ending in figures.items() if ending in (None, *map(base_measure, words))]
    return fitting or (list(figures) if len(columns) == 1 else [])


def measures_in_title(grid: Grid) -> Iterator[str]:
    """Those that would change a figure."""
    return (found[1] for line in grid.title for found in _IN_TITLE.finditer(line))
