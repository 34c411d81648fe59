"""Numbers and times as an explanation writes them."""

import re
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from connectors.model.fixed_point import format_fixed, trimmed
from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.model.market_time import INTERVAL_MS, Calendar, to_ms
from connectors.words import Joined, Message, Words
from realtime.results.columns import Row

_FIXED_POINT = re.compile(r"-?(0|[1-9]\d*)\.\d+", re.ASCII)


def formula(*parts: object) -> Joined:
    """Numbers and symbols, which need no translation."""
    return Joined(parts, " ")


def decimal(number: Fraction, decimals: int = 9) -> Words:
    """Exact if it fits. Otherwise cut short, which three dots show."""
    scaled = number * 10**decimals
    if scaled.denominator == 1:
        return formula(Decimal(trimmed(int(scaled), decimals)))
    cut = Decimal(format_fixed(int(abs(scaled)), decimals))
    return Joined(["-" if number < 0 else "", cut, "..."], "")


def cell(row: Row, column: str) -> Words:
    """An edited file can hold anything. What is not a figure stays as it is."""
    if not (text := row[column]):
        return Message("explain.no_flags" if column == "flags" else "explain.empty")
    return formula(Decimal(text)) if _FIXED_POINT.fullmatch(text) else text


def seconds(duration_ms: int) -> Words:
    return formula(Decimal(trimmed(duration_ms, 3)), "s")


def clock_time(time_ms: int, calendar: Calendar) -> str:
    precision = "milliseconds" if time_ms % 1000 else "seconds"
    return calendar.local(time_ms).time().isoformat(precision)


def moment(time_ms: int, calendar: Calendar) -> Words:
    """With its offset, since one local hour a year happens twice."""
    local = calendar.local(time_ms)
    return formula(local.date(), local.isoformat(" ", "seconds").partition(" ")[2])


def recorded_moment(written: datetime, calendar: Calendar) -> Words:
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


def interval_title(start_ms: int, calendar: Calendar) -> Words:
    day, number = calendar.interval_of(start_ms)
    hours, zone = interval_hours(start_ms, calendar), zone_label(start_ms, calendar)
    return Message("explain.interval", day=day, number=number, hours=hours, zone=zone)
