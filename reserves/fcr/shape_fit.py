"""Least squares of level + size x shape, for every start and every kind of shape."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from reserves.fcr import shapes
from reserves.fcr.series import TICK_S, Floats, tick_times_s, ticks

_LONGEST = ticks(62)
_ZOOMS = 3
# In chi-squared. Each parameter lets a shape bend to the noise, so it must fit that much better.
_PARAMETER_COST = 3.5


@dataclass(frozen=True)
class _Family:
    shape: Callable[..., Floats]
    ranges: tuple[tuple[float, float, int], ...]  # Least, greatest and how many, per parameter.
    extra_cost: float = 0

    @property
    def cost(self) -> float:
        return _PARAMETER_COST * len(self.ranges) + self.extra_cost

    @cached_property
    def grid(self) -> Floats:
        return np.array(list(itertools.product(*(np.geomspace(*each) for each in self.ranges))))

    @cached_property
    def grid_shapes(self) -> Floats:
        return self.shape(tick_times_s(_LONGEST), *self.grid.T[:, :, None])

    def around(self, centre: Floats, zoom: int, length: int) -> tuple[Floats, Floats]:
        """Parameters next to `centre`, closer at each zoom, and the shape of each."""
        low, high, count = np.array(self.ranges).T
        spacing = (high / low) ** (1 / (count - 1) / 2**zoom)
        reach = range(-2, 3) if len(centre) <= 2 else range(-1, 2)
        moves = np.array(list(itertools.product(reach, repeat=len(centre))))
        parameters = np.clip(centre * spacing**moves, low, high)
        # A simple shape may begin between two ticks, or a flexible one would win by imitating that.
        phases = (0, -0.4, -0.2, 0.2, 0.4) if len(centre) == 1 else (0,)
        library = [
            self.shape(tick_times_s(length) + phase * TICK_S, *parameters.T[:, :, None])
            for phase in phases
        ]
        return np.tile(parameters, (len(phases), 1)), np.concatenate(library)


def _two_sites(since_s: Floats, share: Floats, fast: Floats, slow: Floats, later: Floats) -> Floats:
    return share * shapes.lag(since_s, fast) + (1 - share) * shapes.lag(since_s - later, slow)


_FAMILIES = (
    _Family(shapes.lag, ((0.1, 200, 60),)),
    _Family(shapes.ramp, ((0.2, 60, 60),)),
    _Family(shapes.s_curve, ((0.5, 60, 60),)),
    _Family(shapes.rate_limited, ((1, 40, 40), (0.05, 0.8, 8))),
    _Family(shapes.second_order, ((0.2, 20, 45), (0.15, 2.5, 18))),
    # Priced as the one above, which would otherwise imitate it by starting too early.
    _Family(shapes.second_order, ((0.5, 8, 16), (0.3, 1.5, 6), (0.15, 1.2, 6)), -_PARAMETER_COST),
    # Jumps have many ways to line up with the noise.
    _Family(shapes.stairs, ((0.5, 8, 70), (1, 30, 14)), extra_cost=6),
    _Family(_two_sites, ((0.15, 0.7, 4), (0.3, 4, 5), (2, 9, 4), (0.6, 7, 8)), -_PARAMETER_COST),
)


def fit_start(
    before: Floats, after: Floats, starts: NDArray[np.int64], variance: float
) -> tuple[Floats, Floats]:
    """Each start's chi-squared above the best one's, and what the best fit leaves of `after`.

    `starts` are consecutive indices of `after`. `before` only helps to fix the level.
    """
    count = len(before) + len(after)
    centred = after - (before.sum() + after.sum()) / count
    length = len(after) - int(starts[0])
    padded = np.concatenate((centred[starts[0] :], np.zeros(len(starts) - 1)))
    from_each_start = np.ascontiguousarray(sliding_window_view(padded, length))

    scores = np.full(len(starts), -np.inf)
    misfit = centred
    for family in _FAMILIES:
        parameters, library = family.grid, family.grid_shapes[:, :length]
        for zoom in range(1, _ZOOMS + 2):
            # A row for each start, a column for each shape. With `@`, the threads of BLAS
            # would cost more than these small products do on a busy machine.
            shared = np.einsum("st,kt->sk", from_each_start, library)
            sums = _sums_from_each_start(library, len(starts))
            spread = _sums_from_each_start(library**2, len(starts)) - sums**2 / count
            sizes = np.maximum(shared, 0) / np.maximum(spread, 1e-18)
            gains = sizes * shared / variance - family.cost
            at, shape = np.unravel_index(gains.argmax(), gains.shape)
            if gains[at, shape] > scores.max():
                fitted = np.concatenate((np.zeros(starts[at]), library[shape, : length - at]))
                misfit = centred - sizes[at, shape] * (fitted - sums[at, shape] / count)
            scores = np.maximum(scores, gains.max(axis=1))
            if zoom <= _ZOOMS:
                parameters, library = family.around(parameters[shape], zoom, length)
    return scores.max() - scores, misfit


def _sums_from_each_start(library: Floats, count: int) -> Floats:
    """Each later start leaves one more tick of a shape beyond the end of the window."""
    last_first = library[:, ::-1][:, :count]
    return np.asarray(library.sum(axis=1) - (np.cumsum(last_first, axis=1) - last_first).T)
