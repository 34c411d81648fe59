"""A period's results with a place for every unit and interval, filled or not."""

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s, Mask
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import INTERVAL_MS, Calendar, format_utc
from connectors.model.names import merge_names
from connectors.model.spelling import respelt
from connectors.words import Ask, InputError, Message, Words, some_of
from realtime.kernel.rules import FROZEN_INTERVALS
from realtime.replay.period import Period
from realtime.results.acceptances import Acceptance, Ruling, acceptances_of, left_open
from realtime.results.columns import DECIMALS
from realtime.results.files import ResultFiles
from realtime.results.manifest import Manifest
from realtime.results.reader import ResultTable, read_results

# Units x intervals. A year of 500 units fits, in a few gigabytes.
MAX_CELLS = 20_000_000
FULL_COVERAGE = 100_000  # Thousandths of a percent.

_TEXT_COLUMNS = ("source", "method", "flags")
_SILENCE = {"no_data", "incomplete"}


class Status(enum.IntEnum):
    """What we have for a unit and interval. Only the first two have energies."""

    complete = 0
    partial = 1
    empty = 2
    no_row = 3
    no_file = 4
    damaged = 5
    not_closed = 6


STATUS_WORDS = [Message(f"month.status.{status.name}") for status in Status]


@dataclass(frozen=True)
class Ledger:
    """Arrays are indexed by unit, then by interval."""

    calendar: Calendar
    period: Period
    units: Sequence[str]
    status: NDArray[np.int8]
    figures: dict[str, Int64s]  # Without the decimal point; EMPTY where there is none.
    texts: dict[str, tuple[list[str], NDArray[Any]]]  # Source, method and flags.
    manifests: dict[int, Manifest]  # By start, of the files that were read.
    damaged: dict[int, str]  # By start, the names of the files that were left out.
    accepted: NDArray[np.int32]  # An acceptance's number, negative if it has lapsed; else 0.
    acceptances: Mapping[int, Acceptance]
    # Not flagged, but part of a freeze that shows only later, and that nobody has accepted.
    before_freeze: Mask

    @property
    def starts(self) -> range:
        return range(self.period.start_ms, self.period.end_ms, INTERVAL_MS)

    @cached_property
    def days(self) -> tuple[list[date], NDArray[np.intp]]:
        """The days, and the index of each one's first interval."""
        days = list(self.calendar.days(self.period.start_ms, self.period.end_ms))
        firsts = [self.starts.index(self.period.starts_on(day, self.calendar)[0]) for day in days]
        return days, np.array(firsts, np.intp)

    @cached_property
    def energies_wh(self) -> Int64s:
        """By direction first."""
        return np.stack([self.figures[name] for name in ("ersc_mwh", "ersr_mwh")])

    @property
    def has_energy(self) -> Mask:
        return self.status <= Status.partial

    @property
    def has_rows(self) -> Mask:
        """By unit: whether any file of the period names it."""
        return np.asarray((self.status <= Status.empty).any(axis=1))

    @cached_property
    def open_flags(self) -> tuple[list[str], NDArray[Any]]:
        """As `texts["flags"]`, without those that a person has accepted."""
        names, codes = self.texts["flags"]
        if not (holds := self.accepted > 0).any():
            return names, codes
        left = list(map(left_open, names))
        merged = list(dict.fromkeys(names + left))
        recoded = np.array(list(map(merged.index, left)), codes.dtype)
        return merged, np.where(holds, recoded[codes], codes)

    @property
    def flagged(self) -> Mask:
        """A unit that was not selected owes no signal, so its silence needs no attention."""
        names, codes = self.open_flags
        other_flag = np.array([bool({*name.split()} - _SILENCE) for name in names])[codes]
        flagged: Mask = np.where(self.figures["brs_mw"] == 0, other_flag, codes != 0)
        return flagged

    @property
    def uncovered_ms(self) -> Int64s:
        """Of the partly covered intervals; 0 elsewhere."""
        partial = self.status == Status.partial
        share = FULL_COVERAGE - np.where(partial, self.figures["coverage_pct"], FULL_COVERAGE)
        # A file's coverage is rounded to 9 ms. The nearest 10 ms restores whole seconds exactly.
        return (share * (INTERVAL_MS // FULL_COVERAGE) + 5) // 10 * 10

    @property
    def damage_warnings(self) -> list[Words]:
        names = some_of(list(self.damaged.values()))
        return [Message("month.damaged", files=names)] if self.damaged else []

    def interval_at(self, start_ms: int | Int64s) -> Any:
        """Of a time, or of an array of them."""
        return (start_ms - self.period.start_ms) // INTERVAL_MS

    @property
    def edges(self) -> list[str]:
        """Each interval's start in UTC, and then the period's end."""
        return [format_utc(time_ms) for time_ms in (*self.starts, self.period.end_ms)]

    @staticmethod
    def runs(kind: NDArray[Any]) -> tuple[NDArray[np.intp], ...]:
        """The unit, first interval and end of each run of one kind, other than 0."""
        edges = np.diff(kind, axis=1, prepend=0, append=0) != 0
        unit, first = np.nonzero(edges[:, :-1] & (kind != 0))
        return unit, first, np.nonzero(edges[:, 1:] & (kind != 0))[1] + 1

    def has_word(self, column: str, word: str) -> Mask:
        names, codes = self.texts[column]
        found: Mask = np.array([word in name.split() for name in names])[codes]
        return found

    def within(self, period: Period) -> "Ledger":
        part = np.s_[:, self.interval_at(period.start_ms) : self.interval_at(period.end_ms)]
        starts = range(period.start_ms, period.end_ms)
        return replace(
            self,
            period=period,
            status=self.status[part],
            accepted=self.accepted[part],
            before_freeze=self.before_freeze[part],
            figures={name: values[part] for name, values in self.figures.items()},
            texts={name: (values, codes[part]) for name, (values, codes) in self.texts.items()},
            manifests={start: m for start, m in self.manifests.items() if start in starts},
            damaged={start: name for start, name in self.damaged.items() if start in starts},
        )


def read_ledger(
    files: ResultFiles,
    period: Period,
    closed_until_ms: int,
    *,
    only: Sequence[str] = (),
    expected: Sequence[str] = (),
) -> Ledger:
    """The units in `only`; without it, those with a row in the period and those `expected`."""
    calendar = files.folder.calendar
    starts = range(period.start_ms, period.end_ms, INTERVAL_MS)
    units = set(only)
    manifests: dict[int, Manifest] = {}
    damaged: dict[int, str] = {}
    parts, accepted, rulings = [], acceptances_of(files.folder), list[Ruling]()
    for day in calendar.days(period.start_ms, period.end_ms):
        intact = []
        for start_ms in filter(starts.__contains__, files.starts(day)):
            revision = files.current(start_ms)
            rulings += accepted.rulings(start_ms, revision)
            if revision.manifest and revision.intact:
                manifests[start_ms] = revision.manifest
                intact.append(revision)
            elif revision.content is not None:
                damaged[start_ms] = revision.path.name
        table = read_results(intact, ("unit", "start", *DECIMALS, *_TEXT_COLUMNS))
        parts.append(table.of_units(only) if only else table)
        units.update(parts[-1].texts("unit")[0])
        _refuse_too_many(len(units), len(starts))

    units.update(respelt(() if only else expected, units))
    _refuse_too_many(len(units), len(starts))

    without_row = np.where(np.array(starts) < closed_until_ms, Status.no_file, Status.not_closed)
    without_row[[starts.index(start) for start in manifests]] = Status.no_row
    without_row[[starts.index(start) for start in damaged]] = Status.damaged
    status = np.tile(without_row.astype(np.int8), (len(units), 1))
    standing = np.zeros(status.shape, np.int32), accepted.made, np.zeros(status.shape, np.bool_)
    ledger = Ledger(calendar, period, sorted(units), status, {}, {}, manifests, damaged, *standing)
    _place(parts, ledger)
    _place_rulings(rulings, ledger)
    frozen = ledger.has_word("flags", "signal_frozen") & (ledger.accepted <= 0)
    for back in range(1, FROZEN_INTERVALS):
        ledger.before_freeze[:, :-back] |= frozen[:, back:] & (ledger.accepted[:, :-back] <= 0)
    return ledger


def _refuse_too_many(units: int, intervals: int) -> None:
    if units * intervals > MAX_CELLS:
        sizes = {"units": units, "intervals": intervals, "most": MAX_CELLS}
        raise InputError(Message("month.too_many_results", **sizes, remedy=Ask("units")))


def _place_rulings(rulings: Sequence[Ruling], ledger: Ledger) -> None:
    """The latest that holds, or else the latest."""
    codes = {unit: code for code, unit in enumerate(ledger.units)}
    for acceptance, figure, holds in sorted(rulings, key=lambda ruling: ruling.holds):
        if figure.unit in codes:
            at = codes[figure.unit], ledger.interval_at(figure.start_ms)
            ledger.accepted[at] = acceptance.number if holds else -acceptance.number


def _place(parts: Sequence[ResultTable], ledger: Ledger) -> None:
    """Put each row at its unit and interval."""
    nothing = np.empty(0, np.int32)
    _, unit = merge_names([*(part.texts("unit") for part in parts), (ledger.units, nothing)])
    start_ms = np.concatenate([part.integers("start") for part in parts])
    at = np.concatenate(unit), ledger.interval_at(start_ms)
    for name in DECIMALS:
        ledger.figures[name] = np.full(ledger.status.shape, EMPTY)
        ledger.figures[name][at] = np.concatenate([part.integers(name) for part in parts])
    for name in _TEXT_COLUMNS:
        # "" sorts first, so code 0 is the empty text of a place with no row.
        values, codes = merge_names([*(part.texts(name) for part in parts), ([""], nothing)])
        ledger.texts[name] = values, np.zeros(ledger.status.shape, np.int16)
        ledger.texts[name][1][at] = np.concatenate(codes)
    empty = (ledger.figures["ersc_mwh"][at] == EMPTY) | (ledger.figures["ersr_mwh"][at] == EMPTY)
    # The flag, not the coverage: a few missing milliseconds still round to 100.000.
    partial = ledger.has_word("flags", "incomplete")[at] & (ledger.figures["brs_mw"][at] != 0)
    ledger.status[at] = np.select([empty, partial], [Status.empty, Status.partial], Status.complete)
