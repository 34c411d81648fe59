"""The month's form: the field that stands for each option, and how a remedy names it."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from connectors.tables.options import OPTIONS, ReadOptions, options_for
from connectors.tables.typed_options import typed_options
from connectors.words import HEADING, Ask, Message
from connectors.words.controls import as_name, typed

_READING = options_for("intervals", without=["unit"])
# Our names of the columns that have a field of their own, `column_NAME`.
_COLUMNS = ("unit", "start", "day", "interval", "ersc_mwh", "ersr_mwh", "price_up", "price_down")
# Options whose field has another name.
_NAMES = {
    "aliases": "alias",
    "columns": "column",
    "end": "to",
    "start": "from",
    "tolerance_mwh": "tolerance",
    "units": "unit",
}
_HINTS = {
    "alias": "30W-LOTRU=U1",
    "column": "direction=Sens",
    "currency": "lei",
    "days_off": "2026-01-05",
    "encoding": "cp1250",
    "ignore": "Status",
    "month": "2026-03",
    "offset": "price_up=10",
    "scale": "ersc_mwh=0.001",
    "tolerance": "0.001",
    "where": "Status=Final",
}
# Choices that cannot end an id.
_MARKS = {"": "none", ",": "comma", ".": "dot"}


class Field(NamedTuple):
    name: str
    group: str  # Its part of the page.
    kind: str = "text"  # An input's type, or lines, or heading.
    choices: tuple[str, ...] = ()

    @property
    def label(self) -> Message:
        if self.kind == "heading":
            return Message("desk.heading_of", name=self.name.removeprefix("column_"))
        return Message(f"desk.field.{self.name}")

    @property
    def hint(self) -> str:
        return _HINTS.get(self.name, "")

    def choice(self, value: str) -> Message:
        return Message(f"desk.choice.{self.name}.{_MARKS.get(value, value)}")


def _of_option(option: str) -> Field:
    name, choices = _NAMES.get(option, option), OPTIONS[option].choices
    if OPTIONS[option].is_repeatable:
        return Field(name, "lists", "lines")
    return Field(name, "reading", choices=("", *map(str, choices)) if choices else ())


FIELDS = {
    field.name: field
    for field in (
        Field("month", "period", "month"),
        *(Field(name, "period", "date") for name in ("day", "from", "to")),
        Field("unit", "period"),
        *map(_of_option, _READING),
        Field("direction", "reading", choices=("", "up", "down")),
        *(Field(name, "reading") for name in ("tolerance", "currency")),
        *(Field(f"column_{name}", "columns", "heading") for name in _COLUMNS),
        Field("kind", "paper", choices=("note", "confirmation")),
        *(Field(name, "paper", "date") for name in ("received", "issued")),
        *(Field(name, "paper") for name in ("reference", "days_off")),
        Field("letter", "paper", choices=("ro", "en")),
    )
}


def field_of(ask: Ask) -> Field | None:
    if ask.option == "columns" and ask.key in _COLUMNS:
        return FIELDS[f"column_{ask.key}"]
    return FIELDS.get(_NAMES.get(ask.option, ask.option))


def as_field(ask: Ask, say: Callable[[object], str]) -> str:
    """The page's controls. An option with no field is one of the settings."""
    if (field := field_of(ask)) is None:
        return as_name(ask, say)
    text = typed(ask, say)
    if field.kind == "heading":
        text = "" if ask.value in (None, HEADING) else say(ask.value)
    elif text and text in field.choices:
        text = say(field.choice(text))
    if text:
        return say(Message("desk.filled_field", label=field.label, text=text))
    return say(Message("desk.named_field", label=field.label))


def as_field_or_tick(ask: Ask, say: Callable[[object], str]) -> str:
    """In a comparison that takes the statement's own period, filling in a month is not enough."""
    if ask.option != "month":
        return as_field(ask, say)
    tick = Message("desk.whole_period")
    return say(Message("desk.with_tick", field=as_field(ask, say), tick=tick))


def reading_options(form: Mapping[str, str]) -> ReadOptions:
    given: dict[str, str | list[str]] = {}
    for option in _READING:
        text = form.get(_NAMES.get(option, option), "")
        lines = list(filter(None, map(str.strip, text.splitlines())))
        if option == "columns":
            own = (key for key in form if key.startswith("column_"))
            lines += (f"{key.removeprefix('column_')}={form[key]}" for key in own)
        given[option] = lines if OPTIONS[option].is_repeatable else text
    return typed_options(given)
