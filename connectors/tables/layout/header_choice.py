"""The separator or the sheet, and the header, with which the most columns are recognised."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from connectors.model.errors import InputError
from connectors.tables.formats.delimited import SPACES, Text
from connectors.tables.formats.grid import MAX_HEADER_ROW, Grid, at_row
from connectors.tables.formats.opening import Content
from connectors.tables.layout.header_rows import Header, find_header
from connectors.tables.layout.headings import Wanted
from connectors.tables.layout.stray_rows import is_stray
from connectors.words.controls import Ask
from connectors.words.message import Joined, Message

if TYPE_CHECKING:
    from connectors.tables.formats.workbook import Sheet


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
        header = find_header(sheet.rows[:MAX_HEADER_ROW], wanted)
        grid = sheet.grid(header.headings, header.body_at)
    return replace(grid, title=header.title)


def _best_separator(text: Text, wanted: Wanted) -> tuple[str, Header]:
    found = {}
    for separator, rows in text.tops.items():
        header = find_header(rows, wanted)
        # Where nothing has a name, commas may be decimal marks, and so count for least.
        width = len(header.headings) if separator != "," or not wanted.positions else 1
        found[header.score, width] = separator, header
    best = max(found)
    if best[0] < 2:
        header = find_header(text.spaced_top(is_data=bool(wanted.positions)), wanted)
        header_line = text.lines[max(header.body_at - 1, 0)]
        if header.score >= 2 and not any(separator in header_line for separator in ",;|"):
            return SPACES, header
    return found[best]


def _best_sheet(path: Path, sheets: "list[Sheet]", wanted: Wanted) -> "Sheet":
    scores = [find_header(sheet.top(), wanted).score for sheet in sheets]
    # One month's sheet may lack a column that the next has, and is a rival all the same.
    rivals = [s for s, score in zip(sheets, scores, strict=True) if score * 3 >= max(scores) * 2]
    if len(rivals) > 1 and max(scores):
        remedy = Ask("sheet", among=tuple(sheet.name for sheet in rivals))
        names = Joined(map(repr, remedy.among))
        raise InputError(Message("tables.rival_sheets", names=names, remedy=remedy), path)
    return rivals[0]
