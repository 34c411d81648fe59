"""Unit step responses, as functions of the time since the plant began to move."""

import numpy as np

from reserves.fcr.series import Floats


def lag(since_s: Floats, tau_s: float) -> Floats:
    return np.asarray(-np.expm1(-np.maximum(since_s, 0) / tau_s))


def ramp(since_s: Floats, rise_s: float) -> Floats:
    return np.asarray(np.clip(since_s / rise_s, 0, 1))


def delayed(cause: Floats, step_response: Floats) -> Floats:
    """What a linear plant makes of `cause`, having been at rest at its first value."""
    kernel = np.diff(step_response / step_response[-1], prepend=0)
    return np.asarray(cause[0] + np.convolve(cause - cause[0], kernel)[: len(cause)])


def with_backlash(deviation_mhz: Floats, half_width_mhz: float) -> Floats:
    """Follows only once the frequency has taken up the slack: insensitivity (7.1, 5 and 6)."""
    if not half_width_mhz:
        return deviation_mhz
    held = float(deviation_mhz[0])
    followed = []
    for value in deviation_mhz.tolist():
        held = min(max(held, value - half_width_mhz), value + half_width_mhz)
        followed.append(held)
    return np.array(followed)


def with_dead_band(deviation_mhz: Floats, half_width_mhz: float) -> Floats:
    """No reaction close to 50 Hz (7.1, 4)."""
    return deviation_mhz - np.clip(deviation_mhz, -half_width_mhz, half_width_mhz)
