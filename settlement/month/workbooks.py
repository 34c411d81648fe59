"""The workbooks of a month: a summary to print, then a sheet for each listing and the sources."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import cast

import numpy as np

from connectors.model.fixed_point import EMPTY
from connectors.tables.writing.listing import Figures, Labels, Listing, row_count, rows_of, worded
from connectors.tables.writing.workbook import (
    CHART_ROWS,
    Cell,
    Heading,
    Sheet,
    Workbook,
    write_workbook,
)
from connectors.words import Joined, Message, Voice, Words
from settlement.month.accepted import accepted_runs
from settlement.month.jobs import Comparison, Report
from settlement.month.ledger import Ledger
from settlement.month.provenance import Facts, files_read, period_text
from settlement.month.totals import by_day, headline, total

_TOTALS, _STATUSES = Message("month.book.about_totals"), Message("month.book.about_statuses")
_SUMMARY = Message("month.book.summary")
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
    say: Voice

    def sheet(
        self, name: Words, title: Words, widths: Sequence[float], *, landscape: bool = True
    ) -> Sheet:
        sheet = self.book.sheet(self.say(name), widths, landscape=landscape)
        sheet.title(f"{self.say(title)}: {self.say(period_text(self.ledger))}")
        return sheet

    def paragraphs(
        self, sheet: Sheet, remarks: Sequence[Words], warnings: Sequence[Words] = ()
    ) -> None:
        for warning in warnings:
            sheet.paragraph(self.say(warning), bold=True)
        for remark in remarks:
            sheet.paragraph(self.say(remark))

    def worded(self, listing: Listing) -> Listing:
        """With instants as real dates in local time. A start with no end is also given in UTC."""
        columns: list[Labels | Figures] = []
        has_end, zone = any(column.name == "end" for column in listing), self.ledger.calendar.zone
        for column in listing:
            if isinstance(column, Labels) and column.name in ("start", "end"):
                times = (datetime.fromisoformat(str(label)) for label in column.labels)
                local = [time.astimezone(zone).replace(tzinfo=None) for time in times]
                if has_end:
                    column = replace(column, labels=local)
                else:
                    columns.append(replace(column, title=Message("month.book.local"), labels=local))
            columns.append(column)
        return worded(columns, self.say)

    def table(self, sheet: Sheet, listing: Listing, whole: Listing) -> None:
        """A short one. Its last row has the totals of `whole`."""
        listing = self.worded(listing)
        headings = [Heading(str(c.title), getattr(c, "decimals", 0)) for c in listing]
        sums = [
            _cells(replace(c, values=np.array([total(c)])))[0] if isinstance(c, Figures) else None
            for c in whole
        ]
        rows = zip(*map(_cells, listing), strict=True)
        sheet.table(headings, rows, total=[self.say(Message("month.total")), *sums[1:]])

    def section(
        self, name: str, listing: Listing, *remarks: Words, warnings: Sequence[Words] = ()
    ) -> None:
        """With more rows than a sheet holds, it goes on in `Name 2`, `Name 3` and so on."""
        tab, title = Message(f"month.sheet.{name}"), Message(f"month.title.{name}")
        listing, count = self.worded(listing), row_count(listing)
        for number, first in enumerate(range(0, max(count, 1), ROWS_PER_SHEET), 1):
            rows = range(first, min(first + ROWS_PER_SHEET, count))
            own_tab = Joined([tab, number], " ") if number > 1 else tab
            sheet = self.sheet(own_tab, title, list(map(_width, listing)))
            self.paragraphs(sheet, remarks, warnings)
            if len(rows) < count:
                part = Message("month.book.rows", first=first + 1, last=rows.stop, of=count)
                sheet.paragraph(self.say(part), bold=True)
            if len(rows) > _PRINTED_ROWS:
                printed = Message("month.book.printed", number=_PRINTED_ROWS, of=len(rows))
                sheet.paragraph(self.say(printed))
                sheet.print_only(_PRINTED_ROWS + 1)
            sheet.skip()
            if rows:
                sheet.listing(listing, rows)
            else:
                sheet.paragraph(self.say(Message("month.none")))


@contextmanager
def _writing(
    path: Path, title: Words, made: Report | Comparison, facts: Facts, say: Voice
) -> Iterator[_Writer]:
    ledger = made.ledger
    footer = say(Joined([title, period_text(ledger)]))
    with write_workbook(path, title=say(title), footer=footer) as book:
        yield (writer := _Writer(book, ledger, say))
        writer.section("files", files_read(ledger, made.users))
        sheet = book.sheet(say(Message("month.sheet.sources")), (26, 84))
        sheet.title(say(Message("month.title.sources")))
        for label, value in facts:
            sheet.field(say(label), say(value))


def save_report(path: Path, report: Report, voice: Voice) -> None:
    ledger, warnings, title = report.ledger, report.warnings, Message("month.book.report")
    with _writing(path, title, report, report.facts, voice) as writer:
        units, count = headline(report), len(ledger.units)
        widths = [22, *[15] * max(len(units) - 1, 5)]
        sheet = writer.sheet(_SUMMARY, title, widths, landscape=False)
        sheet.skip()
        writer.table(sheet, rows_of(units, slice(_PRINTED_ROWS)), units)
        more = [Message("month.book.all_units", count=count)] * (count > _PRINTED_ROWS)
        writer.paragraphs(sheet, [*more, *report.summary], warnings)
        sheet.skip()
        daily, first = by_day(report), sheet.next_row + CHART_ROWS + 1
        rows = range(first, first + row_count(daily))
        sheet.column_chart(voice(Message("month.per_day")), "MWh", rows, {1: _UP, 2: _DOWN})
        writer.table(sheet, daily, daily)

        remarks = report.summary[0], _TOTALS, _STATUSES
        writer.section("totals", report.table("period"), *remarks, warnings=warnings)
        writer.section("days", report.table("days"), _TOTALS, warnings=warnings)
        writer.section("flagged", report.table("flagged"), _STATUSES)
        if ledger.accepted.any():
            writer.section("accepted", accepted_runs(ledger))
        writer.section("intervals", report.table("intervals"))


def save_comparison(path: Path, comparison: Comparison, voice: Voice) -> None:
    findings, title = comparison.table("findings"), Message("month.book.comparison")
    (counts, *remarks), warnings = comparison.summary, comparison.warnings
    facts = [(_SUMMARY, Joined(comparison.summary, "\n")), *comparison.facts]
    with _writing(path, title, comparison, facts, voice) as writer:
        sheet = writer.sheet(_SUMMARY, title, [6, 18, 16, 16, 38, 8, *[15] * (len(findings) - 6)])
        writer.paragraphs(sheet, [counts], warnings)
        sheet.skip()
        if count := len(comparison.findings):
            rows = range(first := sheet.next_row + 1, first + min(count, _PRINTED_ROWS))
            writer.table(sheet, rows_of(findings, slice(_PRINTED_ROWS)), findings)
            if count > _PRINTED_ROWS:
                sheet.paragraph(voice(Message("month.book.all_findings", count=count)), bold=True)
            sheet.skip()
            currency = comparison.differences.currency
            series = {8: _UP} if currency else {6: _UP, 7: _DOWN}
            sheet.column_chart(voice(Message("month.book.chart")), currency or "MWh", rows, series)
        writer.paragraphs(sheet, remarks)
        if count > _PRINTED_ROWS:
            writer.section("findings", findings)
        listing = comparison.differences.listing(in_full=True)
        writer.section("differences", listing, counts, warnings=warnings)


def _cells(column: Labels | Figures) -> list[Cell]:
    """Of a column that is worded."""
    if isinstance(column, Labels):
        return [cast(Cell, column.labels[code]) for code in column.values.tolist()]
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
    return min(max(longest, *map(len, str(column.title).split())) + 2, _MAX_COLUMN_WIDTH)
