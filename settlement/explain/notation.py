"""Numbers and times as an explanation writes them."""

from datetime import datetime
from fractions import Fraction

from connectors.model.fixed_point import format_fixed, trimmed
from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.model.market_time import INTERVAL_MS, Calendar, to_ms


def decimal(number: Fraction, decimals: int = 9) -> str:
    """Exact if it fits. Otherwise cut short, which three dots show."""
    scaled = number * 10**decimals
    if scaled.denominator == 1:
        return trimmed(int(scaled), decimals)
    return f"{'-' if number < 0 else ''}{format_fixed(int(abs(scaled)), decimals)}..."


def seconds(duration_ms: int) -> str:
    return f"{trimmed(duration_ms, 3)} s"


def clock_time(time_ms: int, calendar: Calendar) -> str:
    precision = "milliseconds" if time_ms % 1000 else "seconds"
    return calendar.local(time_ms).time().isoformat(precision)


def moment(time_ms: int, calendar: Calendar) -> str:
    """With its offset, since one local hour a year happens twice."""
    return calendar.local(time_ms).isoformat(" ", "seconds")


def recorded_moment(written: datetime, calendar: Calendar) -> str:
    """A time from a manifest or receipt. An edited one, of no zone or any year, stays as it is."""
    if written.tzinfo and MIN_TIME_MS <= to_ms(written) <= MAX_TIME_MS:
        return moment(to_ms(written), calendar)
    return written.isoformat(" ")


def zone_label(time_ms: int, calendar: Calendar) -> str:
    offset = f"{calendar.local(time_ms):%z}"
    return f"{calendar.zone.key}, UTC{offset[:3]}:{offset[3:5]}"


def interval_hours(start_ms: int, calendar: Calendar) -> str:
    """Both ends at the start's offset, so that it spans 15 minutes even as the clocks change."""
    start = calendar.local(start_ms)
    hours, minutes = divmod(start.hour * 60 + start.minute + INTERVAL_MS // 60_000, 60)
    return f"{start:%H:%M}-{hours:02d}:{minutes:02d}"


def interval_title(start_ms: int, calendar: Calendar) -> str:
    day, number = calendar.interval_of(start_ms)
    hours, zone = interval_hours(start_ms, calendar), zone_label(start_ms, calendar)
    return f"{day}, interval {number}, {hours} ({zone})"
