"""Dead time within 0.4 s and activation within 1.5 s of the closed-form answer."""

import math
from functools import partial

import numpy as np
import pytest

from reserves.fcr.analysis import shapes
from reserves.fcr.recording.gridded import Recording
from reserves.fcr.trials.step import assess_steps
from tests.reserves.fcr.plants import (
    RESERVE_MW,
    SETTING,
    criterion,
    lag,
    logged,
    plant,
    ramp,
    recorded,
    s_curve,
    second_order,
    stairs,
)

TO_95_PCT = math.log(20)  # Time constants that a lag needs.
SHORT_STEP = [(0, 60), (200, 120)]


def times_s(recording):
    assessment = assess_steps(recording, SETTING)
    return [criterion(assessment, key).estimate.value for key in ("dead_time", "activation")]


def within_accuracy(dead_time_s, rise_s):
    return [pytest.approx(dead_time_s, abs=0.4), pytest.approx(dead_time_s + rise_s, abs=1.5)]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("response", "rise_s"),
    [
        pytest.param(lag(1), TO_95_PCT, id="fast lag"),
        pytest.param(lag(8), 8 * TO_95_PCT, id="slow lag"),
        pytest.param(ramp(26), 0.95 * 26, id="ramp"),
        # 1 - exp(-x / 2) (cos(0.866 x) + 0.577 sin(0.866 x)) first equals 0.95 at x = 2.263.
        pytest.param(partial(second_order, tau_s=3, damping=0.5), 3 * 2.263, id="overshoot"),
        # Critically damped with a lead of 1/2: (1 + x / 2) exp(-x) = 0.05 at x = 4.113.
        pytest.param(partial(second_order, tau_s=3, damping=1, lead=0.5), 12.34, id="PI"),
        pytest.param(partial(stairs, every_s=3, count=4), 3 * 3, id="relay"),
        pytest.param(partial(s_curve, rise_s=12), 12 * math.acos(-0.9) / math.pi, id="S"),
    ],
)
def test_each_shape_is_timed(response, rise_s, seed):
    load = plant(dead_time_s=1.23, response=response)
    assert times_s(recorded(load, SHORT_STEP, seed=seed)) == within_accuracy(1.23, rise_s)


def test_a_fast_site_sets_the_dead_time_of_an_aggregate():
    # 0.3 + 0.7 (1 - exp(-(t - 4) / 5)) = 0.95
    load = plant(response=lambda s: 0.3 * shapes.lag(s, 0.5) + 0.7 * shapes.lag(s - 4, 5))
    assert times_s(recorded(load, SHORT_STEP)) == within_accuracy(0.8, 4 + 5 * math.log(14))


def test_backlash_delays_the_activation():
    # 5 mHz of 200 are lost: 0.975 (1 - exp(-t / 4)) = 0.95
    assert times_s(recorded(plant(backlash_mhz=5))) == within_accuracy(0.8, 4 * math.log(39))


@pytest.mark.parametrize("drift_mw_per_h", [-1.5, 0.4])
@pytest.mark.parametrize("programme", [[(0, 300), (200, 900)], [(0, 60), (200, 900), (0, 900)]])
def test_a_drifting_baseline_is_not_counted_as_reserve(drift_mw_per_h, programme):
    (step,) = assess_steps(recorded(plant(drift_mw_per_h=drift_mw_per_h), programme), SETTING).steps
    assert step.mobilised_mw == pytest.approx(RESERVE_MW, rel=0.01)


def test_a_drifting_baseline_does_not_move_the_times():
    load = plant(response=lag(8), drift_mw_per_h=-1.5)
    assert times_s(recorded(load)) == within_accuracy(0.8, 8 * TO_95_PCT)


@pytest.mark.parametrize(
    "conditions",
    [
        {"programme": [(0, 5), (200, 120)]},
        {"programme": [(0, 60), (-200, 120)]},
        {"programme": [(0, 60), (100, 120)]},
        {"programme": SHORT_STEP, "period_s": 0.04},
        {"programme": SHORT_STEP, "noise_mw": 0},
        {"programme": SHORT_STEP, "noise_mw": 0.03},
    ],
    ids=str,
)
def test_the_times_hold_in_other_conditions(conditions):
    assert times_s(recorded(**conditions)) == within_accuracy(0.8, 4 * TO_95_PCT)


def test_a_meter_that_rounds_to_10_kw_is_timed():
    time_s, frequency_hz, power_mw = logged(programme=SHORT_STEP, noise_mw=0.002)
    recording = Recording.of(time_s, frequency_hz, np.round(power_mw, 2))
    assert times_s(recording) == within_accuracy(0.8, 4 * TO_95_PCT)


def test_a_spike_is_not_the_first_movement():
    time_s, frequency_hz, power_mw = logged(plant(dead_time_s=3), SHORT_STEP)
    power_mw[605] += 1
    assert times_s(Recording.of(time_s, frequency_hz, power_mw)) == within_accuracy(3, 12)
