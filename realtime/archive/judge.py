"""Giving a schedule's rows their `Standing`, once, as they are taken in, by `novelty`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import date
from typing import Any, NamedTuple, TypeVar

import numpy as np

from connectors.model.schedules import Schedule
from connectors.storage.damage import setting_damage_aside
from connectors.storage.schedule_versions import ScheduleLog, Version
from connectors.storage.store import Store
from realtime.archive.lengths import weigh_lengths
from realtime.archive.novelty import OfferedDay
from realtime.archive.offers import History, Offer

_Rows = TypeVar("_Rows", bound=Schedule)


class Verdict(NamedTuple):
    rows: Schedule  # With their standing.
    passed_over: Schedule  # The parts that do not count, and differ from the row in force.
    is_on_record: bool  # Each of those was stored since the row in force came.


class Judge:
    """Good while nobody else stores a schedule, and each that it remembers is committed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.last_version = -1  # For its keeper to tell whether it is still good.
        self._stored: dict[date, History] = {}
        self._since: dict[str, dict[int, bytes]] = defaultdict(dict)
        self._units: Sequence[str] | None = None
        self._of_units: dict[date, History] = {}

    def narrow_to(self, units: Sequence[str]) -> None:
        """Messages are many and small, so say which units the next have between them."""
        self._units, self._of_units = units, {}

    def judged(self, offer: Offer, now_ms: int) -> Verdict:
        rows, calendar = offer.schedule, self._store.calendar
        spans = set(zip(rows.start_ms.tolist(), rows.end_ms.tolist(), strict=True))
        days = {day for span in spans for day in calendar.days(*span)}
        found = [self._on(day, offer, now_ms) for day in sorted(days)]
        widths = [day.as_wide for day in found if day.as_wide is not None]
        as_wide = set.intersection(*widths) if widths else None
        parts, passed_over, is_on_record = [], [], True
        for day in found:
            standing = day.standings(as_wide)
            beside = [weigh_lengths(day, standing)] if offer.is_file else []
            parts += [day.rows(standing), *beside]
            cells = replace(day.new, standing=standing)
            differs = (day.row >= 0) & ~cells.counts & ~day.stands
            passed_over += [cells.take(differs), *(part.take(part.doubts) for part in beside)]
            is_on_record &= not (differs & (day.mine.version < day.rival.version)).any()
        judged = _joined(parts)
        return Verdict(
            judged if judged.standing.any() else rows, _joined(passed_over), is_on_record
        )

    def remember(self, schedule: Schedule, version: Version, packed: bytes) -> None:
        for unit in schedule.units:
            self._since[unit][version.number] = packed

    def _on(self, day: date, offer: Offer, now_ms: int) -> OfferedDay:
        store, units = self._store, offer.schedule.units
        span = store.calendar.day_start(day), store.calendar.day_end(day)

        def stored() -> History:
            return History.of(setting_damage_aside(store, lambda: store.schedule_log(*span)))

        if self._units is None:
            history = stored()
        else:
            if day not in self._stored:
                self._stored[day] = stored()
            if day not in self._of_units:
                self._of_units[day] = self._stored[day].of_units(self._units)
            history = self._of_units[day]
        parts = [history.of_units(units)]
        if since := {n: packed for unit in units for n, packed in self._since[unit].items()}:
            log = ScheduleLog.of(batches=list(since.values())).within(*span)
            parts.append(History.of(log).of_units(units))
        if not offer.is_file:  # A file is also compared with what it no longer has.
            rows = offer.schedule
            span = max(span[0], int(rows.start_ms.min())), min(span[1], int(rows.end_ms.max()))
        return OfferedDay(offer, _joined(parts), span, now_ms)


def _joined(parts: Sequence[_Rows]) -> _Rows:
    """Their codes index the same names."""
    names = [field.name for field in fields(parts[0]) if field.name != "units"]
    columns: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in names}
    return replace(parts[0], **columns)
