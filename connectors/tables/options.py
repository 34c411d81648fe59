"""What a caller wants from a table, and what the user says about the file. Light to import."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from fnmatch import fnmatch
from typing import Any, Literal, SupportsFloat, get_args

from connectors.model.errors import InputError, ParameterError
from connectors.model.market_time import DEFAULT_TIMEZONE
from connectors.model.quality import Scheme
from connectors.model.spelling import Spellings
from connectors.tables.account import Account

# What `Table.times` gives for an empty cell.
NO_TIME = -(2**63)

# In place of a heading: the body of a wide layout, and the mark of one value for every row.
CELLS = "cells"
CONSTANT_MARK = "="

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal[".", ","]
StampedAt = Literal["start", "end"]
StepMinutes = Literal[15, 30, 60]
EndDay = Literal["included", "excluded"]
# Options from the settings: their name, patterns of the files that they are for, and the values.
Saved = tuple[str, Sequence[str], Mapping[str, Any]]


_CHOICES: dict[str, tuple[object, ...]] = {
    "date_order": get_args(DateOrder),
    "decimal": get_args(DecimalMark),
    "quality": get_args(Scheme),
    "stamps": get_args(StampedAt),
    "step": get_args(StepMinutes),
    "end_day": get_args(EndDay),
    "repeats": ("first",),
}


@dataclass
class Reading:
    """What the files of one command share while they are read."""

    spellings: Spellings = field(default_factory=Spellings)
    saved: Sequence[Saved] = ()
    accounts: list[Account] = field(default_factory=list)
    tell: Callable[[str], None] | None = None  # Is given the account of each file.


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves open. Names that a table was not asked for are ignored."""

    timezone: str = DEFAULT_TIMEZONE  # For times with no offset.
    # Our name -> the file's heading, or the column's position from 1.
    columns: Mapping[str, str] = field(default_factory=dict)
    unit: str | None = None  # The unit of a one-unit file.
    scale: Mapping[str, float] = field(default_factory=dict)  # Applied before `offset`.
    offset: Mapping[str, float] = field(default_factory=dict)
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    # The names and headings in the options that some table has had a use for.
    used: set[str] = field(default_factory=set, compare=False, repr=False)
    _: KW_ONLY
    ignore: Sequence[str] = ()  # Headings.
    where: Mapping[str, str] = field(default_factory=dict)  # Only rows with this under a heading.
    tags: Sequence[Mapping[str, Any]] = ()  # As in a bridge's settings.
    quality: Scheme | None = None
    stamps: StampedAt | None = None
    step: StepMinutes | None = None
    end_day: EndDay | None = None
    repeats: Literal["first"] | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)  # Another name -> the unit's own.
    reading: Reading = field(default_factory=Reading, compare=False, repr=False)

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if (given := getattr(self, option)) not in (None, *choices):
                listed = [f"'{c}'" if option == "decimal" else str(c) for c in choices]
                raise ParameterError(option, f"is {' or '.join(listed)}, not {given!r}")
        for option in ("scale", "offset"):
            given = getattr(self, option).items()
            object.__setattr__(self, option, {name: as_float(option, n) for name, n in given})
        if 0 in self.scale.values():
            raise ParameterError("scale", "cannot be 0")
        object.__setattr__(self, "columns", {name: str(h) for name, h in self.columns.items()})
        if isinstance(self.ignore, str):
            object.__setattr__(self, "ignore", [self.ignore])

    def afresh(self, spellings: Spellings | None = None) -> "ReadOptions":
        """For another run, which must not inherit the spellings and accounts of this one."""
        return replace(
            self, used=set(), reading=Reading(spellings or Spellings(), self.reading.saved)
        )

    def for_file(self, name: str) -> tuple["ReadOptions", list[str]]:
        """With the saved options that are for it, and their names. What is given here wins."""
        fitting = [
            (saved_as, values)
            for saved_as, patterns, values in self.reading.saved
            if any(fnmatch(name.casefold(), pattern.casefold()) for pattern in patterns)
        ]
        options = self
        for _, values in fitting:
            options = replace(
                options, **{k: _under(getattr(options, k), values[k]) for k in values}
            )
        zones = (values["timezone"] for _, values in fitting if "timezone" in values)
        options = replace(options, timezone=next(zones, self.timezone)) if fitting else self
        return options, [saved_as for saved_as, _ in fitting if saved_as]

    def refuse_unused(self) -> None:
        """Call once every file is read: a misspelt name would leave a column unscaled."""
        given = {"--column": self.columns, "--scale": self.scale, "--offset": self.offset}
        for flag, names in (*given.items(), ("--where", self.where)):
            for name in names:
                if name not in self.used:
                    raise InputError(f"{flag} {name}: no file was read with a column of that name")
        accounts, self.reading.accounts = self.reading.accounts, []
        for account in accounts if self.reading.tell else ():
            self.reading.tell(account.text())  # type: ignore[misc]


def _under(given: Any, saved: Any) -> Any:
    if isinstance(saved, Mapping):
        return {**saved, **given}
    return [*given, *saved] if isinstance(saved, list) else saved if given is None else given


@dataclass(frozen=True)
class Column:
    """A column to look for. The name's ending (`_mw`, `_pct`, `_hz`...) gives its unit."""

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    # For a heading that has too many spellings to list. If it fits several, none is taken.
    fits: Callable[[str], bool] | None = None


def as_float(parameter: str, number: object) -> float:
    """Any kind of number will do: NumPy's, a Decimal, a Fraction."""
    if isinstance(number, SupportsFloat) and not isinstance(number, bool):
        with suppress(TypeError, ValueError, OverflowError):
            if math.isfinite(number):
                return float(number)
    raise ParameterError(parameter, f"must be a finite number, not {number!r}")


# What `Table.interval_starts` reads.
INTERVAL_COLUMNS = (
    Column("start", required=False),
    Column("day", required=False),
    Column("interval", required=False),
)
