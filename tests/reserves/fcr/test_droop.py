"""The staircase: droop within 2 % of its value, and insensitivity within 2 mHz."""

import numpy as np
import pytest

from reserves.fcr.limits import Setting
from reserves.fcr.programmes import Programme, levels
from reserves.fcr.recording.gridded import Recording
from reserves.fcr.trials.droop import assess_droop
from tests.reserves.fcr.plants import SETTING, criterion, lag, logged, outcome, plant, recorded

STAIRCASE = levels(Programme.STAIRCASE, hold_s=60)


def assessed(programme=STAIRCASE, noise_mw=0.008, **traits):
    load = plant(**traits)
    return assess_droop(recorded(load, programme, noise_mw=noise_mw), load.setting)


@pytest.mark.parametrize(
    ("traits", "droop_pct", "insensitivity_mhz"),
    [
        ({}, 5, 0),
        ({"gain": 0.8}, 6.25, 0),
        ({"setting": Setting(10, 2), "backlash_mhz": 4}, 2, 4),
        ({"setting": Setting(10, 12), "backlash_mhz": 18}, 12, 18),
        ({"backlash_mhz": 7, "drift_mw_per_h": 1.5}, 5, 7),
        ({"backlash_mhz": 7, "noise_mw": 0.03}, 5, 7),
        ({"backlash_mhz": 7, "noise_mw": 0}, 5, 7),
        ({"response": lag(9)}, 5, 0),
        ({"programme": levels(Programme.STAIRCASE, hold_s=30)}, 5, 0),
    ],
)
def test_droop_and_insensitivity_are_measured(traits, droop_pct, insensitivity_mhz):
    assessment = assessed(**traits)
    assert (assessment.droop_pct, assessment.insensitivity_mhz) == (
        pytest.approx(droop_pct, rel=0.02),
        pytest.approx(insensitivity_mhz, abs=2),
    )


@pytest.mark.parametrize(
    ("droop_pct", "expected"), [(5.47, "pass"), (5.53, "fail"), (4.53, "pass"), (4.47, "fail")]
)
def test_the_droop_is_within_a_tenth_of_the_set_one(droop_pct, expected):
    assert assessed(gain=5 / droop_pct).verdict == expected


@pytest.mark.parametrize(("backlash_mhz", "expected"), [(9.5, "pass"), (10.5, "fail")])
def test_insensitivity_is_at_most_10_mhz(backlash_mhz, expected):
    assert assessed(backlash_mhz=backlash_mhz).verdict == expected


def test_an_uneven_generator_is_no_hysteresis():
    uneven = [(mhz + 2.5 * (5 <= index <= 12), s) for index, (mhz, s) in enumerate(STAIRCASE)]
    assert assessed(uneven).insensitivity_mhz == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize(("gain", "reason"), [(-1, "wrong_sign"), (0, "no_movement")])
def test_a_plant_that_does_not_support_the_frequency_fails(gain, reason):
    assert outcome(assessed(gain=gain), "droop_error") == ("fail", reason)


def test_a_lagging_plant_on_short_stairs_is_not_called_insensitive():
    assessment = assessed(levels(Programme.STAIRCASE, hold_s=15), response=lag(9))
    assert outcome(assessment, "insensitivity") == ("not_assessable", "not_stabilised")


def test_a_staircase_that_stops_early_gives_no_droop():
    assessment = assessed(STAIRCASE[:-1])
    counted = criterion(assessment, "staircase").estimate.value
    assert (assessment.verdict, counted, assessment.droop_pct) == ("not_assessable", 15, None)


def test_a_gap_is_not_averaged_over():
    time_s, frequency_hz, power_mw = logged(programme=STAIRCASE)
    power_mw[2200:2400] = np.nan
    assessment = assess_droop(Recording.of(time_s, frequency_hz, power_mw), SETTING)
    assert outcome(assessment, "droop_error") == ("not_assessable", "gap")
