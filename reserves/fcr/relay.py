"""The jumps of a response that comes in steps (8.17 a)."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reserves.fcr.baseline import Noise
from reserves.fcr.series import Floats, ticks
from reserves.fcr.verdicts import COVERAGE, Estimate

_SIDE = 5  # Ticks of level power needed either side. The tick between may be caught halfway.
_SIZING = ticks(2)
_SIGMAS = 5.5
_LEDGE_SIGMAS = 4.0
# Under this share of the reserve, a jump is the meter's last digit.
_LEAST_JUMP = 0.02


def least_visible_jump(noise: Noise) -> float:
    return max(_SIGMAS * noise.of_mean(1), _LEAST_JUMP)


def find_jumps(shares: Floats, noise: Noise) -> list[Estimate]:
    """The size of each rise that takes at most 0.2 s and has level power on both sides."""
    windows = sliding_window_view(shares, 2 * _SIDE + 1)
    before, after = windows[:, :_SIDE], windows[:, -_SIDE:]
    rises = after.mean(axis=1) - before.mean(axis=1)
    around_levels = (before.var(axis=1) + after.var(axis=1)) / 2
    offsets = np.arange(-_SIDE, _SIDE + 1)
    around_line = windows.var(axis=1) - (windows @ offsets) ** 2 / (offsets @ offsets) / len(
        offsets
    )
    is_jump = (
        (rises > least_visible_jump(noise))
        & (np.sqrt(around_levels) < 1.5 * noise.of_mean(1) + 0.04 * rises)
        & (around_levels < 0.5 * around_line)
        # Noise on a steep slope makes small ledges, which a straight line explains nearly as well.
        & ((around_line - around_levels) * len(offsets) > (_LEDGE_SIGMAS * noise.of_mean(1)) ** 2)
    )

    found: list[int] = []
    for index in sorted(np.flatnonzero(is_jump).tolist(), key=lambda i: around_levels[i]):
        if all(abs(index + _SIDE - other) >= _SIDE for other in found):
            found.append(index + _SIDE)
    return [_size(shares, tick, noise) for tick in sorted(found)]


def _size(shares: Floats, tick: int, noise: Noise) -> Estimate:
    sides = [_level_part(side, noise) for side in (shares[tick - 1 :: -1], shares[tick + 1 :])]
    error = math.hypot(*(noise.of_mean(len(side)) for side in sides))
    # Wider than usual, because the largest of several jumps is the one that is judged.
    return Estimate.around(sides[1].mean() - sides[0].mean(), (COVERAGE + 0.5) * error)


def _level_part(side: Floats, noise: Noise) -> Floats:
    """The readings from the jump outwards, for as long as they stay level."""
    side = side[:_SIZING]
    strays = np.abs(side - side[:_SIDE].mean()) > 3.5 * noise.of_mean(1)
    return side[: max(_SIDE, int(strays.argmax()))] if strays.any() else side
