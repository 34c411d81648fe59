"""A recording that does not show enough is neither a pass nor a failure."""

import numpy as np
import pytest

from reserves.fcr.example.simulation import programmed_mhz, wandering_mhz
from reserves.fcr.recording.gridded import Recording
from reserves.fcr.series import centred_means
from reserves.fcr.trials.step import assess_steps
from tests.reserves.fcr.plants import (
    PLANT,
    SETTING,
    criterion,
    logged,
    metered,
    outcome,
    plant,
    recorded,
)

SHORT_STEP = [(0, 60), (200, 100)]


def unassessable(assessment):
    """The verdict, and why each undecided criterion is so."""
    reasons = {c.rule.key: c.reason for c in assessment.criteria if c.verdict != "pass"}
    return assessment.verdict, reasons


@pytest.mark.parametrize(
    ("programme", "reasons"),
    [
        ([(0, 60), (200, 900), (0, 895)], {"return_held": "too_short"}),
        (
            [(0, 60), (200, 895), (0, 900)],
            dict.fromkeys(("step_held", "hold", "precision"), "too_short"),
        ),
        ([(0, 60), (200, 900)], dict.fromkeys(("return_held", "released"), "no_return")),
        ([(0, 60), (190, 900), (0, 900)], {"full_steps": "no_full_step"}),
        ([(0, 600)], {"full_steps": "no_step"}),
        ([(200, 900), (0, 900)], {"full_steps": "no_step"}),
    ],
)
def test_an_incomplete_programme_is_not_assessable(programme, reasons):
    assessment = assess_steps(recorded(programme=programme), SETTING)
    assert unassessable(assessment) == ("not_assessable", reasons)


def test_the_grid_frequency_has_no_steps():
    deviation_mhz = wandering_mhz(1800, np.random.default_rng(3))
    recording = Recording.of(*metered(deviation_mhz, PLANT.power_mw(deviation_mhz)))
    assert assess_steps(recording, SETTING).steps == []


@pytest.mark.parametrize(("period_s", "expected"), [(0.1, "pass"), (0.11, "not_assessable")])
def test_sampling_must_be_every_tenth_of_a_second(period_s, expected):
    assessment = assess_steps(recorded(programme=SHORT_STEP, period_s=period_s), SETTING)
    assert criterion(assessment, "sampling").verdict == expected


def test_a_coarse_recording_gives_no_dead_time():
    assessment = assess_steps(recorded(period_s=1), SETTING)
    assert (assessment.verdict, criterion(assessment, "dead_time").estimate) == (
        "not_assessable",
        None,
    )


def test_a_slow_meter_behind_a_fast_logger_is_coarse():
    time_s, frequency_hz, power_mw = logged(programme=SHORT_STEP)
    recording = Recording.of(time_s, frequency_hz, np.repeat(power_mw[::10], 10))
    assessment = assess_steps(recording, SETTING)
    assert outcome(assessment, "sampling") == ("not_assessable", "repeated_readings")


def test_a_jittering_clock_is_no_gap():
    time_s, frequency_hz, power_mw = logged()
    time_s[1:] += np.random.default_rng(4).uniform(-0.03, 0.03, len(time_s) - 1)
    assert assess_steps(Recording.of(time_s, frequency_hz, power_mw), SETTING).verdict == "pass"


@pytest.mark.parametrize(
    ("missing", "withdrawn"),
    [
        (slice(5000, 9000, 10), "gaps"),
        (slice(605, 612), "dead_time activation at_15_s at_30_s envelope"),
        (slice(5000, 5300), "gaps envelope overshoot mobilised hold precision released"),
    ],
)
def test_a_gap_withdraws_the_figures_that_it_could_hide(missing, withdrawn):
    time_s, frequency_hz, power_mw = logged()
    power_mw[missing] = np.nan
    assessment = assess_steps(Recording.of(time_s, frequency_hz, power_mw), SETTING)
    reasons = dict.fromkeys(withdrawn.split(), "gap")
    assert unassessable(assessment) == ("not_assessable", reasons)


def test_noise_does_not_decide_a_plant_on_the_limit():
    assessment = assess_steps(recorded(plant(gain=0.95), SHORT_STEP, noise_mw=0.03), SETTING)
    assert outcome(assessment, "mobilised") == ("not_assessable", "within_noise")


def test_without_a_return_a_slight_drift_does_not_fail_the_hold():
    recording = recorded(plant(drift_mw_per_h=-0.2), [(0, 20), (200, 900)])
    assert outcome(assess_steps(recording, SETTING), "hold") == ("not_assessable", "drift_or_fade")


def test_a_swept_frequency_gives_no_dead_time():
    deviation_mhz = centred_means(programmed_mhz(SHORT_STEP), 30)
    recording = Recording.of(*metered(deviation_mhz, PLANT.power_mw(deviation_mhz)))
    assert outcome(assess_steps(recording, SETTING), "dead_time") == ("not_assessable", "slow_edge")


def test_power_that_runs_ahead_of_the_frequency_is_no_dead_time_of_zero():
    time_s, frequency_hz, power_mw = logged(programme=SHORT_STEP)
    recording = Recording.of(time_s[:-20], frequency_hz[:-20], power_mw[20:])
    assessment = assess_steps(recording, SETTING)
    assert outcome(assessment, "dead_time") == ("not_assessable", "moved_first")


def test_a_step_too_soon_after_another_has_no_baseline():
    programme = [(0, 60), (200, 100), (0, 20), (-200, 100)]
    assert assess_steps(recorded(programme=programme), SETTING).steps[1].mobilised_mw is None
