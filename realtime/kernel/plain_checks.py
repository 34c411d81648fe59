"""Signs that a signal is not what it seems, for one unit and interval. They change no figure.

DN/257 has no such checks: they are ours. `plain` calls them, and `fast.checks` is their twin.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from math import floor
from statistics import mean, median_low
from typing import NamedTuple

from connectors.model.limits import ORDINARY_HOLD_MS
from realtime.kernel import rules

INTERVAL_MS = 900_000
MICRO = 10**6


class Request(NamedTuple):
    """One value and one state, held from `start_ms` to `end_ms` after the interval's start."""

    start_ms: int
    end_ms: int
    n_pct: Fraction | None  # As it was sent, before clamping. None for a set-point.
    deviation_mw: Fraction
    regulating: bool
    grain_mw: Fraction  # What a set-point may have been rounded to.


class Band(NamedTuple):
    """As deviations from the NFa of the interval that is being checked."""

    lowest_mw: Fraction
    highest_mw: Fraction

    @property
    def brs_mw(self) -> Fraction:
        return self.highest_mw - self.lowest_mw


def fraction_ms(requests: Sequence[Request], knows_rests: bool) -> int:
    """The longest run of N within -1..1 that is more than noise about the lower limit."""
    # A signal that comes down to a limit which reads a little off passes through these.
    sent = (MICRO * r.n_pct for r in requests if r.n_pct)
    came_down = any(rules.FRACTION_RANGE < value <= rules.NEAR_LOWER_LIMIT for value in sent)
    longest_ms = 0
    for within, run in groupby(requests, _within_one):
        moved = [(MICRO * r.n_pct, r.end_ms - r.start_ms) for r in run if r.n_pct and r.regulating]
        if not (within and moved):
            continue
        values = [value for value, _ in moved]
        is_high = mean(map(abs, values)) > rules.FRACTION_BEYOND_NOISE
        is_high &= not (knows_rests and came_down)
        rest = median_low(values) if knows_rests and not is_high else 0
        noise = sum(abs(b - a) for a, b in pairwise(values))
        if is_high or sum(abs(value - rest) for value in values) > 2 * noise:
            # A real signal creeps the last of the way to its limit, which is no sign.
            away = (ms for v, ms in moved if min(abs(v), abs(v - rest)) > rules.FRACTION_FLOOR)
            longest_ms = max(longest_ms, sum(away))
    return longest_ms


def _within_one(request: Request) -> bool:
    return request.n_pct is not None and abs(request.n_pct) * MICRO <= rules.FRACTION_RANGE


def off_band_wh(
    requests: Sequence[Request], band: Band, before: Band | None, after: Band | None
) -> Fraction:
    """The energy of set-points over a quarter of the band outside it, that no ramp explains.

    Near each edge a set-point may be on its way from or to the band of the interval beside it.
    If that has no schedule, the set-points at the very edge show where the ramp ends.
    """
    outside, margin_mw = _outside(requests, band), _margin_mw(band)
    ramps = [r for r in outside if abs(r.deviation_mw) <= rules.BEYOND_ANY_RAMP_MW]
    edge_ms, ramp_ms = ORDINARY_HOLD_MS, rules.RAMP_MS
    first = before or [r.deviation_mw for r in ramps if r.start_ms < edge_ms]
    last = after or [r.deviation_mw for r in ramps if r.end_ms > INTERVAL_MS - edge_ms]
    total = Fraction(0)
    for from_ms, to_ms, allowed in (
        (0, ramp_ms, [*band, *first]),
        (ramp_ms, INTERVAL_MS - ramp_ms, [*band]),
        (INTERVAL_MS - ramp_ms, INTERVAL_MS, [*band, *last]),
    ):
        for r in outside:
            beyond_mw = max(min(allowed) - r.deviation_mw, r.deviation_mw - max(allowed))
            held_ms = min(r.end_ms, to_ms) - max(r.start_ms, from_ms)
            total += max(beyond_mw - margin_mw, 0) * max(held_ms, 0)
    return total * MICRO / 3_600_000


def off_band_ms(requests: Sequence[Request], band: Band) -> int:
    """In place of `off_band_wh`, before version 4 of the rules."""
    total_ms = 0
    for r in _outside(requests, band):
        edge_ms = rules.RAMP_MS if abs(r.deviation_mw) <= rules.BEYOND_ANY_RAMP_MW else 0
        total_ms += max(min(r.end_ms, INTERVAL_MS - edge_ms) - max(r.start_ms, edge_ms), 0)
    return total_ms


