"""What is stored about one unit in one interval."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from connectors.model.fixed_point import MICRO
from connectors.model.market_time import INTERVAL_MS
from connectors.model.schedules import POWER_COLUMNS, Schedule, Standing
from connectors.model.signals import N_PCT, SETPOINT, Signals
from connectors.storage.receipts import Receipt
from connectors.storage.schedule_versions import Version
from connectors.storage.store import EMS, PLANT, Store, Window
from connectors.storage.voids import Voids, covered
from connectors.words import InputError, Joined, Message, one_of
from realtime.archive.history import rows_before, rows_between
from realtime.kernel.fast.integration import Record
from realtime.kernel.plain import Row, Scheduled
from realtime.results.files import ResultFiles


class UnknownUnitError(InputError):
    pass


class ScheduleRow(NamedTuple):
    version: Version
    scheduled: Scheduled
    issued_ms: int
    standing: Standing
    counts: bool
    doubts: bool


@dataclass(frozen=True)
class StoredInputs:
    schedule: Schedule
    versions: Sequence[ScheduleRow]  # Oldest first.
    beside: dict[int, Schedule]  # By start, of the interval before and the one after.
    records: dict[str, Record]  # By source. `plant` only if the unit has a recording.
    imports: Sequence[Receipt]  # Those with the unit, whose span touches the interval.
    # Likewise the voids and replacements, each with the stored rows of the interval that it covers.
    voids: Sequence[tuple[Receipt, int]]

    @property
    def row_in_force(self) -> ScheduleRow | None:
        return next((row for row in reversed(self.versions) if row.counts), None)

    @property
    def in_force(self) -> Scheduled | None:
        return row.scheduled if (row := self.row_in_force) else None

    @property
    def schedule_doubted(self) -> bool:
        """By the row in force, or by one that came after it and does not count."""
        telling = (row.doubts for row in reversed(self.versions) if row.counts or row.doubts)
        return next(telling, False)

    def rows(self, source: str) -> tuple[list[Row], list[Row]]:
        """The earlier rows that still bear on the interval, and those stamped in it."""
        record = self.records.get(source)
        return (_as_rows(record.before), _as_rows(record.within)) if record else ([], [])

    def rows_of(self, source: str, start_ms: int) -> list[Row]:
        """Those of another interval."""
        rows_of = self.records[source].rows_of
        span = start_ms, start_ms + INTERVAL_MS
        return _as_rows(rows_of(self.schedule.units, *span)) if rows_of else []

    @property
    def in_force_beside(self) -> list[Scheduled | None]:
        counting = (rows.take(rows.counts) for rows in self.beside.values())
        return [_scheduled(rows, -1) if len(rows) else None for rows in counting]


def _scheduled(rows: Schedule, at: int) -> Scheduled:
    return Scheduled._make(Fraction(int(getattr(rows, name)[at]), MICRO) for name in POWER_COLUMNS)


def _as_rows(rows: Signals) -> list[Row]:
    found = []
    for _, time_ms, kind, value, state, quality, origin in rows.one_by_one():
        n_pct, setpoint = (Fraction(value, MICRO) if kind == k else None for k in (N_PCT, SETPOINT))
        found.append(Row(time_ms, n_pct, setpoint, state, quality, origin))
    return found


def gather(store: Store, unit: str, start_ms: int, hold_ms: int) -> StoredInputs:
    """`hold_ms` is the longest time for which an earlier value can reach into the interval."""
    end_ms = start_ms + INTERVAL_MS
    log = store.schedule_log(start_ms, end_ms)
    schedule = log.schedule()
    code = schedule.units.index(unit) if unit in schedule.units else -1
    own = schedule.take(rows := (schedule.unit == code).nonzero()[0])
    versions = [
        ScheduleRow(
            log.version_at(row),
            _scheduled(own, at),
            int(own.issued_ms[at]),
            Standing(own.standing[at]),
            bool(own.counts[at]),
            bool(own.doubts[at]),
        )
        for at, row in enumerate(rows.tolist())
    ]
    touching = [
        receipt
        for receipt in store.receipts()
        if receipt.span[0] < end_ms and receipt.span[1] - 1 + hold_ms > start_ms
        if unit in receipt.value_units or unit in receipt.state_units
    ]
    imports = [receipt for receipt in touching if receipt.rows]
    voids = [(r, _rows_covered(store, r, unit, start_ms)) for r in touching if r.void]
    recorded = any(r.source == PLANT and r.withdrawn_at is None for r in imports)
    records = {}
    for source in (EMS, PLANT) if recorded else (EMS,):
        rows_of, before = (
            partial(rows_between, store, source),
            rows_before(store, start_ms, [unit], source),
        )
        records[source] = Record(rows_of([unit], start_ms, end_ms), before, rows_of=rows_of)
    beside = {at: store.schedule_at(at).of_units([unit]) for at in (start_ms - INTERVAL_MS, end_ms)}
    return StoredInputs(schedule.of_units([unit]), versions, beside, records, imports, voids)


def _rows_covered(store: Store, receipt: Receipt, unit: str, start_ms: int) -> int:
    """Of the rows as they were received, without those of later imports."""
    span = start_ms, start_ms + INTERVAL_MS
    first_spared = (receipt.void and receipt.void.spares_from) or receipt.number
    earlier = [other for other in store.receipts() if other.number < first_spared]
    unarchived = store.journal_rows(*span)
    with store.files_of(store.calendar.day_of(start_ms), earlier) as files:
        parts = Window(*span, files, unarchived, Voids()).parts(*span, receipt.source)
        rows = Signals.concat([part.of_units([unit]) for part in parts])
    rows = rows.in_order().without_exact_repeats()
    return int(np.logical_or(*covered(rows, receipt.void)).sum()) if receipt.void else 0


def require_known(store: Store, unit: str, start_ms: int, listed: Sequence[str]) -> None:
    """Tell a unit with no row in this interval from a mistyped name."""
    seen: set[str] = set()
    for names in _names_around(store, start_ms, listed):
        if unit in names:
            return
        seen.update(names)
    by_folded = {name.casefold(): name for name in sorted(seen)}
    if close := difflib.get_close_matches(unit.casefold(), by_folded, n=3, cutoff=0.5):
        hint = Message("explain.did_you_mean", names=one_of(repr(by_folded[n]) for n in close))
    elif seen:
        hint = Message("explain.units_include", names=Joined(map(repr, sorted(seen)[:5])))
    else:
        hint = Message("explain.no_units_yet")
    raise UnknownUnitError(Message("explain.unknown_unit", unit=unit, hint=hint))


def _names_around(store: Store, start_ms: int, listed: Sequence[str]) -> Iterator[Sequence[str]]:
    """The cheapest places first."""
    yield listed
    calendar, files = store.calendar, ResultFiles(store.folder)
    day, end_ms = calendar.day_of(start_ms), start_ms + INTERVAL_MS
    yield store.schedule_log(calendar.day_start(day), calendar.day_end(day)).schedule().units
    with store.window(start_ms, end_ms) as window:
        for source in (EMS, PLANT):
            yield from (part.units for part in window.parts(start_ms, end_ms, source))
    days = sorted(files.days(), key=lambda other: abs(other - day))[:2]
    starts = [start for other in days for start in files.starts(other)]
    for start in sorted(starts, key=lambda start: abs(start - start_ms))[:4]:
        yield list(files.current(start).rows_as_found())
