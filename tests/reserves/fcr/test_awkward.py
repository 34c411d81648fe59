"""Plants and loggers that make a wrong verdict easy. Each is 20 MW at 5 %, and owes 1.6 MW."""

import numpy as np
import pytest

from reserves.fcr.example.simulation import programmed_mhz
from reserves.fcr.programmes import Programme, levels
from reserves.fcr.recording.gridded import Recording
from reserves.fcr.trials.droop import assess_droop
from reserves.fcr.trials.step import assess_steps
from tests.reserves.fcr import population
from tests.reserves.fcr.plants import criterion, metered, outcome
from tests.reserves.fcr.population import SETTING, held, interpolated, lag, on_exception, relay

T = np.arange(19_200) / 10 - 120
IS_ON = (T >= 0) & (T < 900)
NA = "not_assessable"


def rising(shape=lambda t: lag(t, 3), dead_s=0.8):
    def rise(t):
        return shape(np.maximum(t - dead_s, 0)) * (t >= dead_s)

    return rise(T) - rise(T - 900)


def between(start_s, end_s):
    return (start_s <= T) & (end_s > T)


def judged(shares, logger=lambda hz, mw: (hz, mw), control=None, noise_mw=0.01, seed=0):
    time_s, hz, mw = metered(200.0 * IS_ON, 10 + 1.6 * shares, noise_mw, seed)
    return assess_steps(Recording.of(time_s, *logger(hz, mw)), SETTING, control)


SOUND = rising()


@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        (SOUND, ("pass", "")),
        (SOUND * ~between(17, 26), ("fail", "under_the_line")),
        (SOUND - 0.6 * between(400, 401), ("fail", "under_the_line")),
        (SOUND - 0.3 * between(400, 405), (NA, "leaves_band")),
        (SOUND + 0.7 * between(8, 11), (NA, "early_peak")),
        (np.where(between(0.5, 13), 0.05, SOUND), (NA, "slow_start")),
        (np.where(between(0.5, 3), -0.6, SOUND), (NA, "wrong_way_start")),
    ],
)
def test_the_envelope_is_judged_throughout(shares, expected):
    found = judged(shares, control="continuous")
    assert (outcome(found, "envelope"), found.verdict) == (expected, expected[0])


@pytest.mark.parametrize("noise_mw", [0, 0.002, 0.01])
@pytest.mark.parametrize(("token", "real_s"), [(0.01, 10), (0.05, 13), (0.02, 4)])
def test_a_token_is_not_the_first_movement(token, real_s, noise_mw):
    shares = token * IS_ON + (1 - token) * rising(lambda t: lag(t, 2), real_s)
    assert outcome(judged(shares, noise_mw=noise_mw), "dead_time") == (NA, "token_start")


@pytest.mark.parametrize(("water_s", "verdict"), [(0.3, "pass"), (3, NA)])
def test_a_hydro_unit_that_first_moves_the_wrong_way_is_told_so(water_s, verdict):
    shares = rising(lambda t: (5 + water_s) / 4 * lag(t, 5) - (1 + water_s) / 4 * lag(t, 1), 0.3)
    assert outcome(judged(shares, noise_mw=0.002), "dead_time") == (verdict, "wrong_way")


@pytest.mark.parametrize("period_s", [1, 2.5, 10])
def test_an_oscillation_counts_by_its_amplitude(period_s):
    found = criterion(judged(SOUND + 0.8 * np.sin(T * 2 * np.pi / period_s) * IS_ON), "precision")
    assert (found.verdict, found.estimate.value) == ("fail", pytest.approx(1.28, abs=0.1))


def test_an_oscillation_that_was_there_before_the_step_is_no_pass():
    assert criterion(judged(SOUND + 0.8 * np.sin(T * 2.5)), "precision").verdict != "pass"


@pytest.mark.parametrize(
    ("shares", "control", "verdict", "size_mw"),
    [
        (rising(lambda t: lag(t, 0.2)), "relay", "fail", 1.6),
        (rising(lambda t: lag(t, 0.2)), None, NA, 1.6),
        (rising(lambda t: (np.clip(t, 0, 0.3) + np.clip(t - 3, 0, 0.3)) / 0.6), None, "fail", 0.8),
        (rising(lambda t: relay(t, 2, 4, 0.2)), "relay", "pass", 0.4),
        (rising(lambda t: relay(t, 2, 4, 0.01)) * IS_ON, None, "fail", 1.6),
    ],
)
def test_relay_steps_are_found_behind_a_meter_and_on_the_return(shares, control, verdict, size_mw):
    found = criterion(judged(shares, control=control), "relay_step")
    assert (found.verdict, found.estimate.value) == (verdict, pytest.approx(size_mw, abs=0.04))


