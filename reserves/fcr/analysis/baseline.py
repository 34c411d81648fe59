"""The power before a step: its level, its noise and its drift."""

import math
from dataclasses import dataclass

import numpy as np

from reserves.fcr.analysis.noise import Noise, rounding_floor
from reserves.fcr.analysis.plateaus import Plateau, Step
from reserves.fcr.recording.gridded import Recording
from reserves.fcr.recording.metering import without_spikes
from reserves.fcr.series import Floats, detrended, ticks

_BASELINE = ticks(60)
_SHORT_BASELINE = ticks(30)
_SETTLING = ticks(120)
_DRIFT_WINDOW = ticks(900)
# Power needs this long at 50 Hz after one step before it can be the baseline of the next.
MIN_REST_S = 60.0
_LONG_REST = ticks(300)


@dataclass(frozen=True)
class Response:
    """The power around a step, as a share of the reserve owed: 0 before it, 1 when delivered."""

    before: Floats
    after: Floats  # From the step to the end of the recording.
    noise: Noise
    baseline_mw: float
    drift_mw_per_tick: float
    # A slope of `after`, per tick, that was left in because nothing shows whether it is drift.
    possible_drift: float

    def error_of_mean(self, count: float, at: float = _SHORT_BASELINE) -> float:
        """Of a mean of `after` near the tick `at`, with the baseline's own error and the wander."""
        noise, baseline = self.noise, len(self.before)
        wander = noise.wander(baseline / 2 + at)
        return math.hypot(noise.of_mean(count), noise.of_mean(baseline), wander)


def response_to(
    step: Step, recording: Recording, owed_mw: float, *, is_steady: bool = True
) -> Response:
    """`is_steady` says that the power is meant to stay level while the step is held."""
    start, power_mw = step.held.start, without_spikes(recording.power_mw)
    drift, possible_drift = _drift_per_tick(step, power_mw)
    level_mw = power_mw - drift * (np.arange(len(power_mw)) - start)
    baseline = baseline_ticks(step)
    baseline_mw = float(level_mw[baseline].mean())
    shares = (level_mw - baseline_mw) / owed_mw
    quiet = detrended(shares[baseline])[0]
    if len(quiet) < _SHORT_BASELINE and step.held.end - start >= _SETTLING:
        quiet = np.concatenate((quiet, detrended(shares[: step.held.end][-_SHORT_BASELINE:])[0]))
    rests = [shares[_settled(plateau)] for plateau in (step.before, step.after) if plateau]
    if is_steady and max(map(len, rests)) < _LONG_REST < step.held.end - start:
        # Its slope may be a reserve that fades.
        rests.append(detrended(shares[_settled(step.held)])[0])
    hidden_mw = recording.grain.hides_mw(power_mw[baseline], abs(owed_mw))
    noise = Noise(quiet, rounding_floor(hidden_mw / abs(owed_mw)), rests)
    return Response(
        shares[baseline], shares[start:], noise, baseline_mw, drift, possible_drift / owed_mw
    )


def baseline_ticks(step: Step) -> slice:
    return slice(max(_settled(step.before).start, step.held.start - _BASELINE), step.held.start)


def lacks_rest(step: Step) -> bool:
    return step.before.start > 0 and step.before.duration_s < MIN_REST_S - 1


def _settled(plateau: Plateau) -> slice:
    settling = min(_SETTLING, (plateau.end - plateau.start) // 2) if plateau.start else 0
    return slice(plateau.start + settling, plateau.end)


@dataclass(frozen=True)
class _Trend:
    centre: float
    level: float
    slope: float
    error: float

    @classmethod
    def of(cls, power_mw: Floats, start: int, end: int) -> "_Trend":
        values = power_mw[start:end]
        quiet, slope = detrended(values)
        error = Noise(quiet, 1e-9).of_mean(len(values)) * math.sqrt(12) / len(values)
        return cls((start + end) / 2, float(values.mean()), slope, error)


def _drift_per_tick(step: Step, power_mw: Floats) -> tuple[float, float]:
    """The slope that the power has at 50 Hz and a second witness confirms; and one in doubt.

    A slope during the step alone is a reserve that fades, and a level that differs after the
    return alone is backlash or a plant that does not let go. Neither may be removed as drift.
    """
    rest = _settled(step.before)
    before = _Trend.of(power_mw, max(rest.start, rest.stop - _DRIFT_WINDOW), rest.stop)
    if step.after is None or step.after.duration_s < MIN_REST_S:
        held = _settled(step.held)
        witness = _Trend.of(power_mw, held.start, held.stop).slope
        drift = _confirmed(before.slope, before.error, witness)
        in_doubt = not drift and abs(before.slope - witness) < 3 * before.error
        return drift, witness if in_doubt else 0.0

    rest = _settled(step.after)
    after = _Trend.of(power_mw, rest.start, min(rest.stop, rest.start + _DRIFT_WINDOW))
    weights = [trend.error**-2 for trend in (before, after)]
    slope = float(np.average([before.slope, after.slope], weights=weights))
    error = sum(weights) ** -0.5
    same_slope = abs(before.slope - after.slope) < 3 * math.hypot(before.error, after.error)
    between = (after.level - before.level) / (after.centre - before.centre)
    if same_slope and abs(slope) > 10 * error and abs(slope - between) > 3 * error:
        return slope, 0.0  # Beyond doubt, and the levels differ by backlash as well.
    return _confirmed(slope, error, between), 0.0


def _confirmed(slope: float, error: float, witness: float) -> float:
    if abs(slope) < 3 * error or slope * witness <= 0:
        return 0.0
    return witness if abs(slope - witness) < 3 * error else min(slope, witness, key=abs)
