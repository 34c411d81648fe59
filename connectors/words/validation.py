"""The common complaints of msgspec and of `json` as messages. They give only English text."""

import re
from functools import lru_cache

from connectors.words.message import Message, Words

_LONGEST = 300  # A complaint may quote a value of any size.
_AT_PATH = re.compile(r"(.*) - at `(\$.*)`", re.DOTALL)
_EXPECTED, _BOUND = r"Expected `(?P<wanted>[^`]+)`", r"(?P<bound>(?:[<>]=? )?\S+)"
_POSITION = r": line (?P<line>\d+) column (?P<column>\d+) \(char (?P<char>\d+)\)"
_KINDS = {
    "validation.type": _EXPECTED + r", got `(?P<got>[^`]+)`",
    "validation.range": _EXPECTED + r" (?P<bound>[<>]=? \S+)",
    "validation.length": f"{_EXPECTED} of length {_BOUND}",
    "validation.pattern": _EXPECTED + r" matching regex (?P<pattern>.+)",
    "validation.enum": r"Invalid enum value (?P<given>.+)",
    "validation.missing": r"Object missing required field `(?P<field>.*)`",
    "validation.unknown": r"Object contains unknown field `(?P<field>.*)`",
    "validation.path": r"Expected a path in quotes",
    "validation.number": r"Number out of range",
    "validation.malformed": r"JSON is malformed: (?P<cause>.+) \(byte (?P<byte>\d+)\)",
    "validation.truncated": r"Input data was truncated",
    "validation.no_value": r"Expecting value" + _POSITION,
    "validation.no_delimiter": r"Expecting (?P<mark>'.') delimiter" + _POSITION,
    "validation.no_key": r"Expecting property name enclosed in double quotes" + _POSITION,
    "validation.open_string": r"Unterminated string starting at" + _POSITION,
    "validation.control": r"Invalid control character at" + _POSITION,
    "validation.extra": r"Extra data" + _POSITION,
}


def validation_problem(error: Exception) -> Words:
    """Its own text, where it is of no kind that we know."""
    return _problem(str(error)[:_LONGEST])


def cause_and_path(text: str) -> tuple[Words, str]:
    """Of an error's text. The path is such as `$.mqtt.port`, or empty."""
    cause, path = placed.groups() if (placed := _AT_PATH.fullmatch(text)) else (text, "")
    for message_id, pattern in _KINDS.items():
        if found := re.fullmatch(pattern, cause):
            return Message(message_id, **found.groupdict()), path
    return cause, path


@lru_cache(maxsize=256)  # A sender makes the same mistake in every row.
def _problem(text: str) -> Words:
    cause, path = cause_and_path(text)
    return Message("validation.at", cause=cause, path=path) if path else cause
