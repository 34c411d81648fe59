"""From a file's bytes to its cells, whatever its name ends in."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, TYPE_CHECKING, TypeAlias

from connectors.tables.formats.decoding import to_utf8
from connectors.tables.formats.delimited import Text
from connectors.tables.formats.grid import Grid
from connectors.tables.options import ReadOptions
from connectors.tables.vocabulary import NAME
from connectors.words import Ask, InputError, Message, Words, system_cause

if TYPE_CHECKING:
    from connectors.tables.formats.workbook import Sheet

# A grid, where the format says what the header is. Else a text, or the sheets that may be meant.
Content: TypeAlias = "Grid | Text | list[Sheet]"

_ZIP, _GZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
_JSON = re.compile(rb'\s*(\[\s*)?\{\s*["}]|\s*\[\s*[\[\]]')
_XML = re.compile(rb"\s*<[?!A-Za-z]")
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_NO_TABLE = re.compile(
    r"(?i)(^|/)(\.|__MACOSX|read_?me|licen[cs]e|thumbs\.db)|(/|\.pdf|\.xs[dl]|\.md)$"
)
MAX_UNPACKED_BYTES = 1 << 30


def open_file(path: Path, options: ReadOptions) -> tuple[Content, list[Words]]:
    """And a remark on which member of an archive it is."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(system_cause(error), path) from None
    member, data = _unpacked(path, data, options.sheet)
    return _content(path, data, options), [Message("tables.member", name=member)] if member else []


def shows_if_cut(head: bytes) -> bool:
    """Whether a file that begins so could not be read at all if it were cut short."""
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    is_binary = head.startswith((_ZIP, _GZIP, _OLD_EXCEL, _PARQUET))
    return is_binary or bool(_JSON.match(text) or _XML.match(text))


def _content(path: Path, data: bytes, options: ReadOptions) -> Content:
    if data.startswith((_ZIP, _OLD_EXCEL)):
        from connectors.tables.formats.workbook import read_workbook

        return read_workbook(path, data, options.sheet)
    if data.startswith(_PARQUET):
        from connectors.tables.formats.parquet import read_parquet

        return read_parquet(path, data)
    if _XML.match(data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")):
        from connectors.tables.formats.market_documents import read_market_document

        return read_market_document(path, data, options)
    data = to_utf8(path, data, options.encoding)
    if _JSON.match(data):
        from connectors.tables.formats.json_records import read_json

        return read_json(path, data)
    return Text(path, data)


def _unpacked(path: Path, data: bytes, chosen: str | None) -> tuple[str, bytes]:
    """The name and the bytes of the one table in an archive. Anything else is left as it is."""
    try:
        if data.startswith(_GZIP):
            return "", _limited(path, gzip.GzipFile(fileobj=io.BytesIO(data)))  # type: ignore[arg-type]
        if not data.startswith(_ZIP) or not zipfile.is_zipfile(io.BytesIO(data)):
            return "", data
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if not _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                return "", data
            names = [name for name in archive.namelist() if not _NO_TABLE.search(name)]
            names = [name for name in names if chosen in (name, Path(name).name)] or names
            if len(names) != 1:
                listed = ", ".join(map(repr, names[:12])) or Message("tables.no_table")
                remedy = Ask("sheet", NAME, among=tuple(names))
                raise InputError(Message("tables.zip_members", names=listed, remedy=remedy), path)
            return names[0], _limited(path, archive.open(names[0]))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError) as error:
        raise InputError(Message("tables.zip_damaged", error=str(error)), path) from None


def _limited(path: Path, stream: IO[bytes]) -> bytes:
    parts, size = [], 0
    while part := stream.read(1 << 24):
        parts.append(part)
        if (size := size + len(part)) > MAX_UNPACKED_BYTES:
            raise InputError(Message("tables.zip_too_large"), path)
    return b"".join(parts)
