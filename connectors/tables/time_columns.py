"""Instants from a table's columns: one of times, or a date beside a time of day."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.errors import InputError
from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.model.market_time import DAY_MS, Calendar
from connectors.tables.arrays import Mask, as_text, filled, matches
from connectors.tables.fields import CellError, Fields
from connectors.tables.local_time import Times, to_utc
from connectors.tables.measures import conversion, zone_named
from connectors.tables.numbers import NumberReader
from connectors.tables.options import NO_TIME, ReadOptions
from connectors.tables.stamps import MAX_SERIAL, MIN_SERIAL, Stamps, parse_stamps
from connectors.tables.vocabulary import word_key

_PLAIN_NUMBER = r"^[+-]?[0-9]*[.,]?[0-9]+([eE][+-]?[0-9]+)?$"
# As days this step is 43 s, slower than any recorder; as seconds it is faster than any.
_SERIAL_STEP = 0.0005
_OUT_OF_RANGE = "{cell} is not between the years 2000 and 2100"


class TimeColumns:
    def __init__(self, fields: Fields, options: ReadOptions, numbers: NumberReader) -> None:
        self.fields = fields
        self.options = options
        self._numbers = numbers

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self.fields.error(error.index, name, error.cause) from None

    def calendar(self, name: str) -> Calendar:
        """A zone in the heading, as in `Time (UTC)`, goes before the option."""
        for column in (name, "start", "day"):
            measure = self.fields.by_name[column].measures()[0] if column in self.fields else None
            if measure and (zone := zone_named(measure)):
                return Calendar.named(zone)
            if measure and word_key(measure).startswith(("utc", "gmt", "cest", "eest")):
                cause = "cannot tell this zone. Take it out of the heading, and give --timezone"
                raise self.fields.error(None, column, cause)
        return Calendar.named(self.options.timezone)

    def stamps(self, name: str, required: bool = True) -> Stamps:
        with self.reading(name):
            return parse_stamps(self.fields.get(name, required).values, self.options.date_order)

    def days(self, rows: Mask) -> Times:
        """The `day` column as clock readings at midnight. It must be filled in these rows."""
        days = self.stamps("day", required=False)
        self.fields.refuse(
            rows & ~filled(self.fields.get("day").values), "day", "the cell is empty"
        )
        self.fields.refuse(
            rows & (~days.dated | days.absolute), "day", "{cell} is not a plain date"
        )
        self.refuse_out_of_range(days.ms, rows, "day")
        return days.ms - days.ms % DAY_MS

    def refuse_out_of_range(self, ms: Times, rows: Mask, name: str) -> None:
        self.fields.refuse(rows & ((ms < MIN_TIME_MS) | (ms >= MAX_TIME_MS)), name, _OUT_OF_RANGE)

    def with_days(self, stamps: Stamps, name: str) -> Stamps:
        """Times of day joined to the `day` column."""
        undated = stamps.timed & ~stamps.dated
        if undated.any():
            if "day" not in self.fields:
                self.fields.refuse(
                    undated,
                    name,
                    "{cell} has no date. Name the column of dates with --column day=HEADING, "
                    "or give the one day with --column day==2026-03-02",
                )
            ms = np.where(undated, stamps.ms + self.days(undated), stamps.ms)
            stamps = replace(stamps, ms=ms, dated=stamps.dated | undated)
        self.refuse_out_of_range(stamps.ms, stamps.dated, name)
        return stamps

    def instants(
        self, stamps: Stamps, name: str, series: NDArray[Any] | None, intervals: bool = False
    ) -> Times:
        times = np.where(stamps.dated, stamps.ms, NO_TIME)
        local = np.flatnonzero(stamps.dated & ~stamps.absolute)
        if len(local):
            codes = np.zeros(len(local), np.int8) if series is None else series[local]
            try:
                times[local] = to_utc(stamps.ms[local], self.calendar(name).zone, codes, intervals)
            except CellError as error:
                raise self.fields.error(local[error.index], name, error.cause) from None
            self.refuse_out_of_range(times, stamps.dated, name)
        return times

    def source_of(self, name: str) -> str:
        """A column headed Data may hold the whole time."""
        stands_in = name in ("time", "start") and name not in self.fields and "day" in self.fields
        return "day" if stands_in else name

    def times(self, name: str, required: bool, series: NDArray[Any] | None) -> Times:
        column = self.source_of(name)
        if "day" in self.fields and self._counts_seconds(column):
            return self._from_midnight(column, required)
        stamps = self.stamps(column, required)
        if name == "time" and stamps.dated.sum() > 1 and not stamps.timed.any():
            self.fields.refuse(
                stamps.dated,
                column,
                "{cell} has no time of day. Name it with --column time=HEADING",
            )
        return self.instants(self.with_days(stamps, column), column, series)

    def _seconds_each(self, name: str) -> float | None:
        """What the heading says that a number in the column is, in seconds."""
        field = self.fields.get(name)
        if word_key(field.heading(None)).startswith("seconds"):
            return 1
        measure = field.measures()[0]
        return conversion(measure, "s") if measure else None

    def _is_numeric(self, name: str, row: int = 0) -> bool:
        head = as_text(self.fields.get(name).values.slice(row, 1))
        return bool(matches(head, _PLAIN_NUMBER).any())

    def _plain_numbers(self, name: str, required: bool) -> NDArray[np.float64]:
        with self.reading(name):
            return self._numbers.read(self.fields.get(name, required).values, False, None)

    def _counts_seconds(self, name: str) -> bool:
        # `Ora [h]` numbers the hours, from 0 or from 1.
        return self._seconds_each(name) == 1 and self._is_numeric(name)

    def _from_midnight(self, name: str, required: bool) -> Times:
        seconds = self._plain_numbers(name, required)
        given = ~np.isnan(seconds)
        self.fields.refuse((seconds < 0) | (seconds > 25 * 3600), name, "{cell} s is not in a day")
        midnights = Stamps(self.days(given), given, given, np.zeros_like(given))
        since = np.rint(np.nan_to_num(seconds) * 1000).astype(np.int64)
        return self.instants(midnights, name, None) + since

    def elapsed(self, name: str) -> tuple[NDArray[np.float64], int | None]:
        """Seconds from the first row, and that row's instant if the file has one."""
        column = self.source_of(name)
        if not len(self.fields):
            return np.empty(0), None
        if self._is_numeric(column):
            numbers, each = self._plain_numbers(column, True), self._seconds_each(column)
            if not _are_times(numbers, each is not None, "day" in self.fields):
                return (numbers - numbers[0]) * (each or 1), None
        try:
            stamps = self.stamps(column)
        except InputError:
            # Seconds under a first cell that is no number: the fault is in that cell.
            if self._is_numeric(column, 1) and self._is_numeric(column, 2):
                self._plain_numbers(column, True)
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
