"""The rows of our own that a correction leaves at its edges, and those that end a replacement."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from connectors.model.limits import ORDINARY_HOLD_MS
from connectors.model.market_time import INTERVAL_MS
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
from connectors.storage.receipts import Void
from connectors.storage.store import Store
from realtime.archive.export import stored_rows
from realtime.kernel.fast.events import last_winners
from realtime.kernel.fast.pieces import usable_values
from realtime.kernel.rules import Rules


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


class Ending(NamedTuple):
    """What was in force at a replacement's end is so again. If the file ends on something else,
    one of the two is wrong, and the stored one is trusted for no more than a cycle.
    """

    correction: Correction
    unit: str
    time_ms: int
    stored: Signals
    new: Signals

    def put_back(
        self, of_values: bool, store: Store, source: str, rules: Rules, now_ms: int
    ) -> None:
        if of_values:
            self._put_value_back(store, source, rules, now_ms)
        else:
            self._put_state_back()

    def _put_value_back(self, store: Store, source: str, rules: Rules, now_ms: int) -> None:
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
                if is_cut_short:
                    found.unsettled.add(unit)
        # A last cycle that runs on into a gap does no harm: that interval stays incomplete.
        elif new_until_ms > soon_ms or (new_until_ms > end_ms and comes_by(new_until_ms)):
            found.edges.append(Edge(unit, end_ms))
            if not comes_by(soon_ms):
                found.unsettled.add(unit)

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

    def _put_state_back(self) -> None:
        found, unit, end_ms, stored, _ = self
        later_ms = stored.time_ms[(stored.state != NO_STATE) & (stored.quality == GOOD)]
        next_ms = later_ms[later_ms >= end_ms].min(initial=end_ms + INTERVAL_MS)
        (old, was_doubted), (new, _) = map(self._standing, (stored, self.new))
        if next_ms > end_ms and old != new:
            # Of two states of one time the first stands, and the second puts it in doubt.
            found.edges += (Edge(unit, end_ms, state=state, quality=GOOD) for state in (old, new))
            if next_ms > end_ms + ORDINARY_HOLD_MS:
                found.unsettled.add(unit)
        elif next_ms > end_ms and was_doubted:
            found.edges.append(Edge(unit, end_ms, quality=BAD_STATE))

    def _standing(self, rows: Signals) -> tuple[int, bool]:
        """The state just before the end, and whether it is in doubt."""
        rows = rows.between(0, self.time_ms)
        won = last_winners(rows)
        state = int(rows.state[won.states[0]]) if len(won.states) else IN_REGULATION
        return state, bool(won.doubts.max(initial=-1) > won.states.max(initial=-1))
