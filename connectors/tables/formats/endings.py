"""Whether a text file stops where its writer meant it to. A stalled copy can end in mid-number."""

import enum
from pathlib import Path

from connectors.tables.formats.opening import shows_if_cut

_TAIL_BYTES = 1 << 20
# A cell this long is a time, and those of a column are all as long.
_LONG_CELL = 10


class Ending(enum.Enum):
    whole = enum.auto()
    unknown = enum.auto()  # No line break, as some editors leave it, and nothing else to go by.
    cut = enum.auto()  # The last cell is the beginning of one above it.


def ending_of(path: Path) -> Ending:
    with path.open("rb") as file:
        if shows_if_cut(file.read(200)):
            return Ending.whole
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        text = file.read().replace(b"\0", b"")  # Enough of UTF-16 for this.
    if not text.strip() or text.rstrip(b" \t").endswith((b"\n", b"\r", b'"', b"\x1a")):
        return Ending.whole
    lines = text.splitlines()[1:] or [text]
    separator = next((mark for mark in (b";", b"\t", b"|") if mark in lines[-1]), b",")
    *above, last = (line.rpartition(separator)[2].strip() for line in lines)
    longer = [cell for cell in above if cell.startswith(last) and cell != last]
    if last in above:
        return Ending.unknown if longer and last else Ending.whole
    if longer:
        return Ending.cut if last else Ending.unknown
    as_long = above and _LONG_CELL <= len(above[-1]) <= len(last)
    return Ending.whole if as_long else Ending.unknown
