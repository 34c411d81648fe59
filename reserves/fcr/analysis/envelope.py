"""The area that a response must stay in (8.10 c), and the furthest that one strays from a bound."""

from dataclasses import replace

import numpy as np

from reserves.fcr import limits
from reserves.fcr.analysis.baseline import Response
from reserves.fcr.series import Floats, tick_times_s, ticks, window_means
from reserves.fcr.verdicts import COVERAGE, Criterion, Estimate, Limit, Rule, Verdict

ENVELOPE = Rule("envelope", "8.10 c", "%", Limit(high=0))
_HALF, _TOLERANCE = 0.5, 1 - limits.BAND_LOW
_HALF_TICK, _FULL_TICK = ticks(limits.HALF_ACTIVATION_S), ticks(limits.ACTIVATION_S)
_SIZES = (1, 3, 10, 20, 100)  # Ticks in a mean.
# For the worst of thousands of means, which strays further than any one of them.
_WORST_SIGMAS = 5.0
_LINE_SIZE = ticks(2)


def floor_of(time_s: Floats) -> Floats:
    """Before 15 s it is our own: the line from 0 at 2 s to 50 %, less the 5 points of 8.10 a."""
    times_s = (limits.DEAD_TIME_S, limits.HALF_ACTIVATION_S, limits.ACTIVATION_S)
    line = np.interp(time_s, times_s, (0, _HALF, limits.BAND_LOW))
    return np.asarray(line - _TOLERANCE * (time_s < limits.HALF_ACTIVATION_S))


def worst_of(excess: Floats, response: Response, until: int, size: int) -> Estimate:
    """The largest mean of `size` ticks. Means of other lengths can prove it to be more."""

    def largest(size: int) -> float:
        return float(window_means(excess, size).max())

    least = max(
        largest(each) - _WORST_SIGMAS * response.error_of_mean(each, until)
        for each in {*_SIZES, size}
        if each <= len(excess)
    )
    value = max(largest(size), least)
    return Estimate(value, least, value + COVERAGE / 2 * response.error_of_mean(size, until))


def envelope(response: Response, held: int, delay_s: float, *, has_ceiling: bool) -> Criterion:
    """It fails under what the text requires. Leaving the rest of our area is the TSO's to judge.

    The recording may show the response up to `delay_s` late.
    """
    if held < _FULL_TICK:
        return ENVELOPE.unassessable("too_short")
    shares, time_s = response.after[:held], tick_times_s(held)
    under = floor_of(time_s) - shares

    def worst(excess: Floats, until: int) -> Estimate:
        return worst_of(excess, response, until, _LINE_SIZE).scaled(100)

    line = worst(under[_HALF_TICK:_FULL_TICK], _FULL_TICK)
    # The line climbs by 3 points a second, and a response that is near it by about as much.
    line = replace(line, low=line.low - 5 * delay_s)
    required = [
        line,
        worst(_HALF - shares[min(_HALF_TICK + ticks(delay_s), held - _LINE_SIZE) :], held),
    ]
    ours = {
        "wrong_way_start": worst(-_TOLERANCE - shares[:_HALF_TICK], _HALF_TICK),
        "slow_start": worst(under[:_HALF_TICK], _HALF_TICK),
    }
    if has_ceiling:
        ours["early_peak"] = worst(shares[:_FULL_TICK] - limits.BAND_HIGH, _FULL_TICK)
    if held >= _FULL_TICK + _LINE_SIZE:
        outside = np.maximum(under, shares - limits.BAND_HIGH) if has_ceiling else under
        ours["leaves_band"] = worst(outside[_FULL_TICK:], held)
    found = ENVELOPE.judge(max(required, key=lambda e: (e.low > 0, e.high)), "under_the_line")
    left = next(((reason, by) for reason, by in ours.items() if by.low > 0), None)
    return ENVELOPE.unassessable(*left) if left and found.verdict is not Verdict.FAIL else found
