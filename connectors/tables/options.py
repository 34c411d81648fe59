"""What a caller wants from a table, and what the user says about the file. Light to import."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, SupportsFloat

from connectors.model.errors import InputError, ParameterError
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
            raise ParameterError("date_order", f"is dmy or mdy, not {self.date_order!r}")
        if self.decimal not in (None, ".", ","):
            raise ParameterError("decimal", f"is '.' or ',', not {self.decimal!r}")
        for option in ("scale", "offset"):
            given = getattr(self, option).items()
            object.__setattr__(self, option, {name: as_float(option, n) for name, n in given})
        if 0 in self.scale.values():
            raise ParameterError("scale", "cannot be 0")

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


def as_float(parameter: str, number: object) -> float:
    """Any kind of number will do: NumPy's, a Decimal, a Fraction."""
    if isinstance(number, SupportsFloat) and not isinstance(number, bool):
        with suppress(TypeError, ValueError, OverflowError):
            if math.isfinite(number):
                return float(number)
    raise ParameterError(parameter, f"must be a finite number, not {number!r}")


DEFAULT_OPTIONS = ReadOptions()

# What `Table.interval_starts` reads.
INTERVAL_COLUMNS = (
    Column("start", required=False),
    Column("day", required=False),
    Column("interval", required=False),
)
