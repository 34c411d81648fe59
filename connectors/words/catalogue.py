"""The gettext catalogues. An entry's context is the message's id, and its source is the English.

The first part of an id names its file: `tables.no_zone` is in `ro/tables.po`. A file is read when
one of its messages is first said, so a command pays only for what it says.
"""

from collections.abc import Callable
from functools import cache
from gettext import c2py
from pathlib import Path
from typing import Literal, NamedTuple

Language = Literal["en", "ro"]
FOLDER = Path(__file__).parent / "ro"


class Entry(NamedTuple):
    """Each language's plural forms; only one for a message that counts nothing."""

    english: tuple[str, ...]
    romanian: tuple[str, ...]
    is_settled: bool  # Translated, and not marked as needing work.


class Domain(NamedTuple):
    entries: dict[str, Entry]
    romanian_form: Callable[[int], int]


@cache
def domain(name: str) -> Domain:
    from babel.messages.pofile import read_po

    with (FOLDER / f"{name}.po").open("rb") as file:
        catalogue = read_po(file, abort_invalid=True)
    entries = {}
    for entry in catalogue:
        if entry.context:
            english, romanian = _forms(entry.id), _forms(entry.string or "")
            entries[entry.context] = Entry(english, romanian, all(romanian) and not entry.fuzzy)
    return Domain(entries, c2py(catalogue.plural_expr))


def _forms(text: str | tuple[str, ...] | list[str]) -> tuple[str, ...]:
    return (text,) if isinstance(text, str) else tuple(text)


@cache
def is_known(message_id: str) -> bool:
    name = message_id.partition(".")[0]
    return (FOLDER / f"{name}.po").is_file() and message_id in domain(name).entries


def template(message_id: str, language: Language, count: int = 1) -> str:
    entries, romanian_form = domain(message_id.partition(".")[0])
    english, romanian, is_settled = entries[message_id]
    if language == "ro" and is_settled:
        return romanian[romanian_form(abs(count)) if len(english) > 1 else 0]
    return english[0 if count == 1 else -1]
