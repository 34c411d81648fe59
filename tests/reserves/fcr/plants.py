"""Noisy recordings of plants whose answers are known in closed form."""

from dataclasses import replace
from functools import partial

import numpy as np

from reserves.fcr.analysis import shapes
from reserves.fcr.example.simulation import Plant, metered_hz, programmed_mhz
from reserves.fcr.limits import Setting
from reserves.fcr.programmes import Programme, levels
from reserves.fcr.recording.gridded import Recording

SETTING = Setting(pn_mw=10, droop_pct=5)
RESERVE_MW = 0.8  # 10 MW x (0.2 Hz / 50 Hz) / 5 %
PLANT = Plant(SETTING, baseline_mw=5)
STEP_UP = levels(Programme.STEP_UP, lead_in_s=60)
NOISE_MW = 0.008  # 1 % of the reserve, on each sample
NOISE_MHZ = 2


def plant(**traits):
    return replace(PLANT, **traits)


def lag(tau_s):
    return partial(shapes.lag, tau_s=tau_s)


def ramp(rise_s):
    return partial(shapes.ramp, rise_s=rise_s)


def s_curve(since_s, rise_s):
    """A ramp with soft ends, as a variable-speed drive makes it."""
    return (1 - np.cos(np.pi * shapes.ramp(since_s, rise_s))) / 2


def second_order(since_s, tau_s, damping, lead=0):
    """Overshoots when `damping` is under 1. `tau_s` is 1 / natural frequency.

    It starts level, unless it has the `lead` of a PI loop: its first slope times `tau_s`.
    """
    scaled = np.maximum(since_s, 0) / tau_s
    # The imaginary trace keeps the two roots apart at a damping of exactly 1.
    root = np.sqrt(np.square(damping) - 1 + 1e-12j)
    slow, fast = root - damping, -root - damping
    left = (fast + lead) * np.exp(slow * scaled) - (slow + lead) * np.exp(fast * scaled)
    return 1 - (left / (fast - slow)).real


def stairs(since_s, every_s, count):
    """`count` equal jumps, the first one at once."""
    return np.clip(np.floor(since_s / every_s + 1e-9) + 1, 0, count) / count


def metered(deviation_mhz, power_mw, noise_mw=NOISE_MW, seed=0, period_s=0.1):
    """Time, frequency and power, as a logger would have them."""
    random = np.random.default_rng(seed)
    return (
        np.arange(len(power_mw)) * period_s,
        metered_hz(deviation_mhz, NOISE_MHZ, random),
        power_mw + random.normal(0, noise_mw, len(power_mw)),
    )


def logged(load=PLANT, programme=STEP_UP, period_s=0.1, **meter):
    deviation_mhz = programmed_mhz(programme, period_s)
    power_mw = load.power_mw(deviation_mhz, period_s)
    return metered(deviation_mhz, power_mw, period_s=period_s, **meter)


def recorded(*args, **options):
    return Recording.of(*logged(*args, **options))


def criterion(assessment, key):
    (found,) = (each for each in assessment.criteria if each.rule.key == key)
    return found


def outcome(assessment, key):
    found = criterion(assessment, key)
    return found.verdict, found.reason
