"""From a file's bytes to its cells, whatever its name ends in."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import IO

from connectors.model.errors import InputError
from connectors.tables.formats.decoding import to_utf8
from connectors.tables.formats.delimited import read_delimited
from connectors.tables.formats.grid import Grid
from connectors.tables.layout.headings import Wanted

_ZIP, _GZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
_JSON = re.compile(rb'\s*(\[\s*)?\{\s*["}]|\s*\[\s*[\[\]]')
_XML = re.compile(rb"\s*<[?!A-Za-z]")
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_NO_TABLE = re.compile(
    r"(?i)(^|/)(\.|__MACOSX|read_?me|licen[cs]e|thumbs\.db)|(/|\.pdf|\.xs[dl]|\.md)$"
)
MAX_UNPACKED_BYTES = 1 << 30


def read_grid(path: Path, wanted: Wanted) -> Grid:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    member, data = _unpacked(path, data, wanted.options.sheet)
    grid = _grid(path, data, wanted)
    return replace(grid, remarks=[f"The table is {member}.", *grid.remarks]) if member else grid


def shows_if_cut(head: bytes) -> bool:
    """Whether a file that begins so could not be read at all if it were cut short."""
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    is_binary = head.startswith((_ZIP, _GZIP, _OLD_EXCEL, _PARQUET))
    return is_binary or bool(_JSON.match(text) or _XML.match(text))


def _grid(path: Path, data: bytes, wanted: Wanted) -> Grid:
    if data.startswith((_ZIP, _OLD_EXCEL)):
        from connectors.tables.formats.workbook import read_workbook

        return read_workbook(path, data, wanted)
    if data.startswith(_PARQUET):
        from connectors.tables.formats.parquet import read_parquet

        return read_parquet(path, data)
    if _XML.match(data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")):
        from connectors.tables.formats.market_documents import read_market_document

        return read_market_document(path, data, wanted.options)
    data = to_utf8(path, data, wanted.options.encoding)
    if _JSON.match(data):
        from connectors.tables.formats.json_records import read_json

        return read_json(path, data)
    return read_delimited(path, data, wanted)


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
                listed = ", ".join(map(repr, names[:12])) or "no table"
                raise InputError(f"{path}: the zip holds {listed}. Choose one with --sheet NAME")
            return names[0], _limited(path, archive.open(names[0]))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError) as error:
        raise InputError(f"{path}: it is cut short, damaged or has a password ({error})") from None


def _limited(path: Path, stream: IO[bytes]) -> bytes:
    parts, size = [], 0
    while part := stream.read(1 << 24):
        parts.append(part)
        if (size := size + len(part)) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: it unpacks to more than 1 GiB. Unpack it yourself")
    return b"".join(parts)
