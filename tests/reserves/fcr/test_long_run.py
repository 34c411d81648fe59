"""The long run, on a simulated frequency and on an hour of the real one."""

import numpy as np
import pytest

from reserves.fcr.analysis import shapes
from reserves.fcr.example.simulation import excursion_mhz, programmed_mhz, wandering_mhz
from reserves.fcr.recording.gridded import Recording
from reserves.fcr.trials.long_run import assess_long_run
from tests.reserves.fcr.plants import PLANT, SETTING, criterion, lag, metered, outcome, plant, ramp
from tests.support.cli import public_data


def grid_mhz(duration_s=1800, peaks_mhz=(-120, 90)):
    deviation = wandering_mhz(duration_s, np.random.default_rng(5)) / 10
    return deviation + sum(
        excursion_mhz(duration_s, 400 + 700 * index, peak) for index, peak in enumerate(peaks_mhz)
    )


def assessed(deviation_mhz, load=PLANT, **meter):
    recording = Recording.of(*metered(deviation_mhz, load.power_mw(deviation_mhz), **meter))
    return assess_long_run(recording, SETTING)


def real_mhz():
    hz = np.loadtxt(public_data("frequency-hour.csv"), delimiter=",", skiprows=1, usecols=1)
    return np.interp(np.arange(36_000) / 10, np.arange(len(hz)), (hz - 50) * 1000)


def test_each_excursion_has_its_power_and_droop():
    excursions = assessed(grid_mhz(), plant(drift_mw_per_h=0.5)).excursions
    assert [(e.mobilised_mw, e.droop_pct) for e in excursions] == [
        (pytest.approx(mw, abs=0.02), pytest.approx(5, rel=0.02)) for mw in (-0.48, 0.36)
    ]


@pytest.mark.parametrize(
    ("droop_pct", "expected"), [(5.42, "pass"), (5.58, "fail"), (4.58, "pass"), (4.42, "fail")]
)
def test_the_droop_of_each_excursion_is_within_a_tenth(droop_pct, expected):
    assert assessed(grid_mhz(), plant(gain=5 / droop_pct)).verdict == expected


@pytest.mark.parametrize(("rise_s", "expected"), [(28, "pass"), (37, "fail")])
def test_an_excursion_is_answered_within_30_s(rise_s, expected):
    # The frequency jumps to just beyond 50 mHz, so the time is 0.8 s + 0.9 of the ramp.
    jumps = programmed_mhz([(0, 400), (-53, 50), (0, 650), (53, 50), (0, 650)])
    first, _ = assessed(jumps, plant(response=ramp(rise_s)), noise_mw=0.002).excursions
    assert criterion(first, "mobilisation").verdict == expected


@pytest.mark.parametrize(("tau_s", "expected"), [(16, "pass"), (26, "fail")])
def test_half_the_response_comes_within_15_s(tau_s, expected):
    # 0.8 s + tau ln 2: 11.9 s and 18.8 s
    assert (
        criterion(assessed(grid_mhz(), plant(response=lag(tau_s))), "half_time").verdict == expected
    )


@pytest.mark.parametrize(("duration_s", "expected"), [(1800, "pass"), (1795, "not_assessable")])
def test_the_run_lasts_half_an_hour(duration_s, expected):
    assert assessed(grid_mhz(duration_s)).verdict == expected


@pytest.mark.parametrize(("peak_mhz", "expected"), [(56, "pass"), (45, "not_assessable")])
def test_two_excursions_go_beyond_50_mhz(peak_mhz, expected):
    assert assessed(grid_mhz(peaks_mhz=(-120, peak_mhz))).verdict == expected


@pytest.mark.parametrize("gain", [0, -1])
def test_a_plant_that_does_not_support_the_frequency_fails(gain):
    assert assessed(grid_mhz(), plant(gain=gain)).verdict == "fail"


def test_a_generator_is_not_the_grid():
    steps = programmed_mhz([(0, 300), (200, 400), (0, 400), (-200, 400), (0, 400)])
    assert outcome(assessed(steps), "excursions") == ("not_assessable", "generated_frequency")


def test_a_change_of_schedule_is_not_counted_as_reserve():
    deviation = grid_mhz()
    scheduled_mw = shapes.ramp(np.arange(len(deviation)) / 10 - 420, 30)
    recording = Recording.of(*metered(deviation, PLANT.power_mw(deviation) + scheduled_mw))
    assert assess_long_run(recording, SETTING, scheduled_mw).verdict == "pass"


@pytest.mark.parametrize(
    ("traits", "expected"),
    [
        ({}, "pass"),
        ({"response": ramp(20), "backlash_mhz": 6}, "pass"),
        ({"dead_band_mhz": 5}, "pass"),
        ({"gain": 0.8}, "fail"),
        ({"response": lag(40)}, "fail"),
    ],
)
def test_a_plant_driven_by_the_real_frequency_is_judged(traits, expected):
    assert assessed(real_mhz(), plant(**traits)).verdict == expected


def test_the_real_event_of_156_mhz_gives_the_droop():
    deepest = min(assessed(real_mhz()).excursions, key=lambda e: e.delta_f_mhz)
    assert (deepest.delta_f_mhz, deepest.droop_pct) == (
        pytest.approx(-156, abs=3),
        pytest.approx(5, rel=0.02),
    )
