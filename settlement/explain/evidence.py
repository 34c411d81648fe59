"""What is stored about one unit in one interval."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from connectors.model.errors import InputError
from connectors.model.fixed_point import MICRO
from connectors.model.market_time import INTERVAL_MS
from connectors.model.schedules import POWER_COLUMNS, Schedule
from connectors.model.signals import N_PCT, SETPOINT, Signals
from connectors.storage.receipts import Receipt, receipts
from connectors.storage.schedule_versions import Version
from connectors.storage.store import EMS, PLANT, Store
from realtime.archive.history import rows_before
from realtime.kernel.fast.integration import Record
from realtime.kernel.plain import Row, Scheduled
from realtime.results.files import ResultFiles


class UnknownUnitError(InputError):
    pass


@dataclass(frozen=True)
class Evidence:
    schedule: Schedule
    versions: dict[Version, Scheduled]  # Oldest first, so the last is in force.
    records: dict[str, Record]  # By source. `plant` only if the unit has a recording.
    imports: Sequence[Receipt]  # Those with the unit, whose span touches the interval.

    @property
    def in_force(self) -> Scheduled | None:
        return next(reversed(self.versions.values()), None)

    def rows(self, source: str) -> tuple[list[Row], list[Row]]:
        """The earlier rows that still bear on the interval, and those stamped in it."""
        record = self.records.get(source)
        return (_as_rows(record.before), _as_rows(record.within)) if record else ([], [])


def _as_rows(rows: Signals) -> list[Row]:
    def of_kind(wanted: int, kind: int, value: int) -> Fraction | None:
        return Fraction(value, MICRO) if kind == wanted else None

    return [
        Row(
            time_ms,
            of_kind(N_PCT, kind, value),
            of_kind(SETPOINT, kind, value),
            state,
            quality,
            origin,
        )
        for _, time_ms, kind, value, state, quality, origin in rows.one_by_one()
    ]


def gather(store: Store, unit: str, start_ms: int, hold_ms: int) -> Evidence:
    """`hold_ms` is the longest time for which an earlier value can reach into the interval."""
    end_ms = start_ms + INTERVAL_MS
    log = store.schedule_log(start_ms, end_ms)
    schedule = log.schedule()
    code = schedule.units.index(unit) if unit in schedule.units else -1
    versions = {
        log.version_at(row): Scheduled._make(
            Fraction(int(getattr(schedule, column)[row]), MICRO) for column in POWER_COLUMNS
        )
        for row in (schedule.unit == code).nonzero()[0].tolist()
    }
    imports = [
        receipt
        for receipt in receipts(store.folder)
        if receipt.first_ms < end_ms and receipt.last_ms + hold_ms > start_ms
        if unit in receipt.value_units or unit in receipt.state_units
    ]
    recorded = any(r.source == PLANT and r.withdrawn_at is None for r in imports)
    records = {}
    with store.window(start_ms, end_ms) as window:
        for source in (EMS, PLANT) if recorded else (EMS,):
            # Part by part, so that the rest of the fleet is never in memory at once.
            parts = [part.of_units([unit]) for part in window.parts(start_ms, end_ms, source)]
            before = rows_before(store, start_ms, [unit], source)
            records[source] = Record(Signals.concat(parts).in_order(), before)
    return Evidence(schedule.of_units([unit]), versions, records, imports)


def require_known(store: Store, unit: str, start_ms: int, listed: Sequence[str]) -> None:
    """Tell a unit with no row in this interval from a mistyped name."""
    seen: set[str] = set()
    for names in _names_around(store, start_ms, listed):
        if unit in names:
            return
        seen.update(names)
    by_folded = {name.casefold(): name for name in sorted(seen)}
    if close := difflib.get_close_matches(unit.casefold(), by_folded, n=3, cutoff=0.5):
        hint = f"Did you mean {' or '.join(repr(by_folded[name]) for name in close)}?"
    elif seen:
        hint = f"Its units include {', '.join(map(repr, sorted(seen)[:5]))}"
    else:
        hint = "It has no units yet"
    raise UnknownUnitError(f"the data folder has no unit {unit!r} around that time. {hint}")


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
