"""Excel workbooks fit to print: A4, repeated headings, page numbers, and text that stays text."""

import io
import math
import textwrap
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import xlsxwriter

from connectors.storage.outputs import output_file
from connectors.tables.writing.listing import Figures, Listing
from connectors.tables.writing.sheet_rows import filled_sheet, sample_rows
from connectors.words import InputError, Message

Cell = str | int | float | date | None

MAX_ROWS = 1_048_576
_MAX_CELL_CHARACTERS = 32_767
_MAX_ROW_HEIGHT_PT = 409
_LINE_HEIGHT_PT = 13
_A4 = 9
CHART_ROWS = 15

_SHADE = "#FCE8C8"
_BASE = {"font_name": "Calibri", "font_size": 10, "valign": "top"}
_GRID = {"border": 1, "border_color": "#B7BEC7"}
_TEXT = {"text_wrap": True, "align": "left"}
_HEADING = _GRID | {"bold": True, "bg_color": "#DDE4EC", "align": "center", "text_wrap": True}


@dataclass(frozen=True)
class Heading:
    """A column of a table. Neighbours with the same `group` share a heading above their own."""

    title: str
    decimals: int = 0
    group: str = ""
    highlight: bool = False  # Shade the numbers that are not 0.


class Workbook:
    """Made by `write_workbook`."""

    def __init__(self, file: Any, footer: str) -> None:
        self.file = file
        self._footer = footer
        self._formats: dict[tuple[tuple[str, object], ...], Any] = {}
        self.listings: dict[str, tuple[Listing, range]] = {}  # By the sheet's part in the file.

    def sheet(self, name: str, widths: Sequence[float], *, landscape: bool = False) -> "Sheet":
        """A new sheet, printed one page wide. Widths are in characters."""
        page = self.file.add_worksheet(name)
        page.set_paper(_A4)
        if landscape:
            page.set_landscape()
        page.fit_to_pages(1, 0)
        page.set_margins(left=0.5, right=0.5, top=0.6, bottom=0.7)
        page.hide_gridlines(2)
        # Excel drops a footer of over 255 characters, and reads "&" as the start of a code.
        footer = self._footer[:100].replace("&", "&&")
        page.set_footer(f"&L&8&K000000{footer}&R&8&A  &P / &N")
        for column, width in enumerate(widths):
            page.set_column(column, column, width)
        return Sheet(self, page, widths)

    def style(self, **properties: object) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._formats:
            self._formats[key] = self.file.add_format(_BASE | properties)
        return self._formats[key]


