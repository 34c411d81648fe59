"""Intervals that are given by their day and their number."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import INTERVAL_MS, Calendar, to_datetime
from connectors.tables.arrays import first
from connectors.tables.layout.fields import Fields
from connectors.tables.times.interval_labels import labels
from connectors.tables.times.local_time import Times, readings
from connectors.tables.times.time_columns import TimeColumns
from connectors.words import Ask, Message

_NUMBER = re.compile(r"(?:int(?:erval)?\s*)?(\d{1,4})(?:[.,]0+)?", re.IGNORECASE)
_USUAL_DAY = 96


def numbered_starts(columns: TimeColumns, name: str, series: NDArray[Any]) -> tuple[Times, int]:
    """And how long each is."""
    fields, calendar = columns.fields, columns.calendar(name)
    columns.how_taken = Message("times.numbered_in", zone=calendar.zone.key)
    fields.get("day", required=True)
    midnights, day = np.unique(columns.days(), return_inverse=True)
    dates = [to_datetime(midnight).date() for midnight in midnights.tolist()]
    texts, codes = fields.text(name, required=True)
    found = [_NUMBER.fullmatch(text) for text in texts]
    number = np.array([int(match[1]) if match else -1 for match in found], np.int64)[codes]
    # The option may be meant for another file of the command.
    each = (columns.options.step or 15) // 15
    each = each if (number.max() - 1) * each < _USUAL_DAY + 4 else 1
    counts = np.array([calendar.interval_count(date) for date in dates], np.int64) // each
    number += each > 1 and number.min() == 0
    fields.refuse(number < 1, name, Message("times.not_an_interval_number"))
    has_times = (
        name == "interval" and "start" in fields and not fields.cell_matches("start", r"^\d\d?$")
    )
    if not has_times:
        _refuse_longer(fields, number, day, columns.options.step is not None)
        for odd in np.flatnonzero(counts * each != _USUAL_DAY):
            for code in np.unique(series[day == odd]):
                rows = np.flatnonzero((day == odd) & (series == code))
                if each == 1:
                    number[rows] = _on_changing_day(fields, calendar, midnights[odd], number, rows)
                elif number[rows].max() == _USUAL_DAY // each < counts[odd]:
                    cause = Message("times.hour_missing", day=dates[odd])
                    raise fields.error(rows[-1], name, cause)
    if (beyond := number > counts[day]).any():
        at = first(beyond)
        values = {"day": dates[day[at]], "count": counts[day[at]], "zone": calendar.zone.key}
        raise fields.error(at, name, Message("times.beyond_the_day", **values, number=number[at]))
    day_starts = np.array([calendar.day_start(date) for date in dates], np.int64)
    start = day_starts[day] + (number - 1) * each * INTERVAL_MS
    columns.refuse_out_of_range(start, True, "day")
    if has_times:
        _refuse_other_starts(columns, start)
    return start, each * INTERVAL_MS


def _refuse_longer(fields: Fields, number: Times, day: NDArray[np.intp], is_settled: bool) -> None:
    last = np.zeros(day.max() + 1, np.int64)
    np.maximum.at(last, day, number)
    longer = {24: "times.like_hours", 48: "times.like_half_hours"}
    for count in () if is_settled else longer:
        is_whole = len(np.unique(number)) == number.max() and count in last
        if is_whole and (abs(last - count) <= count // 24).all():
            cause = Message(longer[count], yes=Ask("step", 1440 // count), no=Ask("step", 15))
            raise fields.error(None, "interval", cause)
    within_hours = "interval" in fields and "start" in fields and number.max() <= 4
    if within_hours and len(fields.text("start")[0]) > 1:
        raise fields.error(None, "interval", Message("times.numbered_within_hours"))


def _on_changing_day(
    fields: Fields, calendar: Calendar, midnight: int, number: Times, rows: NDArray[np.intp]
) -> Times:
    """One series' numbers on a day of 92 or 100 intervals, where a 96-column form may be in use."""
    date, numbers = to_datetime(midnight).date(), number[rows]
    count = calendar.interval_count(date)
    if count > _USUAL_DAY and numbers.max() == len(np.unique(numbers)) == _USUAL_DAY:
        cause = Message("times.only_96", day=date, count=count)
        raise fields.error(rows[numbers.argmax()], "interval", cause)
    if count > _USUAL_DAY or not fields.wide:
        return numbers
    before, after = readings(midnight + np.arange(_USUAL_DAY) * INTERVAL_MS, calendar.zone)
    skipped = np.flatnonzero(after < before) + 1
    if not len(skipped) or np.isin(numbers, skipped).any() or numbers.max() < skipped[0]:
        return numbers
    if numbers.max() <= count:
        raise fields.error(rows[0], "day", Message("times.skipped_hour_unclear", day=date))
    # The skipped hour's cells are left empty, so the later ones stand at their usual clock times.
    return np.where(numbers > skipped[-1], numbers - len(skipped), numbers)


def _refuse_other_starts(columns: TimeColumns, start: Times) -> None:
    """A file that gives both a start and an interval number must mean one time by them."""
    written = columns.with_days(labels(columns, "start")[0], "start")
    before, after = readings(written.ms, columns.calendar("start").zone)
    agrees = np.where(written.absolute, written.ms == start, (before == start) | (after == start))
    zone = columns.calendar("interval").zone.key
    cause = Message("times.other_start", zone=zone, remedy=Ask("timezone"))
    columns.fields.refuse(~agrees, "start", cause)
