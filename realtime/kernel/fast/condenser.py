"""Summing stretches of ordinary rows as they are read, so that the kernel sees only a few rows.

An ordinary row is a usable value, is the first stored for its time, and holds until the next. So
other rows can give its stretch a state, if it has none, but cannot change its sums. A cell in which
`checks` could find something is kept whole. A `held` row between two values of a stretch only
bridges the time between them, and is left out.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Mask
from connectors.model.market_time import INTERVAL_MS
from connectors.model.schedules import Schedule
from connectors.model.signals import HELD, N_PCT, NO_VALUE, SETPOINT, STAND_IN, Signals
from realtime.kernel.fast.checks import band_limits_w, long_ms
from realtime.kernel.fast.pieces import N_NEUTRAL, usable_values
from realtime.kernel.fast.plan import plan_for
from realtime.kernel.fast.stretches import Stretches, deviation_sums, weight_by
from realtime.kernel.rules import CROWDED_MS, FRACTION_FLOOR, FRACTION_RANGE, Method

# With shorter stretches on average, picking out the rows to keep costs more than it saves.
_WORTHWHILE_LENGTH = 4


class Condensed(NamedTuple):
    """Each stretch's first and last rows are kept. Its sums stand for the rest."""

    first_row: NDArray[np.intp]  # Among the kept rows. The time that it holds is in the sums.
    sums: NDArray[np.int64]  # A row for each field of `Stretches`.

    @classmethod
    def none(cls) -> "Condensed":
        return cls(np.empty(0, np.intp), np.empty((len(Stretches._fields), 0), np.int64))

    def among(self, rows: slice) -> tuple[NDArray[np.intp], Stretches]:
        """Those that begin in these kept rows, with first rows numbered from the first of them."""
        chosen = slice(*self.first_row.searchsorted([rows.start, rows.stop]))
        return self.first_row[chosen] - rows.start, Stretches(*self.sums[:, chosen])


class Condenser:
    """For one window of at most 49 days. Every value must hold for at least `hold_ms`."""

    def __init__(
        self, start_ms: int, end_ms: int, schedule: Schedule, hold_ms: int, method: Method
    ) -> None:
        self._start_ms, self._end_ms, self._schedule = start_ms, end_ms, schedule
        self._longest_gap_ms, self._method = min(hold_ms, INTERVAL_MS), method
        self._planned_units: Sequence[str] = []
        self._levels_w = np.empty((3, 0, 0), np.int64)

    def condense(self, batches: Iterable[Signals]) -> tuple[Signals, Condensed]:
        """The rows to keep, and the sums of the rest. Batches are the sorted rows, cut anywhere."""
        kept, parts, count = [], [Condensed.none()], 0
        for rows, found in map(self._condensed, batches):
            kept.append(rows)
            parts.append(found._replace(first_row=found.first_row + count))
            count += len(rows)
        return Signals.concat(kept), Condensed(*map(np.hstack, zip(*parts, strict=True)))

    def _condensed(self, all_rows: Signals) -> tuple[Signals, Condensed]:
        offset_ms, gap_ms = self._offsets_and_gaps(all_rows)
        lapsing, crowded = gap_ms > self._longest_gap_ms, gap_ms < CROWDED_MS
        lapsing[-1] = crowded[-1] = False
        rows, source = all_rows, None
        if all_rows.quality.max() >= HELD and not (held := all_rows.quality == HELD).all():
            rows = all_rows.take(source := np.flatnonzero(~held))
            offset_ms, gap_ms = self._offsets_and_gaps(rows)
            lapsing, crowded = (_at_the_value_before(mask, source) for mask in (lapsing, crowded))
        interval = np.floor_divide(offset_ms, INTERVAL_MS, out=offset_ms)
        kind, value, _ = usable_values(rows)
        lasts = self._ends(rows, kind, interval, lapsing, crowded).nonzero()[0]
        if len(rows) < _WORTHWHILE_LENGTH * len(lasts):
            return all_rows, Condensed.none()
        firsts = np.concatenate([[0], lasts[:-1] + 1])

        # The kept rows count as samples themselves, and the last holds for its own time.
        is_inner = np.ones(len(rows), np.bool_)
        is_inner[firsts] = is_inner[lasts] = gap_ms[lasts] = 0
        kind, nfa_w = kind[firsts], np.zeros(len(firsts), np.int64)
        if (kind == SETPOINT).any():
            nfa_w = self._levels_w_of(rows.units)[0, rows.unit[firsts], interval[firsts]]
        weight = weight_by(self._method, gap_ms, is_inner)
        areas = deviation_sums(value, weight, firsts, kind, nfa_w)
        sums = Stretches(lasts - firsts - 1, rows.time_ms[lasts] - rows.time_ms[firsts], *areas)

        long = (lasts > firsts).nonzero()[0]
        firsts, lasts = (
            ends[long] if source is None else source[ends[long]] for ends in (firsts, lasts)
        )
        kept = _ranges(np.append(0, lasts), np.append(firsts + 1, len(all_rows)))
        found = Condensed(kept.searchsorted(firsts), np.array(sums).take(long, axis=1))
        return all_rows.take(kept), found

    def _offsets_and_gaps(self, rows: Signals) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        # 32 bits hold 49 days, and are half the bytes to pass over.
        offset_ms = rows.time_ms.astype(np.uint32)
        offset_ms -= np.uint32(self._start_ms % 2**32)
        gap_ms = np.empty_like(offset_ms)
        np.subtract(offset_ms[1:], offset_ms[:-1], out=gap_ms[:-1])
        return offset_ms, gap_ms

    def _ends(
        self,
        rows: Signals,
        usable_kind: NDArray[np.uint8],
        interval: NDArray[np.uint32],
        lapsing: Mask,
        crowded: Mask,
    ) -> Mask:
        """Per row, whether it ends a stretch. One that is not ordinary is a stretch of its own."""
        ends = np.ones(len(rows), np.bool_)
        before_next = ends[:-1]
        np.not_equal(interval[1:], interval[:-1], out=before_next)
        before_next |= rows.unit[1:] != rows.unit[:-1]
        stops = ends.nonzero()[0] + 1
        firsts = np.concatenate([[0], stops[:-1]])
        unusable = (usable_kind == NO_VALUE) | (rows.quality == STAND_IN)
        may_lapse = unusable | lapsing

        whole = _may_be_fractions(rows, firsts, stops, unusable, may_lapse)
        whole |= _may_be_frozen(rows, firsts, stops, unusable)
        if rows.kind.max() == SETPOINT:
            whole |= self._may_be_off_band(rows, firsts, interval[firsts])
        # Crowded rows may be two streams, or share a time. A cell cut by the batch may have some.
        if crowded.any():
            whole[stops.searchsorted(crowded.nonzero()[0], side="right")] = True
        whole[0] = whole[-1] = True

        ends |= whole.repeat(stops - firsts)
        ends |= may_lapse
        before_next |= unusable[1:]
        for column in (rows.kind, rows.state):
            before_next |= column[1:] != column[:-1]
        return ends

    def _may_be_off_band(
        self, rows: Signals, firsts: NDArray[np.intp], interval: NDArray[np.uint32]
    ) -> NDArray[np.bool_]:
        _, lowest_w, highest_w = self._levels_w_of(rows.units)[:, rows.unit[firsts], interval]
        low, high = (way.reduceat(rows.value, firsts) for way in (np.minimum, np.maximum))
        found: NDArray[np.bool_] = np.maximum.reduceat(rows.kind, firsts) == SETPOINT
        found &= ((low < lowest_w) | (high > highest_w)) & (lowest_w < highest_w)
        return found

    def _levels_w_of(self, units: Sequence[str]) -> NDArray[np.int64]:
        """NFa and the two limits of a set-point, by unit and interval."""
        if units is not self._planned_units:
            plan = plan_for(self._schedule, units, self._start_ms, self._end_ms)
            self._levels_w = np.stack([plan.nfa_w, *band_limits_w(plan)]).reshape(3, len(units), -1)
            self._planned_units = units
        return self._levels_w


