"""The workbooks of `agc report` and `agc reconcile`: a sheet per listing, and one of sources."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from connectors.model.fixed_point import EMPTY
from connectors.tables.writing.listing import Figures, Labels, Listing, row_count
from connectors.tables.writing.workbook import Workbook, write_workbook
from settlement.month.ledger import Ledger
from settlement.month.provenance import Facts, completeness, files_read, period_text
from settlement.month.report import report_table

_TOTALS = (
    "A total is the exact sum of its complete and partial intervals. Nothing is added for the "
    "time that is missing, and a total with nothing behind it is empty."
)
_STATUSES = (
    "Partial: a signal for part of the interval. Empty: a row with no signal or no schedule. "
    "No row: the interval's file does not list the unit. No file: the interval has no result. "
    "Damaged: the file does not match its manifest. Not closed: the interval is not due yet."
)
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


def save_report(path: Path, ledger: Ledger, facts: Facts, warnings: Sequence[str]) -> None:
    period, days = report_table(ledger, "period"), report_table(ledger, "days")
    intervals, flagged = report_table(ledger, "intervals"), report_table(ledger, "flagged")
    remarks = (completeness(ledger), _TOTALS, _STATUSES)
    sections = [
        Section("Totals", "Totals per unit", period, remarks, warnings),
        Section("Days", "Totals per unit and day", days, [_TOTALS], warnings),
        Section("Flagged or missing", "Flagged or missing intervals", flagged, [_STATUSES]),
        Section("Intervals", "Intervals", intervals),
        _files(ledger),
    ]
    _save(path, "Secondary regulation energy", period_text(ledger), sections, facts)


def save_reconciliation(
    path: Path,
    ledger: Ledger,
    findings: Listing,
    summary: Sequence[str],
    facts: Facts,
    warnings: Sequence[str],
) -> None:
    # Lines above a table stay on screen as it scrolls, so most of the summary goes elsewhere.
    counts = Section("Differences", "Differences", findings, summary[:1], warnings)
    sections, facts = [counts, _files(ledger)], [("Summary", "\n".join(summary)), *facts]
    _save(path, "Reconciliation", period_text(ledger), sections, facts)


def _files(ledger: Ledger) -> Section:
    return Section("Files", "Interval files read", files_read(ledger))


def _save(path: Path, title: str, period: str, sections: Sequence[Section], facts: Facts) -> None:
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
