"""One unit's row through every revision of an interval's file."""

from typing import NamedTuple

from realtime.results.columns import Row
from realtime.results.files import ResultFiles
from realtime.results.manifest import Manifest
from realtime.results.reader import Fault, Revision


class Edition(NamedTuple):
    """What one revision says of the unit."""

    kept_as: int | None  # Its number in `superseded/`; None for the current one.
    name: str  # Its path within the data folder.
    manifest: Manifest | None
    fault: Fault | None
    row: Row | None

    @property
    def number(self) -> int | None:
        return self.kept_as or (self.manifest.revision if self.manifest else None)

    @property
    def exists(self) -> bool:
        return self.has_file or self.manifest is not None

    @property
    def has_file(self) -> bool:
        return self.fault is not Fault.deleted


def edition_of(files: ResultFiles, revision: Revision, unit: str) -> Edition:
    number = revision.path.stem.partition("_r")[2]
    name = revision.path.relative_to(files.folder.root).as_posix()
    row = revision.rows_as_found(unit).get(unit)
    return Edition(int(number) if number else None, name, revision.manifest, revision.fault, row)
