"""Excel and OpenDocument workbooks."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from connectors.tables.formats.failed_formulas import failed_formulas
from connectors.tables.formats.grid import Grid, transposed
from connectors.words import Ask, InputError, Joined, Message

# The last two are how zipfile meets a damaged directory.
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    ParseError,
    OSError,
    EOFError,
    NotImplementedError,
    UnicodeError,
)
# MS-CFB 2.2: the sector size, the number of allocation sectors, and where the first 109 are.
_OLE_HEADER = struct.Struct("<30xH12xI28x109I")
_LAST_PART_MISSING = Message("tables.last_part_missing")
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
# Excel counts a time of day from here, so 24:00 reaches us as the first of January 1900.
_DAY_ZERO = date(1899, 12, 31)
# Sheets are laid out in memory whole. This is a full sheet of 50 columns.
_MAX_CELLS = 50 * 2**20


class Sheet:
    """Rows of text. They become a grid once the header has been chosen."""

    def __init__(self, path: Path, data: bytes, sheet: CalamineSheet) -> None:
        self._path, self._data, self._sheet, self.name = path, data, sheet, sheet.name

    def texts(self, count: int | None = None) -> list[list[str]]:
        """The first rows, or all."""
        with _refusing_damage(self._path, self._data):
            if (end := self._sheet.end) is None:
                return []
            if (end[0] + 1) * (end[1] + 1) > _MAX_CELLS:
                raise InputError(Message("tables.sheet_too_large", sheet=self.name), self._path)
            rows = self._sheet.to_python(skip_empty_area=False, nrows=count)
            return [[_text(cell) for cell in row] for row in rows]

    @cached_property
    def rows(self) -> list[list[str]]:
        with _refusing_damage(self._path, self._data):
            if not (rows := self.texts()):
                raise InputError(Message("tables.empty_sheet", sheet=self.name), self._path)
            for row, column, text in failed_formulas(self._data, self.name):
                rows.extend([] for _ in range(row + 1 - len(rows)))
                rows[row].extend([""] * (column + 1 - len(rows[row])))
                rows[row][column] = text
        return rows

    def grid(self, headings: list[str], body_at: int) -> Grid:
        rows = self.rows
        for (top, left), (bottom, right) in self._sheet.merged_cell_ranges or ():
            # A unit or a day merged down the rows that it stands for.
            if left == right and body_at <= top < len(rows) and left < len(rows[top]):
                for cells in rows[top + 1 : bottom + 1]:
                    cells[left : left + 1] = [rows[top][left]]
        place = Message("tables.at_sheet", file=self._path, sheet=self.name)
        numbers = np.arange(body_at + 1, len(rows) + 1, dtype=np.int64)
        return Grid(place, "workbook", *transposed(headings, rows[body_at:]), numbers)


def read_workbook(path: Path, data: bytes, chosen: str | None) -> list[Sheet]:
    """The sheets that may be the table."""
    with _refusing_damage(path, data):
        if _lacks_sectors(data):
            raise EOFError(_LAST_PART_MISSING)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [Sheet(path, data, book.get_sheet_by_name(n)) for n in _names(path, book, chosen)]


def _lacks_sectors(data: bytes) -> bool:
    """Whether an .xls file is shorter than its allocation table says. Calamine panics on that."""
    if data.startswith(b"PK"):
        return False
    if len(data) < _OLE_HEADER.size:
        return True
    size_bits, table_count, *table_sectors = _OLE_HEADER.unpack_from(data)
    size = 4096 if size_bits == 12 else 512
    sectors = -(-len(data) // size) - 1
    for number, sector in enumerate(table_sectors[:table_count]):
        entries = data[(sector + 1) * size : (sector + 2) * size]
        used = -(-len(entries.rstrip(b"\xff")) // 4)
        if len(entries) < size or (used and number * size // 4 + used > sectors):
            return True
    return False


@contextmanager
def _refusing_damage(path: Path, data: bytes) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in the Rust reader has no class that could be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        if isinstance(error, PasswordError) or _ENCRYPTED in data:
            raise InputError(Message("tables.workbook_password"), path) from None
        cause = _LAST_PART_MISSING if _LAST_PART_MISSING in error.args else str(error)
        raise InputError(Message("tables.workbook_damaged", error=cause), path) from None


def _names(path: Path, book: CalamineWorkbook, chosen: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if len(names) == 1:
        return names
    remedy = Ask("sheet", among=tuple(names))
    if chosen is None:
        found = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        problem = Message("tables.no_visible_sheet", remedy=remedy)
    else:
        found = [name for name in names if name.strip().casefold() == chosen.strip().casefold()][:1]
        listed = Joined(map(repr, names))
        problem = Message("tables.no_such_sheet", sheet=chosen, remedy=remedy, names=listed)
    if not found:
        raise InputError(problem, path)
    return found


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        # Excel's own precision, which hides the noise of its sums.
        text = f"{cell:.15g}"
        # A fourth decimal keeps the dot of a true number from being taken for a thousands mark.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, date) and cell.year <= 1900:
        clock = cell.time() if isinstance(cell, datetime) else time()
        days = max(cell.toordinal() - _DAY_ZERO.toordinal(), 0)
        return f"{days * 24 + clock.hour:02d}{clock.isoformat()[2:]}"
    if isinstance(cell, timedelta):
        seconds, milliseconds = divmod(round(cell.total_seconds() * 1000), 1000)
        return (
            f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}.{milliseconds:03d}"
        )
    return str(cell)
