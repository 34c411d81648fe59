"""Which rows of a file contradict what is stored."""

from dataclasses import replace

import numpy as np

from connectors.model.columns import Mask
from connectors.model.fixed_point import MICRO
from connectors.model.signals import N_PCT, NO_VALUE, Signals
from connectors.storage.store import Store
from realtime.archive.export import stored_rows
from realtime.kernel.fast.events import repeats_and_conflicts, winners
from realtime.kernel.fast.pieces import usable_values

# A copy of the same signal may be stamped this far off, and rounded this much.
_NEAR_MS = 8000
_SAME_N, _SAME_SETPOINT_W = MICRO, MICRO - 1


def contradicting(store: Store, rows: Signals, source: str) -> Mask:
    """Per row: it differs from an earlier state of its time, or from all the values around it."""
    order = np.argsort(rows.sort_key(), kind="stable")
    rows = rows.take(order)
    has_ties = (np.diff(rows.sort_key()) == 0).any()
    found = _differs(rows, rows) if has_ties else np.zeros(len(rows), np.bool_)
    first_ms, last_ms = int(rows.time_ms.min()), int(rows.time_ms.max())
    for stored in stored_rows(store, rows.units, first_ms - _NEAR_MS, last_ms + _NEAR_MS, source):
        if len(stored := stored.take(~stored.is_edge)):
            near = (rows.time_ms >= stored.time_ms.min()) & (rows.time_ms <= stored.time_ms.max())
            found[near] |= _differs(stored, rows.take(near))
    found[order] = found.copy()
    return found


def _differs(stored: Signals, offered: Signals) -> Mask:
    """A value is compared with those around it, so that a rounded copy is no contradiction."""
    both = Signals.concat([stored, offered])
    order = np.argsort(both.sort_key(), kind="stable")
    but_values = replace(both, value=np.zeros_like(both.value)).take(order)
    conflicts = repeats_and_conflicts(but_values)[1].compress(order >= len(stored))
    found: Mask = conflicts | _strays(stored, offered)
    return found


def _strays(stored: Signals, offered: Signals) -> np.ndarray:
    stored = stored.take(winners(stored, stored.sort_key()).values)
    stored = stored.take(usable_values(stored)[0] != NO_VALUE)
    keys, key, (kind, _, _) = stored.sort_key(), offered.sort_key(), usable_values(offered)
    if not len(stored):
        return np.zeros(len(offered), np.bool_)
    near = np.clip(keys.searchsorted(key) + np.arange(-2, 2)[:, None], 0, len(keys) - 1)
    values = np.ma.array(
        stored.value[near], mask=(np.abs(keys[near] - key) > _NEAR_MS) | (stored.kind[near] != kind)
    )
    beyond = np.ma.maximum(values.min(axis=0) - offered.value, offered.value - values.max(axis=0))
    # With stored values on one side only, a row may simply carry a ramp on into a gap.
    before, after = (~np.ma.getmaskarray(side).all(axis=0) for side in (values[:2], values[2:]))
    strays: np.ndarray = beyond.filled(0) > np.where(kind == N_PCT, _SAME_N, _SAME_SETPOINT_W)
    strays &= ((before & after) | (keys[near[2]] == key)) & (kind != NO_VALUE)
    return strays
