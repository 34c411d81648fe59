"""Schedule rows from a JSON message: a file's columns and rules, in strict forms only."""

import math
from datetime import date
from functools import cache
from itertools import compress

import numpy as np

from connectors.inputs.schedule_figures import FIGURES, faults, powers_w, resembles_dispatch
from connectors.model.limits import MAX_POWER_MW, time_fault, unit_name_fault
from connectors.model.market_time import INTERVAL_MS, Calendar
from connectors.model.names import positions
from connectors.model.schedules import NOT_ISSUED, Schedule
from connectors.payloads.json_text import is_number, time_in_ms
from connectors.payloads.refusals import RefusalError
from connectors.tables.columns import Column
from connectors.tables.layout.headings import Wanted
from connectors.tables.options import ReadOptions
from connectors.words import InputError, Joined, Message, Words

_KEYS = frozenset({"unit", "start", "end", "day", "interval", "issued", *FIGURES})
_HEADINGS = Wanted([Column(name) for name in ("end", "issued", *FIGURES)], ReadOptions())
# A message has a handful of other keys. Past this, looking at each would let it stall the service.
_MAX_OTHER_KEYS = 256


def schedule_from_records(
    records: list[dict[str, object]], place: str, timezone: str, default_unit: str | None
) -> tuple[Schedule, list[tuple[int, Words]]]:
    """The good rows in order, so that later ones win, and the index and reason of each bad one."""
    reader = _RecordReader(Calendar.named(timezone), default_unit)
    reasons: dict[int, Words] = {}
    read = {}
    for index, record in enumerate(records):
        try:
            read[index] = reader.read(record)
        except InputError as error:
            reasons[index] = error.problem
    indices = list(read)
    names, spans, numbers = zip(*read.values(), strict=True) if read else ((), (), ())
    blanks = [records[index].get("dispatch_mw", 0) is None for index in indices]
    start_ms, end_ms, issued_ms = np.array(spans, np.int64).reshape(-1, 3).T
    figures = dict(zip(FIGURES, np.array(numbers).reshape(-1, len(FIGURES)).T, strict=True))
    good = np.ones(len(indices), np.bool_)
    for rows, name, cause in faults(figures, np.array(blanks, np.bool_), end_ms - start_ms):
        reason = Joined([name, cause], ": ")
        reasons |= {indices[row]: reason for row in np.flatnonzero(rows & good)}
        good &= ~rows
    kept = list(compress(names, good))
    units = sorted(set(kept))
    schedule = Schedule(
        units,
        positions(kept, units),
        start_ms[good],
        end_ms[good],
        *powers_w({name: values[good] for name, values in figures.items()}),
        issued_ms[good],
    ).by_issue()
    return schedule, [
        (index, Message("payloads.schedule.in_row", place=place, row=index + 1, problem=reason))
        for index, reason in sorted(reasons.items())
    ]


class _RecordReader:
    def __init__(self, calendar: Calendar, default_unit: str | None) -> None:
        self._calendar = calendar
        self._default_unit = default_unit
        self._other_keys: dict[str, str | None] = {}
        self._day_span = cache(self._read_day)

    def read(self, record: object) -> tuple[str, tuple[int, int, int], list[float]]:
        if not isinstance(record, dict):
            raise InputError(Message("payloads.schedule.not_an_object"))
        for key in record.keys() - _KEYS:
            self._check_other_key(key)
        unit = record.get("unit", self._default_unit)
        if not isinstance(unit, str):
            raise InputError(Message("payloads.schedule.no_unit"), "unit")
        if fault := unit_name_fault(unit):
            raise InputError(fault)
        start = self._start(record)
        end = start + INTERVAL_MS if record.get("end") is None else _time(record["end"], "end")
        if end <= start:
            raise InputError(Message("payloads.schedule.reversed"), "end")
        issued = (
            NOT_ISSUED if record.get("issued") is None else _instant(record["issued"], "issued")
        )
        return unit, (start, end, issued), [_number(record.get(name), name) for name in FIGURES]

    def _check_other_key(self, key: str) -> None:
        """Other keys are ignored, unless ignoring one would change the figures."""
        if key not in self._other_keys:
            if len(self._other_keys) >= _MAX_OTHER_KEYS:
                raise InputError(Message("payloads.schedule.too_many_keys"))
            meant = "dispatch_mw" if resembles_dispatch(key) else _HEADINGS.name_of(key)
            self._other_keys[key] = meant
        if meant := self._other_keys[key]:
            raise InputError(Message("payloads.schedule.misspelt", key=key[:40], meant=meant))

    def _start(self, record: dict[str, object]) -> int:
        start, day, number = record.get("start"), record.get("day"), record.get("interval")
        if start is not None and (day is None or number is None):
            return _time(start, "start")
        if not (isinstance(day, str) and is_number(number)):
            raise InputError(Message("payloads.schedule.no_start"))
        day_start, count = self._day_span(day)
        if not 1 <= number <= count or number % 1:
            problem = Message("payloads.schedule.intervals", day=day, last=count)
            raise InputError(problem, "interval")
        numbered = day_start + (int(number) - 1) * INTERVAL_MS
        if start is not None and _time(start, "start") != numbered:
            raise InputError(Message("payloads.schedule.other_start"), "start")
        return _time(numbered, "day")

    def _read_day(self, text: str) -> tuple[int, int]:
        try:
            day = date.fromisoformat(text)
            return self._calendar.day_start(day), self._calendar.interval_count(day)
        except (ValueError, OverflowError):
            raise InputError(Message("payloads.schedule.not_a_day"), "day") from None


def _instant(value: object, name: str) -> int:
    try:
        time_ms = time_in_ms(value)
    except RefusalError as refusal:
        raise InputError(refusal.detail, name) from None
    if fault := time_fault(time_ms):
        raise InputError(fault, name)
    return time_ms


def _time(value: object, name: str) -> int:
    if (time_ms := _instant(value, name)) % INTERVAL_MS:
        raise InputError(Message("payloads.schedule.off_quarter"), name)
    return time_ms


def _number(value: object, name: str) -> float:
    if value is None:
        return math.nan
    if not is_number(value):
        raise InputError(Message("payloads.schedule.not_a_number"), name)
    # Before float(), which a long enough integer overflows.
    if not abs(value) <= MAX_POWER_MW:
        raise InputError(Message("payloads.schedule.not_a_power", most=MAX_POWER_MW), name)
    return float(value)
