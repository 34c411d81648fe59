"""The staircase: droop (8.12) and insensitivity (8.13)."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from reserves.fcr import limits
from reserves.fcr.baseline import Noise, rounding_floor, without_spikes
from reserves.fcr.limits import Setting
from reserves.fcr.plateaus import Plateau, find_plateaus
from reserves.fcr.recording import HARMLESS_GAP_S, Recording
from reserves.fcr.series import Floats, detrended
from reserves.fcr.verdicts import COVERAGE, Assessment, Criterion, Estimate, Limit, Rule, Verdict

_STAIRS = len(limits.STAIR_DIRECTIONS)
_DIRECTIONS = np.array(limits.STAIR_DIRECTIONS)
# The stairs that reach one frequency from below and from above: +50, +100, +150, 0, -50 mHz...
_RISING, _FALLING = np.array([(0, 6), (1, 5), (2, 4), (15, 7), (14, 8), (13, 9), (12, 10)]).T
# The end of each plateau that is averaged: the first of these in which the power has stopped.
_AVERAGED_SHARES = (1 / 2, 1 / 3, 1 / 4, 1 / 6)
_MAX_CREEP_MHZ = 0.25

STAIRCASE = Rule("staircase", "8.12 c", "", Limit(low=_STAIRS))
DROOP_ERROR = Rule("droop_error", "8.12 e", "%", Limit(high=limits.DROOP_ERROR_PCT, strict=True))
INSENSITIVITY = Rule("insensitivity", "8.13", "mHz", Limit(high=limits.INSENSITIVITY_MHZ))


@dataclass(frozen=True)
class Loop:
    """The frequency-power graph of 8.13: a point for each stair."""

    deviation_mhz: Floats
    recorded_mw: Floats
    power_mw: Floats  # Less the drift.
    mw_per_mhz: Estimate
    width_mw: Estimate


@dataclass(frozen=True)
class DroopAssessment(Assessment):
    loop: Loop | None = None
    droop_pct: float | None = None
    insensitivity_mhz: float | None = None


def assess_droop(recording: Recording, setting: Setting) -> DroopAssessment:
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
    half = loop.width_mw.scaled(0.5 / loop.mw_per_mhz.value)
    if half.high < -limits.INSENSITIVITY_MHZ / 5:
        # Power ahead of the frequency is no hysteresis: something else moved the load.
        return DroopAssessment(
            [*criteria, error, INSENSITIVITY.unassessable("reversed_loop")], loop, droop_pct
        )
    half = Estimate(max(half.value, 0), max(half.low, 0), max(half.high, 0))
    criteria += [error, INSENSITIVITY.judge(half)]
    return DroopAssessment(criteria, loop, droop_pct, half.value)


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
    for share in _AVERAGED_SHARES:
        spans = [slice(s.end - max(round((s.end - s.start) * share), 4), s.end) for s in stairs]
        ends = [power_mw[span] for span in spans]
        quiet = np.concatenate([detrended(end)[0] for end in ends])
        floor = rounding_floor(quiet / reserve_mw, recording.resolution_mw / reserve_mw)
        noise = Noise(quiet, floor * reserve_mw)
        count = min(map(len, ends))
        # Slow noise is half lost with each trend, so it is measured over a part of the window.
        error_mw = max(noise.of_mean(count), noise.of_mean(count / 5) / math.sqrt(5))
        halves = [np.array_split(end, 2) for end in ends]
        creep_mw = abs(
            np.mean([late.mean() - early.mean() for early, late in halves] * _DIRECTIONS)
        )
        creep_error_mw = 2 * error_mw / math.sqrt(_STAIRS)
        if creep_mw <= _MAX_CREEP_MHZ * setting.mw_per_mhz + COVERAGE * creep_error_mw:
            return _loop(
                np.array([stair.level_mhz for stair in stairs]),
                np.array([end.mean() for end in ends]),
                np.array([(span.start + span.stop) / 2 for span in spans]),
                error_mw,
            )
    return None


def _loop(deviation_mhz: Floats, recorded_mw: Floats, ticks: Floats, error_mw: float) -> Loop:
    """Every result is a weighted sum of the means, so its error follows from the weights."""
    means = np.eye(_STAIRS)
    # Each frequency is met twice. The difference is the loop's width, plus the drift between.
    apart = np.column_stack((np.ones(len(_RISING)), ticks[_FALLING] - ticks[_RISING]))
    branches = np.linalg.pinv(np.column_stack((deviation_mhz, _DIRECTIONS, np.ones(_STAIRS))))
    levelled = means - np.outer(deviation_mhz, branches[0])  # A generator repeats only to 5 mHz.
    differences = levelled[_FALLING] - levelled[_RISING]
    width, drift = np.linalg.pinv(apart) @ differences
    without_drift = means - np.outer(ticks - ticks[0], drift)
    slope = branches[0] @ without_drift

    scatter_mw = (differences - apart @ np.array([width, drift])) @ recorded_mw
    error_mw = max(error_mw, math.sqrt(scatter_mw @ scatter_mw / (len(apart) - 2) / 2))

    def estimate(weights: Floats) -> Estimate:
        return Estimate.around(
            float(weights @ recorded_mw), COVERAGE * error_mw * math.hypot(*weights)
        )

    power_mw = without_drift @ recorded_mw
    return Loop(deviation_mhz, recorded_mw, power_mw, estimate(slope), estimate(width))
