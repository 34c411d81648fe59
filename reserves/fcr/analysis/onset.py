"""The dead time t1 (8.10 b): when the power first really moved.

Two thresholds give a plain band. The power had moved by the time it left its noise for good, and
it cannot have begun earlier than a cubic would that rises as it does. A fit then narrows the band.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reserves.fcr.analysis.baseline import Response
from reserves.fcr.series import TICK_S, Floats, centred_means, runs, ticks, window_means
from reserves.fcr.verdicts import COVERAGE, Estimate

_SIZES = (1, 2, 3, 5, 8, 12, 20)  # Ticks in a mean.
_MOVED_SIGMAS, _STRAY_SIGMAS = 3.2, 5.0
_REAL_SHARE = 0.1  # A rise to this much of the reserve is no token.
_FITTED_SHARES = (0.45, 0.25, 0.12)
# In chi-squared. A start is plausible up to the first, and a jump must be that much the better.
_PLAUSIBLE, _JUMP_COST = COVERAGE**2, 4.0
_MAX_FIT_LEAD = ticks(1)  # How much sooner than the threshold the fit may vouch for a start.


class Onset(NamedTuple):
    time_s: Estimate
    # "wrong_way" or "token_start", if something else came before the rise. The range has both.
    preceded_by: str = ""


@dataclass(frozen=True)
class _Start:
    """The response against the last of its baseline, which wander has had least time to leave."""

    shares: Floats
    response: Response
    reference: int  # Ticks.

    @classmethod
    def of(cls, response: Response, held: int) -> "_Start":
        before = response.before
        options = (
            cls(response.after[:held] - before[-count:].mean(), response, count)
            for count in (len(before), min(ticks(10), len(before)), ticks(2))
        )
        return min(options, key=lambda start: start.level_error(ticks(2)))

    def level_error(self, tick: float) -> float:
        noise = self.response.noise
        return math.hypot(noise.of_mean(self.reference), noise.wander(self.reference / 2 + tick))

    def error(self, size: int, tick: float) -> float:
        return math.hypot(self.response.noise.of_mean(size), self.level_error(tick))

    def reaches(self, share: float) -> int | None:
        above = centred_means(self.shares, 5) >= share
        return int(above.argmax()) if above.any() else None


def onset_of(response: Response, held: int) -> Onset | None:
    """None if the power does not leave its noise, in the direction owed, within `held` ticks."""
    start = _Start.of(response, held)
    lasting = window_means(start.shares, ticks(1))
    top = max(_STRAY_SIGMAS * start.error(ticks(1), ticks(10)), min(_REAL_SHARE, lasting.max() / 2))
    if not (lasting > top).any():
        return None
    latest = _moved_by(start, int((lasting > top).argmax()))
    doubt = 2 * start.error(5, latest)
    earliest = _cubic_start(start, max(0.03, 2 * doubt), doubt)
    real = max(earliest, _cubic_start(start, max(_REAL_SHARE, 2 * doubt), doubt))
    if real > latest + ticks(0.5):
        risen = start.reaches(max(_REAL_SHARE, 2 * doubt)) or real
        return Onset(Estimate(risen, 0, risen + 2).scaled(TICK_S), "token_start")
    earliest = min(earliest, latest - 1)
    rise = _fitted(start, earliest, latest) or Estimate(latest - 0.5, earliest, latest)
    rise = replace(rise, high=max(rise.high, latest - _MAX_FIT_LEAD))
    if (dipped := _strayed(start, -1, latest)) is not None:
        first = Estimate(dipped, max(dipped - ticks(2), 0), latest)
        return Onset(first.scaled(TICK_S), "wrong_way")
    if _strayed(start, 1, int(rise.low)) is not None:
        return Onset(replace(rise, low=0).scaled(TICK_S), "token_start")
    return Onset(rise.scaled(TICK_S))


def _moved_by(start: _Start, risen: int) -> int:
    """The first tick from which some length of mean stays above the noise, up to the real rise."""
    found = [risen + ticks(1) - 1]
    for size in _SIZES:
        means = window_means(start.shares[: risen + ticks(1) + size], size)
        above = runs(means > _MOVED_SIGMAS * start.error(size, min(risen, ticks(4))))
        found += [first + size - 1 for first, end in above if end == len(means) > first + 3]
    return min(found)


def _cubic_start(start: _Start, lower: float, doubt: float) -> float:
    """From the times of two levels, in ticks. Three equal lags begin like a cubic."""
    upper = min(8 * lower, 0.6)
    first, second = start.reaches(lower), start.reaches(upper)
    growth = ((upper - doubt) / (lower + doubt)) ** (1 / 3) - 1 if upper > doubt else 0
    if first is None or second is None or growth <= 0:
        return 0.0
    return max(first - 2 - (second - first + 2) / growth, 0.0)


def _fitted(start: _Start, earliest: float, latest: int) -> Estimate | None:
    """Over the longest beginning of the rise that a short power series fits within the noise."""
    starts = np.arange(max(earliest, latest - ticks(15), -1), latest + 0.1, 0.5)
    reached = (start.reaches(share) for share in _FITTED_SHARES)
    ends = {min(max(tick or 0, latest + 5), latest + ticks(15)) for tick in (*reached, 0)}
    for end in sorted((end for end in ends if end <= len(start.shares)), reverse=True):
        misfit = _misfit(start, starts, end)
        if misfit.min() < end + 3 * math.sqrt(2 * end):
            excess = misfit - misfit.min()
            value = float(np.average(starts, weights=np.exp(-excess / 2)))
            # A start gentler than the noise can show is always earlier, so that side gets more.
            low = starts[excess <= 1.3 * _PLAUSIBLE][0] - 0.5
            high = starts[excess <= _PLAUSIBLE][-1] + 0.25
            return Estimate(value, min(low, value), max(high, value))
    return None


def _misfit(start: _Start, starts: Floats, end: int) -> Floats:
    """For each start, the least chi-squared of a rise that begins as a jump, t, t² or t³."""
    noise = start.response.noise
    # What independent readings would need, to average out as slowly as these do.
    variance = max(size * noise.of_mean(size) ** 2 for size in (1, 10))
    variance += end / 4 * noise.wander(end) ** 2
    # The baseline enters as one more reading, of the level alone.
    weight = math.sqrt(variance) / start.level_error(0)
    seen = np.append(start.shares[:end], 0)
    since = (np.append(np.arange(end), -end) - starts[:, None]) / (end - starts[:, None])
    level = np.broadcast_to(np.append(np.ones(end), weight), since.shape)
    misfits = []
    for order in range(4):
        powers = [since**power * (since >= 0) for power in range(order, order + 3)]
        terms = np.stack([*powers, level], axis=2)
        factors = np.linalg.pinv(terms) @ seen
        left = np.square(np.einsum("stk,sk->st", terms, factors) - seen).sum(axis=1) / variance
        misfits.append(np.where(factors[:, 0] > 0, left + _JUMP_COST * (order == 0), np.inf))
    return np.asarray(np.min(misfits, axis=0))


def _strayed(start: _Start, sign: int, until: int) -> int | None:
    """A tick before `until` by which the power had certainly moved in that direction."""
    for size in (size for size in (3, 10, 30, until) if 3 <= size <= until):
        means = sign * window_means(start.shares[:until], size)
        if (beyond := means > _STRAY_SIGMAS * start.error(size, until)).any():
            return int(beyond.argmax()) + size - 1
    return None
