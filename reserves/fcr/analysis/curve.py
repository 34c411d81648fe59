"""The response with its noise averaged out, and the time at which it reaches a level."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reserves.fcr.analysis.baseline import Response
from reserves.fcr.series import TICK_S, Floats
from reserves.fcr.verdicts import COVERAGE, Estimate

_HALF_WIDTHS = (2, 4, 7, 11, 17, 26, 40, 60, 90, 130)  # In ticks.
_AGREEMENT_SIGMAS = 2.2
# The noise has a say in which window is chosen, and that adds to the error.
_CHOICE_ALLOWANCE = 1.2
# A window that reaches far back towards the onset bends more than a parabola does.
_MAX_SHARE_OF_ELAPSED = 0.55


@dataclass(frozen=True)
class Curve:
    """A share of the reserve for each tick, and its standard error."""

    shares: Floats
    errors: Floats

    def at(self, tick: int) -> Estimate:
        return Estimate.around(self.shares[tick], COVERAGE * self.errors[tick])

    def first_reaches_s(self, level: float) -> Estimate:
        def time_s(shares: Floats) -> float:
            clear = shares - 1.5 * self.errors >= level
            end = int(clear.argmax()) + 1 if clear.any() else len(shares)
            # Where it turns from mostly below to mostly above: one high reading decides nothing.
            tick = int(np.cumsum(np.concatenate(([0], shares[:end] - level))).argmin())
            return tick * TICK_S if tick < end else math.inf

        return self._timed(time_s)

    def recovers_s(self, level: float) -> Estimate:
        """The end of the largest shortfall under `level`; 0 if there is none."""

        def time_s(shares: Floats) -> float:
            surplus = np.cumsum(np.concatenate(([0], shares - level)))
            tick = int((np.maximum.accumulate(surplus) - surplus).argmax())
            return tick * TICK_S if tick < len(shares) else math.inf

        return self._timed(time_s)

    def _timed(self, time_s: Callable[[Floats], float]) -> Estimate:
        margin = COVERAGE * self.errors
        times_s = list(map(time_s, (self.shares, self.shares + margin, self.shares - margin)))
        return Estimate(times_s[0], max(min(times_s) - 2 * TICK_S, 0), max(times_s) + TICK_S)


def smoothed(shares: Floats, response: Response, onset: int) -> Curve:
    """Local parabolas, each over the widest window that agrees with all the narrower ones.

    So a relay's edge stays sharp, while a slow approach is averaged over many seconds. Windows
    are centred, and delay nothing.
    """
    noise = response.noise
    tick = np.arange(len(shares))
    room = np.minimum((tick - onset) * _MAX_SHARE_OF_ELAPSED, len(shares) - 1 - tick)
    best, errors = shares.copy(), np.full(len(shares), response.error_of_mean(1))
    margin = 1.5 * _AGREEMENT_SIGMAS * noise.of_mean(1)
    low, high = shares - margin, shares + margin
    narrower, narrower_errors = best.copy(), errors.copy()
    for half_width in _HALF_WIDTHS:
        if 2 * half_width >= len(shares):
            break
        offsets = np.arange(-half_width, half_width + 1)
        kernel = np.linalg.pinv(np.vander(offsets, 3))[-1]
        count = 1 / float(kernel @ kernel)
        fitted = np.convolve(shares, kernel, "same")
        margin = _AGREEMENT_SIGMAS * noise.of_mean(count)
        low, high = np.maximum(low, fitted - margin), np.minimum(high, fitted + margin)
        agrees = (low <= high) & (half_width <= room)
        # Where a window meets a corner, the one before it has already begun to cut the corner.
        corner = (low > high) & (half_width <= room)
        best[corner], errors[corner] = narrower[corner], narrower_errors[corner]
        narrower[agrees], narrower_errors[agrees] = best[agrees], errors[agrees]
        best[agrees], errors[agrees] = fitted[agrees], response.error_of_mean(count)
    # The last readings have no window of their own, and are too noisy to stand alone.
    tail = min(_HALF_WIDTHS[3], len(shares) // 2)
    best[-tail:], errors[-tail:] = best[-tail - 1], errors[-tail - 1]
    return Curve(best, errors * _CHOICE_ALLOWANCE)
