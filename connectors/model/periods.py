"""Days, times and periods as a person types them."""

import re
from datetime import date, datetime, timedelta

from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.model.market_time import Calendar, to_ms
from connectors.words import Ask, InputError, Message, Words

_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_DOTTED = re.compile(r"(\d{1,2})\.(\d{1,2})\.(\d{4})")


def parse_moment(
    text: str, calendar: Calendar, option: Ask | Words, *, end_of_day: bool = False
) -> int:
    """A day or a time. With no offset, a time is local to the market."""
    iso = _DOTTED.sub(lambda m: f"{m[3]}-{int(m[2]):02d}-{int(m[1]):02d}", text.strip(), 1)
    try:
        if _DAY.fullmatch(iso):
            time_ms = calendar.day_start(date.fromisoformat(iso) + timedelta(days=end_of_day))
        else:
            moment = datetime.fromisoformat(iso)
            time_ms = to_ms(moment) if moment.tzinfo else _local(moment, calendar, option)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(Message("model.not_a_moment", option=option, text=text)) from None
    if not MIN_TIME_MS - 86_400_000 <= time_ms <= MAX_TIME_MS:
        raise InputError(Message("model.moment_outside_years", option=option, text=text))
    return time_ms


def parse_day(text: str, option: Ask | Words, calendar: Calendar | None = None) -> date:
    calendar = calendar or Calendar.named()
    time_ms = parse_moment(text, calendar, option)
    if time_ms != calendar.day_start(day := calendar.day_of(time_ms)):
        raise InputError(Message("model.time_for_day", option=option, text=text))
    return day


def _local(moment: datetime, calendar: Calendar, option: Ask | Words) -> int:
    first, second = (moment.replace(tzinfo=calendar.zone, fold=fold) for fold in (0, 1))
    where = {"option": option, "moment": moment, "zone": calendar.zone}
    if to_ms(first) > to_ms(second):
        raise InputError(Message("model.moment_skipped", **where))
    if to_ms(first) < to_ms(second):
        choices = {"first": first.isoformat(), "second": second.isoformat()}
        raise InputError(Message("model.moment_repeated", **where, **choices))
    return to_ms(first)


def parse_range(
    start: str | None,
    end: str | None,
    calendar: Calendar,
    day: str | None = None,
    month: str | None = None,
) -> tuple[int | None, int | None]:
    if (day is not None) + (month is not None) + (start is not None or end is not None) > 1:
        options = {name: Ask(name) for name in ("day", "month", "start", "end")}
        raise InputError(Message("model.several_periods", **options))
    if day is not None:
        chosen = parse_day(day, Ask("day"), calendar)
        return calendar.day_start(chosen), calendar.day_end(chosen)
    if month is not None:
        month = re.sub(r"^(\d\d?)[./](20\d\d)$", lambda m: f"{m[2]}-{m[1]:0>2}", month.strip())
        if not re.fullmatch(r"20\d\d-(0[1-9]|1[0-2])", month, re.ASCII):
            raise InputError(Message("model.not_a_month", option=Ask("month"), text=month))
        first = date.fromisoformat(f"{month}-01")
        following = (first + timedelta(days=31)).replace(day=1)
        return calendar.day_start(first), calendar.day_start(following)
    from_ms = None if start is None else parse_moment(start, calendar, Ask("start"))
    to_ms_ = None if end is None else parse_moment(end, calendar, Ask("end"), end_of_day=True)
    if from_ms is not None and to_ms_ is not None and from_ms >= to_ms_:
        raise InputError(
            Message("model.period_reversed", start=Ask("start", start), end=Ask("end", end))
        )
    return from_ms, to_ms_
