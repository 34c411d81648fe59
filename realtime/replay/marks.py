"""From the journal's marks to the intervals that they touch."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from connectors.model.errors import InputError
from connectors.model.market_time import INTERVAL_MS, ceil_interval, floor_interval
from connectors.model.signals import Signals
from connectors.storage.journal import Mark
from connectors.storage.receipts import receipts
from connectors.storage.store import Store
from realtime.archive.history import tail_of
from realtime.kernel.fast.events import winners
from realtime.kernel.rules import Rules
from realtime.results.files import ResultFiles
from realtime.results.publish import recorded_rules

MISSED, LATE, SCHEDULE = "missed", "late signals", "new schedule"
IMPORTED, WITHDRAWAL = "import", "withdrawal of import"


@dataclass
class _Run:
    """Marks of one reason and source that overlap or touch."""

    start_ms: int
    end_ms: int
    value_units: set[str] = field(default_factory=set)
    state_units: set[str] = field(default_factory=set)


class Marks:
    def __init__(self, store: Store, until_ms: int) -> None:
        """The marks now in the journal, as far as `until_ms`."""
        self._store, self._until_ms = store, until_ms
        self._ids: list[int] = []
        self._runs: dict[tuple[str, str], dict[tuple[int, int], _Run]] = defaultdict(dict)
        with store.journal.transaction() as journal:
            for mark_id, mark in journal.marks(until_ms):
                self._ids.append(mark_id)
                span = (mark.start_ms, min(mark.end_ms, until_ms))
                run = self._runs[mark.reason, mark.source].setdefault(span, _Run(*span))
                run.value_units.update(mark.value_units)
                run.state_units.update(mark.state_units)

    def touched(self, rules: Rules) -> "Touched":
        ranges = [
            (run.start_ms, _reach(self._store, run, source, rules, self._until_ms), reason)
            for (reason, source), runs in self._runs.items()
            for run in _merged(runs.values())
        ]
        return Touched(self._store, ranges)

    def settle(self) -> None:
        with self._store.journal.transaction(write=True) as journal:
            journal.settle_marks(self._ids, self._until_ms)

    def settle_unless_in_service(self) -> None:
        """A running service settles its own, since it may be closing one of them now."""
        if not self._store.folder.in_service():
            self.settle()


class Touched:
    def __init__(self, store: Store, ranges: list[tuple[int, int, str]]) -> None:
        self._store, self._ranges = store, ranges
        self._kept_from_ms = store.folder.kept_from_ms()

    def include(self, schedule_spans: Iterable[tuple[int, int]]) -> None:
        self._ranges += [(*span, SCHEDULE) for span in schedule_spans]

    def days(self) -> Iterator[tuple[date, dict[int, str]]]:
        """Each touched day with anything stored, and its reasons."""
        if self._ranges:
            start_ms = min(start for start, _, _ in self._ranges)
            for day in self._store.days(start_ms, max(end for _, end, _ in self._ranges)):
                if reasons := self.reasons_on(day):
                    yield day, reasons

    def reasons_on(self, day: date) -> dict[int, str]:
        """By interval start."""
        calendar = self._store.calendar
        first_ms = max(calendar.day_start(day), self._kept_from_ms)
        stop_ms = calendar.day_end(day)
        reasons = defaultdict(set)
        for start_ms, end_ms, reason in self._ranges:
            for interval_ms in range(max(start_ms, first_ms), min(end_ms, stop_ms), INTERVAL_MS):
                reasons[interval_ms].add(reason)
        return {start_ms: ", ".join(sorted(texts)) for start_ms, texts in reasons.items()}


def _merged(runs: Iterable[_Run]) -> list[_Run]:
    merged: list[_Run] = []
    for run in sorted(runs, key=lambda run: run.start_ms):
        if merged and run.start_ms <= merged[-1].end_ms:
            merged[-1].end_ms = max(merged[-1].end_ms, run.end_ms)
            merged[-1].value_units |= run.value_units
            merged[-1].state_units |= run.state_units
        else:
            merged.append(run)
    return merged


def _reach(store: Store, run: _Run, source: str, rules: Rules, until_ms: int) -> int:
    """Where the run's effect ends: at each unit's next value, and next state, or its silence."""
    awaited = {"values": set(run.value_units), "states": set(run.state_units)}
    if not any(awaited.values()):
        return run.end_ms
    hold_ms = _longest_hold_ms(store, run, rules)
    reach_ms = run.end_ms + hold_ms
    for rows in _following_rows(store, run.end_ms, until_ms, source, awaited):
        won = winners(rows, rows.sort_key())._asdict()
        for kind, units in awaited.items():
            next_ms = np.full(len(rows.units), until_ms)
            np.minimum.at(next_ms, rows.unit[won[kind]], rows.time_ms[won[kind]])
            is_awaited = np.array([unit in units for unit in rows.units], np.bool_)
            affected = is_awaited[rows.unit] & (rows.time_ms < next_ms[rows.unit])
            if affected.any():
                reach_ms = max(reach_ms, int(rows.time_ms[affected].max()) + hold_ms)
            units.difference_update(rows.unit_names(won[kind]))
        if not any(awaited.values()):
            break
    return min(ceil_interval(reach_ms), until_ms)


def _longest_hold_ms(store: Store, run: _Run, rules: Rules) -> int:
    """The results that follow are revised by the rules that they were written with."""
    manifest = ResultFiles(store.folder).manifest(run.end_ms)
    with suppress(InputError):
        if manifest:
            return max(rules.longest_hold_ms, recorded_rules(manifest).longest_hold_ms)
    return rules.longest_hold_ms


def _following_rows(
    store: Store, from_ms: int, until_ms: int, source: str, awaited: dict[str, set[str]]
) -> Iterator[Signals]:
    """Blocks in order of time, skipping days on which no awaited unit has a row."""
    calendar = store.calendar
    for day in store.days(from_ms, until_ms):
        start_ms = max(from_ms, calendar.day_start(day))
        end_ms = min(until_ms, calendar.day_end(day))
        units = sorted(set().union(*awaited.values()))
        if start_ms > from_ms and not _has_rows(store, day, source, units):
            continue
        # Nearly always the first interval settles it.
        split_ms = start_ms + INTERVAL_MS
        for span in ((start_ms, split_ms), (split_ms, end_ms)):
            with store.window(*span) as window:
                for block in window.blocks():
                    yield window.rows(*block, source).of_units(units)


def _has_rows(store: Store, day: date, source: str, units: list[str]) -> bool:
    calendar = store.calendar
    if len(store.journal_rows(calendar.day_start(day), calendar.day_end(day)).of_units(units)):
        return True
    with store.files_of(day) as files:
        return any(len(tail_of(store, f).of_units(units)) for f in files if f.source == source)


def mark_new_receipts(store: Store, rules: Rules) -> None:
    """Mark what imports and withdrawals touch, once each, even if their command died first."""
    for receipt in receipts(store.folder):
        reason = f"{WITHDRAWAL if receipt.withdrawn_at else IMPORTED} {receipt.number}"
        with store.journal.transaction(write=True) as journal:
            if not journal.progress(reason):
                journal.set_progress(reason, 1)
                start_ms = floor_interval(receipt.first_ms)
                end_ms = ceil_interval(receipt.last_ms + rules.longest_hold_ms)
                units = (receipt.value_units, receipt.state_units)
                journal.mark(Mark(start_ms, end_ms, reason, receipt.source, *units))
