"""What a request asks for. A file is only ever found from a date and numbers, never from text."""

import re
from collections.abc import Mapping
from datetime import date
from urllib.parse import urlencode

from connectors.model.limits import MAX_NAME_LENGTH, unit_name_fault
from connectors.model.market_time import Calendar
from connectors.words import Language, Message, Words

Query = Mapping[str, str]

FIRST_DAY, LAST_DAY = date(2000, 1, 1), date(2099, 12, 31)


class BadAddressError(Exception):
    def __init__(self, problem: Words) -> None:
        super().__init__(problem)
        self.problem = problem


def link(path: str, **query: object) -> str:
    """Relative, so that the page also works under a proxy's prefix."""
    given = {key: value for key, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def number_in(query: Query, key: str) -> int | None:
    if not (text := query.get(key)):
        return None
    if not (text.isascii() and text.isdecimal() and len(text) < 10):
        raise BadAddressError(Message("pages.address.not_whole", key=key))
    return int(text)


def day_in(query: Query) -> date | None:
    if not (text := query.get("day")):
        return None
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise BadAddressError(Message("pages.address.not_a_day")) from None
    if not FIRST_DAY <= day <= LAST_DAY:
        raise BadAddressError(Message("pages.address.outside_years"))
    return day


def start_in(query: Query, calendar: Calendar) -> int:
    day, number = day_in(query), number_in(query, "interval")
    if day is None or number is None:
        raise BadAddressError(Message("pages.address.incomplete"))
    if not 1 <= number <= (count := calendar.interval_count(day)):
        raise BadAddressError(Message("pages.address.no_such_interval", day=day, last=count))
    return calendar.interval_start(day, number)


def unit_in(query: Query) -> str:
    name = query.get("name", "")
    if fault := unit_name_fault(name):
        raise BadAddressError(Message("pages.address.bad_name", fault=fault))
    return name


def filter_in(query: Query) -> str:
    typed = query.get("q", "").strip()[:MAX_NAME_LENGTH]
    return "".join(filter(str.isprintable, typed))


def language_of(chosen: str | None, accepted: str) -> Language:
    """The reader's own choice, or else the first of ours that their browser asks for."""
    words = re.findall(r"(?:^|,)\s*(ro|en)\b", f"{chosen or ''},{accepted.lower()}")
    return "ro" if words[:1] == ["ro"] else "en"
