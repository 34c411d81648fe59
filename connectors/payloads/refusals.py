"""Why a message or a row is refused."""

import math

from connectors.words import Message, Words

# Every reason that a message or row is refused for, as metrics and the quarantine name it.
REASONS = (
    "malformed",
    "too_large",
    "bad_row",
    "bad_time",
    "future",
    "bad_value",
    "bad_unit",
    "unknown_unit",
    "too_many_units",
    "bad_schedule",
    "unknown_topic",
    "bad_state",
    "no_birth",
    "sequence_gap",
    "unmapped_quality",
)


class RefusalError(Exception):
    """Bad input in a message or one of its rows."""

    def __init__(self, reason: str, detail: Words) -> None:
        super().__init__(detail)
        self.reason, self.detail = reason, detail


def value_refusal(name: str, value: float, limit: int) -> RefusalError:
    if isinstance(value, float) and not math.isfinite(value):
        kind = "payloads.nan" if math.isnan(value) else "payloads.infinity"
        return RefusalError("bad_value", Message(kind, name=name))
    return RefusalError("bad_value", Message("payloads.beyond_limit", name=name, most=limit))


def shown(value: object) -> Words:
    """A value from a message, short enough to quote, at a cost that does not grow with it."""
    if isinstance(value, dict | list):
        return Message("payloads.an_object" if isinstance(value, dict) else "payloads.an_array")
    if isinstance(value, int) and value.bit_length() > 64:
        return Message("payloads.huge_number")
    return repr(value[:60] if isinstance(value, str | bytes) else value)[:64]
