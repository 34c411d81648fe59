"""Arithmetic on evenly sampled series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Every qualification recording is analysed on this grid, the coarsest that 8.3 allows.
TICK_S = 0.1


def ticks(seconds: float) -> int:
    return round(seconds / TICK_S)


def tick_times_s(count: int) -> Floats:
    return np.arange(count, dtype=np.float64) * TICK_S


def bin_means(bins: NDArray[np.int64], values: Floats, count: int) -> Floats:
    """The mean of each bin's known values; NaN where it has none."""
    known = np.isfinite(values)
    sums = np.bincount(bins[known], values[known], count)
    sizes = np.bincount(bins[known], minlength=count)
    return np.where(sizes > 0, sums / np.maximum(sizes, 1), np.nan)


def bridged(values: Floats) -> Floats:
    """Straight lines across the NaNs. The caller answers for how long a hole it bridges."""
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def window_means(values: Floats, size: int) -> Floats:
    """The mean of every whole window: item i covers values[i : i + size]."""
    sums = np.concatenate(([0.0], np.cumsum(values)))
    return np.asarray((sums[size:] - sums[:-size]) / size)


def centred_means(values: Floats, size: int) -> Floats:
    """A moving mean as long as the series, which delays nothing."""
    return window_means(np.pad(values, size // 2, mode="reflect"), size // 2 * 2 + 1)


def centred_medians(values: Floats, size: int) -> Floats:
    """Removes spikes shorter than half of `size`, an odd number, and leaves steps in place."""
    windows = sliding_window_view(np.pad(values, size // 2, mode="reflect"), size)
    return np.asarray(np.median(windows, axis=1))


def block_means(values: Floats, size: int) -> Floats:
    return np.asarray(values[: len(values) // size * size].reshape(-1, size).mean(axis=1))


def runs(mask: Mask) -> list[tuple[int, int]]:
    """Start and end (exclusive) of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def detrended(values: Floats) -> tuple[Floats, float]:
    """What is left around the best straight line, and the line's slope per sample."""
    position = np.arange(len(values)) - (len(values) - 1) / 2
    slope = float(position @ values / (position @ position))
    return values - values.mean() - slope * position, slope


def sample_noise(values: Floats) -> float:
    """The standard deviation of the noise, from neighbouring samples, unmoved by steps."""
    changes = np.abs(np.diff(values))
    # The mean of |a - b| is 1.128 sigma, and 1.094 without its largest hundredth. A median would
    # be 0 on a meter that mostly repeats one reading.
    return float(changes[changes <= np.quantile(changes, 0.99)].mean() / 1.094)
