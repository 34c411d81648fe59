"""Giving a schedule's rows their `Standing`, once, as they are taken in, by `novelty`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import date, timedelta
from typing import Any, TypeVar

import numpy as np

from connectors.model.schedules import Schedule
from connectors.storage.damage import setting_damage_aside
from connectors.storage.schedule_versions import ScheduleLog, Version
from connectors.storage.store import Store
from realtime.archive.novelty import OfferedDay
from realtime.archive.offers import History, Offer

_Rows = TypeVar("_Rows", bound=Schedule)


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

    def judged(self, offer: Offer) -> Schedule:
        """Its rows with their standing. One whose standing changes along its span is split."""
        rows, calendar = offer.schedule, self._store.calendar
        spans = set(zip(rows.start_ms.tolist(), rows.end_ms.tolist(), strict=True))
        days = {day for span in spans for day in calendar.days(*span)}
        if offer.is_file:  # The days beside them show whether an earlier file had more.
            days |= {day + timedelta(days=step) for day in days for step in (-1, 1)}
        found = [self._on(day, offer) for day in sorted(days)]
        has_news = any(day.has_news for day in found)
        differing = set().union(*(day.differing_versions for day in found))
        judged = _joined([day.rows(has_news, differing) for day in found])
        return judged if judged.standing.any() else rows

    def remember(self, schedule: Schedule, version: Version, packed: bytes) -> None:
        for unit in schedule.units:
            self._since[unit][version.number] = packed

    def _on(self, day: date, offer: Offer) -> OfferedDay:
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
        # A file is compared with the whole of earlier files.
        names = sorted({*units, *history.units}) if offer.is_file else units
        parts = [history.of_units(names)]
        if since := {n: packed for unit in units for n, packed in self._since[unit].items()}:
            log = ScheduleLog.of(batches=list(since.values())).within(*span)
            parts.append(History.of(log).of_units(names))
        return OfferedDay(offer, _joined(parts), *span)


def _joined(parts: Sequence[_Rows]) -> _Rows:
    """Their codes index the same names."""
    names = [field.name for field in fields(parts[0]) if field.name != "units"]
    columns: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in names}
    return replace(parts[0], **columns)
