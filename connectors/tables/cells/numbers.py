"""Numbers as people write them, with either decimal mark."""

import math
import re
from decimal import Decimal
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.model.arrow_columns import to_numpy
from connectors.tables.arrays import TEXT, Mask, distinct, filled, first, matches, try_cast
from connectors.tables.formats.grid import Grid
from connectors.tables.layout.fields import CellError, quoted
from connectors.tables.options import DecimalMark
from connectors.words import Ask, Message

_OTHER = {".": ",", ",": "."}
# Rows of every column in which to look for a number that shows the file's decimal mark.
_SAMPLE_ROWS = 2000
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# Not Unicode's NFKC folding, which would turn 5² into 52.
_TYPOGRAPHY = str.maketrans("−–－＋．，０１２３４５６７８９\xa0\u2009\u202f", "---+.,0123456789   ")
_SPACE_GROUPED = re.compile(r"[+-]?\d{1,3}([ ']\d{3})+([.,]\d+)?")


def _doubtful(mark: str) -> str:
    """A number in which the mark could be the decimal or the thousands mark."""
    return rf"^[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$"


def _grouped(mark: str) -> str:
    """A number in which the mark can only be the thousands mark."""
    group = rf"[{mark}]\d{{3}}"
    return rf"^[+-]?[1-9]\d{{0,2}}(({group})+[{_OTHER[mark]}]\d+|({group}){{2,}})$"


class NumberReader:
    """Reads the columns of one file, which between them may show what 1,234 means."""

    def __init__(self, grid: Grid, decimal: DecimalMark | None, small: list[pa.Array]) -> None:
        """`small` are columns that never reach a thousand, such as a frequency."""
        self._grid = grid
        self._decimal = decimal
        self._small = [column for column in small if column.type == TEXT]

    def read(self, cells: pa.Array, percent: bool, excused: Mask | None) -> NDArray[np.float64]:
        """NaN for an empty cell, and for an excused one that is no number."""
        if pa.types.is_float64(cells.type):
            values = np.where(filled(cells), to_numpy(cells, np.float64), np.nan)
            if np.isinf(values).any():
                raise CellError(first(np.isinf(values)), Message("tables.infinite"))
            return values
        if cells.type != TEXT:
            raise CellError(0, Message("tables.time_for_number"))
        plain = self._read_plain(cells)
        return self._read_each(cells, percent, excused) if plain is None else plain

    def _read_plain(self, cells: pa.Array) -> NDArray[np.float64] | None:
        """The fast way, for a column with nothing in it but digits and the decimal mark."""
        marks = "."
        values = try_cast(cells, pa.float64(), np.float64, np.nan)
        if values is None:
            marks = ".,"
            values = try_cast(
                pc.replace_substring(cells, ",", "."), pa.float64(), np.float64, np.nan
            )
        if values is None or (np.isfinite(values) != filled(cells)).any():
            return None
        if marks == "." and self._grid.dot_is_decimal:
            return values
        for mark in marks:
            if matches(cells, _doubtful(mark)).any() and self._role(mark, cells) != "decimal":
                return None
        return values

    def _read_each(
        self, cells: pa.Array, percent: bool, excused: Mask | None
    ) -> NDArray[np.float64]:
        texts, codes = distinct(cells)
        cleaned = [_cleaned(text) for text in texts.to_pylist()]
        roles: dict[str, str | None] = {}
        values = np.full(len(cleaned), np.nan)
        causes = {}
        for code, text in enumerate(cleaned):
            for mark in ".,":
                if re.match(_doubtful(mark), text):
                    if mark not in roles:
                        roles[mark] = self._role(mark, cells, percent)
                    if roles[mark] is None:
                        causes[code] = _doubt(text, mark)
                    elif roles[mark] == "thousands":
                        text = text.replace(mark, "")
                elif re.match(_grouped(mark), text):
                    text = text.replace(mark, "")
            text = text.replace(",", ".")
            if code not in causes and _PLAIN.fullmatch(text) and math.isfinite(float(text)):
                values[code] = float(text)
        numbers = values[codes]
        unread = np.isnan(numbers) & filled(cells)
        if excused is not None:
            unread &= ~excused
        if unread.any():
            index = first(unread)
            cause = Message("tables.not_a_number", cell=quoted(cells[index].as_py()))
            raise CellError(index, causes.get(codes[index], cause))
        return numbers

    def _role(self, mark: str, cells: pa.Array, percent: bool = False) -> str | None:
        """What the mark is in a doubtful number. The option only settles what the file does not."""
        if mark == "." and self._grid.dot_is_decimal:
            return "decimal"
        decimal, grouping = (a | b for a, b in zip(self._sampled, self._shown(cells), strict=True))
        if decimal == {mark} and mark not in grouping:
            return "decimal"
        if grouping == {mark} and mark not in decimal:
            return "thousands"
        if self._decimal:
            return "decimal" if mark == self._decimal else "thousands"
        small = percent or any(matches(column, _doubtful(mark)).any() for column in self._small)
        usual = small or (mark == "." and self._grid.separator == ",")
        return "decimal" if usual and not decimal and not grouping else None

    @cached_property
    def _sampled(self) -> tuple[set[str], set[str]]:
        texts = [c.slice(0, _SAMPLE_ROWS) for c in self._grid.columns if c.type == TEXT]
        return self._shown(pa.concat_arrays(texts)) if texts else (set(), set())

    def _shown(self, cells: pa.Array) -> tuple[set[str], set[str]]:
        """The marks that some cell uses beyond doubt for decimals, and for thousands."""
        decimal, grouping = set(), set()
        for mark, other in _OTHER.items():
            fraction = matches(cells, rf"^[+-]?[\d ]*[{mark}]\d+$") & ~matches(
                cells, _doubtful(mark)
            )
            # A workbook's true numbers reach us with a dot, whatever its author types.
            if fraction.any() and (mark, self._grid.format) != (".", "workbook"):
                decimal.add(mark)
            if matches(cells, _grouped(mark)).any():
                grouping.add(mark)
                decimal.add(other)
        return decimal, grouping


def _cleaned(text: str) -> str:
    text = text.translate(_TYPOGRAPHY)
    return re.sub("[ ']", "", text) if _SPACE_GROUPED.fullmatch(text) else text


def _doubt(text: str, mark: str) -> Message:
    return Message(
        "tables.decimal_or_thousands",
        text=text,
        small=Decimal(text.replace(mark, ".")),
        large=text.replace(mark, ""),
        as_small=Ask("decimal", mark),
        as_large=Ask("decimal", _OTHER[mark]),
    )
