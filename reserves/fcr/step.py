"""The step tests: power range (8.9), dead time and activation (8.10), hold (8.11), and 8.17."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from reserves.fcr import limits
from reserves.fcr.baseline import Response, baseline_ticks, lacks_rest, response_to
from reserves.fcr.curve import Curve, smoothed
from reserves.fcr.limits import Setting
from reserves.fcr.onset import dead_time_s
from reserves.fcr.plateaus import Step, find_steps
from reserves.fcr.recording import HARMLESS_GAP_S, Recording
from reserves.fcr.relay import find_jumps, least_visible_jump
from reserves.fcr.series import TICK_S, block_means, ticks, window_means
from reserves.fcr.verdicts import COVERAGE, Assessment, Criterion, Estimate, Limit, Rule, Verdict

Control = Literal["continuous", "relay"]

_LOW_PCT, _HIGH_PCT = 100 * limits.BAND_LOW, 100 * limits.BAND_HIGH
_BAND = Limit(_LOW_PCT, _HIGH_PCT)
# Twice the 10 mHz of 8.13, as a share of 200 mHz: the most that insensitivity can leave behind.
_MAX_LEFT_PCT = 10.0

FULL_STEPS = Rule("full_steps", "8.9 b", "", Limit(low=1))
MOBILISED = Rule("mobilised", "8.9 c viii", "%", _BAND)
STEP_HELD = Rule("step_held", "8.9 c v", "s", Limit(low=limits.HOLD_S))
RETURN_HELD = Rule("return_held", "8.9 c v", "s", Limit(low=limits.HOLD_S))
RELEASED = Rule("released", "8.9 c iv", "%", Limit(-_MAX_LEFT_PCT, _MAX_LEFT_PCT))
DEAD_TIME = Rule(
    "dead_time", "8.10 b", "s", Limit(high=limits.DEAD_TIME_S, strict=True), decimals=2
)
ACTIVATION = Rule("activation", "8.10 a", "s", Limit(high=limits.ACTIVATION_S, strict=True))
AT_15_S = Rule("at_15_s", "8.17 c iv", "%", Limit(low=50))
AT_30_S = Rule("at_30_s", "8.17 c iv", "%", _BAND)
OVERSHOOT = Rule("overshoot", "8.10 c", "%", Limit(high=_HIGH_PCT))
HOLD = Rule("hold", "8.11", "%", Limit(low=_LOW_PCT))
PRECISION = Rule("precision", "8.17 c iii", "MW", decimals=3)
RELAY_STEP = Rule("relay_step", "8.17 a", "MW", Limit(high=limits.RELAY_STEP_MW), decimals=3)

_TIMED = (DEAD_TIME, ACTIVATION, AT_15_S, AT_30_S, RELAY_STEP)
_ACTIVATED = ticks(limits.ACTIVATION_S)
_MINUTE = ticks(60)
_TEN_SECONDS = ticks(10)
# For the worst of many windows, which strays further than any one of them.
_WORST_COVERAGE = 3.0
# Stopwatch and logger may disagree by this much about 15 minutes.
_HOLD_TOLERANCE_S = 1.0


@dataclass(frozen=True)
class StepResult:
    step: Step
    expected_mw: float
    response: Response
    curve: Curve
    criteria: list[Criterion]
    mobilised_mw: float | None

    @property
    def is_full(self) -> bool:
        return _size(self.step) == "full"

    @property
    def is_small(self) -> bool:
        return _size(self.step) == "small"

    def measured(self, rule: Rule) -> Estimate | None:
        return next((c.estimate for c in self.criteria if c.rule.key == rule.key), None)


@dataclass(frozen=True)
class StepAssessment(Assessment):
    steps: list[StepResult]


def assess_steps(
    recording: Recording, setting: Setting, control: Control | None = None
) -> StepAssessment:
    """Judge every step away from 50 Hz. Without `control`, relay steps are looked for."""
    steps = [_assess(recording, s, setting, control) for s in find_steps(recording.deviation_mhz)]
    full = FULL_STEPS.require(sum(s.is_full for s in steps), "no_full_step" if steps else "no_step")
    each = [criterion for step in steps for criterion in step.criteria]
    return StepAssessment([*recording.criteria(), full, *each], steps)


def _size(step: Step) -> Literal["small", "full", "large"]:
    excess_mhz = round(abs(step.delta_f_mhz)) - limits.FULL_ACTIVATION_MHZ
    if abs(excess_mhz) <= limits.GENERATOR_ACCURACY_MHZ:
        return "full"
    return "large" if excess_mhz > 0 else "small"


def _assess(
    recording: Recording, step: Step, setting: Setting, control: Control | None
) -> StepResult:
    expected_mw = setting.reserve_mw(step.delta_f_mhz)
    response = response_to(step, recording.power_mw, expected_mw, recording.resolution_mw)
    held = min(step.held.end - step.held.start, ticks(limits.HOLD_S))
    dead_time = dead_time_s(response, held)
    curve = smoothed(response.after[:held], response, ticks(dead_time.value) if dead_time else 0)
    mobilised, *kept = _levels(response, held, abs(expected_mw), setting)
    mobilised = _if_seen(mobilised, step, recording)
    mobilised_mw = mobilised.estimate.value / 100 * expected_mw if mobilised.estimate else None

    is_full = _size(step) == "full"
    criteria = [
        _dead_time(dead_time, response),
        _activation(curve),
        _share_at(AT_15_S, limits.HALF_ACTIVATION_S, curve),
        # 8.17 c iv asks "at least" of a step of another size; the band is for 200 mHz.
        _share_at(
            AT_30_S if is_full else replace(AT_30_S, limit=Limit(low=_LOW_PCT)),
            limits.ACTIVATION_S,
            curve,
        ),
        *_relay_step(response, held, abs(expected_mw), control),
    ]
    if is_full:
        criteria += [
            _overshoot(response, held),
            mobilised,
            *kept,
            *_durations(step, recording),
            _released(step, response),
        ]
    criteria = [replace(_if_seen(c, step, recording), subject=step.label) for c in criteria]
    return StepResult(step, expected_mw, response, curve, criteria, mobilised_mw)


def _if_seen(criterion: Criterion, step: Step, recording: Recording) -> Criterion:
    """Withdraw a figure that the recording cannot support."""
    rule, start = criterion.rule, step.held.start
    if rule in (STEP_HELD, RETURN_HELD):
        return criterion
    if lacks_rest(step):
        return rule.unassessable("no_rest")
    end = step.after.end if rule is RELEASED and step.after else step.held.end
    if rule.key in [timed.key for timed in _TIMED]:
        if recording.is_coarse:
            return rule.unassessable("too_coarse")
        if not step.is_sharp:
            return rule.unassessable("slow_edge")
        end = start + _ACTIVATED + _TEN_SECONDS
        if recording.longest_gap_s(start - 1, start + _ACTIVATED):
            return rule.unassessable("gap")
    if recording.longest_gap_s(baseline_ticks(step).start, end) > HARMLESS_GAP_S:
        return rule.unassessable("gap")
    return criterion


def _percent(share: float, error: float, coverage: float = COVERAGE) -> Estimate:
    return Estimate.around(share, coverage * error).scaled(100)


def _levels(response: Response, held: int, reserve_mw: float, setting: Setting) -> list[Criterion]:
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


def _mobilised(response: Response, held: int) -> Criterion:
    """The stabilised power less the initial power (8.9 c ix)."""
    if held < _ACTIVATED + _TEN_SECONDS:
        return MOBILISED.unassessable("too_short")
    settled = response.after[min(max(held // 2, _ACTIVATED), _MINUTE) : held]
    estimate = _percent(settled.mean(), response.error_of_mean(len(settled)))
    return MOBILISED.judge(estimate, "wrong_sign" if estimate.high < -10 else "")


def _dead_time(estimate: Estimate | None, response: Response) -> Criterion:
    if response.before[-3:].mean() > 6 * response.noise.of_mean(3):
        return DEAD_TIME.unassessable("moved_first")
    if estimate:
        return DEAD_TIME.judge(estimate)
    if response.error_of_mean(ticks(3)) > 0.05:
        return DEAD_TIME.unassessable("within_noise")
    return Criterion(DEAD_TIME, Verdict.FAIL, reason="no_movement")


def _activation(curve: Curve) -> Criterion:
    estimate = curve.first_reaches_s(limits.BAND_LOW)
    if math.isinf(estimate.value) and len(curve.shares) <= _ACTIVATED:
        return ACTIVATION.unassessable("too_short")
    return ACTIVATION.judge(estimate, "never_reached" if math.isinf(estimate.value) else "")


def _share_at(rule: Rule, time_s: float, curve: Curve) -> Criterion:
    if len(curve.shares) < ticks(time_s + 2):
        return rule.unassessable("too_short")
    return rule.judge(curve.at(ticks(time_s)).scaled(100))


def _overshoot(response: Response, held: int) -> Criterion:
    """t2 ends on first entering the band, so a swing through it has to be over by 30 s."""
    if held < _MINUTE - ticks(_HOLD_TOLERANCE_S):
        return OVERSHOOT.unassessable("too_short")
    means = window_means(response.after[_ACTIVATED : min(held, _MINUTE)], ticks(5))
    return OVERSHOOT.judge(_percent(means.max(), response.error_of_mean(ticks(5)), _WORST_COVERAGE))


def _kept(response: Response, held: int, reserve_mw: float, setting: Setting) -> list[Criterion]:
    """Hold and precision. A step that was cut short can fail them, and cannot pass."""
    precision = replace(PRECISION, limit=Limit(high=setting.precision_mw))
    kept = response.after[_ACTIVATED:held]
    if len(kept) < _MINUTE:
        return [HOLD.unassessable("too_short"), precision.unassessable("too_short")]
    lowest = window_means(kept, _MINUTE).min()
    furthest = np.abs(block_means(kept, _TEN_SECONDS) - 1).max()
    furthest_error = _WORST_COVERAGE * response.error_of_mean(_TEN_SECONDS)
    criteria = [
        HOLD.judge(_percent(lowest, response.error_of_mean(_MINUTE), _WORST_COVERAGE)),
        precision.judge(
            Estimate(
                float(furthest), max(furthest - furthest_error, 0), furthest + furthest_error
            ).scaled(reserve_mw)
        ),
    ]
    if held * TICK_S >= limits.HOLD_S - _HOLD_TOLERANCE_S:
        return criteria
    return [
        c if c.verdict is Verdict.FAIL else c.rule.unassessable("too_short", c.estimate)
        for c in criteria
    ]


def _durations(step: Step, recording: Recording) -> list[Criterion]:
    def held(rule: Rule, duration_s: float) -> Criterion:
        slack_s = max(_HOLD_TOLERANCE_S, recording.period_s)
        if duration_s >= limits.HOLD_S - slack_s:
            reason = "clock_tolerance" if duration_s < limits.HOLD_S - TICK_S / 2 else ""
            return Criterion(rule, Verdict.PASS, Estimate.around(duration_s), reason)
        return rule.unassessable("too_short", Estimate.around(duration_s))

    if step.after is None:
        return [held(STEP_HELD, step.held.duration_s), RETURN_HELD.unassessable("no_return")]
    return [held(STEP_HELD, step.held.duration_s), held(RETURN_HELD, step.after.duration_s)]


def _released(step: Step, response: Response) -> Criterion:
    """What is still mobilised in the second minute after the return."""
    if step.after is None:
        return RELEASED.unassessable("no_return")
    returned = response.after[step.after.start - step.held.start : step.after.end - step.held.start]
    left = returned[_MINUTE : 2 * _MINUTE]
    if len(left) < _TEN_SECONDS:
        return RELEASED.unassessable("too_short")
    return RELEASED.judge(_percent(left.mean(), response.error_of_mean(len(left))))


def _relay_step(
    response: Response, held: int, reserve_mw: float, control: Control | None
) -> list[Criterion]:
    if control == "continuous":
        return []
    rising = np.concatenate((response.before[-ticks(2) :], response.after[: min(held, _MINUTE)]))
    jumps = find_jumps(rising, response.noise)
    if not jumps:
        if control is None:
            return []
        unseen_mw = least_visible_jump(response.noise) * reserve_mw
        criterion = RELAY_STEP.judge(Estimate(math.inf, 0, unseen_mw))
        return [replace(criterion, reason=criterion.reason or "no_jump")]
    largest_mw = max(jumps, key=lambda jump: jump.value).scaled(reserve_mw)
    criterion = RELAY_STEP.judge(largest_mw)
    if control is None and len(jumps) == 1 and criterion.verdict is not Verdict.PASS:
        # A battery can deliver everything within one sample, and is no relay.
        return [RELAY_STEP.unassessable("single_jump", largest_mw)]
    return [criterion]
