"""For each criterion of a step, a plant that just passes and one that just fails."""

from functools import partial

import numpy as np
import pytest

from reserves.fcr.limits import Setting
from reserves.fcr.recording.gridded import Recording
from reserves.fcr.trials.step import assess_steps
from tests.reserves.fcr.plants import (
    RESERVE_MW,
    SETTING,
    criterion,
    lag,
    logged,
    outcome,
    plant,
    ramp,
    recorded,
    second_order,
    stairs,
)

SHORT_STEP = [(0, 60), (200, 100)]


def through(*points):
    times_s, shares = zip((0, 0), *points, strict=True)
    return lambda since_s: np.interp(since_s, times_s, shares)


def swinging_to(share):
    return through((10, 1), (35, 1), (40, share), (50, share), (55, 1))


def verdict(key, load, programme=SHORT_STEP, **meter):
    return criterion(assess_steps(recorded(load, programme, **meter), load.setting), key).verdict


def disturbed(from_s, to_s, by_mw, load=None):
    """The usual test, with the power off by some MW for a while after the step."""
    time_s, frequency_hz, power_mw = logged(load or plant())
    power_mw[(time_s >= 60 + from_s) & (time_s < 60 + to_s)] += by_mw
    return Recording.of(time_s, frequency_hz, power_mw)


def test_a_sound_plant_passes():
    assert assess_steps(recorded(), SETTING).verdict == "pass"


@pytest.mark.parametrize(
    ("key", "passing", "failing"),
    [
        ("dead_time", {"dead_time_s": 1.7}, {"dead_time_s": 2.4}),
        ("activation", {"response": ramp(30)}, {"response": ramp(31.5)}),  # 29.3 s, 30.7 s
        ("activation", {"response": lag(9.2)}, {"response": lag(10.3)}),  # 28.4 s, 31.7 s
        ("at_15_s", {"response": ramp(27.5)}, {"response": ramp(29.4)}),  # 51.6 %, 48.3 %
        ("at_30_s", {"gain": 0.96}, {"gain": 0.94}),
        ("at_30_s", {"gain": 1.04}, {"gain": 1.06}),
        ("mobilised", {"gain": 0.956}, {"gain": 0.944}),
        ("mobilised", {"gain": 1.044}, {"gain": 1.056}),
        ("overshoot", {"response": swinging_to(1.04)}, {"response": swinging_to(1.06)}),
    ],
)
def test_a_limit_of_the_response_separates_two_close_plants(key, passing, failing):
    assert [verdict(key, plant(**traits)) for traits in (passing, failing)] == ["pass", "fail"]


@pytest.mark.parametrize(
    ("key", "from_s", "to_s", "passing_mw", "failing_mw"),
    [
        ("hold", 800, 900, -0.04 * RESERVE_MW, -0.06 * RESERVE_MW),
        ("precision", 400, 430, 0.48, 0.52),  # 5 % of 10 MW
        ("released", 900, 1800, 0.09 * RESERVE_MW, 0.11 * RESERVE_MW),
    ],
)
def test_a_limit_of_the_hold_separates_two_close_plants(key, from_s, to_s, passing_mw, failing_mw):
    recordings = [disturbed(from_s, to_s, by_mw) for by_mw in (passing_mw, failing_mw)]
    assert [criterion(assess_steps(r, SETTING), key).verdict for r in recordings] == [
        "pass",
        "fail",
    ]


@pytest.mark.parametrize(("by_mw", "expected"), [(0.95, "pass"), (1.05, "fail")])
def test_precision_is_never_more_than_1_mw(by_mw, expected):
    load = plant(setting=Setting(100, 5), baseline_mw=50)
    assessment = assess_steps(disturbed(400, 430, by_mw, load), load.setting)
    assert criterion(assessment, "precision").verdict == expected


@pytest.mark.parametrize(("pn_mw", "expected"), [(24, "pass"), (26, "fail")])
def test_relay_steps_are_at_most_half_a_megawatt(pn_mw, expected):
    # Four steps of 0.48 or 0.52 MW.
    load = plant(setting=Setting(pn_mw, 5), response=partial(stairs, every_s=2, count=4))
    assert verdict("relay_step", load) == expected


@pytest.mark.parametrize(
    "response", [lag(0.3), ramp(1), partial(second_order, tau_s=8, damping=0.4)]
)
def test_a_continuous_plant_has_no_relay_steps(response):
    load = plant(setting=Setting(50, 5), response=response)
    assessment = assess_steps(recorded(load, noise_mw=0.04), load.setting)
    assert "relay_step" not in [each.rule.key for each in assessment.criteria]


@pytest.mark.parametrize(
    ("control", "expected"), [(None, "not_assessable"), ("relay", "fail"), ("continuous", "pass")]
)
def test_the_tester_says_whether_one_large_jump_is_a_relay(control, expected):
    load = plant(response=partial(stairs, every_s=1, count=1))
    assert assess_steps(recorded(load), SETTING, control).verdict == expected


@pytest.mark.parametrize(("rise_s", "expected"), [(26, "pass"), (31, "fail")])
def test_a_smaller_step_is_owed_in_proportion(rise_s, expected):
    assert verdict("at_15_s", plant(response=ramp(rise_s)), [(0, 60), (-100, 100)]) == expected


def test_a_larger_step_is_owed_only_the_full_reserve():
    (step,) = assess_steps(recorded(programme=[(0, 60), (-300, 100)]), SETTING).steps
    assert step.expected_mw == pytest.approx(-RESERVE_MW)


def test_a_fading_reserve_is_not_taken_for_drift():
    time_s, frequency_hz, power_mw = logged()
    held = (time_s >= 60) & (time_s < 960)
    power_mw[held] -= 0.15 * RESERVE_MW * (time_s[held] - 60) / 900
    assessment = assess_steps(Recording.of(time_s, frequency_hz, power_mw), SETTING)
    assert criterion(assessment, "hold").verdict == "fail"


def test_the_wrong_sign_fails_and_is_named():
    assessment = assess_steps(recorded(plant(gain=-1), SHORT_STEP), SETTING)
    assert outcome(assessment, "mobilised") == ("fail", "wrong_sign")


def test_a_plant_that_never_moves_has_no_dead_time():
    found = criterion(assess_steps(recorded(plant(gain=0), SHORT_STEP), SETTING), "dead_time")
    assert (found.verdict, found.estimate) == ("fail", None)


def test_each_step_of_a_recording_is_judged():
    programme = [(0, 60), (200, 100), (0, 100), (-200, 100)]
    steps = assess_steps(recorded(programme=programme), SETTING).steps
    assert [s.mobilised_mw for s in steps] == pytest.approx([RESERVE_MW, -RESERVE_MW], rel=0.01)
