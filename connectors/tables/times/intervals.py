"""The market intervals that a table's rows stand for."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.arrow_columns import take
from connectors.model.keys import codes_of, pair_keys
from connectors.model.market_time import DAY_MS, HOUR_MS, INTERVAL_MS, Calendar
from connectors.tables.arrays import TEXT, as_text, filled, first, first_bytes, matches
from connectors.tables.times.interval_labels import labels, snapped
from connectors.tables.times.interval_numbers import numbered_starts
from connectors.tables.times.local_time import Times, odd_time, readings
from connectors.tables.times.stamps import Stamps, offset_ms
from connectors.tables.times.time_columns import TimeColumns
from connectors.tables.vocabulary import KEY_COLUMNS
from connectors.words import Ask, InputError, Message, Words, one_of

_OFF_GRID = Message("times.off_grid")
_OFFSET_AT_END = re.compile(r"(?:[+-]\d\d:?\d\d|\(?[A-Z]{3,4}\)?|Z)$")
# Fewer rows, all an hour apart, may be quarters of an hour that happen to be.
_ROWS_THAT_SHOW_A_STEP = 4


class Spans(NamedTuple):
    start: Times
    end: Times
    step_ms: int = 0  # How long a row was taken to last, if that is worth saying.
    is_by_ends: bool = False  # The times that are written are the ends.
    may_last_ms: int = 0  # The hour or half-hour, if rows may last that or a quarter.


def interval_spans(
    columns: TimeColumns, series: NDArray[Any] | None, longer_allowed: bool, has_days: bool = False
) -> Spans:
    """With `has_days` a bare date is no error, and stands for its midnight."""
    fields = columns.fields
    if not len(fields):
        return Spans(np.empty(0, np.int64), np.empty(0, np.int64))
    codes = np.zeros(len(fields), np.int8) if series is None else series
    labelled = "interval" in fields and fields.cell_matches("interval", ":")
    name = "interval" if labelled else columns.source_of("start")
    has_hours = columns.options.step and "day" in fields and fields.cell_matches(name, r"^\d\d?$")
    if "interval" in fields and not labelled and ("day" in fields or "start" not in fields):
        name, has_hours = "interval", True
    if has_hours:
        start, step_ms = numbered_starts(columns, name, codes)
        spans = Spans(start, start + step_ms)
    else:
        if "end" in fields and _has_only_ends(columns, name):
            name = "end"
        spans = _written_spans(columns, name, codes, longer_allowed, has_days)
    start, end = spans.start, spans.end
    if not longer_allowed:
        fields.refuse(end - start != INTERVAL_MS, name, Message("times.not_one_interval"))
    elif "end" in fields and name != "end":
        stated = _ends(columns, "end", snapped(columns.stamps("end", required=False)), start)
        given = filled(fields.get("end").values)
        contradicted = given & (end - start != INTERVAL_MS) & (stated != end)
        fields.refuse(contradicted, "end", Message("times.other_end"))
        end = np.where(given, stated, end)
    return spans._replace(end=end)


def whole_days(columns: TimeColumns, series: NDArray[Any]) -> Spans:
    """Rows last their day if each is a bare date, or if several days have only a midnight."""
    fields = columns.fields
    if "interval" in fields or "end" in fields or not len(fields) or columns.options.step:
        return interval_spans(columns, series, longer_allowed=True)
    name, has_days = columns.source_of("start"), False
    if name in fields and not fields.cell_matches(name, ":"):
        days = columns.stamps(name, required=False).ms
        # Many rows for one day are intervals whose numbers stand under a heading unknown to us.
        has_days = 2 * len(np.unique(pair_keys(series, days))) > len(days)
    spans = interval_spans(columns, series, longer_allowed=True, has_days=has_days)
    calendar, (starts, at) = columns.calendar(name), np.unique(spans.start, return_inverse=True)
    if (spans.end - spans.start != INTERVAL_MS).any() or not (has_days or len(starts) > 1):
        return spans
    if any(calendar.interval_of(start_ms)[1] != 1 for start_ms in starts.tolist()):
        return spans
    ends = np.array([calendar.day_end(calendar.day_of(ms)) for ms in starts.tolist()])
    return spans._replace(end=ends[at], step_ms=DAY_MS)


def without_empty_skipped_hour(columns: TimeColumns) -> tuple[TimeColumns, list[Words]]:
    """A form with 96 rows has them on the short day too. And a remark, if it had."""
    fields = columns.fields
    figures = [
        field.values
        for name, field in fields.by_name.items()
        if name not in (*KEY_COLUMNS, *fields.others, "quality") and field.constant is None
    ]
    name = next((n for n in ("time", "start", "interval", "end", "day") if n in fields), None)
    rows = np.arange(len(fields) if figures and name else 0)
    for cells in figures:
        some_cells = cells if len(rows) == len(cells) else take(cells, rows)
        initial = first_bytes(some_cells) if cells.type == TEXT else filled(some_cells) * ord("0")
        rows = rows[(initial < ord("0")) | (initial > ord("9"))]
    for cells in figures:
        rows = rows[~matches(as_text(take(cells, rows)), r"\d")]
    with suppress(InputError):
        if len(rows) and name:
            some = columns.of_rows(rows)
            starts = some.with_days(labels(some, name)[0], name)
            before, after = readings(starts.ms, some.calendar(name).zone)
            if len(empty := rows[(after < before) & ~starts.absolute]):
                kept = columns.of_rows(np.delete(np.arange(len(fields)), empty))
                return kept, [Message("times.empty_skipped_hour", count=len(empty))]
    return columns, []


def _has_only_ends(columns: TimeColumns, name: str) -> bool:
    fields = columns.fields
    if name != "day":
        return name not in fields
    return fields.cell_matches("end", r"^\d\d?:") and not fields.cell_matches("day", ":")


def _written_spans(
    columns: TimeColumns, name: str, series: NDArray[Any], longer_allowed: bool, has_days: bool
) -> Spans:
    fields = columns.fields
    if name not in fields:
        cause = Message("times.no_start", remedy=fields.ask_heading("start"))
        raise fields.error(None, None, cause)
    starts, ends = labels(columns, name)
    has_ends = ends is not None or ("end" in fields and name != "end")
    if name == "day" and not starts.timed.any() and not has_ends and not has_days:
        cause = Message("times.no_interval", remedy=fields.ask_heading("interval"))
        fields.refuse(starts.dated, name, cause)
    starts, step_ms, said_ms = columns.with_days(starts, name), INTERVAL_MS, 0
    is_by_ends = not has_ends and (name == "end" or columns.options.stamps == "end")
    if not has_ends:
        said_ms = _step_ms(columns, starts.ms, series) if longer_allowed else 0
        step_ms = said_ms or INTERVAL_MS
        starts = _past_midnight(starts, step_ms, series)
        if not is_by_ends and columns.options.stamps is None:
            _refuse_end_stamps(columns, name, starts, step_ms)
    if is_by_ends:
        start = _starts_from_ends(columns, starts, name, series, step_ms)
    else:
        start = columns.instants(starts, name, series, intervals=True)
    fields.refuse(start % INTERVAL_MS != 0, name, _OFF_GRID)
    end = start + step_ms
    if ends is not None:
        end = np.where(ends.timed, _ends(columns, name, ends, start), end)
    is_guess = longer_allowed and not has_ends and not columns.options.step
    may_last_ms = _may_last_ms(starts.ms, start) if is_guess else 0
    return Spans(start, end, said_ms, is_by_ends, may_last_ms)


def _grid_ms(stamps_ms: Times) -> int:
    """The hour or half-hour that they all fall on, or 0."""
    grid_ms = int(np.gcd.reduce(np.append(stamps_ms, HOUR_MS)))
    return 0 if grid_ms <= INTERVAL_MS or grid_ms % INTERVAL_MS else grid_ms


def _may_last_ms(stamps_ms: Times, start: Times) -> int:
    """0 if they run through a whole day, even the shortest, which leaves no doubt."""
    if not (grid_ms := _grid_ms(stamps_ms)):
        return 0
    times_ms, steps = np.unique(start), (DAY_MS - HOUR_MS) // grid_ms - 1
    return 0 if (times_ms[steps:] - times_ms[:-steps] == steps * grid_ms).any() else grid_ms


def _step_ms(columns: TimeColumns, stamps_ms: Times, series: NDArray[Any]) -> int:
    """Rows that follow each other by the hour or the half-hour each last that long.

    0 where the times leave no doubt that they are quarters.
    """
    if not (grid_ms := _grid_ms(stamps_ms)):
        return 0
    if columns.options.step:
        step_ms = min(columns.options.step * 60_000, grid_ms)
    else:
        keys = np.unique(pair_keys(series, stamps_ms))
        gaps = np.diff(keys)[np.diff(codes_of(keys)) == 0]
        shown = len(np.unique(stamps_ms)) >= _ROWS_THAT_SHOW_A_STEP and len(gaps)
        step_ms = grid_ms if shown and (gaps == grid_ms).mean() > 0.5 else INTERVAL_MS
    return step_ms if np.ptp(stamps_ms) or step_ms > INTERVAL_MS else 0


def _past_midnight(stamps: Stamps, step_ms: int, series: NDArray[Any]) -> Stamps:
    """After 00:15 to 23:45, a 00:00 under the same date is the midnight that ends it."""
    if stamps.ms[0] % DAY_MS != step_ms:
        return stamps
    order = np.argsort(series, kind="stable")
    wraps = (np.diff(stamps.ms[order]) == step_ms - DAY_MS) & (np.diff(series[order]) == 0)
    ms = stamps.ms.copy()
    ms[order[1:][wraps & (stamps.ms[order[1:]] % DAY_MS == 0)]] += DAY_MS
    return replace(stamps, ms=ms)


def _starts_from_ends(
    columns: TimeColumns, ends: Stamps, name: str, series: NDArray[Any], step_ms: int
) -> Times:
    """At a clock change an end is written as the clock showed it, or as start + length."""
    with suppress(InputError):
        start = columns.instants(ends, name, series, intervals=True) - step_ms
        changes = (
            np.subtract(*readings(ends.ms - step_ms, columns.calendar(name).zone)) != 0
        ).any()
        if not changes or len(np.unique(pair_keys(series, start))) == len(start):
            return start
    return columns.instants(replace(ends, ms=ends.ms - step_ms), name, series, intervals=True)


def _refuse_end_stamps(columns: TimeColumns, name: str, stamps: Stamps, step_ms: int) -> None:
    """A day listed as 00:15 to 24:00 is stamped at the ends, and would be read an interval late."""
    if len(np.unique(stamps.ms)) < (DAY_MS - HOUR_MS) // step_ms:
        return
    edges = int(stamps.ms.argmin()), int(stamps.ms.argmax())
    offsets = [[0, 0]]
    if stamps.absolute.any():
        cells = (as_text(columns.fields.get(name).values.slice(at, 1))[0].as_py() for at in edges)
        written = (_OFFSET_AT_END.search(cell) for cell in cells)
        offsets = [[(found and offset_ms(found[0])) or 0 for found in written]]
        # An hourly day of a zone to the west begins at 01:00 of ours, and is in order.
        zones = (columns.options.timezone, "Europe/Brussels") if step_ms < HOUR_MS else ()
        offsets += [[_offset_ms(Calendar.named(z), stamps.ms[at]) for at in edges] for z in zones]
    for pair in offsets:
        opens_ms, closes_ms = (
            (stamps.ms[at] + by) % DAY_MS for at, by in zip(edges, pair, strict=True)
        )
        if (opens_ms, closes_ms) == (step_ms, 0):
            clock = f"{step_ms // HOUR_MS:02d}:{step_ms // 60_000 % 60:02d}"
            yes, no = Ask("stamps", "end"), Ask("stamps", "start")
            cause = Message("times.like_ends", clock=clock, yes=yes, no=no)
            raise columns.fields.error(edges[1], name, cause)


def _ends(columns: TimeColumns, name: str, ends: Stamps, start: Times) -> Times:
    """Each end as the first such time after its start. Rows without one hold anything."""
    fields, zone = columns.fields, columns.calendar(name).zone
    given = ends.dated | ends.timed
    if name == "end" and not ends.timed.any():
        if columns.options.end_day is None and not _is_a_midnight(columns):
            remedy = one_of([Ask("end_day", "included"), Ask("end_day", "excluded")])
            fields.refuse(given & (ends.ms > 0), name, Message("times.end_day", remedy=remedy))
        ends = replace(ends, ms=ends.ms + DAY_MS * (columns.options.end_day == "included"))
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
    for rows in (skipped, unclear):
        if rows.any():
            with fields.reading(name):
                raise odd_time(first(rows), wall[first(rows)], zone, is_skipped=rows is skipped)
    in_first_pass = readings(start_wall, zone)[1] > start
    before = np.where(in_first_pass & (just_before > start), just_before, before)
    # 3:45 - 3:00 ends at the change, and 3:45 - 4:00 does too if it began in the first pass.
    end = np.where(local, np.where(before > start, before, after), wall)
    end = np.where(~ends.dated & ends.absolute & (end <= start), end + DAY_MS, end)
    fields.refuse(given & (end <= start), name, Message("times.ends_too_early"))
    fields.refuse(given & (end % INTERVAL_MS != 0), name, _OFF_GRID)
    return end


def _is_a_midnight(columns: TimeColumns) -> bool:
    """A workbook shows a midnight as a bare date, which among times of day is no mystery."""
    is_validity = re.search("(?i)val(id|abil)|inclusiv", columns.fields.get("end").headings[0])
    return not is_validity and bool(matches(as_text(columns.fields.get("start").values), ":").any())


def _offset_ms(calendar: Calendar, time_ms: int) -> int:
    offset = calendar.local(int(time_ms)).utcoffset()
    return round(offset.total_seconds() * 1000) if offset else 0
