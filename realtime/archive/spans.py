"""The one rule for the edges of a correction.

Within its span, what was stored stops counting. Nothing from before is carried in place of a voided
row, and nothing of a replacement is carried beyond its end. Rows of our own, which are stored and
taken back with the correction, see to both.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, NamedTuple

import msgspec
import numpy as np

from connectors.model.columns import Int64s
from connectors.model.limits import ORDINARY_HOLD_MS
from connectors.model.market_time import INTERVAL_MS, ceil_interval, floor_interval
from connectors.model.signals import (
    BAD_STATE,
    EDGE_ORIGIN,
    GOOD,
    HELD,
    IN_REGULATION,
    NO_STATE,
    NO_VALUE,
    ROW_COLUMNS,
    STAND_IN,
    Signals,
)
from connectors.storage.receipts import Span, Void
from connectors.storage.store import Store
from connectors.storage.voids import covered
from realtime.archive.export import stored_rows
from realtime.archive.history import rows_before, rows_between
from realtime.kernel.fast.events import last_winners, merged_tail, tail
from realtime.kernel.fast.pieces import usable_values
from realtime.kernel.rules import Rules

# Rows that are further apart are changes, and say nothing of the time after the last.
_LONGEST_CYCLE_MS = 60_000


class Edge(NamedTuple):
    unit: str
    time_ms: int
    kind: int = NO_VALUE
    value: int = 0
    state: int = NO_STATE
    quality: int = STAND_IN
    origin: str = EDGE_ORIGIN


@dataclass
class Correction:
    void: Void
    voided_rows: Counter[str] = field(default_factory=Counter)  # By unit.
    covered_edges: Signals = field(default_factory=Signals.empty)  # Of earlier corrections.
    kept_edges: Signals = field(default_factory=Signals.empty)  # Those of them that it repeats.
    edges: list[Edge] = field(default_factory=list)
    # The units whose value or state is unknown for a time after the span.
    unsettled: set[str] = field(default_factory=set)

    @property
    def edge_rows(self) -> Signals:
        if not self.edges:
            return self.kept_edges
        columns: dict[str, Any] = dict(
            zip(Edge._fields, zip(*self.edges, strict=True), strict=True)
        )
        (units, columns["unit"]), (origins, columns["origin"]) = (
            np.unique(np.array(columns[name], object), return_inverse=True)
            for name in ("unit", "origin")
        )
        arrays = {name: np.array(columns[name], dtype) for name, dtype in ROW_COLUMNS.items()}
        rows = Signals(units=list(units), origins=list(origins), **arrays)
        return Signals.concat([self.kept_edges, rows]).in_order()


def covering(store: Store, void: Void, source: str) -> Correction:
    """With what it would take from the rows that count now, and no edges yet."""
    found, units = Correction(void), void.units
    for rows in stored_rows(store, units, *void.span, source):
        lost = rows.take(np.logical_or(*covered(rows, void)))
        found.voided_rows.update(_received(lost))
        found.covered_edges = Signals.concat([found.covered_edges, lost.take(lost.is_edge)])
    return found


def _received(rows: Signals) -> dict[str, int]:
    """By unit, how many are not of our own making."""
    counts = np.bincount(rows.unit[(rows.quality != STAND_IN) & ~rows.is_edge])
    return dict(zip(rows.units, counts.tolist(), strict=False))


def voiding(store: Store, units: Sequence[str], span: Span, source: str) -> Correction:
    """`units` must be sorted."""
    spans, valued, stated = dict.fromkeys(units, span), set[str](), set[str]()
    edge_ms = dict.fromkeys(
        past := rows_before(store, span[0], units, source).unit_names(), span[0]
    )
    # Rows that another void covers too, since that one may be undone.
    for rows in stored_rows(store, units, *span, source, voided=True):
        valued.update(rows.unit_names(rows.about_value & (rows.quality != HELD)))
        stated.update(rows.unit_names(rows.about_state))
        edge_ms = {unit: int(own.time_ms[0]) for unit, own in _by_unit(rows)} | edge_ms
    # A stray name, with no past and no schedule, leaves no trace.
    known = set(past)
    for schedule in (store.schedule_at(floor_interval(time_ms)) for time_ms in span):
        known.update(schedule.units[code] for code in np.unique(schedule.unit).tolist())
    edges = [Edge(unit, edge_ms[unit]) for unit in sorted(valued & known)]
    edges += [Edge(unit, edge_ms[unit], quality=BAD_STATE) for unit in sorted(stated & known)]
    return replace(covering(store, Void(values=spans, states=spans), source), edges=edges)


class _Extent(NamedTuple):
    """Of one unit's values, or its states, in a file."""

    start_ms: int
    cycle_ms: int  # 0 if it has only changes.
    last_times_ms: Int64s


