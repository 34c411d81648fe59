"""Calendar dates as people write them."""

import re
from collections.abc import Sequence
from datetime import date

from connectors.tables.layout.fields import CellError, quoted
from connectors.tables.options import DateOrder

_YEAR_FIRST = re.compile(r"(\d{4})([-/.])\s*(\d\d?)\2\s*(\d\d?)\.?|(20\d\d)()(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])\s*(\d\d?)\2\s*(\d{4}|\d\d)\.?")
_DAY_MONTH_NAME = re.compile(
    r"(?P<day>\d\d?)[-. ]*(?P<month>[a-z]{3,10})[-., ]*(?P<year>\d{4}|\d\d)"
)
_MONTH_NAME_DAY = re.compile(r"(?P<month>[a-z]{3,10})[. ]+(?P<day>\d\d?)[, ]+(?P<year>\d{4})")
_MONTH_NAMES = (
    "january ianuarie", "february februarie", "march martie", "april aprilie", "may mai",
    "june iunie", "july iulie", "august", "september septembrie", "october octombrie",
    "november noiembrie", "december decembrie",
)  # fmt: skip
_FORMS = (_YEAR_FIRST, _YEAR_LAST, _DAY_MONTH_NAME, _MONTH_NAME_DAY)


def looks_like_date(text: str) -> bool:
    return any(form.fullmatch(text.lower()) for form in _FORMS) and not text.isdigit()


def parse_dates(texts: Sequence[str], order: DateOrder | None) -> list[date | None]:
    """The dates of one column, None for "". One that shows day or month first settles the rest."""
    order = order or _evident_order(texts)
    dates: list[date | None] = []
    for index, text in enumerate(texts):
        try:
            dates.append(date(*_parts(index, text, order)) if text else None)
        except ValueError:
            cause = f"{quoted(text)} is not a date"
            if order and "." not in text and _YEAR_LAST.fullmatch(text):
                cause += f" in the order {order} of the other dates or of --date-order"
            raise CellError(index, cause) from None
    return dates


def _evident_order(texts: Sequence[str]) -> DateOrder | None:
    for text in texts:
        found = _YEAR_LAST.fullmatch(text)
        # 26-03-02 shows nothing: its year could be at either end.
        if found and (found[2] == "/" or (found[2] == "-" and len(found[4]) == 4)):
            if int(found[1]) > 12:
                return "dmy"
            if int(found[3]) > 12:
                return "mdy"
    return None


def _parts(index: int, text: str, order: DateOrder | None) -> tuple[int, int, int]:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in found.groups() if part and part.isdigit())
        return year, month, day
    if found := _YEAR_LAST.fullmatch(text):
        day, month = int(found[1]), int(found[3])
        if found[2] != "." and order is None and (day != month or len(found[4]) == 2):
            raise CellError(
                index,
                f"{text!r} could have the day or the month first. "
                "Give --date-order dmy or --date-order mdy",
            )
        if found[2] != "." and order == "mdy":
            day, month = month, day
        return _year(found[4]), month, day
    if found := _DAY_MONTH_NAME.fullmatch(text.lower()) or _MONTH_NAME_DAY.fullmatch(text.lower()):
        for number, names in enumerate(_MONTH_NAMES, 1):
            if any(name.startswith(found["month"]) for name in names.split()):
                return _year(found["year"]), number, int(found["day"])
    raise CellError(index, f"{quoted(text)} is not a date or time such as 2026-03-02 10:00:04")


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)
