"""Calendar dates as people write them."""

from collections.abc import Sequence
from datetime import date

from connectors.tables.layout.date_shapes import (
    DAY_MONTH_NAME,
    MONTH_NAME_DAY,
    YEAR_FIRST,
    YEAR_LAST,
)
from connectors.tables.layout.fields import CellError, quoted
from connectors.tables.options import DateOrder
from connectors.words import Ask, Message, one_of

_MONTH_NAMES = (
    "january ianuarie", "february februarie", "march martie", "april aprilie", "may mai",
    "june iunie", "july iulie", "august", "september septembrie", "october octombrie",
    "november noiembrie", "december decembrie",
)  # fmt: skip


def parse_dates(texts: Sequence[str], order: DateOrder | None) -> list[date | None]:
    """The dates of one column, None for "". One that shows day or month first settles the rest."""
    order = order or _evident_order(texts)
    dates: list[date | None] = []
    for index, text in enumerate(texts):
        try:
            dates.append(date(*_parts(index, text, order)) if text else None)
        except ValueError:
            cause = Message("times.not_a_date", cell=quoted(text))
            if order and "." not in text and YEAR_LAST.fullmatch(text):
                option = Ask("date_order")
                cause = Message("times.not_in_order", cell=quoted(text), order=order, option=option)
            raise CellError(index, cause) from None
    return dates


def _evident_order(texts: Sequence[str]) -> DateOrder | None:
    for text in texts:
        found = YEAR_LAST.fullmatch(text)
        # 26-03-02 shows nothing: its year could be at either end.
        if found and (found[2] == "/" or (found[2] == "-" and len(found[4]) == 4)):
            if int(found[1]) > 12:
                return "dmy"
            if int(found[3]) > 12:
                return "mdy"
    return None


def _parts(index: int, text: str, order: DateOrder | None) -> tuple[int, int, int]:
    if found := YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in found.groups() if part and part.isdigit())
        return year, month, day
    if found := YEAR_LAST.fullmatch(text):
        day, month = int(found[1]), int(found[3])
        if found[2] != "." and order is None and (day != month or len(found[4]) == 2):
            remedy = one_of([Ask("date_order", "dmy"), Ask("date_order", "mdy")])
            raise CellError(index, Message("times.day_or_month", text=text, remedy=remedy))
        if found[2] != "." and order == "mdy":
            day, month = month, day
        return _year(found[4]), month, day
    if found := DAY_MONTH_NAME.fullmatch(text.lower()) or MONTH_NAME_DAY.fullmatch(text.lower()):
        for number, names in enumerate(_MONTH_NAMES, 1):
            if any(name.startswith(found["month"]) for name in names.split()):
                return _year(found["year"]), number, int(found["day"])
    raise CellError(index, Message("times.not_a_date_or_time", cell=quoted(text)))


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)
