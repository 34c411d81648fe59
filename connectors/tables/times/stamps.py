"""What a column of dates and times says, before a time zone is applied."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.model.arrow_columns import strings, take, to_numpy
from connectors.model.columns import Columns
from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS, TICKS_PER_SECOND, epoch_unit
from connectors.model.market_time import DAY_MS, HOUR_MS
from connectors.tables.arrays import (
    TEXT,
    Mask,
    as_text,
    distinct,
    filled,
    first,
    last_bytes_of,
    matches,
    try_cast,
)
from connectors.tables.layout.fields import CellError, quoted
from connectors.tables.options import DateOrder, ReadOptions
from connectors.tables.times.dates import parse_dates
from connectors.tables.times.local_time import readings
from connectors.tables.vocabulary import FACTOR
from connectors.words import Ask, Message

# Excel's day number of 1970-01-01, and those of the years that we accept.
_SERIAL_EPOCH = 25_569
MIN_SERIAL, MAX_SERIAL = (_SERIAL_EPOCH + ms // DAY_MS for ms in (MIN_TIME_MS, MAX_TIME_MS))

_EPOCH_ORDINAL = date(1970, 1, 1).toordinal()
_NUMBER = r"^[0-9]+([.,][0-9]+)?([eE][+-]?[0-9]+)?$"
_COMPACT_DATE = r"^20[0-9]{6}([0-9]{6})?$"
# Anything fits: a text with no clock time in it is all `date`.
_PARTS = (
    r"(?s)^(?P<date>.*?)(?:(?:^|[\sTt,;_]+)(?P<clock>\d\d?:\d\d(?::\d\d)?)"
    r"(?P<fraction>[.,]\d+)?\s*(?P<half>[AaPp]\.?[Mm]\.?)?\s*(?P<zone>[^\d\s:].*)?)?$"
)
_AFTER_THE_HOUR = re.compile(r":\d\d:\d\d([.,]\d{1,9})?$", re.ASCII)
# What each digit after the hour is worth, and its greatest value.
_DIGIT_MS = ((600_000, 5), (60_000, 9), (10_000, 5), (1000, 9), (100, 9), (10, 9), (1, 9))
_ZONE = re.compile(r"\(?(?:Z|UTC|GMT|(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?)\)?", re.IGNORECASE)
ZONE_NAMES = {
    "EET": ("Europe/Bucharest", 2),
    "EEST": ("Europe/Bucharest", 3),
    "CET": ("Europe/Brussels", 1),
    "CEST": ("Europe/Brussels", 2),
}
# 20260105T100000.000, 09:00:00,1s, 12:00:04:250, and a weekday before the date.
_RESPELLINGS = (
    (r"^(20\d{6})[T _]?(\d\d)(\d\d)(\d\d)(\D|$)", r"\1 \2:\3:\4\5"),
    (r"(:\d\d(?:[.,]\d+)?) ?s$", r"\1"),
    (r"(\d:\d\d:\d\d):(\d{3})$", r"\1.\2"),
    (r"^(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", ""),
)


@dataclass(frozen=True)
class Stamps(Columns):
    ms: NDArray[np.int64]  # From 1970 where `dated`, else from midnight.
    dated: Mask
    timed: Mask
    absolute: Mask  # `ms` is UTC already: the cell had an offset.


def parse_stamps(cells: pa.Array, options: ReadOptions) -> Stamps:
    present = filled(cells)
    if pa.types.is_timestamp(cells.type):
        ticks = np.where(present, to_numpy(cells, np.int64), 0)
        rate = TICKS_PER_SECOND[cells.type.unit]
        ms = ticks * 1000 if rate == 1 else ticks // (rate // 1000)
        return Stamps(ms, present, present, present & (cells.type.tz is not None))
    cells = as_text(cells)
    micros = try_cast(cells, pa.timestamp("us", "UTC"), np.int64, 0)
    if micros is not None:
        return Stamps(micros // 1000, present, present, present)
    micros = try_cast(cells, pa.timestamp("us"), np.int64, 0)
    if micros is not None:
        return Stamps(micros // 1000, present, matches(cells, "[T ]"), np.zeros_like(present))
    with suppress(CellError):  # The long way finds the row.
        if stamps := _by_the_hour(cells, options):
            return stamps
    texts, codes = distinct(cells)
    try:
        return _parse_texts(texts, options).take(codes)
    except CellError as error:
        raise CellError(first(codes == error.index), error.cause) from None


def _by_the_hour(cells: pa.Array, options: ReadOptions) -> Stamps | None:
    """The quick way, for cells that all end in :MM:SS. Only each hour is then read as words."""
    ending = _AFTER_THE_HOUR.search(cells[0].as_py()) if len(cells) else None
    if not ending or (tails := last_bytes_of(cells, len(ending[0]))) is None:
        return None
    past_ms, weights_ms = np.zeros(len(cells), np.int32), iter(_DIGIT_MS)
    for char, column in zip(ending[0], tails, strict=True):
        if not char.isdigit():
            if (column != ord(char)).any():
                return None
            continue
        digit, (weight_ms, most) = column - np.uint8(ord("0")), next(weights_ms, (0, 9))
        if digit.max() > most:
            return None
        past_ms += digit * np.int32(weight_ms)
    hours, codes = distinct(
        pc.binary_slice(cells.view(pa.large_binary()), 0, -len(tails)).view(TEXT)
    )
    if not matches(hours, r"(^|[ T])([01]?\d|2[0-3])$").all():
        return None
    whole_hours = strings([f"{hour}:00:00" for hour in hours.to_pylist()], TEXT)
    stamps = _from_words(whole_hours, options).take(codes)
    return replace(stamps, ms=stamps.ms + past_ms)


def _parse_texts(texts: pa.Array, options: ReadOptions) -> Stamps:
    count = len(texts)
    stamps = Stamps(np.zeros(count, np.int64), *(np.zeros(count, np.bool_) for _ in range(3)))
    numeric = matches(texts, _NUMBER) & ~matches(texts, _COMPACT_DATE)
    for rows in (np.flatnonzero(numeric), np.flatnonzero(~numeric)):
        if not len(rows):
            continue
        cells = take(texts, rows)
        try:
            part = _from_numbers(cells) if numeric[rows[0]] else _from_words(cells, options)
        except CellError as error:
            raise CellError(rows[error.index], error.cause) from None
        for name in ("ms", "dated", "timed", "absolute"):
            getattr(stamps, name)[rows] = getattr(part, name)
    return stamps


def _from_numbers(texts: pa.Array) -> Stamps:
    """Epoch milliseconds, and Excel's serial dates and fractions of a day."""
    numbers = try_cast(pc.replace_substring(texts, ",", "."), pa.float64(), np.float64, np.nan)
    assert numbers is not None
    epoch = (numbers >= MIN_TIME_MS) & (numbers < MAX_TIME_MS)
    serial = (numbers >= MIN_SERIAL) & (numbers < MAX_SERIAL)
    # 0 and 1 alone are more likely the numbers of hours.
    fraction = (numbers <= 1) & ((numbers > 0) & (numbers < 1)).any()
    rounded = epoch & matches(texts, r"^\d([.,]\d{0,9})?[eE]")
    unread = ~(epoch | serial | fraction) | rounded
    if unread.any():
        index = first(unread)
        raise CellError(index, _why_no_time(quoted(texts[index].as_py()), numbers[index]))
    days = np.where(serial, numbers - _SERIAL_EPOCH, numbers)
    ms = np.where(epoch, np.floor(numbers), np.rint(days * DAY_MS)).astype(np.int64)
    return Stamps(ms, ~fraction, ~serial | (ms % DAY_MS != 0), epoch)