class Outline:
    """As much of a file as its span depends on. Give `add` its sorted parts in order of time."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self.values: dict[str, _Extent] = {}
        self.states: dict[str, _Extent] = {}
        self.tail, self.received = Signals.empty(), Counter[str]()

    def add(self, rows: Signals) -> None:
        self.tail = merged_tail(self.tail, tail(rows))
        self.received.update(_received(rows))
        for unit, own in _by_unit(rows):
            if (about_value := own.about_value).any():
                times_ms = own.time_ms[about_value]
                self._extend(self.values, unit, int(times_ms[0]), times_ms)
            # A state stands, so the file speaks for it as far as the unit's last row.
            if (about_state := own.about_state).any() or unit in self.states:
                self._extend(self.states, unit, int(own.time_ms[about_state.argmax()]), own.time_ms)

    def _extend(
        self, known: dict[str, _Extent], unit: str, first_ms: int, times_ms: Int64s
    ) -> None:
        times_ms = np.unique(times_ms)
        gap_ms = int(np.median(np.diff(times_ms))) if len(times_ms) > 1 else 0
        cycle_ms = min(gap_ms, self._rules.hold_ms(unit, "")) if gap_ms <= _LONGEST_CYCLE_MS else 0
        opens = first_ms - floor_interval(first_ms) < cycle_ms
        start_ms = floor_interval(first_ms) if opens else first_ms
        last_times_ms = times_ms[times_ms >= times_ms[-1] - ORDINARY_HOLD_MS]
        known[unit] = _Extent(
            known[unit][0] if unit in known else start_ms, cycle_ms, last_times_ms
        )


def replacing(
    store: Store, outline: Outline, source: str, rules: Rules, now_ms: int, to_ms: int | None = None
) -> Correction:
    """A file replaces only what it has: one of values alone leaves the states, and the reverse."""
    found = Correction(Void({}, {}))
    endings = defaultdict(list)
    for extents in (outline.values, outline.states):
        for unit, extent in extents.items():
            last_ms = to_ms - 1 if to_ms else int(extent.last_times_ms[-1])
            endings[floor_interval(last_ms)].append((unit, extent, extents is outline.values))
    last_rows = dict(_by_unit(outline.tail))
    for start_ms, members in endings.items():
        units, from_ms = sorted({unit for unit, _, _ in members}), start_ms - INTERVAL_MS
        around = rows_between(store, source, units, from_ms, start_ms + 2 * INTERVAL_MS)
        rows = Signals.concat([rows_before(store, from_ms, units, source), around]).in_order()
        by_unit = dict(_by_unit(rows))
        for unit, extent, of_values in members:
            stored = by_unit.get(unit, Signals.empty())
            times_ms = stored.time_ms[stored.about_value if of_values else stored.about_state]
            # Beyond the present it would silence rows yet unseen.
            latest_ms = max(now_ms, int(extent.last_times_ms[-1]) + 1)
            end_ms = min(to_ms or _end_of(extent, times_ms), latest_ms)
            (found.void.values if of_values else found.void.states)[unit] = extent.start_ms, end_ms
            ending = _Ending(found, unit, end_ms, stored, last_rows[unit])
            if of_values:
                ending.put_value_back(store, source, rules, now_ms)
            else:
                ending.put_state_back()
    taken = covering(store, found.void, source)
    # An export has the stored rows over again, but for the edges among them, which must stay.
    again = [unit for unit, count in outline.received.items() if taken.voided_rows[unit] == count]
    kept = taken.covered_edges.of_units(sorted(again))
    return replace(found, voided_rows=taken.voided_rows, kept_edges=kept)


def _end_of(extent: _Extent, stored_ms: Int64s) -> int:
    """Another recording lasts through its last cycle. Changes, and the stored rows over again,
    last until the next stored row. Neither reaches into an interval in which it has no row.
    """
    last_ms = int(extent.last_times_ms[-1])
    end_ms = min(last_ms + (extent.cycle_ms or INTERVAL_MS), ceil_interval(last_ms + 1))
    recent_ms = stored_ms[(stored_ms >= extent.last_times_ms[0]) & (stored_ms <= last_ms)]
    if extent.cycle_ms and not np.array_equal(np.unique(recent_ms), extent.last_times_ms):
        return end_ms
    return int(stored_ms[stored_ms > last_ms].min(initial=end_ms))


class _Ending(NamedTuple):
    """What was in force at a replacement's end is so again. If the file ends on something else,
    one of the two is wrong, and the stored one is trusted for no more than a cycle.
    """

    correction: Correction
    unit: str
    time_ms: int
    stored: Signals
    new: Signals

    def put_value_back(self, store: Store, source: str, rules: Rules, now_ms: int) -> None:
        found, unit, end_ms, stored, _ = self
        (old, old_until_ms), (new, new_until_ms) = (
            self._held(rows, rules) for rows in (stored, self.new)
        )
        is_same = (old.kind, old.value) == (new.kind, new.value)

        def comes_by(time_ms: int) -> bool:
            """A stored row takes over, or renews a value on which both agree."""
            blocks = stored_rows(store, [unit], end_ms, time_ms + 1, source)
            far = blocks if time_ms > end_ms + INTERVAL_MS else ()
            parts = (rows.between(end_ms, time_ms + 1) for rows in chain([stored], far))
            return any((r.about_value & ((r.quality != HELD) | is_same)).any() for r in parts)

        if (old, old_until_ms) == (new, new_until_ms) or comes_by(end_ms):
            return
        soon_ms = end_ms + ORDINARY_HOLD_MS
        if old_until_ms > end_ms:
            found.edges.append(old)
            until_ms = old_until_ms if is_same else min(old_until_ms, soon_ms)
            is_cut_short = until_ms < old_until_ms
            if (is_cut_short or until_ms < now_ms) and not comes_by(until_ms):
                found.edges.append(Edge(unit, until_ms))
                found.unsettled.update([unit] * is_cut_short)
        # A last cycle that runs on into a gap does no harm: that interval stays incomplete.
        elif new_until_ms > soon_ms or (new_until_ms > end_ms and comes_by(new_until_ms)):
            found.edges.append(Edge(unit, end_ms))
            found.unsettled.update([unit] * (not comes_by(soon_ms)))

    def _held(self, rows: Signals, rules: Rules) -> tuple[Edge, int]:
        """The last value before the end, as a row that would put it back, and when it lapses."""
        rows = rows.between(0, self.time_ms)
        won = last_winners(rows)
        last = rows.take(won.values)
        if not usable_values(last)[0].any():
            return Edge(self.unit, self.time_ms), 0
        renewed = max([*won.values, *won.renewals])
        origin = rows.origins[rows.origin[renewed]]
        row = Edge(self.unit, self.time_ms, int(last.kind[0]), int(last.value[0]), origin=origin)
        return row, int(rows.time_ms[renewed]) + rules.hold_ms(self.unit, origin)

    def put_state_back(self) -> None:
        found, unit, end_ms, stored, _ = self
        later_ms = stored.time_ms[(stored.state != NO_STATE) & (stored.quality == GOOD)]
        next_ms = later_ms[later_ms >= end_ms].min(initial=end_ms + INTERVAL_MS)
        (old, was_doubted), (new, _) = map(self._standing, (stored, self.new))
        if next_ms > end_ms and old != new:
            # Of two states of one time the first stands, and the second puts it in doubt.
            found.edges += (Edge(unit, end_ms, state=state, quality=GOOD) for state in (old, new))
            found.unsettled.update([unit] * int(next_ms > end_ms + ORDINARY_HOLD_MS))
        elif next_ms > end_ms and was_doubted:
            found.edges.append(Edge(unit, end_ms, quality=BAD_STATE))

    def _standing(self, rows: Signals) -> tuple[int, bool]:
        """The state just before the end, and whether it is in doubt."""
        rows = rows.between(0, self.time_ms)
        won = last_winners(rows)
        state = int(rows.state[won.states[0]]) if len(won.states) else IN_REGULATION
        return state, bool(won.doubts.max(initial=-1) > won.states.max(initial=-1))


def together(corrections: Sequence[Correction], first_number: int) -> list[Correction]:
    """The files of one command void none of each other's rows, and have no edges between them."""
    spans: dict[tuple[str, bool], list[Span]] = defaultdict(list)
    for void in (correction.void for correction in corrections):
        for of_values, by_unit in ((True, void.values), (False, void.states)):
            for unit, span in by_unit.items():
                spans[unit, of_values].append(span)
    bounds = {key: np.array(found).T for key, found in spans.items()}

    def is_outer(void: Void, unit: str, of_values: bool) -> bool:
        starts_ms, ends_ms = bounds[unit, of_values]
        _, end_ms = (void.values if of_values else void.states)[unit]
        # A later file's span may begin at its first row, a cycle after this one's last.
        return not ((starts_ms <= end_ms + ORDINARY_HOLD_MS) & (end_ms < ends_ms)).any()

    joined = []
    for one in corrections:
        edges = [e for e in one.edges if is_outer(one.void, e.unit, e.quality == STAND_IN)]
        void = msgspec.structs.replace(one.void, spares_from=first_number)
        unsettled = one.unsettled & {edge.unit for edge in edges}
        joined.append(replace(one, void=void, edges=edges, unsettled=unsettled))
    return joined


def _by_unit(rows: Signals) -> Iterator[tuple[str, Signals]]:
    for code, first, count in zip(*(column.tolist() for column in rows.groups()), strict=True):
        yield rows.units[code], rows.take(slice(first, first + count))
