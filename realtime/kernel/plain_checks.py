"""Signs that a signal is not what it seems, for one unit and interval. They change no figure.

DN/257 has no such checks: they are ours. `plain` calls them, and `fast.checks` is their twin.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from math import floor
from typing import NamedTuple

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


def fraction_ms(requests: Sequence[Request]) -> int:
    """The longest run of N within -1..1 that is more than noise about the lower limit."""
    longest_ms = 0
    for within, run in groupby(requests, _within_one):
        moved = [(MICRO * r.n_pct, r.end_ms - r.start_ms) for r in run if r.n_pct and r.regulating]
        if within and moved:
            values = [value for value, _ in moved]
            level = Fraction(sum(abs(value) for value in values), len(values))
            noise = Fraction(sum(abs(b - a) for a, b in pairwise(values)), len(values))
            if level > rules.FRACTION_BEYOND_NOISE or level > 2 * noise:
                # A real signal creeps the last of the way to its limit, which is no sign.
                run_ms = sum(
                    held_ms for value, held_ms in moved if abs(value) > rules.FRACTION_FLOOR
                )
                longest_ms = max(longest_ms, run_ms)
    return longest_ms


def _within_one(request: Request) -> bool:
    return request.n_pct is not None and abs(request.n_pct) * MICRO <= rules.FRACTION_RANGE


def off_band_ms(requests: Sequence[Request], rrsc_mw: Fraction, rrss_mw: Fraction) -> int:
    """Time with a set-point over a quarter of the band outside it, where no ramp explains that."""
    margin_mw, total_ms = (rrsc_mw + rrss_mw) / 4, 0
    for start_ms, end_ms, n_pct, deviation_mw, regulating in requests:
        inside = -rrss_mw - margin_mw <= deviation_mw <= rrsc_mw + margin_mw
        if n_pct is None and regulating and not inside:
            edge_ms = rules.RAMP_MS if abs(deviation_mw) <= rules.BEYOND_ANY_RAMP_MW else 0
            total_ms += max(min(end_ms, INTERVAL_MS - edge_ms) - max(start_ms, edge_ms), 0)
    return total_ms


def interleaved(requests: Sequence[Request], brs_mw: Fraction) -> bool:
    """Two senders in turn: each jump undoes the one before, sooner than one sender could."""
    levels = [
        (r.start_ms, _position(r.deviation_mw, brs_mw) if r.regulating else 0)
        for r in requests
        if r.start_ms > 0
    ]
    jumps = [
        (from_ms, to_ms, new - old)
        for (from_ms, old), (to_ms, new) in pairwise(levels)
        if abs(new - old) > rules.SAME_POSITION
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


def contradicted(samples: Sequence[Request], rivals: Sequence[Request], brs_mw: Fraction) -> bool:
    """A rival lost to the sample of its time. A copy that is one cycle off fits a neighbour."""
    number_at = {sample.start_ms: number for number, sample in enumerate(samples)}
    for rival in rivals:
        number = number_at.get(rival.start_ms)
        # The neighbour of the first or the last lies in another interval.
        if number is None or (len(samples) > 2 and number in (0, len(samples) - 1)):
            continue
        near = [_position(s.deviation_mw, brs_mw) for s in samples[max(number - 1, 0) : number + 2]]
        position = _position(rival.deviation_mw, brs_mw)
        if max(min(near) - position, position - max(near)) > rules.SAME_POSITION:
            return True
    return False


def _position(deviation_mw: Fraction, brs_mw: Fraction) -> int:
    return floor(deviation_mw / brs_mw * MICRO)
