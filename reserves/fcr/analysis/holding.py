"""What a step shows once it is activated: its level (8.9), hold (8.11) and precision (8.17)."""

from dataclasses import replace

import numpy as np

from reserves.fcr import limits
from reserves.fcr.analysis.baseline import Response
from reserves.fcr.analysis.envelope import worst_of
from reserves.fcr.analysis.plateaus import Step
from reserves.fcr.limits import Setting
from reserves.fcr.series import TICK_S, ticks, window_means
from reserves.fcr.verdicts import COVERAGE, Criterion, Estimate, Limit, Rule, Verdict

BAND = Limit(100 * limits.BAND_LOW, 100 * limits.BAND_HIGH)
# Twice the 10 mHz of 8.13, as a share of 200 mHz: the most that insensitivity can leave behind.
_MAX_LEFT_PCT = 10.0

MOBILISED = Rule("mobilised", "8.9 c viii", "%", BAND)
STEP_HELD = Rule("step_held", "8.9 c v", "s", Limit(low=limits.HOLD_S))
RETURN_HELD = Rule("return_held", "8.9 c v", "s", Limit(low=limits.HOLD_S))
RELEASED = Rule("released", "8.9 c iv", "%", Limit(-_MAX_LEFT_PCT, _MAX_LEFT_PCT))
OVERSHOOT = Rule("overshoot", "8.10 c", "%", Limit(high=BAND.high))
HOLD = Rule("hold", "8.11", "%", Limit(low=BAND.low))
PRECISION = Rule("precision", "8.17 c iii", "MW", decimals=3)

_ACTIVATED, _MINUTE, _TEN_SECONDS = ticks(limits.ACTIVATION_S), ticks(60), ticks(10)
# For the worst of some dozens of means, which strays further than any one of them.
_WORST_COVERAGE = 3.5
# Stopwatch and logger may disagree by this much about 15 minutes.
_HOLD_TOLERANCE_S = 1.0


def levels(response: Response, held: int, reserve_mw: float, setting: Setting) -> list[Criterion]:
    """Stabilised power, hold and precision, none of them failed by a possible drift."""
    slope = response.possible_drift * np.arange(len(response.after))
    recorded, levelled = (
        [_mobilised(each, held), *_kept(each, held, reserve_mw, setting)]
        for each in (response, replace(response, after=response.after - slope))
    )
    return [
        c.rule.unassessable("drift_or_fade", c.estimate)
        if c.verdict is Verdict.FAIL and other.verdict is not Verdict.FAIL
        else c
        for c, other in zip(recorded, levelled, strict=True)
    ]


def overshoot(response: Response, held: int) -> Criterion:
    """t2 ends on first entering the band, so a swing through it has to be over by 30 s."""
    if held < _MINUTE - ticks(_HOLD_TOLERANCE_S):
        return OVERSHOOT.unassessable("too_short")
    highest = window_means(response.after[_ACTIVATED : min(held, _MINUTE)], ticks(5)).max()
    error = response.error_of_mean(ticks(5), _MINUTE)
    estimate = Estimate(highest, highest - _WORST_COVERAGE * error, highest + COVERAGE * error)
    return OVERSHOOT.judge(estimate.scaled(100))


def durations(step: Step, period_s: float) -> list[Criterion]:
    def held(rule: Rule, duration_s: float) -> Criterion:
        if duration_s >= limits.HOLD_S - max(_HOLD_TOLERANCE_S, period_s):
            reason = "clock_tolerance" if duration_s < limits.HOLD_S - TICK_S / 2 else ""
            return Criterion(rule, Verdict.PASS, Estimate.around(duration_s), reason)
        return rule.unassessable("too_short", Estimate.around(duration_s))

    if step.after is None:
        return [held(STEP_HELD, step.held.duration_s), RETURN_HELD.unassessable("no_return")]
    return [held(STEP_HELD, step.held.duration_s), held(RETURN_HELD, step.after.duration_s)]


def released(step: Step, response: Response) -> Criterion:
    """What is still mobilised in the second minute after the return."""
    if step.after is None:
        return RELEASED.unassessable("no_return")
    first, end = (tick - step.held.start for tick in (step.after.start, step.after.end))
    left = response.after[first:end][_MINUTE : 2 * _MINUTE]
    if len(left) < _TEN_SECONDS:
        return RELEASED.unassessable("too_short")
    margin = COVERAGE * response.error_of_mean(len(left), first + 2 * _MINUTE)
    return RELEASED.judge(Estimate.around(left.mean(), margin).scaled(100))


def _mobilised(response: Response, held: int) -> Criterion:
    """The stabilised power less the initial power (8.9 c ix)."""
    if held < _ACTIVATED + _TEN_SECONDS:
        return MOBILISED.unassessable("too_short")
    settled = response.after[min(max(held // 2, _ACTIVATED), _MINUTE) : held]
    margin = COVERAGE * response.error_of_mean(len(settled), held // 2)
    estimate = Estimate.around(settled.mean(), margin).scaled(100)
    return MOBILISED.judge(estimate, "wrong_sign" if estimate.high < -10 else "")


def _kept(response: Response, held: int, reserve_mw: float, setting: Setting) -> list[Criterion]:
    """Hold and precision. A step that was cut short can fail them, and cannot pass."""
    precision = replace(PRECISION, limit=Limit(high=setting.precision_mw))
    kept = response.after[_ACTIVATED:held]
    if len(kept) < _MINUTE:
        return [HOLD.unassessable("too_short"), precision.unassessable("too_short")]
    lowest, error = window_means(kept, _MINUTE).min(), response.error_of_mean(_MINUTE, held)
    hold = Estimate(lowest, lowest - COVERAGE * error, lowest + _WORST_COVERAGE * error)
    # So short a mean that an oscillation counts by its amplitude.
    either_way = (worst_of(sign * (kept - 1), response, held, 3) for sign in (1, -1))
    furthest = max(either_way, key=lambda each: each.high)
    criteria = [
        HOLD.judge(hold.scaled(100)),
        precision.judge(replace(furthest, low=max(furthest.low, 0)).scaled(reserve_mw)),
    ]
    if held * TICK_S >= limits.HOLD_S - _HOLD_TOLERANCE_S:
        return criteria
    return [
        c if c.verdict is Verdict.FAIL else c.rule.unassessable("too_short", c.estimate)
        for c in criteria
    ]
