"""Words as JSON and back, so that what is stored today can be said later in any language."""

import json
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from connectors.words.controls import Ask
from connectors.words.message import Joined, Message, Words


class StoredWords(NamedTuple):
    english: str
    json: str

    @classmethod
    def of(cls, words: Words) -> "StoredWords":
        return cls(str(words), to_json(words))

    def at(self, place: "StoredWords") -> "StoredWords":
        """As of `Joined([place, words], ": ")`, without wording either again."""
        both = f'{{"$joined":[[{place.json},{self.json}],": "]}}'
        return StoredWords(f"{place.english}: {self.english}", both)


def to_json(words: Words | Ask) -> str:
    return _ENCODER.encode(words)


def from_json(text: str) -> Words | None:
    """None if the catalogue no longer has its id, or wants other values for it."""
    try:
        words: Words = _DECODER.decode(text)
        str(words)
    except (ArithmeticError, LookupError, OSError, TypeError, ValueError):
        return None
    return words


def _tagged(value: Any) -> object:
    """For what JSON has no type of its own. A path or a zone is said as its text anyway."""
    if isinstance(value, Message):
        return {"$message": [value.id, value.values, *value.place]}
    if isinstance(value, Joined):
        return {"$joined": [value.parts, value.separator]}
    if isinstance(value, Ask):
        return {"$ask": [value.option, value.value, value.key, *value.among]}
    if isinstance(value, date | Decimal):
        kind = "time" if isinstance(value, datetime) else "day"
        return {"$decimal" if isinstance(value, Decimal) else f"${kind}": [str(value)]}
    return value.item() if hasattr(value, "item") else str(value)  # NumPy's numbers have `item`.


def _message(message_id: str, values: dict[str, Any], *place: Any) -> Message:
    message = Message(message_id, **values)
    message.place = place
    return message


_MAKERS: dict[str, Any] = {
    "$message": _message,
    "$joined": Joined,
    "$ask": lambda option, value, key, *among: Ask(option, value, key, among),
    "$time": datetime.fromisoformat,
    "$day": date.fromisoformat,
    "$decimal": Decimal,
}


def _untagged(found: dict[str, Any]) -> object:
    tag = next(iter(found), "")
    return _MAKERS[tag](*found[tag]) if tag.startswith("$") else found


_ENCODER = json.JSONEncoder(
    ensure_ascii=False, check_circular=False, separators=(",", ":"), default=_tagged
)
_DECODER = json.JSONDecoder(object_hook=_untagged)
