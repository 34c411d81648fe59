"""Which rows count. For one unit and timestamp, the first value and the first state stored win.

Every function takes rows sorted by unit and time, with ties in order of storage.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.signals import BAD, GOOD, HELD, NO_STATE, NO_VALUE, STAND_IN, Signals
from realtime.kernel.rules import FROZEN_SAMPLES


class Winners(NamedTuple):
    """Row numbers, rising."""

    values: NDArray[np.intp]  # Bad rows and stand-ins too: they take a value's place.
    states: NDArray[np.intp]
    renewals: NDArray[np.intp]
    doubts: NDArray[np.intp]  # From each of these, the state is in doubt until the next.


def _is_value(rows: Signals) -> NDArray[np.bool_]:
    chosen: NDArray[np.bool_] = (rows.quality == BAD) | (
        (rows.quality == GOOD) & (rows.kind != NO_VALUE)
    )
    return chosen


def _is_state(rows: Signals) -> NDArray[np.bool_]:
    chosen: NDArray[np.bool_] = (rows.quality == GOOD) & (rows.state != NO_STATE)
    return chosen


def _first_of_each(key: NDArray[np.int64], chosen: NDArray[np.bool_]) -> NDArray[np.intp]:
    candidates = np.flatnonzero(chosen)
    keys = key[candidates]
    first = np.ones(len(keys), np.bool_)
    first[1:] = keys[1:] != keys[:-1]
    return candidates[first]


def winners(rows: Signals, key: NDArray[np.int64]) -> Winners:
    """`key` is equal for rows of one unit and time, and for no others."""
    is_state = _is_state(rows)
    states, values = _first_of_each(key, is_state), _first_of_each(key, _is_value(rows))
    if len(stand_ins := _first_of_each(key, rows.quality == STAND_IN)):
        values = np.union1d(values, stand_ins[~np.isin(key[stand_ins], key[values])])
    return Winners(
        values=values,
        states=states,
        renewals=_first_of_each(key, rows.quality == HELD),
        doubts=_first_of_each(key, _casts_doubt(rows, key, is_state, states)),
    )


def _casts_doubt(
    rows: Signals, key: NDArray[np.int64], is_state: NDArray[np.bool_], states: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """It contradicts the state of its time, or there is none and its own cannot be used."""
    doubts = rows.about_state
    doubts[states] = False
    if len(states) and len(others := doubts.nonzero()[0]):
        winner = states[np.minimum(key[states].searchsorted(key[others]), len(states) - 1)]
        contradicts = is_state[others] & (rows.state[others] != rows.state[winner])
        doubts[others] = contradicts | (key[winner] != key[others])
    return doubts


def losing_values(rows: Signals, key: NDArray[np.int64]) -> NDArray[np.intp]:
    """The rows whose value lost to an earlier row of the same time."""
    values = np.flatnonzero(_is_value(rows))
    return values[1:].compress(key[values[1:]] == key[values[:-1]])


def repeats_and_conflicts(rows: Signals) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Per row: it adds nothing to earlier rows; it contradicts an earlier row."""
    if not ((rows.time_ms[1:] == rows.time_ms[:-1]) & (rows.unit[1:] == rows.unit[:-1])).any():
        return np.zeros(len(rows), np.bool_), np.zeros(len(rows), np.bool_)
    key = rows.sort_key()
    won = winners(rows, key)
    wins = np.zeros(len(rows), np.bool_)
    wins[np.concatenate(won)] = True
    conflicts = np.zeros(len(rows), np.bool_)
    for chosen, winning, columns in (
        (_is_value(rows), won.values, (rows.quality, rows.kind, rows.value)),
        (_is_state(rows), won.states, (rows.state,)),
    ):
        candidates = np.flatnonzero(chosen)
        winner = winning[np.searchsorted(winning, candidates, side="right") - 1]
        for column in columns:
            conflicts[candidates] |= column[candidates] != column[winner]
    return ~wins & ~conflicts, conflicts


def _last_of_each_unit(rows: Signals, row_numbers: NDArray[np.intp]) -> NDArray[np.intp]:
    unit = rows.unit[row_numbers]
    last = np.ones(len(unit), np.bool_)
    last[:-1] = unit[1:] != unit[:-1]
    return row_numbers[last]


def last_winners(rows: Signals) -> Winners:
    """Each unit's last value, state, renewal and doubt."""
    return Winners(*(_last_of_each_unit(rows, won) for won in winners(rows, rows.sort_key())))


def steady_units(rows: Signals) -> list[str]:
    """Of one interval's rows: the units that may be frozen, so that earlier intervals matter."""
    samples = rows.take(winners(rows, rows.sort_key()).values)
    samples = samples.take((samples.quality == GOOD) & (samples.kind != NO_VALUE))
    repeats = (np.diff(samples.value) == 0) & (np.diff(samples.unit) == 0)
    counts = np.bincount(samples.unit[1:][repeats])
    return [rows.units[code] for code in np.flatnonzero(counts >= FROZEN_SAMPLES // 2).tolist()]


def tail(rows: Signals) -> Signals:
    """The few rows that still bear on what follows them, however many came before."""
    if not len(rows):
        return rows
    _, firsts, counts = rows.groups()
    last = firsts + counts - 1
    final = rows.take(last)
    # Usually a unit's last row says everything, which spares a pass over the rest of its rows.
    says_all = _is_value(final) & ((counts == 1) | (rows.time_ms[last - 1] != final.time_ms))
    if not (has_state := _is_state(final)).all() and rows.about_state.any():
        says_all &= has_state
    if says_all.all():
        return final
    counts = np.where(says_all, 1, counts)
    rows = rows.take(np.repeat(last + 1 - np.cumsum(counts), counts) + np.arange(counts.sum()))
    kept = np.zeros(len(rows), np.bool_)
    kept[np.concatenate(last_winners(rows))] = True
    return rows.take(kept.nonzero()[0])


def merged_tail(*parts: Signals) -> Signals:
    """The tail of parts in any time order. Give them in order of storage."""
    return tail(Signals.concat(parts).in_order())
