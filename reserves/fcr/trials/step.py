"""The step tests: power range (8.9), dead time and activation (8.10), hold (8.11), and 8.17."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from reserves.fcr import limits
from reserves.fcr.analysis import holding
from reserves.fcr.analysis.baseline import Response, baseline_ticks, lacks_rest, response_to
from reserves.fcr.analysis.curve import Curve, smoothed
from reserves.fcr.analysis.envelope import ENVELOPE, envelope
from reserves.fcr.analysis.holding import BAND, RELEASED, RETURN_HELD, STEP_HELD
from reserves.fcr.analysis.onset import Onset, onset_of
from reserves.fcr.analysis.plateaus import Step, find_steps
from reserves.fcr.analysis.relay import RELAY_STEP, Control, relay_step
from reserves.fcr.limits import Setting
from reserves.fcr.recording.gridded import HARMLESS_GAP_S, Recording
from reserves.fcr.series import TICK_S, ticks
from reserves.fcr.verdicts import Assessment, Criterion, Estimate, Limit, Rule, Verdict

FULL_STEPS = Rule("full_steps", "8.9 b", "", Limit(low=1))
DEAD_TIME = Rule(
    "dead_time", "8.10 b", "s", Limit(high=limits.DEAD_TIME_S, strict=True), decimals=2
)
ACTIVATION = Rule("activation", "8.10 a", "s", Limit(high=limits.ACTIVATION_S, strict=True))
AT_15_S = Rule("at_15_s", "8.17 c iv", "%", Limit(low=50))
AT_30_S = Rule("at_30_s", "8.17 c iv", "%", BAND)
_TIMED = {rule.key for rule in (DEAD_TIME, ACTIVATION, AT_15_S, AT_30_S, ENVELOPE, RELAY_STEP)}

_ACTIVATED = ticks(limits.ACTIVATION_S)
_LONGEST_TIMED_GAP_S = 0.45  # Three lost rows.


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


class _Slack(NamedTuple):
    """How much longer and shorter a time from the step may truly be than it reads."""

    longer_s: float
    shorter_s: float

    @classmethod
    def of(cls, step: Step, recording: Recording, response: Response) -> "_Slack":
        start = step.held.start
        lost_s = max(recording.longest_gap_s(start - 1, start + ticks(3)) - TICK_S, 0)
        either_s = response.noise.blur_s + lost_s
        early_s = max(step.began_s, recording.unrecorded_s(start))
        return cls(early_s + either_s, step.ended_s + either_s)

    def widened(self, time_s: Estimate) -> Estimate:
        low = max(time_s.low - self.shorter_s, 0)
        return Estimate(max(time_s.value, 0), low, max(time_s.high, 0) + self.longer_s)


def _assess(
    recording: Recording, step: Step, setting: Setting, control: Control | None
) -> StepResult:
    expected_mw = setting.reserve_mw(step.delta_f_mhz)
    response = response_to(step, recording, expected_mw)
    held = min(step.held.end - step.held.start, ticks(limits.HOLD_S))
    onset, slack = onset_of(response, held), _Slack.of(step, recording, response)
    curve = smoothed(response.after[:held], response, ticks(onset.time_s.value) if onset else 0)
    mobilised, *kept = holding.levels(response, held, abs(expected_mw), setting)
    mobilised = _if_seen(mobilised, step, recording)
    mobilised_mw = mobilised.estimate.value / 100 * expected_mw if mobilised.estimate else None
    is_full = _size(step) == "full"
    # 8.17 c iv asks "at least" of a step of another size; the band is for 200 mHz.
    at_30_s = AT_30_S if is_full else replace(AT_30_S, limit=Limit(low=BAND.low))
    criteria = [
        _dead_time(onset, response, slack),
        _activation(curve, slack),
        _share_at(AT_15_S, limits.HALF_ACTIVATION_S, curve, slack),
        _share_at(at_30_s, limits.ACTIVATION_S, curve, slack),
        envelope(response, held, slack.shorter_s, has_ceiling=is_full),
        *relay_step(step, response, abs(expected_mw), control),
    ]
    if is_full:
        criteria += [
            holding.overshoot(response, held),
            mobilised,
            *kept,
            *holding.durations(step, recording.period_s),
            holding.released(step, response),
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
    if rule.key in _TIMED:
        if recording.is_coarse:
            return rule.unassessable("too_coarse")
        if not step.is_sharp:
            return rule.unassessable("slow_edge")
        if recording.unrecorded_s(start) > limits.DEAD_TIME_S:
            return rule.unassessable("by_exception")
        if recording.longest_gap_s(start - 1, start + _ACTIVATED) > _LONGEST_TIMED_GAP_S:
            return rule.unassessable("gap")
        end = end if rule is ENVELOPE else start + _ACTIVATED + ticks(10)
    if recording.longest_gap_s(baseline_ticks(step).start, end) > HARMLESS_GAP_S:
        return rule.unassessable("gap")
    return criterion


def _dead_time(onset: Onset | None, response: Response, slack: _Slack) -> Criterion:
    if response.before[-3:].mean() > 6 * response.error_of_mean(3, 0):
        return DEAD_TIME.unassessable("moved_first")
    if onset:
        criterion = DEAD_TIME.judge(slack.widened(onset.time_s))
        return replace(criterion, reason=onset.preceded_by or criterion.reason)
    if response.error_of_mean(ticks(3)) > 0.05:
        return DEAD_TIME.unassessable("within_noise")
    return Criterion(DEAD_TIME, Verdict.FAIL, reason="no_movement")


def _activation(curve: Curve, slack: _Slack) -> Criterion:
    estimate = slack.widened(curve.first_reaches_s(limits.BAND_LOW))
    if math.isinf(estimate.value) and len(curve.shares) <= _ACTIVATED:
        return ACTIVATION.unassessable("too_short")
    return ACTIVATION.judge(estimate, "never_reached" if math.isinf(estimate.value) else "")


def _share_at(rule: Rule, time_s: float, curve: Curve, slack: _Slack) -> Criterion:
    if len(curve.shares) < ticks(time_s + slack.shorter_s + 2):
        return rule.unassessable("too_short")
    shifts_s = (0, -min(slack.longer_s, time_s), slack.shorter_s)
    shares = [curve.at(ticks(time_s + shift_s)) for shift_s in shifts_s]
    low, high = min(each.low for each in shares), max(each.high for each in shares)
    return rule.judge(Estimate(shares[0].value, low, high).scaled(100))
