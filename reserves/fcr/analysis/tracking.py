"""How power follows a frequency that wanders, on a grid of 1 s."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from reserves.fcr.analysis import shapes
from reserves.fcr.series import Floats

# Changes over half a minute keep the frequency's swings, and drop a load's slow wander.
_CHANGE_OVER_S = 30
_AVERAGED_S = 10
_KNOT_LEVELS = (0.25, 0.5, 0.7, 0.85, 0.95, 0.99)


@dataclass(frozen=True)
class Following:
    """One account of how a plant follows the frequency."""

    sensed_mhz: Floats  # The deviation after the dead band or the backlash.
    followed_mhz: Floats  # The same after the plant's delay: power is proportional to it.
    step_response: Floats
    correlation: float


def changes(per_second: Floats) -> Floats:
    """The change of the 10 s mean over 30 s, at every second. NaN wherever a second is missing."""
    means = np.convolve(per_second, np.full(_AVERAGED_S, 1 / _AVERAGED_S), "valid")
    return np.asarray(means[_CHANGE_OVER_S:] - means[:-_CHANGE_OVER_S])


def slope_and_correlation(cause: Floats, effect: Floats) -> tuple[float, float]:
    """Of a straight line through the known pairs; both 0 where either side never moves."""
    known = np.isfinite(cause) & np.isfinite(effect)
    if not known.any():
        return 0.0, 0.0
    cause, effect = cause[known] - cause[known].mean(), effect[known] - effect[known].mean()
    spreads = float(cause.std()), float(effect.std())
    if min(spreads) < 1e-9:
        return 0.0, 0.0
    shared = float(cause @ effect)
    return shared / float(cause @ cause), shared / (len(cause) * math.prod(spreads))


def best_following(deviation_mhz: Floats, power_mw: Floats, taus_s: Sequence[float]) -> Following:
    """The dead band or backlash and the delay that explain the power best, whatever its sign."""
    power_changes = changes(power_mw)
    responses = list(_step_responses(taus_s))

    def account(sensed: Floats, response: Floats) -> Following:
        followed = shapes.delayed(sensed, response)
        _, correlation = slope_and_correlation(changes(followed), power_changes)
        return Following(sensed, followed, response, correlation)

    accounts = (account(s, r) for s in _sensed(deviation_mhz) for r in responses)
    return max(accounts, key=lambda following: abs(following.correlation))


def refined(following: Following, power_mw: Floats) -> Following:
    """The same account with its delay free to take any shape, which a long recording can fix."""
    since_s = np.arange(len(following.step_response) + _CHANGE_OVER_S, dtype=np.float64)
    # Ramps between the times at which the first account passes each of these levels.
    passes_s = [int(np.argmax(following.step_response > level)) for level in _KNOT_LEVELS]
    knots_s = sorted({-1, 0, 1, 2, 4, *passes_s, 3 * passes_s[-1] // 2})
    responses = [shapes.ramp(since_s - a, float(b - a)) for a, b in pairwise(knots_s)]
    first = np.pad(following.step_response, (0, _CHANGE_OVER_S), mode="edge")
    responses.append(first / first[-1])
    causes = np.array([shapes.delayed(following.sensed_mhz, response) for response in responses])
    power_changes = changes(power_mw)
    known = np.isfinite(power_changes)
    terms = np.array([changes(cause)[known] for cause in causes]).T
    weights = np.linalg.lstsq(terms - terms.mean(axis=0), power_changes[known])[0]
    weights /= weights.sum()
    return replace(following, followed_mhz=weights @ causes, step_response=weights @ responses)


def _sensed(deviation_mhz: Floats) -> Iterator[Floats]:
    """Up to the 10 mHz that 8.13 allows."""
    yield deviation_mhz
    for half_width_mhz in (2.5, 5, 7.5, 10):
        yield shapes.with_backlash(deviation_mhz, half_width_mhz)
        yield shapes.with_dead_band(deviation_mhz, half_width_mhz)


def _step_responses(taus_s: Sequence[float]) -> Iterator[Floats]:
    for tau_s in taus_s:
        since_s = np.arange(0.5, 6 * tau_s + 4)
        for dead_time_s in (0, 2):
            yield shapes.lag(since_s - dead_time_s, tau_s)
        yield shapes.ramp(since_s - 1, 2.5 * tau_s)
