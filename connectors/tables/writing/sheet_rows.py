"""A listing's rows as worksheet XML.

XlsxWriter takes minutes and gigabytes over a month of 200 units, a cell at a time. So it writes
each sheet with two sample rows, and the real rows take their place here, in the samples' styles.
"""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa

from connectors.model.arrow_columns import strings, take
from connectors.model.fixed_point import EMPTY
from connectors.tables.writing.listing import (
    Figures,
    Label,
    Labels,
    Listing,
    Renderer,
    decimal_texts,
    in_pieces,
    joined,
)

_EXCEL_EPOCH = date(1899, 12, 30)
_ROW = re.compile(r'<row r="(\d+)".*?</row>', re.DOTALL)
_STYLE = re.compile(r'<c r="[A-Z]+\d+" s="(\d+)"')
_LAST_ROW_NUMBER = re.compile(r'(<dimension ref="A1:[A-Z]+)\d+')
# What XML cannot hold, and the underscore of text that Excel would read as such an escape.
_NEEDS_CODE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def sample_rows(listing: Listing) -> list[list[str | date | int]]:
    """A row of zeros and a row of other figures, which a highlighted column styles differently."""
    return [
        [figure if isinstance(column, Figures) else _sample_label(column) for column in listing]
        for figure in (0, 1)
    ]


def _sample_label(column: Labels) -> str | date:
    return column.labels[0] if column.labels and isinstance(column.labels[0], date) else "-"


def filled_sheet(sheet_xml: str, listing: Listing, rows: range) -> Iterator[bytes | memoryview]:
    """The sheet, whose last two rows are `sample_rows`, with these rows of the listing instead."""
    *_, zeros, others = _ROW.finditer(sheet_xml)
    first_number = int(zeros[1])
    styles = zip(_STYLE.findall(zeros[0]), _STYLE.findall(others[0]), strict=True)
    cells = [_cells(column, *style) for column, style in zip(listing, styles, strict=True)]

    def lines(part: slice) -> pa.Array:
        number = decimal_texts(np.arange(part.start, part.stop) - rows.start + first_number, 0)
        return joined('<row r="', number, '">', *(render(part) for render in cells), "</row>")

    head = sheet_xml[: zeros.start()]
    yield _LAST_ROW_NUMBER.sub(rf"\g<1>{first_number + len(rows) - 1}", head).encode()
    yield from in_pieces(rows, lines)
    yield sheet_xml[others.end() :].encode()


def _cells(column: Labels | Figures, zero_style: str, style: str) -> Renderer:
    if isinstance(column, Labels):
        return column.renderer(lambda label: _label_cell(label, style))
    openings = strings([f'<c s="{style}"><v>', f'<c s="{zero_style}"><v>', f'<c s="{zero_style}">'])
    closings = strings(["</v></c>", "</v></c>", "</c>"])

    def render(rows: slice) -> pa.Array:
        values = column.values[rows]
        kind = (values == 0) + 2 * (values == EMPTY)
        return joined(take(openings, kind), column.texts(rows), take(closings, kind))

    return render


def _label_cell(label: Label, style: str) -> str:
    """Text goes in as an inline string, which no spreadsheet takes for a formula."""
    if isinstance(label, datetime):
        days = (label - datetime.combine(_EXCEL_EPOCH, time())) / timedelta(days=1)
        return f'<c s="{style}"><v>{days!r}</v></c>'
    if isinstance(label, date):
        return f'<c s="{style}"><v>{(label - _EXCEL_EPOCH).days}</v></c>'
    if not label:
        return f'<c s="{style}"/>'
    text = _NEEDS_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(str(label)))
    return f'<c s="{style}" t="inlineStr"><is><t>{text}</t></is></c>'
