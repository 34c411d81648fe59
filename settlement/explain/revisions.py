"""One unit's row through every revision of an interval's file."""

import re
from typing import NamedTuple

from realtime.results.differences import Row, parse_lines
from realtime.results.files import Manifest, ResultFiles, Revision


class Edition(NamedTuple):
    """What one revision says of the unit."""

    kept_as: int | None  # Its number in `superseded/`; None for the current one.
    name: str  # Its path within the data folder.
    manifest: Manifest | None
    has_file: bool
    intact: bool
    row: Row | None

    @property
    def number(self) -> int | None:
        return self.kept_as or (self.manifest.revision if self.manifest else None)

    @property
    def exists(self) -> bool:
        return self.has_file or self.manifest is not None


def current_edition(files: ResultFiles, unit: str, start_ms: int) -> Edition:
    return _edition(files, files.current(start_ms), unit, None)


def earlier_editions(files: ResultFiles, unit: str, start_ms: int) -> list[Edition]:
    """Oldest first."""
    return [
        _edition(files, revision, unit, int(revision.path.stem.rpartition("_r")[2]))
        for revision in files.superseded(start_ms)
    ]


def _edition(files: ResultFiles, revision: Revision, unit: str, kept_as: int | None) -> Edition:
    content, name = revision.content, revision.path.relative_to(files.folder.root).as_posix()
    row = None if content is None else _row_of(content, unit)
    return Edition(kept_as, name, revision.manifest, content is not None, revision.intact, row)


def _row_of(content: bytes, unit: str) -> Row | None:
    """Parses only the lines that may be the unit's: the file can have 100,000."""
    cell = re.escape(unit.replace('"', '""').encode(errors="replace"))
    return parse_lines(re.findall(rb"""\n("?'?%b"?,[^\r\n]*)""" % cell, content)).get(unit)
