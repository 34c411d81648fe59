"""The rows that say what is no longer known, once the broker's messages may have been lost."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.limits import ORDINARY_HOLD_MS
from connectors.model.market_time import INTERVAL_MS, floor_interval
from connectors.model.names import sorted_union
from connectors.model.signals import BAD_STATE, NO_VALUE, STAND_IN, Signals
from connectors.storage import packed_rows
from connectors.storage.damage import setting_damage_aside
from connectors.storage.journal import SIGNALS, Mark, Transaction
from connectors.storage.store import EMS, Store
from connectors.storage.voids import Voids
from realtime.archive.history import rows_before, tail_of
from realtime.archive.schedule_cautions import RESTORED, Loss
from realtime.kernel.fast.events import last_winners, merged_tail
from realtime.kernel.fast.pieces import usable_values
from realtime.kernel.rules import Rules
from realtime.live.hearing import Missed
from realtime.results.reasons import Trigger

_OWED = "overflow_owed_ms"


class Ending(NamedTuple):
    bodies: Sequence[bytes] = ()  # Journal batches, each of one instant.
    heard_until_ms: int = 0  # Of the last lapse that has its rows.
    made_ms: int = 0  # When it got them.
    owed_ms: int = 0  # Of a later overflow that has none yet.


class Lapses:
    """A full queue overflows many times a second, and finding the rows is slow. So overflows that
    follow a lapse within an ordinary hold get theirs a little later, as one."""

    def __init__(self, store: Store, rules: Rules, sequenced_origins: Collection[str]) -> None:
        self._store, self._rules, self._sequenced = store, rules, sequenced_origins
        self.last = Ending()  # The caller sets it, once it has committed one.

    def start(self, heard_until_ms: int) -> None:
        """Before anything is closed. In a restored folder, all that followed the backup is gone."""
        with self._store.journal.transaction() as journal:
            lapses = journal.progress(_OWED), journal.progress(RESTORED) and heard_until_ms
        bodies = [self._body(time_ms, b"", ()) for time_ms in lapses if time_ms]
        with self._store.journal.transaction(write=True) as journal:
            record_ending(journal, Ending(list(filter(None, bodies))))
            journal.set_progress(RESTORED, 0)

    def ending(self, missed: Sequence[Missed], unstored: bytes, now_ms: int) -> Ending | None:
        """What to commit with the batch `unstored`, if anything."""
        _, last_ms, made_ms, owed_ms = self.last
        if not (missed or (owed_ms and abs(now_ms - made_ms) >= ORDINARY_HOLD_MS)):
            return None
        due: list[tuple[int, Collection[str]]] = []
        for lapse, heard_ms in missed:
            is_overflow = lapse.cause == Loss.overflow
            if is_overflow and 0 <= heard_ms - last_ms < ORDINARY_HOLD_MS:
                owed_ms = heard_ms
            else:
                due += [(owed_ms, self._sequenced)] if owed_ms else []
                due.append((heard_ms, self._sequenced if is_overflow else ()))
                last_ms, made_ms, owed_ms = heard_ms, now_ms, 0
        if not missed:
            due, last_ms, made_ms, owed_ms = [(owed_ms, self._sequenced)], owed_ms, now_ms, 0
        bodies = (self._body(time_ms, unstored, spared) for time_ms, spared in due)
        return Ending(list(filter(None, bodies)), last_ms, made_ms, owed_ms)

    def _body(self, heard_until_ms: int, unstored: bytes, spared: Collection[str]) -> bytes:
        rows = packed_rows.unpack([unstored] if unstored else [])
        find = partial(_lapse_rows, self._store, self._rules, heard_until_ms + 1, rows, spared)
        found = setting_damage_aside(self._store, find) if heard_until_ms else None
        return packed_rows.pack_signals(found) if found else b""


def record_ending(journal: Transaction, ending: Ending) -> None:
    journal.set_progress(_OWED, ending.owed_ms)
    for body in ending.bodies:
        rows = packed_rows.unpack([body])
        time_ms = int(rows.time_ms[0])
        journal.append(SIGNALS, time_ms, time_ms, len(rows), body)
        if time_ms < journal.closed_until():
            span = floor_interval(time_ms), floor_interval(time_ms) + INTERVAL_MS
            doubted = rows.unit_names(rows.about_state)
            journal.mark(Mark(*span, Trigger.late, EMS, rows.units, doubted))


def _lapse_rows(
    store: Store, rules: Rules, from_ms: int, unstored: Signals, spared: Collection[str]
) -> Signals:
    """Stamped `from_ms`, from when changes may be missing. Sources in `spared` missed none."""
    since_ms = from_ms - max(rules.longest_hold_ms, INTERVAL_MS)
    units = sorted_union([unstored.units, *_units_heard(store, since_ms, from_ms)])

    def tail_at(time_ms: int) -> Signals:
        stored = rows_before(store, time_ms, units)
        return merged_tail(stored, unstored.between(0, time_ms)).of_units(units)

    rows = tail_at(from_ms)
    value_ms, state_ms, renewal_ms, doubt_ms = _last_times(rows)
    last = last_winners(rows)
    values, states = rows.take(last.values), rows.take(last.states)
    hold_ms = np.zeros(len(units), np.int64)
    hold_ms[values.unit] = [
        rules.hold_ms(units[unit], rows.origins[origin])
        for unit, origin in zip(values.unit.tolist(), values.origin.tolist(), strict=True)
    ]
    is_long, renewed_ms = hold_ms > ORDINARY_HOLD_MS, np.maximum(value_ms, renewal_ms)
    runs = is_long & (renewed_ms + hold_ms > from_ms)
    is_recent = np.maximum(renewed_ms, state_ms) + np.maximum(hold_ms, INTERVAL_MS) > from_ms
    # A state that came with the last value may have just changed, so look a little earlier too.
    earlier_value_ms, earlier_state_ms, *_ = _last_times(tail_at(from_ms - ORDINARY_HOLD_MS))
    on_change = is_long | (state_ms != value_ms) | (earlier_state_ms != earlier_value_ms)

    ended = values.take(runs[values.unit] & (usable_values(values)[0] != NO_VALUE))
    doubted = states.take((is_recent & on_change & (doubt_ms < state_ms))[states.unit])
    found = _markers(ended, from_ms, STAND_IN).followed_by(_markers(doubted, from_ms, BAD_STATE))
    return found.take(np.array([name not in spared for name in found.origins])[found.origin])


def _units_heard(store: Store, start_ms: int, end_ms: int) -> list[list[str]]:
    """And perhaps a few more."""
    names, voids = [list(store.journal_rows(start_ms, end_ms).units)], Voids(store.receipts())
    for day in store.days(max(start_ms, 0), end_ms):
        with store.files_of(day) as files:
            wanted = (f for f in files if f.source == EMS and f.overlaps(start_ms, end_ms))
            names = [sorted_union([*names, *(tail_of(store, f, voids).units for f in wanted)])]
    return names


def _last_times(rows: Signals) -> list[NDArray[np.int64]]:
    """By unit, those of its last value, state, renewal and doubt. 0 where it has none."""
    found = []
    for won in last_winners(rows):
        found.append(np.zeros(len(rows.units), np.int64))
        found[-1][rows.unit[won]] = rows.time_ms[won]
    return found


def _markers(rows: Signals, time_ms: int, quality: int) -> Signals:
    blank = np.zeros(len(rows), np.uint8)
    return replace(
        rows,
        time_ms=np.full(len(rows), time_ms),
        kind=blank,
        value=np.zeros(len(rows), np.int64),
        state=blank,
        quality=np.full(len(rows), quality, np.uint8),
    )
