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
