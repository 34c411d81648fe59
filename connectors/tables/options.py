"""What a caller wants from a table, and what the user says about the file. Light to import."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from connectors.model.errors import InputError
from connectors.model.market_time import DEFAULT_TIMEZONE

# What `Table.times` gives for an empty cell.
NO_TIME = -(2**63)

# In place of a heading: the body of a wide layout, and the mark of one value for every row.
CELLS = "cells"
CONSTANT_MARK = "="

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
    # The names in `columns`, `scale` and `offset` that some table has had a use for.
    used: set[str] = field(default_factory=set, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"--date-order is dmy or mdy, not {self.date_order!r}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is '.' or ',', not {self.decimal!r}")
        if 0 in self.scale.values():
            raise InputError("--scale cannot be 0")

    def refuse_unused(self) -> None:
        """Call once every file is read: a misspelt name would leave a column unscaled."""
        given = {"--column": self.columns, "--scale": self.scale, "--offset": self.offset}
        for flag, names in given.items():
            for name in names:
                if name not in self.used:
                    raise InputError(f"{flag} {name}: no file was read with a column of that name")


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
