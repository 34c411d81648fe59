"""Unit step responses, as functions of the time since the plant began to move."""

import numpy as np

from reserves.fcr.series import Floats

# A column of values gives a row of the result for each.
Parameter = float | Floats


def lag(since_s: Floats, tau_s: Parameter) -> Floats:
    return np.asarray(-np.expm1(-np.maximum(since_s, 0) / tau_s))


def ramp(since_s: Floats, rise_s: Parameter) -> Floats:
    return np.asarray(np.clip(since_s / rise_s, 0, 1))


def s_curve(since_s: Floats, rise_s: Parameter) -> Floats:
    """A ramp with soft ends, as a variable-speed drive makes it."""
    return np.asarray((1 - np.cos(np.pi * ramp(since_s, rise_s))) / 2)


def second_order(
    since_s: Floats, tau_s: Parameter, damping: Parameter, lead: Parameter = 0
) -> Floats:
    """Overshoots when `damping` is under 1. `tau_s` is 1 / natural frequency.

    It starts level, unless it has the `lead` of a PI loop: its first slope times `tau_s`.
    """
    scaled = np.maximum(since_s, 0) / tau_s
    # The imaginary trace keeps the two roots apart at a damping of exactly 1.
    root = np.sqrt(np.square(damping) - 1 + 1e-12j)
    slow, fast = root - damping, -root - damping
    left = (fast + lead) * np.exp(slow * scaled) - (slow + lead) * np.exp(fast * scaled)
    return np.asarray(1 - (left / (fast - slow)).real)


def stairs(since_s: Floats, every_s: Parameter, count: Parameter) -> Floats:
    """`count` equal jumps, the first one at once."""
    return np.asarray(np.clip(np.floor(since_s / every_s + 1e-9) + 1, 0, count) / count)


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
