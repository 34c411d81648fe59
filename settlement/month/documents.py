"""A workbook with a sheet for each listing, and one on its sources."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from connectors.model.fixed_point import EMPTY
from connectors.tables.writing.listing import Figures, Labels, Listing, row_count
from connectors.tables.writing.workbook import Workbook, write_workbook
from settlement.month.provenance import Facts

# Under Excel's 1,048,576, with room for the lines above the table.
ROWS_PER_SHEET = 1_000_000
_MAX_COLUMN_WIDTH = 72


@dataclass(frozen=True)
class Section:
    name: str  # Of the sheet.
    title: str
    listing: Listing
    remarks: Sequence[str] = ()
    warnings: Sequence[str] = ()


def save_workbook(
    path: Path, title: str, period: str, sections: Sequence[Section], facts: Facts
) -> None:
    """A section with more rows than a sheet holds goes on in `Name 2`, `Name 3` and so on."""
    with write_workbook(path, title=title, footer=f"{title}, {period}") as book:
        for section in sections:
            for rows in _split(section):
                _add_sheet(book, section, rows, period)
        sheet = book.sheet("Made from", (26, 84))
        sheet.title("What this workbook was made from")
        for label, value in facts:
            sheet.field(label, value)


def _split(section: Section) -> list[range]:
    rows = range(row_count(section.listing))
    return [rows[first : first + ROWS_PER_SHEET] for first in rows[::ROWS_PER_SHEET]] or [rows]


def _add_sheet(book: Workbook, section: Section, rows: range, period: str) -> None:
    listing, number = section.listing, rows.start // ROWS_PER_SHEET + 1
    name = section.name if number == 1 else f"{section.name} {number}"
    sheet = book.sheet(name, [_width(column) for column in listing], landscape=True)
    sheet.title(f"{section.title}: {period}")
    for warning in section.warnings:
        sheet.paragraph(warning, bold=True)
    for remark in section.remarks:
        sheet.paragraph(remark)
    if len(rows) < row_count(listing):
        sheet.paragraph(f"Rows {rows.start + 1} to {rows.stop} of {row_count(listing)}.", bold=True)
    sheet.skip()
    if rows:
        sheet.listing(listing, rows)
    else:
        sheet.paragraph("There are none.")


def _width(column: Labels | Figures) -> float:
    """Excel shows a figure that does not fit as ####."""
    if isinstance(column, Labels):
        used = np.flatnonzero(np.bincount(column.values)).tolist()
        longest = max((len(str(column.labels[code])) for code in used), default=0) + 1
    else:
        largest = int(np.abs(column.values[column.values != EMPTY]).max(initial=0))
        longest = max(len(str(largest)), column.decimals + 1) + 1
    return min(max(longest, *map(len, column.title.split())) + 2, _MAX_COLUMN_WIDTH)
