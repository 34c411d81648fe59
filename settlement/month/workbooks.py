"""The workbooks of a month: a summary to print, then a sheet for each listing and the sources."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import Calendar, to_ms
from connectors.model.text import Language
from connectors.model.translation import say
from connectors.tables.writing.listing import Figures, Labels, Listing, row_count, rows_of
from connectors.tables.writing.workbook import (
    CHART_ROWS,
    Cell,
    Heading,
    Sheet,
    Workbook,
    write_workbook,
)
from settlement.month.jobs import Comparison, Report
from settlement.month.ledger import Ledger
from settlement.month.provenance import Facts, files_read, period_text
from settlement.month.totals import by_day, headline, total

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


# Of a long sheet, only so many rows are printed. A summary has as many units or findings.
_PRINTED_ROWS = 25
_UP, _DOWN = "#3F86C4", "#E39A45"


@dataclass(frozen=True)
class _Writer:
    book: Workbook
    ledger: Ledger
    language: Language

    def say(self, text: str, **values: object) -> str:
        return say(self.language, text, **values)

    def sheet(
        self, name: str, title: str, widths: Sequence[float], *, landscape: bool = True
    ) -> Sheet:
        sheet = self.book.sheet(name, widths, landscape=landscape)
        sheet.title(f"{self.say(title)}: {self.say(period_text(self.ledger))}")
        return sheet

    def paragraphs(
        self, sheet: Sheet, remarks: Sequence[str], warnings: Sequence[str] = ()
    ) -> None:
        for warning in warnings:
            sheet.paragraph(self.say(warning), bold=True)
        for remark in remarks:
            sheet.paragraph(self.say(remark))

    def worded(self, listing: Listing) -> Listing:
        """In the reader's language, and with instants as real dates in local time."""
        columns: list[Labels | Figures] = []
        for column in listing:
            if isinstance(column, Labels) and column.name in ("start", "end"):
                local = [_local(str(label), self.ledger.calendar) for label in column.labels]
                if column.title.endswith("(UTC)"):
                    columns.append(replace(column, title=self.say("Local time"), labels=local))
                else:
                    column = replace(column, labels=local)
            elif isinstance(column, Labels) and column.are_words:
                column = replace(column, labels=[self.say(str(label)) for label in column.labels])
            columns.append(replace(column, title=self.say(column.title)))
        return columns

    def table(self, sheet: Sheet, listing: Listing, whole: Listing | None = None) -> None:
        """A short one. Its last row has the totals of `whole`."""
        listing = self.worded(listing)
        headings = [Heading(c.title, getattr(c, "decimals", 0)) for c in listing]
        sums = [
            _cells(replace(c, values=np.array([total(c)])))[0] if isinstance(c, Figures) else None
            for c in whole or ()
        ]
        rows = zip(*map(_cells, listing), strict=True)
        sheet.table(headings, rows, total=[self.say("Total"), *sums[1:]] if sums else None)

    def section(
        self,
        name: str,
        title: str,
        listing: Listing,
        remarks: Sequence[str] = (),
        warnings: Sequence[str] = (),
    ) -> None:
        """With more rows than a sheet holds, it goes on in `Name 2`, `Name 3` and so on."""
        listing, count = self.worded(listing), row_count(listing)
        for number, first in enumerate(range(0, max(count, 1), ROWS_PER_SHEET), 1):
            rows = range(first, min(first + ROWS_PER_SHEET, count))
            own_name = self.say(name) + (f" {number}" if number > 1 else "")
            sheet = self.sheet(own_name, title, list(map(_width, listing)))
            self.paragraphs(sheet, remarks, warnings)
            if len(rows) < count:
                sheet.paragraph(self.say(f"Rows {first + 1} to {rows.stop} of {count}."), bold=True)
            if len(rows) > _PRINTED_ROWS:
                sheet.paragraph(
                    self.say(
                        f"Only the first {_PRINTED_ROWS} of {len(rows)} rows are printed. "
                        "Clear the print area to print them all."
                    )
                )
                sheet.print_only(_PRINTED_ROWS + 1)
            sheet.skip()
            if rows:
                sheet.listing(listing, rows)
            else:
                sheet.paragraph(self.say("There are none."))


