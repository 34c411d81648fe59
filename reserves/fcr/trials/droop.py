"""The staircase: droop and linearity (8.12), and insensitivity (8.13)."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from reserves.fcr import limits
from reserves.fcr.analysis.noise import Noise, rounding_floor
from reserves.fcr.analysis.plateaus import Plateau, find_plateaus
from reserves.fcr.analysis.relay import Control
from reserves.fcr.limits import Setting
from reserves.fcr.recording.gridded import HARMLESS_GAP_S, Recording
from reserves.fcr.recording.metering import without_spikes
from reserves.fcr.series import Floats, block_means, detrended, tick_times_s, ticks
from reserves.fcr.verdicts import COVERAGE, Assessment, Criterion, Estimate, Limit, Rule, Verdict

_STAIRS = len(limits.STAIR_DIRECTIONS)
_DIRECTIONS = np.array(limits.STAIR_DIRECTIONS)
# The stairs that reach one frequency from below and from above: +50, +100, +150, 0, -50 mHz...
_RISING, _FALLING = np.array([(0, 6), (1, 5), (2, 4), (15, 7), (14, 8), (13, 9), (12, 10)]).T
# The end of each plateau that is averaged: whichever of these leaves the least doubt.
_AVERAGED_SHARES = (1 / 2, 1 / 3, 1 / 4, 1 / 6)
_MAX_LACKING_MHZ = 1.5
_WORST_SIGMAS = 4.0  # For the furthest of 16 stairs, by an error that only 7 pairs show.

STAIRCASE = Rule("staircase", "8.12 c", "", Limit(low=_STAIRS))
DROOP_ERROR = Rule("droop_error", "8.12 e", "%", Limit(high=limits.DROOP_ERROR_PCT, strict=True))
SIDE_ERRORS = {
    sign: Rule(f"droop_error_{side}", "8.12 a", "%", DROOP_ERROR.limit)
    for sign, side in ((1, "above"), (-1, "below"))
}
# The text gives no limit. A stair may be as far off as insensitivity may put it.
LINEARITY = Rule("linearity", "8.2.4, 8.12 a", "mHz", Limit(high=limits.INSENSITIVITY_MHZ))
INSENSITIVITY = Rule("insensitivity", "8.13", "mHz", Limit(high=limits.INSENSITIVITY_MHZ))


@dataclass(frozen=True)
class Loop:
    """The frequency-power graph of 8.13: a point for each stair."""

    deviation_mhz: Floats
    recorded_mw: Floats
    power_mw: Floats  # Less the drift.
    mw_per_mhz: Estimate
    width_mw: Estimate
    sides_mw_per_mhz: dict[int, Estimate]  # By the sign of the deviation.
    off_the_line_mw: Estimate  # Of the stair furthest from its branch.


@dataclass(frozen=True)
class DroopAssessment(Assessment):
    loop: Loop | None = None
    droop_pct: float | None = None
    insensitivity_mhz: float | None = None


def assess_droop(
    recording: Recording, setting: Setting, control: Control | None = None
) -> DroopAssessment:
    stairs = _longest_staircase(find_plateaus(recording.deviation_mhz))
    criteria = [*recording.criteria(), STAIRCASE.require(len(stairs), "no_staircase")]

    def unassessable(reason: str) -> DroopAssessment:
        missing = [rule.unassessable(reason) for rule in (DROOP_ERROR, INSENSITIVITY)]
        return DroopAssessment(criteria + missing)

    if len(stairs) < _STAIRS:
        return unassessable("no_staircase")
    if recording.longest_gap_s(stairs[0].start, stairs[-1].end) > HARMLESS_GAP_S:
        return unassessable("gap")
    loop = _stabilised_loop(recording, stairs, setting)
    if loop is None:
        return unassessable("not_stabilised")

    error, droop_pct = droop_error(DROOP_ERROR, loop.mw_per_mhz, setting)
    if loop.mw_per_mhz.low <= 0:
        no_slope = INSENSITIVITY.unassessable(error.reason)
        return DroopAssessment([*criteria, error, no_slope], loop, droop_pct)
    line = [error, *_straightness(loop, setting, control)]
    half = loop.width_mw.scaled(0.5 / loop.mw_per_mhz.value)
    if half.high < -limits.INSENSITIVITY_MHZ / 5:
        # Power ahead of the frequency is no hysteresis: something else moved the load.
        return DroopAssessment(
            [*criteria, *line, INSENSITIVITY.unassessable("reversed_loop")], loop, droop_pct
        )
    half = Estimate(max(half.value, 0), max(half.low, 0), max(half.high, 0))
    criteria += [*line, INSENSITIVITY.judge(half)]
    return DroopAssessment(criteria, loop, droop_pct, half.value)


def _straightness(loop: Loop, setting: Setting, control: Control | None) -> list[Criterion]:
    """One slope can hide a dead band, or two halves that differ."""
    sides = [
        droop_error(SIDE_ERRORS[s], slope, setting)[0] for s, slope in loop.sides_mw_per_mhz.items()
    ]
    straight = LINEARITY.judge(loop.off_the_line_mw.scaled(1 / loop.mw_per_mhz.value))
    within_a_step = loop.off_the_line_mw.low <= limits.RELAY_STEP_MW / 2
    if control == "relay" and within_a_step and straight.verdict is Verdict.FAIL:
        straight = LINEARITY.unassessable("relay_stairs", straight.estimate)
    return [*sides, straight]


def droop_error(
    rule: Rule, mw_per_mhz: Estimate, setting: Setting
) -> tuple[Criterion, float | None]:
    """|measured - set| / set (8.12 e), and the measured droop where the power responds at all."""
    slope = mw_per_mhz.scaled(1 / setting.mw_per_mhz)
    if slope.high < -0.1:
        return Criterion(rule, Verdict.FAIL, reason="wrong_sign"), setting.droop_pct / slope.value
    if slope.high < 0.1:
        return Criterion(rule, Verdict.FAIL, reason="no_movement"), None
    if slope.low <= 0:
        if slope.high < 0.5:
            return Criterion(rule, Verdict.FAIL, reason="no_movement"), None
        return rule.unassessable("within_noise"), None
    value, *bounds = (100 * (1 / each - 1) for each in (slope.value, slope.low, slope.high))
    least = 0 if bounds[0] * bounds[1] <= 0 else min(map(abs, bounds))
    error_pct = Estimate(abs(value), least, max(map(abs, bounds)))
    return rule.judge(error_pct), setting.droop_pct / slope.value


def _longest_staircase(plateaus: list[Plateau]) -> list[Plateau]:
    """The plateau after each stair, for as far as the programme of 8.12 c was followed."""
    longest: list[Plateau] = []
    for first in (index for index, plateau in enumerate(plateaus) if plateau.is_nominal):
        stairs = []
        for (last, plateau), direction in zip(
            pairwise(plateaus[first:]), _DIRECTIONS, strict=False
        ):
            error_mhz = plateau.level_mhz - last.level_mhz - direction * limits.STAIR_MHZ
            if abs(error_mhz) > limits.GENERATOR_ACCURACY_MHZ + 1:
                break
            stairs.append(plateau)
        longest = max(longest, stairs, key=len)
    if len(longest) == _STAIRS:
        # The recording may go on long after the last stair, and the load with it.
        last, usual = longest[-1], max(stair.end - stair.start for stair in longest[:-1])
        longest[-1] = Plateau(last.start, min(last.end, last.start + usual), last.level_mhz)
    return longest


def _stabilised_loop(recording: Recording, stairs: list[Plateau], setting: Setting) -> Loop | None:
    """None if the power was still on its way when the next stair came (8.12 d)."""
    power_mw = without_spikes(recording.power_mw)
    reserve_mw = setting.reserve_mw(limits.FULL_ACTIVATION_MHZ)
    lag_s = _mean_lag_s(power_mw, stairs, reserve_mw)
    halves = [power_mw[(stair.start + stair.end) // 2 : stair.end] for stair in stairs]
    hidden_mw = float(np.median([recording.grain.hides_mw(half, reserve_mw) for half in halves]))
    candidates = []
    for share in _AVERAGED_SHARES:
        spans = [slice(s.end - max(round((s.end - s.start) * share), 4), s.end) for s in stairs]
        ends = [power_mw[span] for span in spans]
        quiet = np.concatenate([detrended(end)[0] for end in ends])
        noise = Noise(quiet, rounding_floor(hidden_mw / reserve_mw) * reserve_mw)
        count = min(map(len, ends))
        # Slow noise is half lost with each trend, so it is measured over a part of the window.
        error_mw = max(noise.of_mean(count), noise.of_mean(count / 5) / math.sqrt(5))
        # The power's last approach is taken as a lag. What it lacks widens the loop falsely.
        approach = np.exp(-tick_times_s(count) / lag_s)
        terms = np.column_stack((-approach, np.ones(count)))
        weights = np.linalg.pinv(terms)[0] * approach.mean()
        lacking_mw = Estimate.around(
            float(weights @ (_DIRECTIONS @ [end[-count:] for end in ends])) / _STAIRS,
            COVERAGE * error_mw * math.sqrt(count / _STAIRS) * math.hypot(*weights),
        )
        doubt_mw = max(-lacking_mw.low, lacking_mw.high)
        candidates.append((doubt_mw, lacking_mw.value, spans, error_mw))

    doubt_mw, lacks_mw, spans, error_mw = min(candidates, key=lambda c: c[0] + c[3] / 2)
    if doubt_mw > _MAX_LACKING_MHZ * setting.mw_per_mhz:
        return None
    loop = _loop(
        np.array([stair.level_mhz for stair in stairs]),
        np.array([power_mw[span].mean() for span in spans]),
        np.array([(span.start + span.stop) / 2 for span in spans]),
        error_mw,
    )
    width = loop.width_mw
    low, high = width.low - 2 * max(lacks_mw, 0), width.high - 2 * min(lacks_mw, 0)
    return replace(loop, width_mw=Estimate(width.value, low, high))


def _mean_lag_s(power_mw: Floats, stairs: list[Plateau], reserve_mw: float) -> float:
    """How long the power trails the frequency, from the average of the stairs."""
    count = min(stair.end - stair.start for stair in stairs)
    average_mw = _DIRECTIONS @ [power_mw[stair.start :][:count] for stair in stairs] / _STAIRS
    per_second = block_means(average_mw, ticks(1))
    lacking = np.abs(per_second - per_second[len(per_second) * 3 // 4 :].mean())
    # A plant that hardly moves has no lag to speak of.
    return max(float(lacking.sum()) / max(float(lacking[0]), reserve_mw / 20), 1.0)


def _loop(deviation_mhz: Floats, recorded_mw: Floats, centres: Floats, error_mw: float) -> Loop:
    """Every result is a weighted sum of the means, so its error follows from the weights."""
    means = np.eye(_STAIRS)
    # Each frequency is met twice. The difference is the loop's width, plus the drift between.
    apart = np.column_stack((np.ones(len(_RISING)), centres[_FALLING] - centres[_RISING]))
    lines = np.column_stack((deviation_mhz, _DIRECTIONS, np.ones(_STAIRS)))
    branches = np.linalg.pinv(lines)
    levelled = means - np.outer(deviation_mhz, branches[0])  # A generator repeats only to 5 mHz.
    differences = levelled[_FALLING] - levelled[_RISING]
    width, drift = np.linalg.pinv(apart) @ differences
    without_drift = means - np.outer(centres - centres[0], drift)
    slope = branches[0] @ without_drift

    scatter_mw = (differences - apart @ np.array([width, drift])) @ recorded_mw
    error_mw = max(error_mw, math.sqrt(scatter_mw @ scatter_mw / (len(apart) - 2) / 2))

    def estimate(weights: Floats) -> Estimate:
        return Estimate.around(
            float(weights @ recorded_mw), COVERAGE * error_mw * math.hypot(*weights)
        )

    power_mw = without_drift @ recorded_mw
    sides = {}
    for sign in SIDE_ERRORS:
        own = sign * deviation_mhz > -limits.STAIR_MHZ / 2
        sides[sign] = estimate(np.linalg.pinv(lines[own])[0] @ without_drift[own])
    off_mw = np.abs(power_mw - lines @ branches @ power_mw).max()
    off = Estimate(off_mw, max(off_mw - _WORST_SIGMAS * error_mw, 0), off_mw + 1.5 * error_mw)
    return Loop(deviation_mhz, recorded_mw, power_mw, estimate(slope), estimate(width), sides, off)
