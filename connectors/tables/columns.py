"""What a caller wants from a table. Light to import."""

from collections.abc import Callable
from dataclasses import dataclass

# What `Table.times` gives for an empty cell.
NO_TIME = -(2**63)


@dataclass(frozen=True)
class Column:
    """A column to look for. The name's ending (`_mw`, `_pct`, `_hz`...) gives its unit."""

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    # For a heading that has too many spellings to list. If it fits several, none is taken.
    fits: Callable[[str], bool] | None = None


# What `Table.interval_starts` reads.
INTERVAL_COLUMNS = tuple(Column(name, required=False) for name in ("start", "day", "interval"))
