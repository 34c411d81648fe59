"""What a caller wants from a table, and what the user says about the file. Light to import."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from connectors.market_time import DEFAULT_TIMEZONE

# What `Table.times` gives for an empty cell.
NO_TIME = -(2**63)

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves open. Names that a table was not asked for are ignored."""

    timezone: str = DEFAULT_TIMEZONE  # For times with no offset.
    columns: Mapping[str, str] = field(default_factory=dict)  # Our name -> the file's heading.
    unit: str | None = None  # The unit of a one-unit file.
    scale: Mapping[str, float] = field(default_factory=dict)  # Applied before `offset`.
    offset: Mapping[str, float] = field(default_factory=dict)
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Column:
    """A column to look for. The name's ending (`_mw`, `_pct`, `_hz`...) gives its unit."""

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True


DEFAULT_OPTIONS = ReadOptions()

# What `Table.interval_starts` reads.
INTERVAL_COLUMNS = (
    Column("start", required=False),
    Column("day", required=False),
    Column("interval", required=False),
)
