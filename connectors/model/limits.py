"""Bounds on what comes from outside, each far above real use. docs/formats.md lists them."""

MAX_MESSAGE_BYTES = 4 * 1024 * 1024
MAX_ROWS_PER_MESSAGE = 20_000
MAX_NESTING = 16
MAX_NAME_LENGTH = 128
MAX_SCHEDULE_SPAN_DAYS = 366

# Ten times Romania's peak load. It also keeps watts x milliseconds inside 64 bits.
MAX_POWER_MW = 100_000
# Wide enough for a SCADA's sentinels (32767, -9999), which are stored and flagged, not refused.
MAX_N_PCT = 1_000_000

# 2000-01-01 to 2100-01-01: epoch seconds fall below it and microseconds above.
MIN_TIME_MS = 946_684_800_000
MAX_TIME_MS = 4_102_444_800_000


def unit_name_fault(name: str) -> str | None:
    """Why this cannot be a unit's name, or None if it can."""
    if not name:
        return "the unit name is empty"
    if len(name) > MAX_NAME_LENGTH:
        return f"the unit name is longer than {MAX_NAME_LENGTH} characters"
    if not name.isprintable():
        return "the unit name has a control character"
    if name != name.strip():
        return "the unit name begins or ends with a space"
    return None
