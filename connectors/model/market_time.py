"""Market days and their 15-minute intervals. Instants are UTC epoch milliseconds."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from connectors.words import InputError, Message

INTERVAL_MS = 900_000
INTERVALS_PER_HOUR = 4
HOUR_MS = 3_600_000
DAY_MS = 86_400_000
DEFAULT_TIMEZONE = "Europe/Bucharest"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def to_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def to_datetime(time_ms: int) -> datetime:
    return _EPOCH + int(time_ms) * _MILLISECOND


def format_utc(time_ms: int) -> str:
    """2026-03-02T10:00:00Z, with milliseconds only where there are some."""
    precision = "milliseconds" if time_ms % 1000 else "seconds"
    return to_datetime(time_ms).isoformat(timespec=precision).replace("+00:00", "Z")


def floor_interval(time_ms: int) -> int:
    return time_ms - time_ms % INTERVAL_MS


def ceil_interval(time_ms: int) -> int:
    return -floor_interval(-time_ms)


@dataclass(frozen=True)
class Calendar:
    """Interval 1 begins at local midnight, so a day has 92, 96 or 100 intervals."""

    zone: ZoneInfo

    @classmethod
    def named(cls, timezone: str = DEFAULT_TIMEZONE) -> "Calendar":
        try:
            return cls(ZoneInfo(str(timezone)))
        except (ZoneInfoNotFoundError, ValueError, OSError):
            problem = Message("model.unknown_zone", zone=timezone, example=DEFAULT_TIMEZONE)
            raise InputError(problem) from None

    def local(self, time_ms: int) -> datetime:
        return to_datetime(time_ms).astimezone(self.zone)

    def day_of(self, time_ms: int) -> date:
        return self.local(time_ms).date()

    def day_start(self, day: date) -> int:
        return to_ms(datetime.combine(day, time(), self.zone))

    def day_end(self, day: date) -> int:
        return self.day_start(day + timedelta(days=1))

    def interval_count(self, day: date) -> int:
        return (self.day_end(day) - self.day_start(day)) // INTERVAL_MS

    def interval_of(self, time_ms: int) -> tuple[date, int]:
        """The day and the interval's number in it, from 1."""
        day = self.day_of(time_ms)
        return day, (time_ms - self.day_start(day)) // INTERVAL_MS + 1

    def interval_start(self, day: date, number: int) -> int:
        return self.day_start(day) + (number - 1) * INTERVAL_MS

    def days(self, start_ms: int, end_ms: int) -> Iterator[date]:
        """The days that the half-open range touches."""
        if start_ms < end_ms:
            first, last = self.day_of(start_ms), self.day_of(end_ms - 1)
            for offset in range((last - first).days + 1):
                yield first + timedelta(days=offset)
