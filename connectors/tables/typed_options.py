"""Reading options as a person types them, on the command line or in a form."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from connectors.model.parameters import parse_number
from connectors.tables.options import OPTIONS, ReadOptions
from connectors.words import Ask, InputError, Message

_TAG = re.compile(r"(.+)=(n_pct|setpoint_mw|in_regulation)((?:,\s*(?:unit|scale|offset)=.+?)*)")
_OF_OUR_NAMES = ("columns", "scale", "offset")


def typed_options(typed: Mapping[str, str | Sequence[str] | None]) -> ReadOptions:
    """By option: its text, or its texts if it is repeatable. What is empty was not given."""
    return ReadOptions(**{name: _value(name, text) for name, text in typed.items() if text})


def as_typed(options: ReadOptions) -> Iterator[Ask]:
    """What was given, so that a face can show it as its own controls."""
    for name, value in options.given().items():
        if isinstance(value, Mapping):
            yield from (Ask(name, each, key) for key, each in value.items())
        else:
            yield from (Ask(name, v) for v in (value if OPTIONS[name].is_repeatable else [value]))


def _value(name: str, typed: str | Sequence[str]) -> Any:
    if isinstance(typed, str):
        return next((choice for choice in OPTIONS[name].choices if str(choice) == typed), typed)
    if name == "tags":
        return list(map(_tag_rule, typed))
    if name == "ignore":
        return list(typed)
    pairs = _pairs(name, typed)
    if name in ("scale", "offset"):
        return {key: parse_number(text, Ask(name, text, key)) for key, text in pairs.items()}
    return pairs


def _tag_rule(text: str) -> dict[str, object]:
    if not (found := _TAG.fullmatch(text.strip())):
        raise InputError(Message("options.not_a_tag_rule"), Ask("tags", text))
    rule: dict[str, object] = {"tag": found[1].strip(), "signal": found[2]}
    for key, value in re.findall(r",\s*(\w+)=(.+?)(?=,\s*[a-z]+=|$)", found[3]):
        rule[key] = value if key == "unit" else parse_number(value, Ask("tags", key))
    return rule


def _pairs(name: str, items: Sequence[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        key, _, value = (part.strip() for part in item.partition("="))
        if not key or not value:
            form = OPTIONS[name].form
            raise InputError(Message("options.not_a_pair", form=form), Ask(name, item))
        if pairs.setdefault(key.lower() if name in _OF_OUR_NAMES else key, value) != value:
            raise InputError(Message("options.given_twice", option=Ask(name), key=key))
    return pairs
