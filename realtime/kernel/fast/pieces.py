"""Signal rows resolved into a step function: what is requested from each timestamp on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.fixed_point import MICRO
from connectors.model.signals import BAD, GOOD, N_PCT, NO_STATE, NO_VALUE, STAND_IN, Signals
from realtime.kernel.fast.events import winners

N_FULL = 100 * MICRO
N_NEUTRAL = 50 * MICRO
# Analogue noise at saturation: this close to 0-100 %, N is clamped rather than rejected.
N_TOLERANCE = 2 * MICRO


class Pieces(NamedTuple):
    """One per unit and distinct timestamp. Each lasts until the unit's next, or its `reach_ms`."""

    key: NDArray[np.int64]  # Milliseconds, on an axis that lays the units end to end.
    reach_ms: NDArray[np.int64]  # How much longer the value may hold, if there is one.
    kind: NDArray[np.uint8]
    value: NDArray[np.int64]
    state: NDArray[np.uint8]  # NO_STATE before the unit's first.
    is_sample: NDArray[np.bool_]  # A good value is stamped here.
    out_of_range: NDArray[np.bool_]
    sent: NDArray[np.int64]  # `value` before clamping.
    doubted: NDArray[np.bool_]  # The state may not be the unit's real one.

    @classmethod
    def blank(cls, count: int) -> "Pieces":
        dtypes = (np.int64, np.int64, np.uint8, np.int64, np.uint8, bool, bool, np.int64, bool)
        return cls._make(np.zeros(count, dtype) for dtype in dtypes)

    def take(self, rows: NDArray[Any] | slice) -> "Pieces":
        return Pieces._make([getattr(self, name)[rows] for name in self._fields])

    def put(self, rows: NDArray[Any], other: "Pieces") -> None:
        for name in self._fields:
            getattr(self, name)[rows] = getattr(other, name)


def resolve(
    rows: Signals,
    key: NDArray[np.int64],
    hold_ms: NDArray[np.int64],
    counts: NDArray[np.intp],
    lead: Pieces,
) -> Pieces:
    """Pieces for sorted rows, `counts[u]` of them from unit u. `lead[u]` was in force before."""
    kind, value, out_of_range = usable_values(rows)
    is_sample, doubted = kind != NO_VALUE, np.zeros(len(rows), np.bool_)
    own = Pieces(
        key, hold_ms, kind, value, rows.state, is_sample, out_of_range, rows.value, doubted
    )
    if not len(rows):
        return own
    # Nearly always each row is a value at a time of its own, and so a piece of its own.
    all_values = rows.kind.min() != NO_VALUE and rows.quality.max() <= BAD
    if all_values and not (key[1:] == key[:-1]).any():
        stated = rows.state * (rows.quality == GOOD).view(np.uint8)
        doubted = _doubted(stated, (stated != rows.state).nonzero()[0], counts, lead)
        return own._replace(state=_standing_states(stated, counts, lead.state), doubted=doubted)
    return _merged(rows, own, counts, lead)


def usable_values(rows: Signals) -> tuple[NDArray[np.uint8], NDArray[np.int64], NDArray[np.bool_]]:
    """Kind, which is NO_VALUE where the value cannot be used; clamped value; N out of range."""
    kind: NDArray[np.uint8] = rows.kind
    if rows.quality.any():
        kind = kind * ((rows.quality == GOOD) | (rows.quality == STAND_IN)).view(np.uint8)
    value, out_of_range = rows.value, np.zeros(len(rows), np.bool_)
    # Read as unsigned, a negative value is a huge one: one comparison tests both ends.
    unsigned = value.view(np.uint64)
    if unsigned.max(initial=0) <= N_FULL:
        return kind, value, out_of_range
    if len(beyond := ((unsigned > N_FULL) & (kind == N_PCT)).nonzero()[0]):
        out_of_range[beyond] = np.abs(value[beyond] - N_NEUTRAL) > N_NEUTRAL + N_TOLERANCE
        kind, value = kind * ~out_of_range, value.copy()
        value[beyond] = np.clip(value[beyond], 0, N_FULL)
    return kind, value, out_of_range


def _standing_states(
    state: NDArray[np.uint8], counts: NDArray[np.intp], lead_state: NDArray[np.uint8]
) -> NDArray[np.uint8]:
    """Fills in each row that has no state with its unit's latest. Work goes only into those."""
    if not state.any():
        return np.repeat(lead_state, counts)
    silent = (state == NO_STATE).nonzero()[0]
    if len(silent):
        ends, stated = counts.cumsum(), silent - 1
        unit = ends.searchsorted(silent, side="right")
        stated[1:][stated[1:] == silent[:-1]] = -1
        stated = np.maximum.accumulate(stated)
        state[silent] = np.where(stated >= (ends - counts)[unit], state[stated], lead_state[unit])
    return state


def _doubted(
    stated: NDArray[np.uint8], doubts: NDArray[np.intp], counts: NDArray[np.intp], lead: Pieces
) -> NDArray[np.bool_]:
    """Per row. A doubt stands as a state does, until the unit's next state."""
    if not len(doubts) and not lead.doubted.any():
        return np.zeros(len(stated), np.bool_)
    trusted, doubted = np.uint8(1), np.uint8(2)
    events = np.minimum(stated, trusted)
    events[doubts] = doubted
    before = np.where(lead.doubted, doubted, trusted)
    found: NDArray[np.bool_] = _standing_states(events, counts, before) == doubted
    return found


def _merged(rows: Signals, own: Pieces, counts: NDArray[np.intp], lead: Pieces) -> Pieces:
    """Rows that share a timestamp, or have no value, draw on the rows before them."""
    count, key = len(rows), own.key
    won = winners(rows, key)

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

    stated = np.zeros(count, np.uint8)
    stated[won.states] = rows.state[won.states]
    doubted = _doubted(stated, won.doubts, counts, lead)[at]
    valued = latest(won.values)
    renewed = latest(won.values, won.renewals) if len(won.renewals) else valued
    piece_kind = np.concatenate([own.kind, lead.kind])[valued]
    is_sample = np.concatenate([own.is_sample & (rows.quality == GOOD), lead.is_sample])[valued]
    held_until = np.concatenate([key + own.reach_ms, lead.key + lead.reach_ms])[renewed]
    piece_key = key[at]
    stamped_here = np.concatenate([key, lead.key])[valued] == piece_key
    stamped_here &= valued < count
    return Pieces(
        key=piece_key,
        reach_ms=np.maximum(held_until - piece_key, 0),
        kind=piece_kind,
        value=np.concatenate([own.value, lead.value])[valued],
        state=_standing_states(stated, counts, lead.state)[at],
        is_sample=stamped_here & is_sample,
        out_of_range=stamped_here & np.concatenate([own.out_of_range, lead.out_of_range])[valued],
        sent=np.concatenate([own.sent, lead.sent])[valued],
        doubted=doubted,
    )
