"""What a person says about a file. Light to import.

Each option is declared here, once. The flags, the page's fields and the keys of the settings are
made from these declarations.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from fnmatch import fnmatch
from typing import Any, Literal, NamedTuple, get_args

from connectors.model.market_time import DEFAULT_TIMEZONE
from connectors.model.parameters import as_float, check_choice
from connectors.model.quality import Scheme
from connectors.model.spelling import Spellings, did_you_mean
from connectors.model.tag_map import TagRule
from connectors.tables.account import Account
from connectors.words import Ask, InputError, Message, ParameterError

# In place of a heading: the body of a wide layout, and the mark of one value for every row.
CELLS = "cells"
CONSTANT_MARK = "="

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal[".", ","]
StampedAt = Literal["start", "end"]
StepMinutes = Literal[15, 30, 60]
EndDay = Literal["included", "excluded"]
Subject = Literal["any file", "signals", "intervals", "names"]


class Option(NamedTuple):
    kind: Any  # Of its value, as the settings have it.
    form: str  # How one is typed.
    subject: Subject = "any file"

    @property
    def choices(self) -> tuple[Any, ...]:
        return get_args(self.kind) if getattr(self.kind, "__origin__", None) is Literal else ()

    @property
    def is_repeatable(self) -> bool:
        return getattr(self.kind, "__origin__", None) in (dict, list)


def _of(kind: Any, form: str = "", subject: Subject = "any file") -> dict[str, Option]:
    return {"option": Option(kind, form or "|".join(map(str, get_args(kind))), subject)}


class UsualZone(str):
    """A zone that nobody gave. A saved zone goes before it, and a given one before both."""


class Saved(NamedTuple):
    """Options from the settings."""

    name: str  # Empty for those of `[schedules]`.
    files: Sequence[str]  # Patterns of the names of the files that they are always for.
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Remembered:
    """What the settings and the data folder know before a file is read."""

    spellings: Spellings = field(default_factory=Spellings)
    saved: Sequence[Saved] = ()


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves open. None or an empty collection means "not given"."""

    # For times with no offset.
    timezone: str = field(default=UsualZone(DEFAULT_TIMEZONE), metadata=_of(str, "ZONE"))
    # Our name -> the file's heading, or the column's position from 1.
    columns: Mapping[str, str] = field(
        default_factory=dict, metadata=_of(dict[str, str | int], "NAME=HEADING")
    )
    unit: str | None = field(default=None, metadata=_of(str, "UNIT"))  # Of a one-unit file.
    scale: Mapping[str, float] = field(
        default_factory=dict, metadata=_of(dict[str, float], "NAME=FACTOR")
    )
    offset: Mapping[str, float] = field(  # Added after `scale`.
        default_factory=dict, metadata=_of(dict[str, float], "NAME=ADDEND")
    )
    date_order: DateOrder | None = field(default=None, metadata=_of(DateOrder))
    decimal: DecimalMark | None = field(default=None, metadata=_of(DecimalMark))
    encoding: str | None = field(default=None, metadata=_of(str, "NAME"))
    sheet: str | None = field(default=None, metadata=_of(str, "NAME"))
    # Has no effect. Releases have taken it, so it is still accepted.
    used: Iterable[str] = field(default_factory=tuple, compare=False, repr=False)
    _: KW_ONLY
    ignore: Sequence[str] = field(default=(), metadata=_of(list[str], "HEADING"))
    where: Mapping[str, str] = field(
        default_factory=dict, metadata=_of(dict[str, str], "HEADING=VALUE")
    )
    tags: Sequence[Mapping[str, Any]] = field(  # As in a bridge's settings.
        default=(), metadata=_of(list[TagRule], "TAG=SIGNAL", "signals")
    )
    quality: Scheme | None = field(default=None, metadata=_of(Scheme, "SCHEME", "signals"))
    stamps: StampedAt | None = field(default=None, metadata=_of(StampedAt, "", "intervals"))
    step: StepMinutes | None = field(default=None, metadata=_of(StepMinutes, "", "intervals"))
    end_day: EndDay | None = field(default=None, metadata=_of(EndDay, "", "intervals"))
    repeats: Literal["first"] | None = field(
        default=None, metadata=_of(Literal["first"], "", "signals")
    )
    aliases: Mapping[str, str] = field(  # Another name -> the unit's own.
        default_factory=dict, metadata=_of(dict[str, str], "OTHER=UNIT", "names")
    )
    saved: str | None = field(default=None, metadata=_of(str, "NAME", "names"))  # [tables.NAME]
    reading: Remembered = field(default_factory=Remembered, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if option.choices and getattr(self, name) is not None:
                check_choice(name, getattr(self, name), option.choices)
        zone = self.timezone or UsualZone(DEFAULT_TIMEZONE)
        tidied = {
            "timezone": zone if isinstance(zone, str) else str(zone),
            "scale": {name: as_float("scale", n) for name, n in self.scale.items()},
            "offset": {name: as_float("offset", n) for name, n in self.offset.items()},
            "columns": {name: str(heading) for name, heading in self.columns.items()},
            "ignore": [self.ignore] if isinstance(self.ignore, str) else self.ignore,
        }
        for name, value in tidied.items():
            object.__setattr__(self, name, value)
        if 0 in self.scale.values():
            raise ParameterError(Message("options.zero", option=Ask("scale")))

    def given(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in OPTIONS}
        return {n: v for n, v in values.items() if v and not isinstance(v, UsualZone)}

    def usually_in(self, zone: str) -> "ReadOptions":
        """With the zone that holds if none is given or saved."""
        return self if "timezone" in self.given() else replace(self, timezone=UsualZone(zone))

    def remembering(
        self, spellings: Spellings | None = None, saved: Sequence[Saved] | None = None
    ) -> "ReadOptions":
        """For one run: it inherits no spelling that an earlier one met."""
        saved = self.reading.saved if saved is None else saved
        if self.saved and self.saved not in (names := [each.name for each in saved]):
            problem = Message(
                "options.not_saved", name=self.saved, hint=did_you_mean(self.saved, names)
            )
            raise InputError(problem, Ask("saved", self.saved))
        return replace(self, reading=Remembered(spellings or Spellings(), saved))

    def for_file(self, name: str) -> tuple["ReadOptions", list[str]]:
        """The one place that merges: given, then saved, then usual. Also the saved ones' names."""
        fitting = [each for each in self.reading.saved if each.name == self.saved] + [
            each
            for each in self.reading.saved
            if each.name != self.saved
            if any(fnmatch(name.casefold(), pattern.casefold()) for pattern in each.files)
        ]
        merged = self.given()
        for each in fitting:
            merged |= {key: _under(merged.get(key), value) for key, value in each.values.items()}
        return replace(self, **merged), [each.name for each in fitting if each.name]

    def refuse_unused(self, accounts: Iterable[Account]) -> None:
        """Call once every file is read: a misspelt name would leave a column unscaled."""
        used = {name for account in accounts for name in account.used}
        for option in ("columns", "scale", "offset", "where"):
            for name in getattr(self, option):
                if name not in used:
                    raise InputError(Message("options.unused"), Ask(option, key=name))


# In the order in which a face shows them.
OPTIONS: dict[str, Option] = dict(
    sorted(
        ((each.name, each.metadata["option"]) for each in fields(ReadOptions) if each.metadata),
        key=lambda named: get_args(Subject).index(named[1].subject),
    )
)


def options_for(*subjects: Subject, without: Iterable[str] = ()) -> list[str]:
    """Those for any file and for names, and those for these subjects."""
    wanted = {"any file", "names", *subjects}
    return [n for n, option in OPTIONS.items() if option.subject in wanted and n not in without]


def _under(given: Any, saved: Any) -> Any:
    if given is None:
        return saved
    if isinstance(saved, Mapping):
        return {**saved, **given}
    return [*given, *saved] if isinstance(saved, list) else given
