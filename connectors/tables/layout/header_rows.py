"""Which row of a file is its header. It may be two rows, or none.

Of the separators or the sheets, that one wins whose header names the most columns.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from connectors.tables.formats.delimited import SPACES, Text
from connectors.tables.formats.grid import MAX_HEADER_ROW, Grid, at_row
from connectors.tables.formats.opening import Content
from connectors.tables.layout.date_shapes import looks_like_date
from connectors.tables.layout.headings import Wanted, interval_columns
from connectors.tables.layout.stray_rows import is_stray
from connectors.tables.measures import is_measure, split_heading
from connectors.tables.vocabulary import KEY_COLUMNS, TIME_COLUMNS
from connectors.words import Ask, InputError, Joined, Message

if TYPE_CHECKING:
    from connectors.tables.formats.workbook import Sheet

Rows = Sequence[Sequence[str]]

_FIGURE_OR_CLOCK = re.compile(r"^[-+]?[\d.,]*\d[\d.,:/TZ +-]*\Z|\d:\d\d")
# Anything in brackets, a dash, a pattern such as hh:mm:ss, or a choice such as DA/NU or 0/1.
_UNIT_CELL = re.compile(r"[\[(].*[\])]|-|[hmsdyzla.:/ -]{5,}|\w{1,5}/\w{1,5}", re.IGNORECASE)


class Header(NamedTuple):
    score: int  # How many columns it names.
    headings: list[str]
    body_at: int  # The row after it.
    title: list[str]  # The lines above it.


def under_header(path: Path, content: Content, wanted: Wanted) -> Grid:
    if isinstance(content, Grid):
        return content
    if isinstance(content, Text):
        separator, header = _best_separator(content, wanted)
        grid, unfinished = content.grid(separator, header.headings, header.body_at)
        if not is_stray(unfinished, header.headings):
            raise InputError(Message("tables.ends_in_row"), at_row(path, grid.rows[-1]))
    else:
        sheet = content[0] if len(content) == 1 else _best_sheet(path, content, wanted)
        header = _find_header(sheet.rows[:MAX_HEADER_ROW], wanted)
        grid = sheet.grid(header.headings, header.body_at)
    return replace(grid, title=header.title)


def _best_separator(text: Text, wanted: Wanted) -> tuple[str, Header]:
    found = {}
    for separator, rows in text.tops.items():
        header = _find_header(rows, wanted)
        # Where nothing has a name, commas may be decimal marks, and so count for least.
        width = len(header.headings) if separator != "," or not wanted.positions else 1
        found[header.score, width] = separator, header
    best = max(found)
    if best[0] < 2:
        header = _find_header(text.spaced_top(is_data=bool(wanted.positions)), wanted)
        header_line = text.lines[max(header.body_at - 1, 0)]
        if header.score >= 2 and not any(separator in header_line for separator in ",;|"):
            return SPACES, header
    return found[best]


def _best_sheet(path: Path, sheets: "list[Sheet]", wanted: Wanted) -> "Sheet":
    scores = [_find_header(sheet.texts(MAX_HEADER_ROW), wanted).score for sheet in sheets]
    # One month's sheet may lack a column that the next has, and is a rival all the same.
    rivals = [s for s, score in zip(sheets, scores, strict=True) if score * 3 >= max(scores) * 2]
    if len(rivals) > 1 and max(scores):
        remedy = Ask("sheet", among=tuple(sheet.name for sheet in rivals))
        names = Joined(map(repr, remedy.among))
        raise InputError(Message("tables.rival_sheets", names=names, remedy=remedy), path)
    return rivals[0]


def _find_header(rows: Rows, wanted: Wanted) -> Header:
    rows = [[cell.strip() for cell in row] for row in rows] or [[]]
    score, _, at = max((*_score(row, wanted), -at) for at, row in enumerate(rows))
    at = -at
    if wanted.positions and score < 2 and (data_at := _first_data_row(rows, wanted)) is not None:
        at, score = data_at - 1, len(wanted.positions) + score
        if at < 0 or sum(map(bool, rows[at])) < 2 or _is_comment(rows[at]):
            unnamed = [f"column {number}" for number in range(1, len(rows[data_at]) + 1)]
            return Header(score, unnamed, data_at, _lines(rows[:data_at]))
    elif not score:
        widths = [sum(map(bool, row)) for row in rows]
        at = widths.index(max(widths))
    first = last = at
    headings = list(rows[at])
    if wanted.has_times and not interval_columns(headings, wanted):
        if at and _heads(rows[at - 1], headings, wanted):
            first, headings = at - 1, _joined(rows[at - 1], headings, wanted)
        elif _continues(rows[at + 1 : at + 2], wanted):
            last, headings = at + 1, _joined(headings, rows[at + 1], wanted)
    if _are_units(below := rows[last + 1] if last + 1 < len(rows) else ()):
        last, headings = last + 1, [*map(_with_measure, headings, [*below, *[""] * len(headings)])]
    return Header(max(score, _score(headings, wanted)[0]), headings, last + 1, _lines(rows[:first]))


def _score(row: Sequence[str], wanted: Wanted) -> tuple[int, bool]:
    cells = [cell for cell in row if cell]
    named = (cell for cell in cells if not cell[0].isdigit() or wanted.is_chosen(cell))
    names = {wanted.name_of(cell) for cell in named} - {None, *wanted.positions}
    if names.isdisjoint(TIME_COLUMNS):
        names -= {"tag", "value", "zone"}  # A block of details above the table has these too.
    score = len(names)
    if "day" in wanted.columns and cells:
        days = sum(map(looks_like_date, cells))
        # Unlike a row of data, a header of days has no figure or time in it.
        only_days = days and all(looks_like_date(c) or not c[0].isdigit() for c in cells)
        beside_key = not row[0] or names & set(TIME_COLUMNS) - {"day"}
        if interval_columns(row, wanted) or (
            only_days and (days > 1 or beside_key) and len(row) > 1
        ):
            score += 2 if names or days > 1 or not days else 1
        elif names & set(TIME_COLUMNS) and "unit" in wanted.columns:
            score += any(wanted.name_of(c) is None and wanted.unit_and_name(c) for c in cells)
    return score, bool(cells) and not cells[0].startswith("#")


def _first_data_row(rows: Rows, wanted: Wanted) -> int | None:
    places = [at for name, at in wanted.positions.items() if name not in ("unit", "tag")]
    for number, row in enumerate(rows):
        cells = [row[at] for at in places if at < len(row)]
        is_whole = len(cells) == len(places) and sum(map(bool, row)) > 1
        if is_whole and any(map(_FIGURE_OR_CLOCK.search, cells)):
            return number
    return None


def _is_comment(row: Sequence[str]) -> bool:
    return bool(row) and row[0].startswith(("#", "//"))


def _has_only_words(row: Sequence[str]) -> bool:
    is_data = any(_FIGURE_OR_CLOCK.search(cell) or looks_like_date(cell) for cell in row)
    return not is_data and not _is_comment(row) and any(map(str.isalpha, "".join(row)))


def _heads(upper: Sequence[str], lower: Sequence[str], wanted: Wanted) -> bool:
    """Whether the row above says something that the header needs. A title does not."""
    if not _has_only_words(upper) or not any(upper[1:]):
        return False
    repeats = max(Counter(filter(None, lower)).values(), default=0) > 1
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    stands_alone = any(not below and wanted.name_of(above) for above, below in pairs)
    has_measure = any(is_measure(split_heading(a)[1] or a.strip("[]()")) for a, _ in pairs[1:])
    is_chosen = any(wanted.is_chosen(f"{a} {b}") for a, b in pairs if a and b)
    return repeats or stands_alone or has_measure or is_chosen


def _continues(following: Rows, wanted: Wanted) -> bool:
    rows = (row for row in following if _has_only_words(row) and not _are_units(row))
    return any(sum(map(bool, row)) > 1 or any(map(wanted.name_of, row)) for row in rows)


def _joined(upper: Sequence[str], lower: Sequence[str], wanted: Wanted) -> list[str]:
    """A heading in the upper row stands over the columns as far as the next one."""
    headings, group = [], ""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    for above, below in pairs:
        group = above or (group if below and wanted.name_of(group) not in KEY_COLUMNS else "")
        if not below or not group or below == group:
            headings.append(below or above)
        elif wanted.name_of(both := f"{group} {below}") or lower.count(below) > 1:
            headings.append(both)
        elif wanted.name_of(below):
            measure = split_heading(group)[1] or group.strip("[]()")
            fits = is_measure(measure) and not split_heading(below)[1]
            headings.append(f"{below} [{measure}]" if fits else below)
        else:
            is_alone = above and wanted.name_of(above) and not wanted.unit_and_name(both)
            headings.append(above if is_alone or wanted.name_of(above) in KEY_COLUMNS else both)
    return headings


def _are_units(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if cell]
    is_rule = all(set(cell) == {"-"} for cell in cells)
    return not is_rule and all(is_measure(cell) or _UNIT_CELL.fullmatch(cell) for cell in cells)


def _with_measure(heading: str, cell: str) -> str:
    measure = cell.strip("[]() -")
    return f"{split_heading(heading)[0]} [{measure}]" if heading and measure else heading


def _lines(rows: Rows) -> list[str]:
    return [" ".join(filter(None, row))[:300] for row in rows if any(row)]
