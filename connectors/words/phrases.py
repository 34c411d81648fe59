"""Pieces that many messages share."""

import errno
from collections.abc import Iterable, Sequence

from connectors.words.catalogue import is_known
from connectors.words.message import Joined, Message, Words

# What stands in a remedy for the value that only the reader knows.
HEADING, TEXT = Message("words.any_heading"), Message("words.any_text")
_MOST_NAMED = 5


def some_of(names: Sequence[object]) -> Words:
    named, more = Joined(names[:_MOST_NAMED]), len(names) - _MOST_NAMED
    return Message("words.and_more", names=named, more=more) if more > 0 else named


def all_of(parts: Iterable[object]) -> Words:
    """a, b and c."""
    *others, last = parts
    return Message("words.and", others=Joined(others), last=last) if others else Joined([last])


def one_of(parts: Iterable[object]) -> Words:
    """a, b or c."""
    *others, last = parts
    return Message("words.or", others=Joined(others), last=last) if others else Joined([last])


def sentences(*parts: object) -> Joined:
    """Those that are None or empty are left out."""
    return Joined(parts, " ")


def system_cause(error: OSError) -> Words:
    """The operating system's own text, where the catalogue lacks the error."""
    message_id = f"system.{errno.errorcode.get(error.errno or 0)}"
    return Message(message_id) if is_known(message_id) else error.strerror or str(error)