@contextmanager
def _writing(
    path: Path, title: str, ledger: Ledger, facts: Facts, language: Language
) -> Iterator[_Writer]:
    title, period = say(language, title), say(language, period_text(ledger))
    with write_workbook(path, title=title, footer=f"{title}, {period}") as book:
        yield (writer := _Writer(book, ledger, language))
        writer.section("Files", "Interval files read", files_read(ledger))
        sheet = book.sheet(writer.say("Made from"), (26, 84))
        sheet.title(writer.say("What this workbook was made from"))
        for label, value in facts:
            sheet.field(
                writer.say(label), "\n".join(writer.say(line.strip()) for line in value.split("\n"))
            )


def save_report(path: Path, report: Report, language: Language = "en") -> None:
    ledger, title = report.ledger, "Secondary regulation energy"
    warnings = ledger.damage_warnings + report.warnings
    period, days = report.table("period"), report.table("days")
    with _writing(path, title, ledger, report.facts, language) as writer:
        units = headline(report)
        widths = [22, *[15] * max(len(units) - 1, 5)]
        sheet = writer.sheet(writer.say("Summary"), title, widths, landscape=False)
        sheet.skip()
        writer.table(sheet, rows_of(units, slice(_PRINTED_ROWS)), units)
        more = [f"The total is that of all {len(ledger.units)} units."] * (
            len(ledger.units) > _PRINTED_ROWS
        )
        writer.paragraphs(sheet, [*more, *report.summary], warnings)
        sheet.skip()
        daily, first = by_day(report), sheet.next_row + CHART_ROWS + 1
        rows = range(first, first + row_count(daily))
        sheet.column_chart(writer.say("Energy per day, all units"), "MWh", rows, {1: _UP, 2: _DOWN})
        writer.table(sheet, daily, daily)

        writer.section(
            "Totals", "Totals per unit", period, (report.summary[0], _TOTALS, _STATUSES), warnings
        )
        writer.section("Days", "Totals per unit and day", days, [_TOTALS], warnings)
        writer.section(
            "Flagged or missing",
            "Flagged or missing intervals",
            report.table("flagged"),
            [_STATUSES],
        )
        writer.section("Intervals", "Intervals", report.table("intervals"))


def save_comparison(path: Path, comparison: Comparison, language: Language = "en") -> None:
    ledger, findings = comparison.ledger, comparison.table("findings")
    warnings = ledger.damage_warnings + comparison.warnings
    facts = [("Summary", "\n".join(comparison.summary)), *comparison.facts]
    with _writing(path, "Reconciliation", ledger, facts, language) as writer:
        widths = [6, 18, 16, 16, 38, 8, *[15] * (len(findings) - 6)]
        sheet = writer.sheet(writer.say("Summary"), "Reconciliation", widths)
        writer.paragraphs(sheet, comparison.summary[:1], warnings)
        sheet.skip()
        if count := len(comparison.runs):
            rows = range(first := sheet.next_row + 1, first + min(count, _PRINTED_ROWS))
            writer.table(sheet, rows_of(findings, slice(_PRINTED_ROWS)), findings)
            if count > _PRINTED_ROWS:
                sheet.paragraph(
                    writer.say(f"The total is that of all {count} findings."), bold=True
                )
            sheet.skip()
            currency = comparison.differences.currency
            series = {8: _UP} if currency else {6: _UP, 7: _DOWN}
            sheet.column_chart(
                writer.say("Statement less ours, by finding"), currency or "MWh", rows, series
            )
        writer.paragraphs(sheet, comparison.summary[1:])
        if count > _PRINTED_ROWS:
            writer.section("Findings", "Findings", findings)
        listing = comparison.differences.listing(in_full=True)
        writer.section("Differences", "Differences", listing, comparison.summary[:1], warnings)


def _local(instant: str, calendar: Calendar) -> datetime:
    return calendar.local(to_ms(datetime.fromisoformat(instant))).replace(tzinfo=None)


def _cells(column: Labels | Figures) -> list[Cell]:
    if isinstance(column, Labels):
        return [column.labels[code] for code in column.values.tolist()]
    return [None if n == EMPTY else n / 10**column.decimals for n in column.values.tolist()]


def _width(column: Labels | Figures) -> float:
    """Excel shows a figure that does not fit as ####."""
    if isinstance(column, Labels):
        used = np.flatnonzero(np.bincount(column.values)).tolist()
        longest = (
            max((len(str(column.labels[code]).removesuffix(":00")) for code in used), default=0) + 1
        )
    else:
        largest = int(np.abs(column.values[column.values != EMPTY]).max(initial=0))
        longest = max(len(str(largest)), column.decimals + 1) + 3
    return min(max(longest, *map(len, column.title.split())) + 2, _MAX_COLUMN_WIDTH)
