"""One unit's row through every revision of an interval's file."""

from typing import NamedTuple

from realtime.results.columns import Row
from realtime.results.files import ResultFiles
from realtime.results.manifest import Manifest
from realtime.results.reader import Revision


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
    row = revision.rows_as_found(unit).get(unit)
    return Edition(kept_as, name, revision.manifest, content is not None, revision.intact, row)