def _outside(requests: Sequence[Request], band: Band) -> list[Request]:
    lowest_mw, highest_mw = band.lowest_mw - _margin_mw(band), band.highest_mw + _margin_mw(band)
    setpoints = (r for r in requests if r.n_pct is None and r.regulating)
    return [r for r in setpoints if not lowest_mw <= r.deviation_mw <= highest_mw]


def _margin_mw(band: Band) -> Fraction:
    return Fraction(floor(band.brs_mw * MICRO / 4), MICRO)


def may_rest_at(request: Request, band: Band) -> bool:
    """A sound signal can stand still for hours at its limits, and at its neutral point."""
    limits = band if request.n_pct is None else (-band.brs_mw / 2, band.brs_mw / 2)
    nearest_mw = min(abs(request.deviation_mw - point) for point in (0, *limits))
    return nearest_mw * MICRO <= band.brs_mw * rules.NEAR_POSITION


def grain_mw(setpoint_mw: Fraction | None) -> Fraction:
    fits = (w for w in rules.GRAINS_W if setpoint_mw is not None and setpoint_mw * MICRO % w == 0)
    return Fraction(max(fits, default=0), MICRO)


def interleaved(requests: Sequence[Request], brs_mw: Fraction) -> bool:
    """Two senders in turn: each jump undoes the one before, sooner than one sender could."""
    levels = [
        (r, _position(r.deviation_mw, brs_mw) if r.regulating else 0)
        for r in requests
        if r.start_ms > 0
    ]
    jumps = [
        (one.start_ms, other.start_ms, new - old)
        for (one, old), (other, new) in pairwise(levels)
        if abs(new - old) > _tolerance(one, other, brs_mw)
    ]
    round_trips = 0
    for (left_ms, away_ms, out), (turned_ms, back_ms, back) in pairwise(jumps):
        if 4 * abs(out + back) >= abs(out):
            round_trips = 0
        elif min(away_ms - left_ms, back_ms - turned_ms) < rules.CROWDED_MS:
            round_trips += back_ms - left_ms <= rules.ROUND_TRIP_MS
        if round_trips >= rules.ROUND_TRIPS:
            return True
    return False


def contradicted(
    samples: Sequence[Request], rivals: Sequence[Request], brs_mw: Fraction, mean_ms: int
) -> bool:
    """A rival lost to the sample of its time.

    A copy that is one cycle off fits a neighbour. One that has means, over at most `mean_ms`, fits
    among the samples that are no further away than its own next row.
    """
    times = [sample.start_ms for sample in samples]
    level_at = {sample.start_ms: _position(sample.deviation_mw, brs_mw) for sample in samples}
    rivals = [r for r in rivals if r.start_ms in level_at]
    others = {
        r.start_ms for r in rivals if _position(r.deviation_mw, brs_mw) != level_at[r.start_ms]
    }
    for rival in rivals:
        at_ms, number = rival.start_ms, times.index(rival.start_ms)
        step_ms = min(min((abs(ms - at_ms) for ms in others - {at_ms}), default=0), mean_ms)
        from_ms, to_ms = at_ms - step_ms, at_ms + step_ms
        first = min(bisect_left(times, from_ms), number - 1)
        stop = max(bisect_right(times, to_ms), number + 2)
        # The rest of what it might fit lies in another interval.
        reaches_out = first < 0 or stop > len(times) or from_ms < 0 or to_ms >= INTERVAL_MS
        if reaches_out and len(times) > 2:
            continue
        near = [_position(s.deviation_mw, brs_mw) for s in samples[max(first, 0) : stop]]
        position = _position(rival.deviation_mw, brs_mw)
        tolerance = _tolerance(rival, samples[number], brs_mw)
        if max(min(near) - position, position - max(near)) > tolerance:
            return True
    return False


def _tolerance(one: Request, other: Request, brs_mw: Fraction) -> int:
    """Rounding moves a value by less than its grain."""
    return max(rules.SAME_POSITION, _position(max(one.grain_mw, other.grain_mw), brs_mw) - 1)


def _position(deviation_mw: Fraction, brs_mw: Fraction) -> int:
    return floor(deviation_mw / brs_mw * MICRO)
