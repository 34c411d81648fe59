"""Listings as files: CSV, or a workbook with a sheet for each and one on its sources."""

import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

import numpy as np

from connectors.storage import durable
from connectors.tables.writing.listing import Figures, Labels, Listing, csv_pieces, row_count
from connectors.tables.writing.sheet_rows import filled_sheet, sample_rows
from connectors.tables.writing.workbook import Heading, Workbook, write_workbook
from realtime.results.reader import EMPTY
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


def save_csv(path: Path, listing: Listing) -> None:
    with _replacing(path) as file:
        file.writelines(csv_pieces(listing))


def save_workbook(
    path: Path, title: str, period: str, sections: Sequence[Section], facts: Facts
) -> None:
    """A section with more rows than a sheet holds goes on in `Name 2`, `Name 3` and so on."""
    pages = [(section, rows) for section in sections for rows in _split(section)]
    parts = {f"xl/worksheets/sheet{number}.xml": page for number, page in enumerate(pages, 1)}
    with TemporaryDirectory() as scratch:
        outline = Path(scratch) / "outline.xlsx"
        with write_workbook(outline, title=title, footer=f"{title}, {period}") as book:
            for section, rows in pages:
                _outline(book, section, rows, period)
            sheet = book.sheet("Made from", (26, 84))
            sheet.title("What this workbook was made from")
            for label, value in facts:
                sheet.field(label, value)
        with (
            zipfile.ZipFile(outline) as source,
            _replacing(path) as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
        ):
            for name in source.namelist():
                with target.open(name, "w") as part:
                    if name in parts and parts[name][1]:
                        section, rows = parts[name]
                        sheet_xml = source.read(name).decode()
                        part.writelines(filled_sheet(sheet_xml, section.listing, rows))
                    else:
                        part.write(source.read(name))


def _split(section: Section) -> list[range]:
    rows = range(row_count(section.listing))
    return [rows[first : first + ROWS_PER_SHEET] for first in rows[::ROWS_PER_SHEET]] or [rows]


def _outline(book: Workbook, section: Section, rows: range, period: str) -> None:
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
    if not rows:
        sheet.paragraph("There are none.")
        return
    headings = [
        Heading(c.title, c.decimals, highlight=c.highlight)
        if isinstance(c, Figures)
        else Heading(c.title)
        for c in listing
    ]
    sheet.table(headings, sample_rows(listing), long=True)


def _width(column: Labels | Figures) -> float:
    """Excel shows a figure that does not fit as ####."""
    if isinstance(column, Labels):
        used = np.flatnonzero(np.bincount(column.values)).tolist()
        longest = max((len(str(column.labels[code])) for code in used), default=0) + 1
    else:
        largest = int(np.abs(column.values[column.values != EMPTY]).max(initial=0))
        longest = max(len(str(largest)), column.decimals + 1) + 1
    return min(max(longest, *map(len, column.title.split())) + 2, _MAX_COLUMN_WIDTH)


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """The file appears whole, or not at all."""
    durable.make_folder(path.parent)
    staged = durable.staging_path(path.with_name(f"{path.name}.{os.getpid()}"))
    try:
        with staged.open("wb") as file:
            yield file
        durable.sync(staged)
        durable.move(staged, path)
    finally:
        staged.unlink(missing_ok=True)
