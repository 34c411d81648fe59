"""What a date looks like. That tells a header from data, before any date is read."""

import re

YEAR_FIRST = re.compile(r"(\d{4})([-/.])\s*(\d\d?)\2\s*(\d\d?)\.?|(20\d\d)()(\d\d)(\d\d)")
YEAR_LAST = re.compile(r"(\d\d?)([-/.])\s*(\d\d?)\2\s*(\d{4}|\d\d)\.?")
DAY_MONTH_NAME = re.compile(
    r"(?P<day>\d\d?)[-. ]*(?P<month>[a-z]{3,10})[-., ]*(?P<year>\d{4}|\d\d)"
)
MONTH_NAME_DAY = re.compile(r"(?P<month>[a-z]{3,10})[. ]+(?P<day>\d\d?)[, ]+(?P<year>\d{4})")
_FORMS = (YEAR_FIRST, YEAR_LAST, DAY_MONTH_NAME, MONTH_NAME_DAY)


def looks_like_date(text: str) -> bool:
    return any(form.fullmatch(text.lower()) for form in _FORMS) and not text.isdigit()
