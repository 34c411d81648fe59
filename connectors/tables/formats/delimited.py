"""Text files: CSV, TSV and logs aligned with spaces."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from connectors.model.arrow_columns import reader_of
from connectors.model.errors import InputError
from connectors.tables.arrays import TEXT
from connectors.tables.formats.grid import MAX_HEADER_ROW, Grid, transposed
from connectors.tables.layout.header_rows import Header, find_header
from connectors.tables.layout.headings import Wanted
from connectors.tables.layout.stray_rows import is_stray

_SEPARATORS = (",", ";", "\t", "|")
_SPACES = " "
_HEAD_BYTES = 1 << 20
# Between spaces, a date keeps its time and a heading its unit.
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?:\s+[\[(][^\])]*[\])])?)')
_DATE = re.compile(r"\d+[-./]\d+[-./]\d+")


def read_delimited(path: Path, data: bytes, wanted: Wanted) -> Grid:
    """`data` is UTF-8 already."""
    if not data or data.isspace():
        raise InputError(f"{path}: the file is empty")
    lines = data[:_HEAD_BYTES].split(b"\n", MAX_HEADER_ROW)[:MAX_HEADER_ROW]
    texts = [line.decode(errors="replace") for line in lines]
    separator, (_, header, body_at, title) = _find_header(texts, wanted)
    start = min(len(data), sum(len(line) + 1 for line in lines[:body_at]))
    quoted = data.find(b'"', start) >= 0
    columns = _regular_columns(data, start, separator, len(header), quoted)
    if columns is None:
        rows = _irregular_rows(path, data[start:].decode(), separator, header, body_at + 1)
        header, columns = transposed(header, rows)
    return Grid(
        "text",
        header,
        columns,
        rows=np.arange(len(columns[0]) if columns else 0, dtype=np.int64) + body_at + 1,
        separator=separator,
        dot_is_decimal=separator == _SPACES or (separator == "," and not quoted),
        title=title,
    )


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    line = line[: csv.field_size_limit()]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _find_header(lines: list[str], wanted: Wanted) -> tuple[str, Header]:
    """The separator and the header with which the most columns are recognised."""
    found = {}
    for separator in _SEPARATORS:
        header = find_header([_split(line, separator) for line in lines], wanted)
        # Where nothing has a name, commas may be decimal marks, and so count for least.
        width = len(header.headings) if separator != "," or not wanted.positions else 1
        found[header.score, width] = separator, header
    best = max(found)
    if best[0] < 2:
        rows = [_split(line.lstrip("# "), _SPACES) for line in lines]
        header = find_header(
            [_spaced_row(line, 0) for line in lines] if wanted.positions else rows, wanted
        )
        header_line = lines[max(header.body_at - 1, 0)]
        if header.score >= 2 and not any(separator in header_line for separator in ",;|"):
            return _SPACES, header
    return found[best]


def _regular_columns(
    data: bytes, start: int, separator: str, width: int, quoted: bool
) -> list[pa.Array] | None:
    """The fast way, for a file in which every line is a row as wide as the header."""
    if separator == _SPACES or not width or start == len(data):
        return None
    if quoted and f'{separator} "'.encode() in data:
        return None
    names = [str(index) for index in range(width)]
    try:
        table = arrow_csv.read_csv(
            reader_of(memoryview(data)[start:]),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if quoted:
        # Arrow lets a quote that is never closed swallow the rows after it.
        lines = data.count(b"\n", start) + (not data.endswith(b"\n"))
        if len(table) != lines or data.count(b'"', start) % 2:
            return None
    return [pc.utf8_trim_whitespace(column).combine_chunks() for column in table.columns]


def _irregular_rows(
    path: Path, body: str, separator: str, header: list[str], first_row: int
) -> list[list[str]]:
    rows: list[list[str]] = []
    if separator == _SPACES:
        for line in io.StringIO(body):
            cells = _spaced_row(line, len(header))
            if cells and len(cells) != len(header):
                raise InputError(
                    f"{path}, row {first_row + len(rows)}: {len(cells)} values under "
                    f"{len(header)} headings. With spaces between columns, none can be left empty"
                )
            rows.append(cells)
        return rows
    # A comment may hold a lone quote.
    lines = ("\n" if line.startswith("# ") else line for line in io.StringIO(body))
    try:
        for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            rows.append(cells)
    except csv.Error as error:
        raise InputError(
            f"{path}, row {first_row + len(rows)}: a quotation mark is misplaced or never closed "
            f"({error})"
        ) from None
    unfinished = rows and not body.endswith("\n") and len(rows[-1]) < len(header)
    if unfinished and not is_stray([cell.strip() for cell in rows[-1]], header):
        raise InputError(
            f"{path}, row {first_row + len(rows) - 1}: the file ends in the middle of this row"
        )
    return rows


def _spaced_row(line: str, width: int) -> list[str]:
    if line.lstrip().startswith("#") or not any(map(str.isalnum, line)):
        return []
    cells = _split(line, _SPACES)
    for at in range(len(cells) - 1):
        if len(cells) > width and _DATE.fullmatch(cells[at]) and ":" in cells[at + 1]:
            return [*cells[:at], f"{cells[at]} {cells[at + 1]}", *cells[at + 2 :]]
    return cells
