"""Parsing JSON from outside within stated limits."""

import json
import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any, TypeGuard

import msgspec

from connectors.model import limits
from connectors.model.market_time import to_ms
from connectors.payloads.refusals import RefusalError, shown
from connectors.words import Message, Words
from connectors.words.validation import validation_problem

JsonObject = dict[str, Any]

_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
# A bridge's row may take a few objects. Past this, parsing alone would cost tens of megabytes.
_MAX_CONTAINERS = 5 * limits.MAX_ROWS_PER_MESSAGE
# One time can serve all the tags of a message, and parsing a huge one for each would stall.
_LONGEST_TIME = 64
_A_MESSAGE = Message("payloads.a_message")


def check_shape(payload: bytes) -> None:
    """Refuse too deep or too many objects and arrays, before a parser builds them."""
    # Ruling out brackets inside strings is slow, so it is done only to confirm a fault.
    if _shape_fault(payload) and (fault := _shape_fault(_STRING.sub(b"", payload))):
        raise RefusalError("too_large", fault)


def _shape_fault(text: bytes) -> Message | None:
    brackets = text.translate(None, _NOT_BRACKETS)
    if len(brackets) <= limits.MAX_NESTING:
        return None
    if len(brackets) > 2 * _MAX_CONTAINERS:
        return Message("payloads.too_many_objects", most=_MAX_CONTAINERS)
    levels = brackets.replace(b"{", b"[").replace(b"}", b"]")
    for _ in range(limits.MAX_NESTING):
        levels = levels.replace(b"[]", b"")
    if b"[]" in levels or levels.count(b"[") > limits.MAX_NESTING:
        return Message("payloads.too_deep", most=limits.MAX_NESTING)
    return None


def parse(payload: bytes) -> Any:
    check_shape(payload)
    try:
        return msgspec.json.decode(payload)
    except (ValueError, msgspec.MsgspecError, RecursionError):
        pass
    # Python senders write NaN and Infinity. Reading them lets us refuse the one row, by name.
    try:
        return json.loads(payload)
    except (ValueError, RecursionError) as error:
        detail = Message("payloads.not_json", cause=validation_problem(error))
        raise RefusalError("malformed", detail) from None


def check_row_count(rows: Sequence[object]) -> None:
    if len(rows) > limits.MAX_ROWS_PER_MESSAGE:
        detail = Message("payloads.too_many_rows", rows=len(rows), most=limits.MAX_ROWS_PER_MESSAGE)
        raise RefusalError("too_large", detail)


def parse_rows(payload: bytes) -> list[Any]:
    """One object, or an array."""
    parsed = parse(payload)
    if not isinstance(parsed, dict | list):
        raise RefusalError("malformed", Message("payloads.not_rows"))
    rows = parsed if isinstance(parsed, list) else [parsed]
    check_row_count(rows)
    return rows


def excerpt(row: object) -> bytes:
    """A parsed row as JSON again, for the quarantine."""
    try:
        return json.dumps(row).encode()
    except RecursionError:
        return b""


def is_number(value: object) -> TypeGuard[int | float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def time_in_ms(time: object) -> int:
    """From ISO 8601 with an offset, or epoch milliseconds."""
    if time is None:
        raise RefusalError("bad_time", Message("payloads.no_time"))
    if not isinstance(time, str):
        if not is_number(time):
            raise RefusalError("bad_time", Message("payloads.not_a_time", given=shown(time)))
        if isinstance(time, float) and not math.isfinite(time):
            raise RefusalError("bad_time", Message("payloads.time_not_finite"))
        return math.floor(time)
    try:
        moment = datetime.fromisoformat(time if len(time) <= _LONGEST_TIME else "")
    except ValueError:
        raise RefusalError("bad_time", Message("payloads.not_iso", time=time[:60])) from None
    if moment.tzinfo is None:
        raise RefusalError("bad_time", Message("payloads.no_offset", time=time[:60]))
    return to_ms(moment)


def as_object(value: object, name: Words = _A_MESSAGE) -> JsonObject:
    if not isinstance(value, dict):
        raise RefusalError("malformed", Message("payloads.not_an_object", name=name))
    return value


def as_array(value: object, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise RefusalError("malformed", Message("payloads.not_an_array", name=name))
    return value
