"""Bounds on what comes from outside, each far above real use. docs/formats.md lists them."""

from connectors.words import Message

MAX_MESSAGE_BYTES = 4 * 1024 * 1024
MAX_ROWS_PER_MESSAGE = 20_000
MAX_NESTING = 16
# The slowest recording that 10.2.2 allows. A longer hold is for values that come only on change.
ORDINARY_HOLD_MS = 10_000
MAX_NAME_LENGTH = 128
MAX_SCHEDULE_SPAN_DAYS = 366

# Ten times Romania's peak load. It also keeps watts x milliseconds inside 64 bits.
MAX_POWER_MW = 100_000
# Wide enough for a SCADA's sentinels (32767, -9999), which are stored and flagged, not refused.
MAX_N_PCT = 1_000_000

# 2000-01-01 to 2100-01-01: epoch seconds fall below it and microseconds above.
MIN_TIME_MS = 946_684_800_000
MAX_TIME_MS = 4_102_444_800_000
TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def epoch_unit(number: float) -> str | None:
    """The unit in which this would be a time within the years 2000 to 2099."""
    fits = (
        unit
        for unit, per_second in TICKS_PER_SECOND.items()
        if MIN_TIME_MS * per_second <= number * 1000 <= MAX_TIME_MS * per_second
    )
    return next(fits, None)


def time_fault(time_ms: int) -> Message | None:
    """Why this cannot be a time in epoch milliseconds, or None if it can."""
    if (unit := epoch_unit(time_ms)) is None:
        return Message("model.time_outside_years")
    return None if unit == "ms" else Message(f"model.epoch.{unit}", number=time_ms)


def unit_name_fault(name: str) -> Message | None:
    """Why this cannot be a unit's name, or None if it can."""
    if not name:
        return Message("model.name_empty")
    if len(name) > MAX_NAME_LENGTH:
        return Message("model.name_too_long", most=MAX_NAME_LENGTH)
    if not name.isprintable():
        return Message("model.name_has_control")
    if name != name.strip():
        return Message("model.name_has_space")
    return None
