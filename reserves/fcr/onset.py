"""The dead time t1 (8.10 b): when the power first really moved.

A threshold above the noise is crossed late, by a second or more on a slow plant. So the start of
the response is fitted with several kinds of shape, and followed back to where it begins.
"""

import math
from dataclasses import dataclass

import numpy as np

from reserves.fcr.baseline import Noise, Response
from reserves.fcr.series import TICK_S, Floats, runs, ticks, window_means
from reserves.fcr.shape_fit import fit_start
from reserves.fcr.verdicts import COVERAGE, Estimate

_WINDOWS = (3, 8, 16, 30, 55, 100, 180, 300)  # Ticks fitted after the power clearly moved.
_MOVED_SIGMAS = 4.0
_CONTRADICTION_SIGMAS = 3.3
_TELLING_SHARE = 0.35  # A window that ends lower on the rise says too little to cast doubt.
# What plain noise exceeds about once in a hundred fits.
_MISFIT_SIGMAS = 4.0
_WAVES, _MAX_WAVE_CHI_SQUARED = 12, 20


@dataclass(frozen=True)
class _Window:
    """What one length of the response says of its start, in ticks after the step."""

    start: Estimate
    earliest: float  # Beyond these two, the window contradicts a start.
    latest: float
    misfit: float  # Up to 1 is noise.
    reached: float  # The share of the reserve at its end.


def dead_time_s(response: Response, held: int) -> Estimate | None:
    """None if the power does not leave its noise, in the direction owed, within `held` ticks."""
    moved = _clearly_moved(response.after[:held], response)
    if moved is None:
        return None
    ends = sorted({min(moved + 1 + beyond, held) for beyond in _WINDOWS})
    windows = [_window(response, moved, end) for end in ends]
    # No shape suits every plant, but any plant begins simply. So the longest window counts that
    # is well fitted and that no shorter one contradicts.
    possible = [
        window
        for index, window in enumerate(windows)
        if all(w.earliest <= window.start.value <= w.latest for w in windows[:index])
    ]
    tolerated = max(1, 1.15 * min(window.misfit for window in possible))
    *shorter, longest = (w for w in possible if w.misfit <= tolerated)
    # A wrong shape can still fit. Then the windows disagree, and the range has to show it.
    others = [w.start.value for w in shorter if w.reached >= _TELLING_SHARE * longest.reached]
    start = longest.start
    low, high = min([start.low, *others]), max([start.high, *others])
    return Estimate(start.value, low, high).scaled(TICK_S)


def _clearly_moved(after: Floats, response: Response) -> int | None:
    """A tick by which the power had certainly begun to move."""
    found = []
    for size in (3, 10, 30):
        above = window_means(after, size) > _MOVED_SIGMAS * response.error_of_mean(size)
        lasting = (start for start, end in runs(above) if end - start >= max(2 * size, ticks(2)))
        if (start := next(lasting, None)) is not None:
            found.append(start + size - 1)
    return min(found, default=None)


def _window(response: Response, moved: int, end: int) -> _Window:
    starts = np.arange(max(0, moved - _WINDOWS[-1]), min(moved + 2, end))
    # The variance that independent samples would need, to average out as slowly as these do.
    variance = ticks(2) * response.noise.of_mean(ticks(2)) ** 2
    excess, misfit = fit_start(response.before, response.after[:end], starts, variance)
    start = float(np.average(starts, weights=np.exp(-excess / 2)))
    plausible = starts[excess <= COVERAGE**2]
    possible = starts[excess <= _CONTRADICTION_SIGMAS**2]
    low, high = min(plausible[0] - 0.5, start), max(plausible[-1] + 0.5, start)
    return _Window(
        Estimate(start, max(float(low), 0), float(high)),
        possible[0] - 1,
        possible[-1] + 1,
        _against_noise(misfit, response.noise),
        float(response.after[:end][-5:].mean()),
    )


def _against_noise(misfit: Floats, noise: Noise) -> float:
    peaks = [
        np.abs(window_means(misfit, size)).max() / noise.of_mean(size) / _MISFIT_SIGMAS
        for size in (1, 3, 8, 20)
        if size <= len(misfit)
    ]
    # A wrong shape leaves slow waves, each of which may be too small to stand out alone.
    position = (np.arange(len(misfit)) + 0.5) / len(misfit)
    waves = np.cos(np.pi * np.outer(np.arange(min(_WAVES, len(misfit))), position)) @ misfit
    wave_variance = (len(misfit) * noise.of_mean(len(misfit))) ** 2 / 2
    return float(max(*peaks, math.sqrt(waves @ waves / wave_variance / _MAX_WAVE_CHI_SQUARED)))
