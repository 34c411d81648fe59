"""Excel and OpenDocument workbooks."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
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

from connectors.model.errors import InputError
from connectors.tables.formats.failed_formulas import failed_formulas
from connectors.tables.formats.grid import MAX_HEADER_ROW, Grid, transposed
from connectors.tables.layout.header_rows import find_header
from connectors.tables.layout.headings import Wanted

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
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
# Excel counts a time of day from here, so 24:00 reaches us as the first of January 1900.
_DAY_ZERO = date(1899, 12, 31)
# Sheets are laid out in memory whole. This is a full sheet of 50 columns.
_MAX_CELLS = 50 * 2**20


def read_workbook(path: Path, data: bytes, wanted: Wanted) -> Grid:
    with _refusing_damage(path, data):
        if _lacks_sectors(data):
            raise EOFError("its last part is missing")
        sheet = _choose_sheet(path, CalamineWorkbook.from_filelike(io.BytesIO(data)), wanted)
        rows = _texts(path, sheet)
        if not rows:
            raise InputError(f"{path}: the sheet {sheet.name!r} is empty")
        for row, column, text in failed_formulas(data, sheet.name):
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
    _, headings, body_at, title = find_header(rows[:MAX_HEADER_ROW], wanted)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        # A unit or a day merged down the rows that it stands for.
        if left == right and body_at <= top < len(rows) and left < len(rows[top]):
            for cells in rows[top + 1 : bottom + 1]:
                cells[left : left + 1] = [rows[top][left]]
    header, columns = transposed(headings, rows[body_at:])
    numbers = np.arange(body_at + 1, len(rows) + 1, dtype=np.int64)
    return Grid("workbook", header, columns, numbers, sheet=sheet.name, title=title)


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
            raise InputError(f"{path}: the workbook has a password. Save it without") from None
        raise InputError(f"{path}: not a workbook, or one cut short or damaged ({error})") from None


def _choose_sheet(path: Path, book: CalamineWorkbook, wanted: Wanted) -> CalamineSheet:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if len(sheets) == 1:
        return book.get_sheet_by_name(sheets[0].name)
    if wanted.options.sheet is not None:
        for sheet in sheets:
            if sheet.name.strip().casefold() == wanted.options.sheet.strip().casefold():
                return book.get_sheet_by_name(sheet.name)
        names = ", ".join(repr(sheet.name) for sheet in sheets)
        raise InputError(f"{path}: no sheet {wanted.options.sheet!r}. --sheet takes one of {names}")
    visible = [
        book.get_sheet_by_name(s.name) for s in sheets if s.visible == SheetVisibleEnum.Visible
    ]
    if not visible:
        raise InputError(f"{path}: the workbook shows no sheet. Name one with --sheet")
    scores = [find_header(_texts(path, sheet, MAX_HEADER_ROW), wanted).score for sheet in visible]
    # One month's sheet may lack a column that the next has, and is a rival all the same.
    rivals = [s for s, score in zip(visible, scores, strict=True) if score * 3 >= max(scores) * 2]
    if len(rivals) > 1 and max(scores):
        names = ", ".join(repr(sheet.name) for sheet in rivals)
        raise InputError(f"{path}: the sheets {names} could each be the table. Choose with --sheet")
    return rivals[0]


def _texts(path: Path, sheet: CalamineSheet, count: int | None = None) -> list[list[str]]:
    if sheet.end is None:
        return []
    if (sheet.end[0] + 1) * (sheet.end[1] + 1) > _MAX_CELLS:
        raise InputError(f"{path}: the sheet {sheet.name!r} is too large. Save the table as CSV")
    rows = sheet.to_python(skip_empty_area=False, nrows=count)
    return [[_text(cell) for cell in row] for row in rows]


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