def _at_the_value_before(of_all_rows: Mask, source: NDArray[np.intp]) -> Mask:
    """`source` has the numbers of the rows that are not `held`."""
    found = np.zeros(len(source), np.bool_)
    found[np.maximum(source.searchsorted(of_all_rows.nonzero()[0], side="right") - 1, 0)] = True
    return found


def _ranges(firsts: NDArray[np.intp], stops: NDArray[np.intp]) -> NDArray[np.intp]:
    counts = stops - firsts
    shifts: NDArray[np.intp] = (firsts - counts.cumsum() + counts).repeat(counts)
    return shifts + np.arange(len(shifts))


def _may_be_frozen(
    rows: Signals, firsts: NDArray[np.intp], stops: NDArray[np.intp], unusable: Mask
) -> Mask:
    """Per cell: three of its values are the same, and are no N at a limit or the neutral point."""
    probes = np.array([firsts, (firsts + stops) // 2, stops - 1])
    value = rows.value[probes]
    may_rest = (rows.kind[firsts] == N_PCT) & (value[0] % N_NEUTRAL == 0)
    found: Mask = ((value == value[0]).all(axis=0) & ~may_rest) | unusable[probes].any(axis=0)
    return found


def _may_be_fractions(
    rows: Signals,
    firsts: NDArray[np.intp],
    stops: NDArray[np.intp],
    unusable: Mask,
    may_lapse: Mask,
) -> Mask:
    """Per cell: the most time that a small N could hold, against the least that is covered."""
    at = (may_lapse | (rows.value <= FRACTION_RANGE)).nonzero()[0]
    cell, size = stops.searchsorted(at, side="right"), np.abs(rows.value[at])
    time_ms, head_ms = rows.time_ms[at], rows.time_ms[firsts] % INTERVAL_MS
    to_end_ms = INTERVAL_MS - time_ms % INTERVAL_MS
    to_next_ms = rows.time_ms.take(at + 1, mode="clip") - time_ms
    lasts_ms = np.where(at + 1 == stops[cell], to_end_ms, to_next_ms)
    small = (rows.kind[at] == N_PCT) & (size > FRACTION_FLOOR) & (size <= FRACTION_RANGE)
    most_ms, least_ms = head_ms.copy(), rows.time_ms[stops - 1] % INTERVAL_MS - head_ms
    np.add.at(most_ms, cell, lasts_ms * (small | unusable[at]))
    np.subtract.at(least_ms, cell, lasts_ms * may_lapse[at])
    found: Mask = most_ms > long_ms(least_ms)
    return found
