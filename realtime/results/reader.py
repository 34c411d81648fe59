"""The one reader of interval files. A file gives figures only if its manifest vouches for it."""

import csv
import enum
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from connectors.model.arrow_columns import is_present, reader_of, single_chunk, strings, to_numpy
from connectors.model.fixed_point import EMPTY
from connectors.tables.writing.csv_text import SHIELD, unshield
from connectors.words import InputError, Joined, Message, Voice
from realtime.results.columns import COLUMNS, DECIMALS, HEADER, TYPES, Row
from realtime.results.manifest import Manifest, sha256

FILE_NAME = re.compile(r"(\d{4}-\d\d-\d\d)_(\d{3})\.(?:csv|json)")
# For more units, parsing every line is quicker than searching for each.
_MOST_SEARCHED = 20


class Fault(enum.Enum):
    deleted = Message("results.fault.deleted")
    no_manifest = Message("results.fault.no_manifest")
    bad_manifest = Message("results.fault.bad_manifest")
    edited = Message("results.fault.edited")
    misplaced = Message("results.fault.misplaced")

    def said_by(self, voice: Voice) -> str:
        return voice(self.value)

    def __str__(self) -> str:
        return str(self.value)


@dataclass(frozen=True)
class Revision:
    """A result and its manifest, as they were found. Either is None if its file is missing."""

    path: Path
    content: bytes | None
    manifest_json: bytes | None

    @classmethod
    def at(cls, path: Path) -> "Revision":
        return cls(path, bytes_of(path), bytes_of(path.with_suffix(".json")))

    @property
    def exists(self) -> bool:
        return self.content is not None or self.manifest_json is not None

    @cached_property
    def manifest(self) -> Manifest | None:
        return parse_manifest(self.manifest_json)

    @cached_property
    def fault(self) -> Fault | None:
        if self.content is None:
            return Fault.deleted
        if self.manifest is None:
            return Fault.no_manifest if self.manifest_json is None else Fault.bad_manifest
        if sha256(self.content) != self.manifest.sha256:
            return Fault.edited
        misplaced = FILE_NAME.fullmatch(self.path.name) and self.manifest.file != self.path.name
        return Fault.misplaced if misplaced else None

    @property
    def intact(self) -> bool:
        return self.fault is None

    def rows_as_found(self, unit: str | None = None) -> dict[str, Row]:
        """To show to a person, beside the `fault`. One `unit` is quick to find among 100,000."""
        content = self.content or b""
        if unit is None:
            return parse_rows(content.splitlines())
        cell = re.escape(unit.replace('"', '""').encode(errors="replace"))
        return parse_rows(re.findall(rb"""\n("?'?%b"?,[^\r\n]*)""" % cell, content))

    def rows_of(self, units: Collection[str]) -> dict[str, Row]:
        """None unless it is intact."""
        if not self.intact:
            return {}
        searched = units if len(units) <= _MOST_SEARCHED else [None]
        rows = {unit: row for each in searched for unit, row in self.rows_as_found(each).items()}
        return {unit: rows[unit] for unit in units if unit in rows}


@dataclass(frozen=True)
class ResultTable:
    arrow: pa.Table

    @classmethod
    def of(cls, parsed: pa.Table) -> "ResultTable":
        """With decimals of 64 bits, which are half the memory and can be read as integers."""
        narrow = {name: pa.decimal64(18, places) for name, places in DECIMALS.items() if places}
        return cls(parsed.cast(pa.schema([(n, (TYPES | narrow)[n]) for n in parsed.column_names])))

    def of_units(self, names: Sequence[str]) -> "ResultTable":
        return ResultTable(self.arrow.filter(pc.is_in(self.arrow["unit"], strings(names))))

    def integers(self, name: str) -> NDArray[np.int64]:
        """A figure with its decimal point dropped, or a time in ms. EMPTY for an empty cell."""
        cells = single_chunk(self.arrow[name])
        return np.where(is_present(cells), to_numpy(cells, np.int64), EMPTY)

    def floats(self, name: str) -> NDArray[np.float64]:
        """NaN for an empty cell."""
        scaled = self.integers(name)
        return np.where(scaled == EMPTY, np.nan, scaled / 10 ** DECIMALS[name])

    def texts(self, name: str) -> tuple[list[str], NDArray[np.int32]]:
        """The distinct values, and each row's index into them."""
        encoded = single_chunk(self.arrow[name]).dictionary_encode()
        return encoded.dictionary.to_pylist(), to_numpy(encoded.indices, np.int32)

    def flagged(self, *flags: str) -> NDArray[np.bool_]:
        """The rows with any of these flags."""
        texts, codes = self.texts("flags")
        return np.array([not set(flags).isdisjoint(text.split()) for text in texts], bool)[codes]


def read_results(revisions: Sequence[Revision], columns: Sequence[str]) -> ResultTable:
    """The rows of them all, in order. Raises InputError unless each is intact."""
    for revision in revisions:
        if revision.fault:
            raise InputError(Message("results.unsound", path=revision.path, fault=revision.fault))
        if not (revision.content or b"").startswith(HEADER):
            raise InputError(Message("results.columns", columns=Joined(COLUMNS)), revision.path)
    try:
        bodies = [(revision.content or b"")[len(HEADER) :] for revision in revisions]
        return ResultTable.of(parse_table(bodies, columns))
    except pa.ArrowInvalid as error:
        problem = Message("results.unreadable", cause=str(error))
        raise InputError(problem, revisions[0].path.parent) from None


def parse_table(bodies: Sequence[bytes], columns: Sequence[str] = COLUMNS) -> pa.Table:
    """Lines as the writer gives them. Arrow does the work, and holds no interpreter lock."""
    text = b"".join([HEADER, *bodies])
    table = pyarrow.csv.read_csv(
        reader_of(text),
        pyarrow.csv.ReadOptions(use_threads=len(bodies) > 1),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types=TYPES, include_columns=columns, null_values=[""]
        ),
    )
    if "unit" in columns and b"'" in text:
        names = pc.replace_substring_regex(table["unit"], SHIELD.pattern, r"\1")
        table = table.set_column(columns.index("unit"), "unit", names)
    return table


def parse_rows(lines: Iterable[bytes]) -> dict[str, Row]:
    """By unit. Lines that are not result rows, as in an edited file, are passed over."""
    rows = {}
    for line in lines:
        try:
            cells = next(csv.reader([line.decode(errors="replace")]), [])
        except csv.Error:
            continue
        if len(cells) == len(COLUMNS) and cells[1:] != list(COLUMNS[1:]):
            cells[0] = unshield(cells[0])
            rows[cells[0]] = dict(zip(COLUMNS, cells, strict=True))
    return rows


def parse_manifest(content: bytes | None) -> Manifest | None:
    try:
        return msgspec.json.decode(content, type=Manifest) if content else None
    except (msgspec.MsgspecError, UnicodeDecodeError):
        return None


def bytes_of(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