def test_a_declared_relay_whose_steps_cannot_be_found_is_not_assessable():
    assert outcome(judged(SOUND, control="relay"), "relay_step") == (NA, "no_jump")


def rounded(hz, mw):
    return hz, mw.round(1)


def on_either_exception(hz, mw):
    """A change of frequency causes a row too."""
    parts = np.split(np.array([hz, mw]), [1200, 10_200], axis=1)
    return np.hstack([on_exception(*part, 0.1) for part in parts])


@pytest.mark.parametrize("noise_mw", [0, 0.002, 0.01])
@pytest.mark.parametrize(
    ("dead_s", "logger"),
    [
        (4, lambda hz, mw: on_exception(hz, mw, 0.05)),
        (4, on_either_exception),
        (2.7, lambda hz, mw: (hz, interpolated(mw, 20))),
        (2.7, lambda hz, mw: (hz, interpolated(mw, 20).round(3))),
        (2.5, lambda hz, mw: (np.roll(held(np.roll(hz, -9), 10), 9), mw)),
        (2.3, lambda hz, mw: (np.convolve(hz - 50, np.ones(12) / 12)[: len(hz)] + 50, mw)),
    ],
)
def test_no_logger_makes_a_late_plant_pass(dead_s, logger, noise_mw):
    found = judged(rising(dead_s=dead_s), logger, noise_mw=noise_mw)
    assert "pass" not in (
        found.verdict,
        *(c.verdict for c in found.criteria if c.rule.key == "dead_time"),
    )


@pytest.mark.parametrize("baseline_mw", [0, 0.03, 0.049, 0.07])
@pytest.mark.parametrize("gain", [0.946, 0.96])
def test_rounded_power_does_not_decide_a_plant_near_the_limit(gain, baseline_mw):
    shares = gain * rising(lambda t: lag(t, 8), 1.2) + baseline_mw / 1.6
    found = judged(shares, rounded, noise_mw=0.003)
    dead_time = criterion(found, "dead_time").estimate
    assert (found.verdict, dead_time.low <= 1.2 <= dead_time.high) == (NA, True)


@pytest.mark.parametrize("reading", [0, np.nan, -9999])
@pytest.mark.parametrize("at_s", [15, 30, 1500])
def test_two_lost_readings_neither_fail_a_test_nor_void_it(at_s, reading):
    lost = between(at_s - 0.05, at_s + 0.15)
    assert judged(SOUND, lambda hz, mw: (hz, np.where(lost, reading, mw))).verdict == "pass"


def test_a_load_that_wanders_is_not_failed():
    wanders = (population.wander(np.random.default_rng(seed), len(T)) / 1.6 for seed in range(25))
    assert "fail" not in {judged(SOUND + wander).verdict for wander in wanders}


@pytest.mark.parametrize(
    ("follows", "key"),
    [
        (lambda f: (f - f.clip(-30, 30)) * 200 / 170, "linearity"),
        (lambda f: f * (np.abs(f) > 60), "linearity"),
        (lambda f: f * np.where(f > 0, 5 / 3.6, 5 / 8.3), "droop_error_below"),
    ],
)
def test_a_staircase_that_is_no_line_fails(follows, key):
    stairs_mhz = programmed_mhz(levels(Programme.STAIRCASE, hold_s=60))
    found = assess_droop(
        Recording.of(*metered(stairs_mhz, 10 + follows(stairs_mhz) / 125)), SETTING
    )
    assert [criterion(found, name).verdict for name in ("droop_error", key)] == ["pass", "fail"]


def test_a_part_of_the_population_meets_the_targets():
    found = population.summary([population.trial(seed) for seed in range(140)])
    assert (found["false_passes"], found["false_fails"]) == (0, 0)
    assert min(found["worst_held_pct"], found["t1_held_pct"]) >= 90