@dataclass
class Sheet:
    """Filled from the top down. Every string is written as text, so none can run as a formula."""

    _book: Workbook
    _page: Any
    _widths: Sequence[float]
    next_row: int = 0

    def title(self, text: str) -> None:
        self._span(0, len(self._widths), text, self._book.style(bold=True, font_size=14, **_TEXT))
        self._end_row(1.5 * _line_count(text, sum(self._widths) / 1.5))

    def paragraph(self, text: str, *, bold: bool = False) -> None:
        self._span(0, len(self._widths), text, self._book.style(bold=bold, **_TEXT))
        self._end_row(_line_count(text, sum(self._widths)))

    def field(self, label: str, value: Cell, *, label_columns: int = 1) -> None:
        """A label, and its value across the remaining columns."""
        text = "" if value is None else str(value)
        self._span(0, label_columns, label, self._book.style(bold=True, **_TEXT))
        self._span(label_columns, len(self._widths), text, self._book.style(**_TEXT))
        label_lines = _line_count(label, sum(self._widths[:label_columns]))
        self._end_row(max(label_lines, _line_count(text, sum(self._widths[label_columns:]))))

    def side_by_side(self, texts: Sequence[str], *, bold: bool = False, lines: int = 1) -> None:
        """Texts that share the width equally, such as the two parties of a signature block."""
        edges = [len(self._widths) * part // len(texts) for part in range(len(texts) + 1)]
        for text, first, end in zip(texts, edges, edges[1:], strict=False):
            self._span(first, end, text, self._book.style(bold=bold, valign="bottom", **_TEXT))
            lines = max(lines, _line_count(text, sum(self._widths[first:end])))
        self._end_row(lines)

    def skip(self) -> None:
        self.next_row += 1

    def print_only(self, rows: int) -> None:
        """What is above, and this many rows from here on."""
        self._page.print_area(0, 0, self.next_row + rows, len(self._widths) - 1)

    def column_chart(self, title: str, axis: str, rows: range, series: Mapping[int, str]) -> None:
        """Of a table of this sheet: its first column against those in `series`, each in a colour.

        The row before `rows` has the names. The chart takes the next `CHART_ROWS` rows.
        """
        name, chart = self._page.name, self._book.file.add_chart({"type": "column"})
        for column, colour in series.items():
            cells = {"categories": 0, "values": column}
            ranges = {key: [name, rows[0], at, rows[-1], at] for key, at in cells.items()}
            looks = {"name": [name, rows[0] - 1, column], "fill": {"color": colour}, "gap": 60}
            chart.add_series(ranges | looks)
        chart.set_title({"name": title, "name_font": {"size": 11}})
        # A date's serial number is over 40,000.
        labels = {"num_format": "[>40000]dd.mm;0", "num_font": {"size": 8}, "label_position": "low"}
        chart.set_x_axis({"text_axis": True} | labels)
        lines = {"visible": True, "line": {"color": "#DDE1E6"}}
        chart.set_y_axis({"name": axis, "num_format": "General", "major_gridlines": lines})
        chart.set_legend({"position": "bottom"} if len(series) > 1 else {"none": True})
        chart.set_size({"width": 6.4 * sum(self._widths), "height": 20 * (CHART_ROWS - 1)})
        self._page.insert_chart(self.next_row, 0, chart)
        self.next_row += CHART_ROWS

    def table(
        self,
        headings: Sequence[Heading],
        rows: Iterable[Sequence[Cell]],
        *,
        total: Sequence[Cell] | None = None,
        long: bool = False,
    ) -> None:
        """None is an empty cell. A `long` table keeps its headings on screen and on every page."""
        top = self.next_row
        self._headings(headings)
        first = self.next_row
        self._rows(headings, rows, bold=False)
        if long:
            self._page.repeat_rows(top, first - 1)
            self._page.freeze_panes(first, 0)
        if total is not None:
            self._rows(headings, [total], bold=True)

    def listing(self, listing: Listing, rows: range) -> None:
        """A long table, `worded`, that ends the sheet. `sheet_rows` says how its rows get there."""
        headings = [
            Heading(str(c.title), c.decimals, highlight=c.highlight)
            if isinstance(c, Figures)
            else Heading(str(c.title))
            for c in listing
        ]
        self.table(headings, sample_rows(listing), long=True)
        self._book.listings[f"xl/worksheets/sheet{self._page.index + 1}.xml"] = listing, rows

    def _headings(self, headings: Sequence[Heading]) -> None:
        style = self._book.style(**_HEADING)
        if any(heading.group for heading in headings):
            first, lines = 0, 1
            for group, members in groupby(heading.group for heading in headings):
                end = first + len(list(members))
                self._span(first, end, group, style)
                lines = max(lines, _line_count(group, sum(self._widths[first:end])))
                first = end
            self._end_row(lines)
        for column, heading in enumerate(headings):
            self._span(column, column + 1, heading.title, style)
        titles = zip((heading.title for heading in headings), self._widths, strict=False)
        self._end_row(max(_line_count(title, width) for title, width in titles))

    def _rows(
        self, headings: Sequence[Heading], rows: Iterable[Sequence[Cell]], *, bold: bool
    ) -> None:
        page, style = self._page, self._book.style
        text_style = style(bold=bold, indent=1, **_GRID, **_TEXT)
        date_style = style(bold=bold, num_format="yyyy-mm-dd", align="left", **_GRID)
        time_style = style(bold=bold, num_format="yyyy-mm-dd hh:mm", align="left", **_GRID)
        # "_)" leaves a space between a number and the next cell.
        formats = [
            f"{'#,##' * bool(heading.decimals)}{0:.{heading.decimals}f}_)" for heading in headings
        ]
        zero_styles = [style(bold=bold, num_format=code, **_GRID) for code in formats]
        number_styles = [
            style(bold=True, num_format=code, bg_color=_SHADE, **_GRID) if h.highlight else plain
            for h, code, plain in zip(headings, formats, zero_styles, strict=True)
        ]
        for cells in rows:
            row, lines = self.next_row, 1
            for column, cell in enumerate(cells):
                if isinstance(cell, int | float):
                    styles = number_styles if cell else zero_styles
                    page.write_number(row, column, cell, styles[column])
                elif isinstance(cell, date):
                    dated = time_style if isinstance(cell, datetime) else date_style
                    page.write_datetime(row, column, cell, dated)
                elif cell:
                    page.write_string(row, column, _fitted(cell), text_style)
                    lines = max(lines, _line_count(cell, self._widths[column] - 1))
                else:
                    page.write_blank(row, column, None, text_style)
            self._end_row(lines)

    def _span(self, first: int, end: int, text: str, style: Any) -> None:
        if end - first > 1:
            # merge_range would take "=..." for a formula, so the text goes in afterwards.
            self._page.merge_range(self.next_row, first, self.next_row, end - 1, "", style)
        self._page.write_string(self.next_row, first, _fitted(text), style)

    def _end_row(self, lines: float) -> None:
        # XlsxWriter would drop the row without a word.
        if self.next_row >= MAX_ROWS:
            raise InputError(Message("month.sheet_full", sheet=self._page.name, most=MAX_ROWS))
        # Excel does not fit the height of merged cells to their text.
        if lines > 1:
            self._page.set_row(self.next_row, min(lines * _LINE_HEIGHT_PT + 2, _MAX_ROW_HEIGHT_PT))
        self.next_row += 1


@contextmanager
def write_workbook(path: Path, *, title: str, footer: str = "") -> Iterator[Workbook]:
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    book.set_properties({"title": title})
    yield (workbook := Workbook(book, footer))
    book.close()
    with (
        zipfile.ZipFile(content) as outline,
        output_file(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in outline.namelist():
            xml, rows = outline.read(name), workbook.listings.get(name)
            with target.open(name, "w") as part:
                part.writelines(filled_sheet(xml.decode(), *rows) if rows else [xml])


def _fitted(text: str) -> str:
    """Excel's limit on a cell, with a mark where the text was cut."""
    return text if len(text) <= _MAX_CELL_CHARACTERS else text[: _MAX_CELL_CHARACTERS - 1] + "…"


@lru_cache(maxsize=4096)
def _line_count(text: str, width: float) -> int:
    # A width counts digits of the default 11 pt font; average text at 10 pt is a little narrower.
    characters = max(1, math.floor(width * 1.1))
    return sum(
        1 if len(line) <= characters else len(textwrap.wrap(line, characters))
        for line in text.split("\n")
    )
