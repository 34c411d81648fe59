"""What the meter and the logger did to a series, as far as the series itself shows it."""

import math
from typing import NamedTuple

import numpy as np

from reserves.fcr.limits import SAMPLE_PERIOD_S
from reserves.fcr.series import Floats, centred_medians, runs, sample_noise

# A logger's clock jitters by less than this; one lost sample makes the spacing 2 periods.
GAP_PERIODS = 1.75
_LONGEST_DROPOUT_S = 2.0
_LONGEST_REFRESH_S = 5.0
_USUAL_DIGITS = (1, 2, 2.5, 5, 10)
# Of the reserve. Equal steps above this, of a size that no display has, are the plant's own.
_MAX_ODD_RESOLUTION = 0.1


class Grain(NamedTuple):
    """How a series that holds its readings moves: by rounding, or by reporting on exception."""

    size_mw: float
    is_even: bool

    @classmethod
    def of(cls, power_mw: Floats) -> "Grain":
        changes = np.abs(np.diff(power_mw))
        after_a_hold = changes[1:][(changes[:-1] == 0) & (changes[1:] > 0)]
        if len(after_a_hold) < 3:
            return cls(_least_difference(power_mw), True)
        usual = float(np.median(after_a_hold))
        return cls(usual, bool(np.allclose(after_a_hold, usual, rtol=1e-3)))

    def hides_mw(self, steady_mw: Floats, reserve_mw: float) -> float:
        """How wrong a change of level can be. Enough noise in `steady_mw` averages it out."""
        counts = np.sort(np.unique(steady_mw.round(9), return_counts=True)[1])
        if not self.size_mw or counts[:-2].sum() > 0.02 * len(steady_mw):
            return 0.0
        digit = self.size_mw / 10 ** math.floor(math.log10(self.size_mw))
        is_usual = any(math.isclose(digit, usual, rel_tol=1e-3) for usual in _USUAL_DIGITS)
        if self.is_even and not is_usual and self.size_mw > _MAX_ODD_RESOLUTION * reserve_mw:
            return 0.0
        # Reporting on exception can be a whole step behind at both levels.
        return self.size_mw * (1 if self.is_even else 1.5)


def refresh_s(time_s: Floats, values: Floats) -> float:
    """The period of a slower meter, whose readings are repeated or joined by lines; else 0."""
    between_changes_s = np.diff(time_s[1:][np.diff(values) != 0])
    if len(between_changes_s) >= 100:
        shortest_s = float(np.quantile(between_changes_s, 0.005))
        if shortest_s > GAP_PERIODS * SAMPLE_PERIOD_S:
            return shortest_s
    # Either way it bends only at a reading. One between two rows bends it in both.
    bends = runs(np.abs(np.diff(values, 2)) > 2.5 * max(_least_difference(values), 1e-9))
    sharp = [start for start, end in bends if end - start <= 2]
    spacing_s = np.diff(time_s[sharp])
    spacing_s = spacing_s[spacing_s <= _LONGEST_REFRESH_S * 1.1]
    if len(spacing_s) < 6 or len(sharp) < 0.9 * len(bends):
        return 0.0
    period_s = float(spacing_s[spacing_s < 1.5 * np.quantile(spacing_s, 0.1)].mean())
    is_regular = np.cos(2 * np.pi * spacing_s / period_s).mean() > 0.8
    return period_s if is_regular and period_s > 2.5 * SAMPLE_PERIOD_S else 0.0


def without_dropouts(time_s: Floats, power_mw: Floats) -> Floats:
    """A logger that misses a reading often writes 0. A short run of those is unknown."""
    rows = np.flatnonzero(np.isfinite(power_mw))
    known_mw, kept_mw = power_mw[rows], power_mw.copy()
    zeros = [(start, end) for start, end in runs(known_mw == 0) if start and end < len(rows)]
    near_mw = max(10 * sample_noise(known_mw), 5 * _least_difference(known_mw)) if zeros else 0
    for start, end in zeros:
        sides = known_mw[[start - 1, end]]
        is_short = time_s[rows[end - 1]] - time_s[rows[start]] < _LONGEST_DROPOUT_S
        if is_short and (sides.min() > near_mw or sides.max() < -near_mw):
            kept_mw[rows[start:end]] = np.nan
    return kept_mw


def without_spikes(values: Floats) -> Floats:
    """Up to three wild readings in a row are the meter's, unless they keep coming."""
    for width in (7, 3):
        middle = centred_medians(values, width)
        is_wild = np.abs(values - middle) > 6 * sample_noise(values)
        if is_wild.mean() < 0.003:
            break
    return np.where(is_wild, middle, values)


def _least_difference(values: Floats) -> float:
    readings = np.unique(values.round(9))
    return float(np.diff(readings).min()) if len(readings) > 1 else 0.0
