"""The market intervals that a table's rows stand for."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.arrow_columns import strings
from connectors.model.market_time import DAY_MS, HOUR_MS, INTERVAL_MS, Calendar, to_datetime
from connectors.tables.arrays import TEXT, as_text, distinct, filled, first, matches
from connectors.tables.fields import CellError, Fields
from connectors.tables.local_time import Times, readings, repeated_time, skipped_time
from connectors.tables.stamps import Stamps, parse_stamps
from connectors.tables.time_columns import TimeColumns

# 3. 5. 2026 0:00 - 3. 5. 2026 0:15. Without spaces only a bare clock time begins a label, since
# 10:00:00-05:00 is a time with its offset.
_LABEL = re.compile(
    r"(.*\d:\d\d.*?)(?:\s+-\s+|\s*[–—]\s*)(.*\d:\d\d.*)"
    r"|((?:[^:T]*\s)?\d\d?:\d\d)\s*-\s*(\d\d?:\d\d)"
    r"|(\d\d?:\d\d:\d\d)-(\d\d?:\d\d:\d\d)"
)
_NUMBER = re.compile(r"(?:int(?:erval)?\s*)?(\d{1,4})(?:[.,]0+)?", re.IGNORECASE)
_USUAL_DAY = 96
_OFF_GRID = "{cell} is not on a quarter of an hour"


def interval_spans(
    columns: TimeColumns, series: NDArray[Any] | None, longer_allowed: bool
) -> tuple[Times, Times]:
    """Where each row starts and ends. Only a label or `end` makes it longer than one interval."""
    fields = columns.fields
    if not len(fields):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    codes = np.zeros(len(fields), np.int8) if series is None else series
    labelled = "interval" in fields and _head_matches(fields, "interval", ":")
    if "interval" in fields and not labelled and ("day" in fields or "start" not in fields):
        start = _numbered_starts(columns, codes)
        end = start + INTERVAL_MS
    else:
        name = "interval" if labelled else columns.source_of("start")
        start, end = _written_spans(columns, name, codes)
        if not longer_allowed:
            fields.refuse(end - start != INTERVAL_MS, name, "{cell} is not one 15-minute interval")
    if longer_allowed and "end" in fields:
        stated = _ends(columns, "end", columns.stamps("end", required=False), start)
        given = filled(fields.get("end").values)
        contradicted = given & (end - start != INTERVAL_MS) & (stated != end)
        fields.refuse(contradicted, "end", "{cell} is not where the row's label ends")
        end = np.where(given, stated, end)
    return start, end


def _head_matches(fields: Fields, name: str, pattern: str) -> bool:
    return bool(matches(as_text(fields.get(name).values.slice(0, 1)), pattern).any())


def _labels(columns: TimeColumns, name: str) -> tuple[Stamps, Stamps | None]:
    """The starts, and the ends if any cell is a label with both."""
    cells = columns.fields.get(name, required=True).values
    if cells.type != TEXT:
        return columns.stamps(name), None
    texts, codes = distinct(cells)
    pairs = []
    for text in texts.to_pylist():
        label = _LABEL.fullmatch(text) if len(text) < 100 else None
        pairs.append([part for part in label.groups() if part] if label else [text, ""])
    try:
        # Read as one column, so that both sides share what shows the order of day and month.
        stamps = parse_stamps(
            strings([t for pair in pairs for t in pair], TEXT), columns.options.date_order
        )
    except CellError as error:
        raise columns.fields.error(first(codes == error.index // 2), name, error.cause) from None
    return stamps.take(codes * 2), stamps.take(codes * 2 + 1) if stamps.timed[1::2].any() else None


def _written_spans(columns: TimeColumns, name: str, series: NDArray[Any]) -> tuple[Times, Times]:
    fields = columns.fields
    if name not in fields:
        raise fields.error(
            None,
            None,
            "no column start, nor day and interval. Name one with --column start=HEADING",
        )
    starts, ends = _labels(columns, name)
    if name == "day" and not starts.timed.any():
        fields.refuse(
            starts.dated,
            name,
            "{cell} has no time or interval. Name it with --column interval=HEADING",
        )
    starts = columns.with_days(starts, name)
    if ends is None:
        _refuse_end_stamps(fields, name, starts)
    start = columns.instants(starts, name, series, intervals=True)
    fields.refuse(start % INTERVAL_MS != 0, name, _OFF_GRID)
    if ends is None:
        return start, start + INTERVAL_MS
    return start, np.where(ends.timed, _ends(columns, name, ends, start), start + INTERVAL_MS)


def _refuse_end_stamps(fields: Fields, name: str, starts: Stamps) -> None:
    """A day listed as 00:15 to 24:00 is stamped at the ends, and would be read an interval late."""
    opens_late = starts.ms.min() % DAY_MS == INTERVAL_MS and not starts.absolute.any()
    closes_late = starts.ms.max() % DAY_MS == 0
    if opens_late and closes_late and len(np.unique(starts.ms)) >= _USUAL_DAY - 4:
        fields.refuse(
            starts.ms == starts.ms.max(),
            name,
            "the times run from 00:15 to midnight, so they look like the ends of the intervals. "
            "Write the starts, or number the intervals",
        )


def _ends(columns: TimeColumns, name: str, ends: Stamps, start: Times) -> Times:
    """Each end as the first such time after its start. Rows without one hold anything."""
    fields, zone = columns.fields, columns.calendar(name).zone
    given = ends.dated | ends.timed
    if name == "end" and not ends.timed.any():
        cause = "{cell} could be the start or the end of that day. Add 00:00 or 24:00"
        fields.refuse(given & (ends.ms > 0) & ~_starts_are_timed(columns), name, cause)
    starts, at = np.unique(start, return_inverse=True)
    walls = [s + _offset_ms(columns.calendar(name), s) for s in starts.tolist()]
    start_wall = np.array(walls, np.int64)[at]
    # A time of day is on the day of the start, where 00:00 is the midnight that ends it.
    on_start_day = start_wall - start_wall % DAY_MS + np.where(ends.ms == 0, DAY_MS, ends.ms)
    wall = np.where(ends.dated, ends.ms, on_start_day)
    columns.refuse_out_of_range(wall, given, name)
    local = given & ~ends.absolute
    before, after = readings(wall, zone)
    just_before, just_after = (times + 1 for times in readings(wall - 1, zone))
    # The clock never shows the minute at which it jumps, but an interval does end there.
    skipped = local & (after < before) & (just_after < just_before)
    unclear = local & (after > before) & (before > start + HOUR_MS)
    for rows, error in ((skipped, skipped_time), (unclear, repeated_time)):
        if rows.any():
            raise fields.error(first(rows), name, error(0, wall[first(rows)], zone).cause)
    in_first_pass = readings(start_wall, zone)[1] > start
    before = np.where(in_first_pass & (just_before > start), just_before, before)
    # 3:45 - 3:00 ends at the change, and 3:45 - 4:00 does too if it began in the first pass.
    end = np.where(local, np.where(before > start, before, after), wall)
    fields.refuse(given & (end <= start), name, "{cell} does not end after the row's start")
    fields.refuse(given & (end % INTERVAL_MS != 0), name, _OFF_GRID)
    return end


def _starts_are_timed(columns: TimeColumns) -> np.bool_:
    """A workbook shows a midnight as a bare date, which among times of day is no mystery."""
    return matches(as_text(columns.fields.get("start").values), ":").any()


def _offset_ms(calendar: Calendar, time_ms: int) -> int:
    offset = calendar.local(time_ms).utcoffset()
    return round(offset.total_seconds() * 1000) if offset else 0


def _numbered_starts(columns: TimeColumns, series: NDArray[Any]) -> Times:
    fields, calendar = columns.fields, columns.calendar("interval")
    fields.get("day", required=True)
    midnights, day = np.unique(columns.days(np.ones(len(fields), np.bool_)), return_inverse=True)
    dates = [to_datetime(midnight).date() for midnight in midnights.tolist()]
    counts = np.array([calendar.interval_count(date) for date in dates], np.int64)
    texts, codes = distinct(fields.get("interval", required=True).values)
    found = [_NUMBER.fullmatch(text) for text in texts.to_pylist()]
    number = np.array([int(match[1]) if match else 0 for match in found], np.int64)[codes]
    fields.refuse(number < 1, "interval", "{cell} is not an interval number; the first is 1")
    has_times = "start" in fields and not _head_matches(fields, "start", r"^\d\d?$")
    if not has_times:
        _refuse_hours(fields, number, day)
        for odd in np.flatnonzero(counts != _USUAL_DAY):
            for code in np.unique(series[day == odd]):
                rows = np.flatnonzero((day == odd) & (series == code))
                number[rows] = _on_changing_day(fields, calendar, midnights[odd], number, rows)
    if (beyond := number > counts[day]).any():
        at = first(beyond)
        cause = f"{dates[day[at]]} has {counts[day[at]]} intervals in {calendar.zone.key}"
        raise fields.error(at, "interval", f"{cause}, not {number[at]}")
    day_starts = np.array([calendar.day_start(date) for date in dates], np.int64)
    start = day_starts[day] + (number - 1) * INTERVAL_MS
    columns.refuse_out_of_range(start, np.ones(len(fields), np.bool_), "day")
    if has_times:
        _refuse_other_starts(columns, start)
    return start


def _refuse_hours(fields: Fields, number: Times, day: NDArray[np.intp]) -> None:
    last = np.zeros(day.max() + 1, np.int64)
    np.maximum.at(last, day, number)
    if (abs(last - 24) <= 1).all() and len(np.unique(number)) == number.max() and 24 in last:
        cause = (
            "every day's intervals run from 1 to 24, like hours. Give start and end times instead"
        )
        raise fields.error(None, "interval", cause)
    if "start" in fields and number.max() <= 4 and len(distinct(fields.get("start").values)[0]) > 1:
        cause = "the intervals are numbered within each hour. Number them within the day, from 1"
        raise fields.error(None, "interval", cause)


def _on_changing_day(
    fields: Fields, calendar: Calendar, midnight: int, number: Times, rows: NDArray[np.intp]
) -> Times:
    """One series' numbers on a day of 92 or 100 intervals, where a 96-column form may be in use."""
    date, numbers = to_datetime(midnight).date(), number[rows]
    count = calendar.interval_count(date)
    if count > _USUAL_DAY and numbers.max() == len(np.unique(numbers)) == _USUAL_DAY:
        cause = (
            f"{date} has {count} intervals, but 96 are given, and which hour is missing is unclear"
        )
        raise fields.error(rows[numbers.argmax()], "interval", cause)
    if count > _USUAL_DAY or not fields.wide:
        return numbers
    before, after = readings(midnight + np.arange(_USUAL_DAY) * INTERVAL_MS, calendar.zone)
    skipped = np.flatnonzero(after < before) + 1
    if not len(skipped) or np.isin(numbers, skipped).any() or numbers.max() < skipped[0]:
        return numbers
    if numbers.max() <= count:
        cause = f"{date} skips an hour, and it is unclear whether the empty cells stand for it"
        raise fields.error(rows[0], "day", cause)
    # The skipped hour's cells are left empty, so the later ones stand at their usual clock times.
    return np.where(numbers > skipped[-1], numbers - len(skipped), numbers)


def _refuse_other_starts(columns: TimeColumns, start: Times) -> None:
    """A file that gives both a start and an interval number must mean one time by them."""
    written = columns.with_days(_labels(columns, "start")[0], "start")
    before, after = readings(written.ms, columns.calendar("start").zone)
    agrees = np.where(written.absolute, written.ms == start, (before == start) | (after == start))
    zone = columns.calendar("interval").zone.key
    columns.fields.refuse(
        ~agrees,
        "start",
        f"{{cell}} is not the start of the row's day and interval in {zone}. Check --timezone",
    )
