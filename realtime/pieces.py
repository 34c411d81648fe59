"""Signal rows resolved into a step function: what is requested from each timestamp on."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.fixed_point import MICRO
from connectors.signals import GOOD, N_PCT, NO_VALUE, Signals
from realtime.events import winners

N_FULL = 100 * MICRO
N_NEUTRAL = 50 * MICRO
# Analogue noise at saturation: this close to 0-100 %, N is clamped rather than rejected.
N_TOLERANCE = 2 * MICRO


@dataclass(frozen=True)
class Pieces:
    """One per unit and distinct timestamp. Each lasts until the unit's next, or its `reach_ms`."""

    key: NDArray[np.int64]  # Milliseconds, on an axis that lays the units end to end.
    reach_ms: NDArray[np.int64]  # How much longer the value may hold; 0 when there is none.
    kind: NDArray[np.uint8]
    value: NDArray[np.int64]
    state: NDArray[np.uint8]  # NO_STATE before the unit's first.
    is_sample: NDArray[np.bool_]  # A good value is stamped here.
    out_of_range: NDArray[np.bool_]

    @classmethod
    def blank(cls, count: int) -> "Pieces":
        def zeros(dtype: type) -> NDArray[Any]:
            return np.zeros(count, dtype)

        return cls(*map(zeros, (np.int64, np.int64, np.uint8, np.int64, np.uint8, bool, bool)))

    def take(self, rows: NDArray[Any] | slice) -> "Pieces":
        return Pieces(*(getattr(self, field.name)[rows] for field in fields(self)))

    def put(self, rows: NDArray[Any], other: "Pieces") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)


def resolve(
    rows: Signals,
    key: NDArray[np.int64],
    hold_ms: NDArray[np.int64],
    counts: NDArray[np.intp],
    lead: Pieces,
) -> Pieces:
    """Pieces for sorted rows, `counts[u]` of them from unit u. `lead[u]` was in force before."""
    if _is_plain(rows, key):
        count = len(rows)
        state = rows.state if rows.state[0] else np.repeat(lead.state, counts)
        every, none = np.ones(count, np.bool_), np.zeros(count, np.bool_)
        return Pieces(key, hold_ms, rows.kind, rows.value, state, every, none)
    return _resolve_any(rows, key, hold_ms, counts, lead)


def _is_plain(rows: Signals, key: NDArray[np.int64]) -> bool:
    """Good values in range at distinct times, all with a state or none: a row is a piece."""
    if not len(rows) or rows.quality.max() != GOOD or rows.kind.min() == NO_VALUE:
        return False
    if rows.state.min() == 0 != rows.state.max() or (key[1:] == key[:-1]).any():
        return False
    if rows.kind.min() != N_PCT:
        return True
    n_values = rows.value if rows.kind.max() == N_PCT else rows.value[rows.kind == N_PCT]
    # Read as unsigned, a negative value is a huge one: one pass tests both ends.
    return bool(n_values.view(np.uint64).max() <= N_FULL)


def _resolve_any(
    rows: Signals,
    key: NDArray[np.int64],
    hold_ms: NDArray[np.int64],
    counts: NDArray[np.intp],
    lead: Pieces,
) -> Pieces:
    count = len(rows)
    won = winners(rows, key)
    is_n = rows.kind == N_PCT
    good = rows.quality == GOOD
    out_of_range = good & is_n & (np.abs(rows.value - N_NEUTRAL) > N_NEUTRAL + N_TOLERANCE)
    kind = np.where(good & ~out_of_range, rows.kind, np.uint8(NO_VALUE))
    value = np.where(is_n, np.clip(rows.value, 0, N_FULL), rows.value)

    # The last row of a timestamp stands for it, since by then all its rows have had their say.
    closes = np.ones(count, np.bool_)
    closes[:-1] = key[1:] != key[:-1]
    at = np.flatnonzero(closes)
    unit = np.repeat(np.arange(len(counts)), counts)[at]
    unit_first_row = (np.cumsum(counts) - counts)[unit]

    def latest(*events: NDArray[np.intp]) -> NDArray[np.intp]:
        """Per piece, the row of the unit's latest event; past the rows, its lead."""
        marked = np.full(count, -1)
        for row_numbers in events:
            marked[row_numbers] = row_numbers
        row = np.maximum.accumulate(marked)[at]
        return np.where(row >= unit_first_row, row, count + unit)

    valued = latest(won.values)
    renewed = latest(won.values, won.renewals) if len(won.renewals) else valued
    piece_kind = np.concatenate([kind, lead.kind])[valued]
    held_until = np.concatenate([key + hold_ms, lead.key + lead.reach_ms])[renewed]
    piece_key = key[at]
    stamped_here = np.concatenate([key, lead.key])[valued] == piece_key
    stamped_here &= valued < count
    return Pieces(
        key=piece_key,
        reach_ms=np.maximum(held_until - piece_key, 0) * (piece_kind != NO_VALUE),
        kind=piece_kind,
        value=np.concatenate([value, lead.value])[valued],
        state=np.concatenate([rows.state, lead.state])[latest(won.states)],
        is_sample=stamped_here & (piece_kind != NO_VALUE),
        out_of_range=stamped_here & np.concatenate([out_of_range, lead.out_of_range])[valued],
    )
