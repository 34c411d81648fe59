"""How far the power strays while nothing is asked of it: quick noise, and slow wander."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from reserves.fcr.series import TICK_S, Floats, ticks, window_means
from reserves.fcr.verdicts import COVERAGE

LEAST_NOISE = 3e-4  # Of the reserve.
_LAGS = [ticks(seconds) for seconds in (2, 4, 8, 16, 32, 64, 128, 256)]
# Wander is measured from the few swings that a rest has room for.
_WANDER_ALLOWANCE = 1.25


@dataclass(frozen=True)
class Noise:
    quiet: Floats  # Readings at a steady frequency, less their trend.
    floor: float = 0.0  # What no averaging removes.
    rests: Sequence[Floats] = ()  # Longer stretches at a steady frequency, as they are.
    # By the length of a mean. One step asks for the same few some hundred times.
    _spreads: dict[int, float] = field(default_factory=dict, init=False, compare=False, repr=False)

    def of_mean(self, count: float) -> float:
        """The standard error of the mean of so many ticks."""
        # Measured at that length where possible: a filtered meter's noise averages out slowly.
        size = max(1, min(round(count), len(self.quiet) // 8))
        if size not in self._spreads:
            self._spreads[size] = window_means(self.quiet, size).std()
        measured = self._spreads[size] * math.sqrt(size / count)
        return float(max(measured, self._spread / math.sqrt(count), self.floor))

    @cached_property
    def _spread(self) -> float:
        return float(self.quiet.std())

    def wander(self, lag: float) -> float:
        """The standard deviation of the level's own change over so many ticks."""
        lags, variances = self._wander
        within = np.interp(lag, lags, np.maximum.accumulate(variances))
        # Beyond what the rests show, it may go on as a random walk does.
        beyond = max(variances[-3:]) * lag / lags[-1] if lag > lags[-1] > 0 else 0
        return _WANDER_ALLOWANCE * math.sqrt(max(within, beyond))

    @cached_property
    def _wander(self) -> tuple[list[int], list[float]]:
        lags, variances = [0], [0.0]
        for lag in _LAGS:
            size = lag // 4
            means = [window_means(rest, size) for rest in self.rests if len(rest) >= 3 * lag]
            if means:
                apart, adjacent = (
                    np.concatenate([np.square(m[step:] - m[:-step]) for m in means])
                    for step in (lag, size)
                )
                # Quick noise is the same in both. It leaves this much to chance.
                chance = 2 * adjacent.mean() * math.sqrt(2 * size / len(apart))
                excess = apart.mean() - adjacent.mean()
                # Adjacent means are a quarter of the lag apart, and have that much wander.
                nearer = np.interp(size, lags, variances)
                lags.append(lag)
                variances.append(excess + nearer if excess > chance else 0)
        return lags, variances

    @cached_property
    def blur_s(self) -> float:
        """For how long a reading depends on its neighbours. A filter shifts times by as much."""
        quiet = self.quiet
        lags = range(1, min(ticks(4), len(quiet) // 4))
        spreads = np.array([np.square(quiet[lag:] - quiet[:-lag]).mean() for lag in lags])
        if not lags or quiet.std() <= self.floor:
            return 0.0
        return TICK_S * int((spreads >= 0.75 * np.median(spreads[len(lags) // 2 :])).argmax())


def rounding_floor(hidden: float) -> float:
    """The error of one level at which the range of a change covers what the logger hides."""
    return max(hidden / COVERAGE / math.sqrt(2), LEAST_NOISE)
