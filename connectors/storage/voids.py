"""Stored rows as they count: less what voids cover. The rows themselves are never changed."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace

import msgspec
import numpy as np

from connectors.model.columns import Mask
from connectors.model.signals import BAD, BAD_STATE, GOOD, NO_STATE, Signals
from connectors.storage.day_files import IMPORT, KEPT, DayFile
from connectors.storage.receipts import Receipt, Span, Void


class Voids:
    """Those of these receipts that are in force."""

    def __init__(self, receipts: Iterable[Receipt] = ()) -> None:
        self._spans = [(r, r.void.span) for r in receipts if r.void and not r.withdrawn_at]

    @property
    def digest(self) -> str:
        """Of what they cover. A number would not do: a dry run's is used again."""
        spans = msgspec.json.encode([receipt.void for receipt, _ in self._spans])
        return hashlib.sha256(spans).hexdigest()[:16] if self._spans else ""

    def reaching(self, start_ms: int, end_ms: int) -> list[Receipt]:
        return [r for r, (first, stop) in self._spans if first < end_ms and stop > start_ms]

    def over_live_rows(self) -> "Voids":
        return Voids(receipt for receipt, _ in self._spans if receipt.source == "ems")

    def over(self, file: DayFile) -> "Voids":
        # Pruning keeps only rows that count.
        reaching = [] if file.series == KEPT else self.reaching(file.first_ms, file.last_ms + 1)
        number = file.number if file.series == IMPORT else 0
        later = (r for r in reaching if r.source == file.source and r.number > number)
        return Voids(r for r in later if r.void and not r.void.spares(number))

    def applied(self, rows: Signals) -> Signals:
        if self._spans and len(rows):
            for receipt in self.reaching(int(rows.time_ms.min()), int(rows.time_ms.max()) + 1):
                rows = without(rows, receipt.void) if receipt.void else rows
        return rows


def covered(rows: Signals, void: Void) -> tuple[Mask, Mask]:
    """The rows that lose their value to it, and those that lose their state."""
    values, states = (_within(rows, spans) for spans in (void.values, void.states))
    if void.only_bad:
        values, states = values & rows.is_bad, states & rows.is_bad
    return values & rows.about_value, states & rows.about_state


def without(rows: Signals, void: Void) -> Signals:
    no_value, no_state = covered(rows, void)
    if not (no_value | no_state).any():
        return rows
    stays = (rows.about_value & ~no_value) | (rows.about_state & ~no_state)
    quality = rows.quality.copy()
    quality[no_value & (quality == BAD)] = BAD_STATE
    state = np.where(no_state | (no_value & (quality != GOOD)), NO_STATE, rows.state)
    kind, value = rows.kind * ~no_value, rows.value * ~no_value
    return replace(rows, kind=kind, value=value, state=state, quality=quality).take(stays)


def _within(rows: Signals, spans: Mapping[str, Span]) -> Mask:
    bounds = np.array([spans.get(unit, (0, 0)) for unit in rows.units], np.int64).reshape(-1, 2)
    found: Mask = (rows.time_ms >= bounds[rows.unit, 0]) & (rows.time_ms < bounds[rows.unit, 1])
    return found
