"""The one rule for the edges of a correction.

Within its span, what was stored stops counting. Nothing from before is carried in place of a voided
row, and nothing of a replacement is carried beyond its end. Rows of our own, which are stored and
taken back with the correction, see to both.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np

from connectors.model.columns import Int64s
from connectors.model.limits import ORDINARY_HOLD_MS
from connectors.model.market_time import INTERVAL_MS, ceil_interval, floor_interval
from connectors.model.signals import (
    BAD_STATE,
    HELD,
    NO_VALUE,
    STAND_IN,
    Signals,
)
from connectors.storage.receipts import Receipt, Span, Void
from connectors.storage.segments import segments_of
from connectors.storage.store import Store
from connectors.storage.voids import covered
from realtime.archive.edges import Correction, Edge, Ending
from realtime.archive.export import stored_rows
from realtime.archive.history import rows_before, rows_between
from realtime.kernel.fast.events import merged_tail, tail
from realtime.kernel.rules import Rules

# Rows that are further apart are changes, and say nothing of the time after the last.
_LONGEST_CYCLE_MS = 60_000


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
    past = rows_before(store, span[0], units, source).unit_names()
    edge_ms = dict.fromkeys(past, span[0])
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
    # A replacement that ends with it has put back a value from within it.
    for rows in stored_rows(store, units, span[1], span[1] + 1, source):
        put_back = rows.unit_names(rows.is_edge & (rows.kind != NO_VALUE))
        edges += [Edge(unit, span[1] + 1) for unit in put_back]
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
    store: Store,
    outlines: Sequence[Outline],
    source: str,
    rules: Rules,
    now_ms: int,
    to_ms: int | None,
    first_number: int,
) -> list[Correction]:
    """For the files of one command, which are to become imports from `first_number` on."""
    last_rows = dict(_by_unit(Signals.concat([outline.tail for outline in outlines]).in_order()))
    with store.steady_receipts():
        each = [_replacing(store, one, last_rows, source, rules, now_ms, to_ms) for one in outlines]
    return _together(each, first_number)


def _replacing(
    store: Store,
    outline: Outline,
    last_rows: Mapping[str, Signals],
    source: str,
    rules: Rules,
    now_ms: int,
    to_ms: int | None,
) -> Correction:
    """A file replaces only what it has: one of values alone leaves the states, and the reverse."""
    found = Correction(Void({}, {}))
    for extents, spans in (
        (outline.values, found.void.values),
        (outline.states, found.void.states),
    ):
        of_values = extents is outline.values
        lasts_ms = {unit: int(extent.last_times_ms[-1]) for unit, extent in extents.items()}
        near_ms = dict.fromkeys(extents, to_ms - 1) if to_ms else lasts_ms
        for unit, stored in _stored_around(store, source, near_ms):
            times_ms = stored.time_ms[stored.about_value if of_values else stored.about_state]
            # Beyond the present it would silence rows yet unseen.
            end_ms = min(to_ms or _end_of(extents[unit], times_ms), max(now_ms, lasts_ms[unit] + 1))
            spans[unit] = extents[unit].start_ms, end_ms
            ending = Ending(found, unit, end_ms, stored, last_rows[unit])
            ending.put_back(of_values, store, source, rules, now_ms)
    taken = covering(store, found.void, source)
    # An export has the stored rows over again, but for the edges among them, which must stay.
    again = [unit for unit, count in outline.received.items() if taken.voided_rows[unit] == count]
    kept = taken.covered_edges.of_units(sorted(again))
    return replace(found, voided_rows=taken.voided_rows, kept_edges=kept)


def edges_without(
    store: Store, replacement: Receipt, numbers: Collection[int], rules: Rules, now_ms: int
) -> Signals:
    """The further edges that a replacement needs, once the receipts with these numbers are gone."""
    void, source = replacement.void or Void({}, {}), replacement.source
    files = store.signal_files.by_import()[replacement.number]
    parts = (segment.read() for file in files for segment in segments_of(file))
    last_rows = dict(_by_unit(merged_tail(*(tail(rows.take(~rows.is_edge)) for rows in parts))))
    before, after = Correction(void), Correction(void)
    for found, gone in ((before, ()), (after, numbers)):
        with store.steady_receipts(without={replacement.number, *gone}):
            for spans in (void.values, void.states):
                near_ms = {unit: span[1] - 1 for unit, span in spans.items() if unit in last_rows}
                for unit, stored in _stored_around(store, source, near_ms):
                    ending = Ending(found, unit, spans[unit][1], stored, last_rows[unit])
                    ending.put_back(spans is void.values, store, source, rules, now_ms)
    # The stored edges win at their own time, so just after it the value or state is unknown.
    doubts = set()
    for edge in set(before.edges) ^ set(after.edges):
        doubts.add(Edge(edge.unit, edge.time_ms + 1))
        if edge.state or edge.quality == BAD_STATE:
            doubts.add(Edge(edge.unit, edge.time_ms + 1, quality=BAD_STATE))
    return Correction(void, edges=sorted(doubts)).edge_rows


def _stored_around(
    store: Store, source: str, times_ms: Mapping[str, int]
) -> Iterator[tuple[str, Signals]]:
    """Each unit's rows for an interval either side of its time, and those in force before."""
    by_interval = defaultdict(list)
    for unit in sorted(times_ms):
        by_interval[floor_interval(times_ms[unit]) - INTERVAL_MS].append(unit)
    for from_ms, units in by_interval.items():
        around = rows_between(store, source, units, from_ms, from_ms + 3 * INTERVAL_MS)
        rows = Signals.concat([rows_before(store, from_ms, units, source), around]).in_order()
        found = dict(_by_unit(rows))
        yield from ((unit, found.get(unit, Signals.empty())) for unit in units)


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


def _together(corrections: Sequence[Correction], first_number: int) -> list[Correction]:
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
