"""The long run on the grid's own frequency (8.14)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reserves.fcr import limits
from reserves.fcr.analysis.plateaus import find_plateaus
from reserves.fcr.analysis.tracking import Following, best_following, refined
from reserves.fcr.limits import Setting
from reserves.fcr.recording.gridded import HARMLESS_GAP_S, Recording
from reserves.fcr.series import Floats, block_means, centred_means, centred_medians, runs, ticks
from reserves.fcr.trials.droop import droop_error
from reserves.fcr.verdicts import (
    Assessment,
    Criterion,
    Estimate,
    Limit,
    Rule,
    Verdict,
    combined,
    value_of,
)

_SECOND = ticks(1)
_MIN_EXCURSION_S = 10
_ENDS_WITHIN_MHZ = 40  # Under the 50 that begins it, so that a flicker is not a second excursion.
_BEFORE_S, _AFTER_S = 120, 60
_BLOCK_S = 15  # Misfits this far apart count as independent.
# Wider than usual: an excursion has only a dozen blocks, and any one excursion can fail the run.
_BLOCKS_COVERAGE = 3.0
_MIN_CORRELATION = 0.5
_MAX_DOUBT = 0.1  # A droop that is less certain than this is not quoted.
_MIN_ANALYSED_S = 120
_TAUS_S = (0.3, 1, 2, 3, 4, 5, 6, 7, 8.5, 10, 12, 15, 20, 27, 40, 60)

DURATION = Rule("duration", "8.14", "s", Limit(low=limits.LONG_RUN_S))
EXCURSIONS = Rule("excursions", "8.14", "", Limit(low=limits.EXCURSIONS))
# A slow plant can look prompt in an excursion that creeps past 50 mHz, so the whole run is fitted.
HALF_TIME = Rule("half_time", "8.17 c iv", "s", Limit(high=limits.HALF_ACTIVATION_S))
# 8.14 sets no limits for an excursion, so these are those of 8.12 e and 8.10 a.
EVENT_DROOP = Rule("droop_error", "8.14", "%", Limit(high=limits.DROOP_ERROR_PCT, strict=True))
EVENT_TIME = Rule("mobilisation", "8.14", "s", Limit(high=limits.ACTIVATION_S, strict=True))


@dataclass(frozen=True)
class Excursion:
    start_s: int
    end_s: int
    delta_f_mhz: float  # The furthest from 50 Hz.
    expected_mw: float
    mobilised_mw: float | None = None
    droop_pct: float | None = None
    mobilisation_s: float | None = None
    criteria: tuple[Criterion, ...] = ()

    @property
    def label(self) -> str:
        return f"{self.start_s} s, {self.delta_f_mhz:+.0f} mHz"

    @property
    def verdict(self) -> Verdict:
        return combined(criterion.verdict for criterion in self.criteria)


@dataclass(frozen=True)
class LongRunAssessment(Assessment):
    excursions: list[Excursion]
    deviation_mhz: Floats  # Both for each second.
    power_mw: Floats


def assess_long_run(
    recording: Recording, setting: Setting, scheduled_mw: Floats | None = None
) -> LongRunAssessment:
    """`scheduled_mw`, for each tick, is taken off the power: a change of schedule is no reserve."""
    deviation_mhz = block_means(centred_medians(recording.deviation_mhz, 5), _SECOND)
    power_mw = block_means(
        recording.power_mw - (0 if scheduled_mw is None else scheduled_mw), _SECOND
    )
    criteria = [*recording.criteria(), DURATION.require(round(recording.duration_s), "too_short")]
    if len(power_mw) < _MIN_ANALYSED_S or _is_generated(recording):
        reason = "too_short" if len(power_mw) < _MIN_ANALYSED_S else "generated_frequency"
        criteria.append(EXCURSIONS.unassessable(reason))
        return LongRunAssessment(criteria, [], deviation_mhz, power_mw)

    following = best_following(deviation_mhz, power_mw, _TAUS_S)
    if abs(following.correlation) >= _MIN_CORRELATION:
        following = refined(following, power_mw)
        half_s = float(np.argmax(following.step_response >= 0.5))
        criteria.append(HALF_TIME.judge(Estimate.around(half_s, min(half_s, 1 + half_s / 10))))
    else:
        criteria.append(HALF_TIME.unassessable("not_following"))
    excursions = [
        _measured(excursion, recording, following, power_mw, setting)
        for excursion in _find_excursions(deviation_mhz, setting)
    ]
    # 8.14 has the tester select the excursions. One that shows nothing either way is left out.
    decided = [e for e in excursions if e.verdict is not Verdict.NOT_ASSESSABLE]
    criteria.append(EXCURSIONS.require(len(decided), "few_excursions"))
    shown = decided if len(decided) >= limits.EXCURSIONS else excursions
    criteria += [criterion for excursion in shown for criterion in excursion.criteria]
    return LongRunAssessment(criteria, excursions, deviation_mhz, power_mw)


def _is_generated(recording: Recording) -> bool:
    """The grid never stands still for a minute far from 50 Hz."""
    return any(
        plateau.duration_s >= 59 and abs(plateau.level_mhz) > _ENDS_WITHIN_MHZ
        for plateau in find_plateaus(recording.deviation_mhz)
    )


def _find_excursions(deviation_mhz: Floats, setting: Setting) -> list[Excursion]:
    excursions = []
    for sign in (1, -1):
        for start, end in runs(sign * deviation_mhz > _ENDS_WITHIN_MHZ):
            away_mhz = sign * deviation_mhz[start:end]
            beyond = np.flatnonzero(away_mhz > limits.EXCURSION_MHZ)
            if len(beyond) >= _MIN_EXCURSION_S:
                peak_mhz = sign * float(away_mhz.max())
                first_s = start + int(beyond[0])
                excursions.append(Excursion(first_s, end, peak_mhz, setting.reserve_mw(peak_mhz)))
    return sorted(excursions, key=lambda excursion: excursion.start_s)


def _measured(
    excursion: Excursion,
    recording: Recording,
    following: Following,
    power_mw: Floats,
    setting: Setting,
) -> Excursion:
    def with_criteria(*criteria: Criterion) -> Excursion:
        labelled = tuple(replace(criterion, subject=excursion.label) for criterion in criteria)
        return replace(excursion, criteria=labelled)

    first, last = max(excursion.start_s - _BEFORE_S, 0), excursion.end_s + _AFTER_S
    gap_s = recording.longest_gap_s(first * _SECOND, last * _SECOND)
    if gap_s > HARMLESS_GAP_S or np.isnan(power_mw[first:last]).any():
        return with_criteria(EVENT_DROOP.unassessable("gap"))
    if excursion.start_s < limits.ACTIVATION_S:
        return with_criteria(EVENT_DROOP.unassessable("no_start"))

    full_mhz = limits.FULL_ACTIVATION_MHZ
    followed_mhz = np.clip(following.followed_mhz[first:last], -full_mhz, full_mhz)
    slope, reserve_mw, scatter_mw = _regress(followed_mhz, power_mw[first:last])
    error, droop_pct = droop_error(EVENT_DROOP, slope, setting)
    if slope.high - slope.value > _MAX_DOUBT * abs(slope.value):
        droop_pct = None
    sign = math.copysign(1, excursion.delta_f_mhz)
    start, end = excursion.start_s - first, excursion.end_s - first
    reserve_mw = centred_means(reserve_mw, 3)[start : end + int(limits.ACTIVATION_S)]
    excursion = replace(
        excursion, droop_pct=droop_pct, mobilised_mw=sign * float((sign * reserve_mw).max())
    )
    if slope.low <= 0:
        return with_criteria(error)

    sensed_mhz = sign * following.sensed_mhz[excursion.start_s : excursion.end_s]
    time = _mobilisation(sensed_mhz, sign * reserve_mw / slope.value, scatter_mw / slope.value)
    excursion = replace(excursion, mobilisation_s=value_of(time.estimate))
    return with_criteria(error, time)


def _regress(followed_mhz: Floats, power_mw: Floats) -> tuple[Estimate, Floats, float]:
    """Power = level + drift + slope x frequency: the slope, the reserve in it, and the scatter."""
    terms = np.column_stack((followed_mhz, np.ones(len(power_mw)), np.arange(len(power_mw))))
    weights = np.linalg.pinv(terms)
    fitted = np.asarray(weights @ power_mw, np.float64)
    misfit_mw = np.asarray(power_mw - terms @ fitted, np.float64)
    blocks = block_means(misfit_mw, _BLOCK_S)
    spread_mw = math.sqrt(_BLOCK_S * (blocks @ blocks) / max(len(blocks) - 3, 1))
    error = max(spread_mw, misfit_mw.std()) * float(np.linalg.norm(weights[0]))
    return (
        Estimate.around(fitted[0], _BLOCKS_COVERAGE * error),
        misfit_mw + fitted[0] * followed_mhz,
        float(centred_means(misfit_mw, 3).std()),
    )


def _mobilisation(sensed_mhz: Floats, delivered_mhz: Floats, scatter_mhz: float) -> Criterion:
    """From passing 50 mHz until the power is 95 % of the plant's answer to 50 mHz.

    Power is given as the deviation that it answers, so a wrong droop is not counted again as
    slowness.
    """
    limit_s = int(limits.ACTIVATION_S)
    # A dead band or backlash makes the plant sense less than the 50 mHz.
    target_mhz = limits.BAND_LOW * min(limits.EXCURSION_MHZ, float(sensed_mhz[0]))

    def time_s(margin_mhz: float) -> float:
        reached = delivered_mhz + margin_mhz >= target_mhz
        return float(reached.argmax()) if reached.any() else math.inf

    # Both instants are known to the second.
    earliest_s, latest_s = max(time_s(scatter_mhz) - 1, 0), time_s(-scatter_mhz) + 1
    criterion = EVENT_TIME.judge(Estimate(time_s(0), earliest_s, latest_s))
    lasted = len(sensed_mhz) >= limit_s and sensed_mhz[:limit_s].min() >= target_mhz
    if criterion.verdict is not Verdict.PASS and not lasted:
        return EVENT_TIME.unassessable("brief_excursion")
    return criterion