def _why_no_time(cell: str, number: float) -> Message:
    if (unit := epoch_unit(number)) == "ms":
        return Message("times.lost_digits", cell=cell)
    if unit == "s":
        return Message("times.epoch_seconds", cell=cell, remedy=Ask("scale", 1000, "time"))
    if unit:
        return Message("times.epoch", cell=cell, unit=unit, remedy=Ask("scale", FACTOR, "time"))
    if 1 <= number <= 25:
        return Message("times.numbered_hour", cell=cell, remedy=Ask("step", 60))
    return Message("times.number_is_no_time", cell=cell)


def _from_words(texts: pa.Array, options: ReadOptions) -> Stamps:
    if matches(texts, r"\x{a0}|\x{202f}").any():
        texts = pc.replace_substring_regex(texts, r"\x{a0}|\x{202f}", " ")
    for pattern, plain in _RESPELLINGS:
        if matches(texts.slice(0, 64), pattern).any():
            texts = pc.replace_substring_regex(texts, pattern, plain)
    for word in filter(str.isalpha, options.ignore):
        texts = pc.replace_substring_regex(texts, rf"\s*\(?{word}\)?$", "")
    parts = pc.extract_regex(texts, _PARTS)
    day, clock, fraction, half, zone = (as_text(part) for part in parts.flatten())

    def each(part: pa.Array, convert: Callable[[str], int | None]) -> NDArray[np.int64]:
        words, codes = distinct(part)
        values = [convert(word) if word else 0 for word in words.to_pylist()]
        if None in values:
            refuse(codes == values.index(None))
        return np.array(values, np.int64)[codes]

    def refuse(rows: Mask) -> None:
        if rows.any():
            text = quoted(texts[first(rows)].as_py())
            raise CellError(first(rows), Message("times.not_a_time", cell=text))

    clock_ms = each(clock, _clock_ms) + each(fraction, lambda digits: int(f"{digits[1:4]:0<3}"))
    # 12:30.5 is minutes and seconds, the hour dropped by a spreadsheet.
    refuse((clock_ms > DAY_MS) | (filled(fraction) & ~matches(clock, ":.*:")))
    if (twelve_hour := filled(half)).any():
        refuse(twelve_hour & (clock_ms >= 13 * HOUR_MS))
        shifted = clock_ms % (12 * HOUR_MS) + matches(half, "^[Pp]") * 12 * HOUR_MS
        clock_ms = np.where(twelve_hour, shifted, clock_ms)
    wall_ms = _day_ms(day, options.date_order) + clock_ms
    ms = wall_ms - each(zone, offset_ms)
    for word in filter(None, distinct(zone)[0].to_pylist()):
        if (name := word.strip("()").upper()) in ZONE_NAMES:
            rows = np.flatnonzero(matches(zone, f"^{re.escape(word)}$") & filled(day))
            before, after = readings(wall_ms[rows], ZoneInfo(ZONE_NAMES[name][0]))
            for index in rows[(ms[rows] != before) & (ms[rows] != after)][:1]:
                asks = {"ignore": Ask("ignore", name), "remedy": Ask("timezone")}
                cell = quoted(texts[index].as_py())
                raise CellError(index, Message("times.not_in_force", zone=name, cell=cell, **asks))
    return Stamps(ms, filled(day), filled(clock), filled(zone))


def _day_ms(days: pa.Array, order: DateOrder | None) -> NDArray[np.int64]:
    words, codes = distinct(days)
    try:
        dates = parse_dates(words.to_pylist(), order)
    except CellError as error:
        raise CellError(first(codes == error.index), error.cause) from None
    numbers = [day.toordinal() - _EPOCH_ORDINAL if day else 0 for day in dates]
    return np.array(numbers, np.int64)[codes] * DAY_MS


def _clock_ms(text: str) -> int | None:
    hours, minutes, seconds, *_ = (*map(int, text.split(":")), 0)
    return ((hours * 60 + minutes) * 60 + seconds) * 1000 if max(minutes, seconds) < 60 else None


def offset_ms(text: str) -> int | None:
    if named := ZONE_NAMES.get(text.strip("()").upper()):
        return named[1] * HOUR_MS
    found = _ZONE.fullmatch(text)
    if found is None or int(found[2] or 0) > 14:
        return None
    minutes = int(found[2] or 0) * 60 + int(found[3] or 0)
    return minutes * (-60_000 if found[1] == "-" else 60_000)
