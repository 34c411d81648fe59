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
from connectors.tables.arrays import TEXT
from connectors.tables.formats.grid import MAX_HEADER_ROW, Grid, at_row, transposed
from connectors.words import InputError, Message

_SEPARATORS = (",", ";", "\t", "|")
SPACES = " "
_HEAD_BYTES = 1 << 20
# Between spaces, a date keeps its time and a heading its unit.
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?:\s+[\[(][^\])]*[\])])?)')
_DATE = re.compile(r"\d+[-./]\d+[-./]\d+")


class Text:
    """Lines of UTF-8. They become a grid once the separator and the header have been chosen."""

    def __init__(self, path: Path, data: bytes) -> None:
        if not data or data.isspace():
            raise InputError(Message("tables.empty_file"), path)
        self._path, self._data = path, data
        self._head = data[:_HEAD_BYTES].split(b"\n", MAX_HEADER_ROW)[:MAX_HEADER_ROW]
        self.lines = [line.decode(errors="replace") for line in self._head]
        # The first rows, as each separator would cut them.
        self.tops = {mark: [_split(line, mark) for line in self.lines] for mark in _SEPARATORS}

    def spaced_top(self, *, is_data: bool) -> list[list[str]]:
        """A header may stand in a comment, and data may not."""
        if is_data:
            return [_spaced_row(line, 0) for line in self.lines]
        return [_split(line.lstrip("# "), SPACES) for line in self.lines]

    def grid(self, separator: str, header: list[str], body_at: int) -> tuple[Grid, list[str]]:
        """And the cells of a last row that lacks both its last columns and its line break."""
        data, unfinished = self._data, []
        start = min(len(data), sum(len(line) + 1 for line in self._head[:body_at]))
        quoted = data.find(b'"', start) >= 0
        columns = _regular_columns(data, start, separator, len(header), quoted)
        if columns is None:
            body = data[start:].decode()
            rows = _irregular_rows(self._path, body, separator, len(header), body_at + 1)
            if rows and not body.endswith("\n") and len(rows[-1]) < len(header):
                unfinished = [cell.strip() for cell in rows[-1]]
            header, columns = transposed(header, rows)
        numbers = np.arange(len(columns[0]) if columns else 0, dtype=np.int64) + body_at + 1
        dot_is_decimal = separator == SPACES or (separator == "," and not quoted)
        grid = Grid(str(self._path), "text", header, columns, numbers, separator, dot_is_decimal)
        return grid, unfinished


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    line = line[: csv.field_size_limit()]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _regular_columns(
    data: bytes, start: int, separator: str, width: int, quoted: bool
) -> list[pa.Array] | None:
    """The fast way, for a file in which every line is a row as wide as the header."""
    if separator == SPACES or not width or start == len(data):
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
    path: Path, body: str, separator: str, width: int, first_row: int
) -> list[list[str]]:
    rows: list[list[str]] = []
    if separator == SPACES:
        for line in io.StringIO(body):
            cells = _spaced_row(line, width)
            if cells and len(cells) != width:
                problem = Message("tables.uneven_row", count=len(cells), headings=width)
                raise InputError(problem, at_row(path, first_row + len(rows)))
            rows.append(cells)
        return rows
    # A comment may hold a lone quote.
    lines = ("\n" if line.startswith("# ") else line for line in io.StringIO(body))
    try:
        for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            rows.append(cells)
    except csv.Error as error:
        problem = Message("tables.stray_quote", error=str(error))
        raise InputError(problem, at_row(path, first_row + len(rows))) from None
    return rows


def _spaced_row(line: str, width: int) -> list[str]:
    if line.lstrip().startswith("#") or not any(map(str.isalnum, line)):
        return []
    cells = _split(line, SPACES)
    for at in range(len(cells) - 1):
        if len(cells) > width and _DATE.fullmatch(cells[at]) and ":" in cells[at + 1]:
            return [*cells[:at], f"{cells[at]} {cells[at + 1]}", *cells[at + 2 :]]
    return cells
