"""Instants from a table's columns: one of times, or a date beside a time of day."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.model.market_time import DAY_MS, Calendar
from connectors.model.spelling import word_key
from connectors.tables.arrays import Mask, filled, first, sample
from connectors.tables.cells.conversion import Cells
from connectors.tables.columns import NO_TIME
from connectors.tables.layout.fields import EMPTY_CELL, CellError
from connectors.tables.measures import conversion, may_be_a_zone, zone_named
from connectors.tables.times.local_time import Times, odd_time, readings, to_utc
from connectors.tables.times.stamps import (
    MAX_SERIAL,
    MIN_SERIAL,
    ZONE_NAMES,
    Stamps,
    offset_ms,
    parse_stamps,
)
from connectors.words import Ask, InputError, Message, Words

_PLAIN_NUMBER = r"^[+-]?[0-9]*[.,]?[0-9]+([eE][+-]?[0-9]+)?$"
# As days this step is 43 s, slower than any recorder; as seconds it is faster than any.
_SERIAL_STEP = 0.0005
_ZONE_IN_TITLE = re.compile(
    r"(?i:time ?zone|fus(?:ul)? orar|times(?:tamps)? (?:are )?(?:given )?in)"
    r"\W*?\s?\(?([A-Z][\w/+:-]{2,})"
)


class TimeColumns:
    def __init__(self, cells: Cells, *, is_lenient: bool = False) -> None:
        self.cells, self.fields, self.options = cells, cells.fields, cells.wanted.options
        self.is_lenient = is_lenient
        self.how_taken: Words = ""  # Of the times that have been read.
        self.unplaced = np.zeros(len(self.fields), np.bool_)

    def of_rows(self, rows: NDArray[np.intp]) -> "TimeColumns":
        return TimeColumns(Cells(self.cells.grid, self.fields.take(rows), self.cells.wanted))

    def calendar(self, name: str) -> Calendar:
        """A zone in a heading, a column or the title goes before the option."""
        for column, word in self._zones_named(name):
            if self.cells.wanted.ignores(word):
                continue
            if zone := zone_named(word) or (
                column == "zone" and ZONE_NAMES.get(word.upper(), [""])[0]
            ):
                return Calendar.named(zone)
            if may_be_a_zone(word) or column == "zone":
                ignore, remedy = Ask("ignore", word), Ask("timezone", Message("times.any_zone"))
                cause = Message("times.unknown_zone", zone=word, ignore=ignore, remedy=remedy)
                raise self.fields.error(None, column, cause)
        return Calendar.named(self.options.timezone)

    def _zones_named(self, name: str) -> Iterator[tuple[str | None, str]]:
        for column in (name, "start", "day"):
            if column in self.fields and (measure := self.fields.by_name[column].measures()[0]):
                yield column, measure
        words = sample(self.fields.get("zone").values) if "zone" in self.fields else []
        if len(words) == 1 or (words and words[0].upper() in ZONE_NAMES):
            yield "zone", words[0]
        yield from (
            (None, found[1]) for found in map(_ZONE_IN_TITLE.search, self.cells.grid.title) if found
        )

    def stamps(self, name: str, required: bool = True) -> Stamps:
        with self.fields.reading(name):
            return parse_stamps(self.fields.get(name, required).values, self.options)

    def days(self, rows: Mask | bool = True) -> Times:
        """The `day` column as clock readings at midnight. It must be filled in these rows."""
        days = self.stamps("day", required=False)
        self.fields.refuse(rows & ~filled(self.fields.get("day").values), "day", EMPTY_CELL)
        is_other = ~days.dated | days.absolute
        self.fields.refuse(rows & is_other, "day", Message("times.not_a_plain_date"))
        self.refuse_out_of_range(days.ms, rows, "day")
        return days.ms - days.ms % DAY_MS

    def refuse_out_of_range(self, ms: Times, rows: Mask | bool, name: str) -> None:
        is_outside = (ms < MIN_TIME_MS) | (ms >= MAX_TIME_MS)
        self.fields.refuse(rows & is_outside, name, Message("times.out_of_range"))

    def with_days(self, stamps: Stamps, name: str) -> Stamps:
        """Times of day joined to the `day` column."""
        undated = stamps.timed & ~stamps.dated
        if undated.any():
            if "day" not in self.fields:
                remedy = self.fields.ask_heading("day")
                one_day = Ask("columns", "=2026-03-02", "day")
                cause = Message("times.no_date", remedy=remedy, one_day=one_day)
                self.fields.refuse(undated, name, cause)
            ms = np.where(undated, stamps.ms + self.days(undated), stamps.ms)
            stamps = replace(stamps, ms=ms, dated=stamps.dated | undated)
        self.refuse_out_of_range(stamps.ms, stamps.dated, name)
        return stamps

    def instants(
        self, stamps: Stamps, name: str, series: NDArray[Any] | None, intervals: bool = False
    ) -> Times:
        times = np.where(stamps.dated, stamps.ms, NO_TIME)
        local = np.flatnonzero(stamps.dated & ~stamps.absolute)
        if name != "issued":
            self.how_taken = self.how_taken or Message("times.own_offsets")
        if not len(local):
            return times
        codes = np.zeros(len(local), np.int8) if series is None else series[local]
        zone, wall_ms = self.calendar(name).zone, stamps.ms[local]
        self.how_taken = Message("times.taken_in", zone=zone.key)
        try:
            times[local], unplaced = to_utc(wall_ms, zone, codes, intervals)
            if "zone" in self.fields and len(sample(self.fields.get("zone").values)) > 1:
                times[local], unplaced[:] = self._by_offsets(local, wall_ms, zone), False
            if unplaced.any() and not (self.is_lenient and name != "issued"):
                raise odd_time(first(unplaced), wall_ms[first(unplaced)], zone, is_skipped=False)
        except CellError as error:
            raise self.fields.error(local[error.index], name, error.cause) from None
        if name != "issued":
            self.unplaced = np.zeros(len(times), np.bool_)
            self.unplaced[local[unplaced]] = True
        self.refuse_out_of_range(times, stamps.dated, name)
        return times

    def _by_offsets(self, rows: NDArray[np.intp], wall_ms: Times, zone: ZoneInfo) -> Times:
        """A column of offsets settles the repeated hour, and must fit the zone elsewhere."""
        texts, codes = self.fields.text("zone")
        offsets = [offset_ms(text) or 0 for text in texts]
        times, (before, after) = wall_ms - np.array(offsets)[codes[rows]], readings(wall_ms, zone)
        if (odd := (times != before) & (times != after)).any():
            cause = Message("times.other_offset", zone=zone.key, remedy=Ask("timezone"))
            raise CellError(first(odd), cause)
        return np.asarray(times, np.int64)

    def source_of(self, name: str) -> str:
        """A column headed Data may hold the whole time."""
        stands_in = name in ("time", "start") and name not in self.fields and "day" in self.fields
        return "day" if stands_in else name

    def times(
        self, name: str, required: bool, series: NDArray[Any] | None, ms_each: float | None = None
    ) -> Times:
        column = self.source_of(name)
        if ms_each is not None:
            self.how_taken = Message("times.from_1970")
            ms = np.clip(self.cells.plain_numbers(column, True) * ms_each, 0, MAX_TIME_MS)
            times = np.rint(ms).astype(np.int64)
            self.refuse_out_of_range(times, True, column)
            return times
        # `Ora [h]` numbers the hours, from 0 or from 1.
        in_seconds = "day" in self.fields and self._seconds_each(column) == 1
        if in_seconds and self.fields.cell_matches(column, _PLAIN_NUMBER):
            return self._from_midnight(column, required)
        stamps = self.stamps(column, required)
        if name == "time" and stamps.dated.sum() > 1 and not stamps.timed.any():
            cause = Message("times.no_time_of_day", remedy=self.fields.ask_heading("time"))
            self.fields.refuse(stamps.dated, column, cause)
        return self.instants(self.with_days(stamps, column), column, series)

    def _seconds_each(self, name: str) -> float | None:
        """What the heading says that a number in the column is, in seconds."""
        field = self.fields.get(name)
        if word_key(field.heading(None)).startswith("seconds"):
            return 1
        measure = field.measures()[0]
        return conversion(measure, "s") if measure else None

    def _from_midnight(self, name: str, required: bool) -> Times:
        seconds = self.cells.plain_numbers(name, required)
        given = ~np.isnan(seconds)
        is_outside = (seconds < 0) | (seconds > 25 * 3600)
        self.fields.refuse(is_outside, name, Message("times.not_in_a_day"))
        midnights = Stamps(self.days(given), given, given, np.zeros_like(given))
        since = np.rint(np.nan_to_num(seconds) * 1000).astype(np.int64)
        return self.instants(midnights, name, None) + since

    def elapsed(self, name: str) -> tuple[NDArray[np.float64], int | None]:
        """Seconds from the first row, and that row's instant if the file has one."""
        column = self.source_of(name)
        if not len(self.fields):
            return np.empty(0), None
        if self.fields.cell_matches(column, _PLAIN_NUMBER):
            numbers, each = self.cells.plain_numbers(column, True), self._seconds_each(column)
            if not _are_times(numbers, each is not None, "day" in self.fields):
                return (numbers - numbers[0]) * (each or 1), None
        try:
            stamps = self.stamps(column)
        except InputError:
            # Seconds under a first cell that is no number: the fault is in that cell.
            if all(self.fields.cell_matches(column, _PLAIN_NUMBER, row) for row in (1, 2)):
                self.cells.plain_numbers(column, True)
            raise
        if stamps.dated.any() or "day" in self.fields:
            times = self.times(name, True, None)
            return (times - times[0]) / 1000, int(times[0])
        midnights = np.append(0, np.cumsum(np.diff(stamps.ms) < -DAY_MS // 2))
        return (stamps.ms - stamps.ms[0] + midnights * DAY_MS) / 1000, None


def _are_times(numbers: NDArray[np.float64], has_measure: bool, has_day: bool) -> bool:
    """Whether numbers are epoch milliseconds or Excel's days, and not a count of seconds."""
    if MIN_TIME_MS <= numbers[0] < MAX_TIME_MS:
        return True
    like_days = MIN_SERIAL <= numbers[0] < MAX_SERIAL or (has_day and numbers.max() <= 1)
    if has_measure or not like_days or len(numbers) < 2:
        return False
    return bool(np.median(np.abs(np.diff(numbers))) < _SERIAL_STEP)
