"""From the journal's marks to the intervals that they touch."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from connectors.model.market_time import INTERVAL_MS, ceil_interval, floor_interval
from connectors.model.signals import Signals
from connectors.storage import damage
from connectors.storage.journal import HELD, Mark
from connectors.storage.receipts import Receipt, receipts
from connectors.storage.store import Store
from connectors.storage.voids import Voids
from realtime.archive.history import tail_of
from realtime.kernel.fast.events import steady_units, winners
from realtime.kernel.rules import FROZEN_LOOK_BACK_MS, Rules
from realtime.results.files import ResultFiles
from realtime.results.publish import Publication
from realtime.results.reasons import Reason, Trigger

# By interval start.
Reasons = dict[int, list[Reason]]


@dataclass
class _MarkedRange:
    """Marks of one reason and source that overlap or touch."""

    start_ms: int
    end_ms: int
    value_units: set[str] = field(default_factory=set)
    state_units: set[str] = field(default_factory=set)


_Member = tuple[_MarkedRange, Reason]


class Marks:
    def __init__(
        self, store: Store, until_ms: int, *, held: bool = True, but: Collection[int] = ()
    ) -> None:
        """The marks now in the journal, as far as `until_ms`, `but` for those with these ids."""
        self._store, self._until_ms = store, until_ms
        self.ids: list[int] = []
        self.held_starts: set[int] = set()  # Of the results that were held back before.
        self._due: set[tuple[int, str]] = set()
        self._ranges: dict[tuple[Reason, str], dict[tuple[int, int], _MarkedRange]] = {}
        with store.journal.transaction() as journal:
            for mark_id, mark in journal.marks(until_ms):
                if mark.source == HELD:
                    self.held_starts.add(mark.start_ms)
                if mark_id not in but and (held or mark.source != HELD):
                    self.ids.append(mark_id)
                    self.add(mark)

    @classmethod
    def only(cls, store: Store, previewed: Iterable[Mark], until_ms: int) -> "Marks":
        """For a dry run: they are not in the journal."""
        marks = cls(store, 0)
        marks._until_ms = until_ms
        for mark in previewed:
            marks.add(mark)
        return marks

    def add(self, mark: Mark) -> None:
        span = (mark.start_ms, min(mark.end_ms, self._until_ms))
        by_span = self._ranges.setdefault((Reason.stored_as(mark.reason), mark.source), {})
        marked = by_span.setdefault(span, _MarkedRange(*span))
        marked.value_units.update(mark.value_units)
        marked.state_units.update(mark.state_units)

    def touched(self, rules: Rules) -> "Touched":
        # A thousand files of one day reach no further than one would, so that is found once.
        kinds: dict[tuple[object, str], list[_Member]] = defaultdict(list)
        for (reason, source), by_span in self._ranges.items():
            kind = reason.trigger if reason.trigger is Trigger.imported else reason
            kinds[kind, source] += ((marked, reason) for marked in by_span.values())
        ranges = set()
        for (_, source), members in kinds.items():
            for whole, parts in _merged(members):
                reach_ms = _reach(self._store, whole, source, rules, self._until_ms)
                for marked, reason in parts:
                    end_ms = reach_ms if marked.end_ms == whole.end_ms else marked.end_ms
                    ranges.add((marked.start_ms, end_ms, reason, source))
        return Touched(self._store, sorted(ranges))

    def keep_held(self, outcomes: Iterable[Publication]) -> None:
        """A result that was held back stays due, for the reasons that it had."""
        marked = {reason for reason, _ in self._ranges}
        held = (outcome for outcome in outcomes if outcome.action == "held")
        self._due |= {(o.start_ms, str(r)) for o in held for r in o.reasons if r in marked}

    def settle(self, undone: Iterable[Mark] = ()) -> None:
        """The parts of them that were left `undone` stay."""
        with self._store.journal.transaction(write=True) as journal:
            journal.settle_marks(self.ids, self._until_ms)
            for mark in undone:
                journal.mark(mark)
            if due := self._due:
                there = (mark for _, mark in journal.marks(self._until_ms) if mark.source == HELD)
                due = due - {(mark.start_ms, mark.reason) for mark in there}
            for start_ms, reason in sorted(due):
                journal.mark(Mark(start_ms, start_ms + INTERVAL_MS, reason, HELD))

    def settle_unless_in_service(self, undone: Iterable[Mark] = ()) -> None:
        """A running service settles its own, since it may be closing one of them now."""
        if not self._store.folder.in_service():
            self.settle(undone)


class Touched:
    def __init__(self, store: Store, ranges: list[tuple[int, int, Reason, str]]) -> None:
        self._store, self._ranges = store, ranges
        self._kept_from_ms = store.folder.kept_from_ms()

    def days(self) -> Iterator[tuple[date, Reasons]]:
        """Each touched day with anything stored, and its reasons."""
        if self._ranges:
            start_ms = min(start for start, *_ in self._ranges)
            for day in self._store.days(start_ms, max(end for _, end, *_ in self._ranges)):
                if reasons := self.reasons_on(day):
                    yield day, reasons

    def outside(self, from_ms: int, to_ms: int) -> Iterator[Mark]:
        """Their reach is worked out already, so these marks need no units."""
        for start_ms, end_ms, reason, source in self._ranges:
            for first, stop in ((start_ms, min(end_ms, from_ms)), (max(start_ms, to_ms), end_ms)):
                # Results that are held back are counted by their marks.
                step = INTERVAL_MS if source == HELD else max(stop - first, 1)
                for at in range(first, stop, step):
                    yield Mark(at, at + step, str(reason), source)

    def reasons_on(self, day: date) -> Reasons:
        calendar = self._store.calendar
        first_ms = max(calendar.day_start(day), self._kept_from_ms)
        stop_ms = calendar.day_end(day)
        reasons = defaultdict(set)
        for start_ms, end_ms, reason, _ in self._ranges:
            for interval_ms in range(max(start_ms, first_ms), min(end_ms, stop_ms), INTERVAL_MS):
                reasons[interval_ms].add(reason)
        return {start_ms: sorted(found, key=str) for start_ms, found in reasons.items()}


def _merged(members: list[_Member]) -> list[tuple[_MarkedRange, list[_Member]]]:
    merged: list[tuple[_MarkedRange, list[_Member]]] = []
    for marked, reason in sorted(members, key=lambda member: member[0].start_ms):
        if not merged or marked.start_ms > merged[-1][0].end_ms:
            merged.append((_MarkedRange(marked.start_ms, marked.end_ms), []))
        whole, parts = merged[-1]
        whole.end_ms = max(whole.end_ms, marked.end_ms)
        whole.value_units |= marked.value_units
        whole.state_units |= marked.state_units
        parts.append((marked, reason))
    return merged


def _reach(store: Store, marked: _MarkedRange, source: str, rules: Rules, until_ms: int) -> int:
    """Where the range's effect ends: at each unit's next value or its silence, and next state."""
    awaited = {"values": set(marked.value_units), "states": set(marked.state_units)}
    if not any(awaited.values()):
        return marked.end_ms
    # The results that follow are revised by the rules that they were written with.
    following = ResultFiles(store.folder).rules_of(marked.end_ms, rules)
    hold_ms = max(rules.longest_hold_ms, following.longest_hold_ms)
    reach_ms = marked.end_ms + hold_ms
    for rows in _following_rows(store, marked.end_ms, until_ms, source, awaited):
        won = winners(rows, rows.sort_key())._asdict()
        if steady_units(rows.between(marked.end_ms, marked.end_ms + INTERVAL_MS)):
            reach_ms = max(reach_ms, marked.end_ms + FROZEN_LOOK_BACK_MS)
        for kind, units in awaited.items():
            next_ms = np.full(len(rows.units), until_ms)
            np.minimum.at(next_ms, rows.unit[won[kind]], rows.time_ms[won[kind]])
            is_awaited = np.array([unit in units for unit in rows.units], np.bool_)
            affected = is_awaited[rows.unit] & (rows.time_ms < next_ms[rows.unit])
            if affected.any():
                reach_ms = max(reach_ms, int(rows.time_ms[affected].max()) + hold_ms)
            if kind == "states":
                answered = is_awaited & (next_ms < until_ms)
                reach_ms = max(reach_ms, int(next_ms[answered].max(initial=0)))
            units.difference_update(rows.unit_names(won[kind]))
        if not any(awaited.values()):
            break
    # A state counts while its unit is silent too.
    return until_ms if awaited["states"] else min(ceil_interval(reach_ms), until_ms)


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
        tails = (tail_of(store, file, Voids()) for file in files if file.source == source)
        return any(len(rows.of_units(units)) for rows in tails)


def mark_new_receipts(store: Store, rules: Rules) -> None:
    """Mark what each receipt and withdrawal touches, once, even if its command died first."""
    damage.note_lost_imports(store)
    marks = [mark_of(receipt, rules) for receipt in receipts(store.folder)]
    with store.journal.transaction(write=True) as journal:
        for mark in marks:
            if not journal.progress(mark.reason):
                journal.set_progress(mark.reason, 1)
                journal.mark(mark)


def mark_of(receipt: Receipt, rules: Rules) -> Mark:
    start_ms, end_ms = receipt.span
    span = floor_interval(start_ms), ceil_interval(end_ms - 1 + rules.longest_hold_ms)
    units = receipt.value_units, receipt.state_units
    return Mark(*span, str(Reason.of(receipt)), receipt.source, *units)
