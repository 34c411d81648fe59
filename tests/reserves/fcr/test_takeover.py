"""Replacement and islanding.

s       0        60             200          400
mHz     |---0----|-----------(-100)-----------|
site 0           |---provides---|
others           |---provide----|--noticed--and share its part
"""

import math

import numpy as np
import pytest

from reserves.fcr.example.simulation import programmed_mhz, site_powers_mw
from reserves.fcr.limits import Setting
from reserves.fcr.recording.gridded import Recording
from reserves.fcr.recording.sites import Site
from reserves.fcr.trials.islanding import assess_islanding
from reserves.fcr.trials.replacement import assess_replacement
from tests.reserves.fcr.plants import SETTING, criterion, metered, outcome, plant

LOST_S = 200
TIME_S = np.arange(4000) / 10
# A third is lost, and comes back with a lag of 4 s after 0.8 s: exp(-t / 4) / 3 = 0.05.
RECOVERY_S = 0.8 + 4 * math.log(20 / 3)


def aggregate(noticed_after_s=3, count=3, step_mhz=-100, lost_s=LOST_S, gain=1):
    deviation_mhz = programmed_mhz([(0, 60), (step_mhz, 340)])
    loads = [plant(setting=Setting(10 / count, 5), gain=gain)] * count
    noticed_s = None if noticed_after_s is None else lost_s + noticed_after_s
    noise = np.random.default_rng(6).normal(0, 0.006 / count, (count, len(TIME_S)))
    powers = np.array(site_powers_mw(loads, deviation_mhz, lost_s, noticed_s)) + noise
    recording = Recording.of(*metered(deviation_mhz, powers.sum(axis=0), noise_mw=0))
    return recording, [Site(f"site {index}", power) for index, power in enumerate(powers)]


def replacement(limit_s=30, **traits):
    return assess_replacement(*aggregate(**traits), SETTING, limit_s)


def islanding(signal_after_s=1, away_mhz=300, islanded=0, **traits):
    recording, sites = aggregate(**traits)
    local_mhz = recording.deviation_mhz + away_mhz * (TIME_S >= LOST_S)
    sites[islanded] = Site(sites[islanded].name, sites[islanded].power_mw, local_mhz)
    signal = None if signal_after_s is None else 1.0 * (LOST_S + signal_after_s <= TIME_S)
    return assess_islanding(recording, sites, signal, SETTING, 30)


@pytest.mark.parametrize("assess", [replacement, islanding])
def test_the_loss_and_its_replacement_are_found(assess):
    (found,) = assess().takeovers
    assert (found.start_s, found.lost_sites, found.replacing_sites, found.replacement_s) == (
        pytest.approx(LOST_S, abs=0.4),
        ["site 0"],
        ["site 1", "site 2"],
        pytest.approx(3 + RECOVERY_S, abs=1.5),
    )


@pytest.mark.parametrize("assess", [replacement, islanding])
@pytest.mark.parametrize(("back_s", "expected"), [(29, "pass"), (31, "fail")])
def test_the_reserve_is_back_within_30_s(assess, back_s, expected):
    assert assess(noticed_after_s=back_s - RECOVERY_S).verdict == expected


def test_the_time_allowed_can_be_changed():
    assert replacement(limit_s=60, noticed_after_s=40).verdict == "pass"


@pytest.mark.parametrize("count", [3, 50])
@pytest.mark.parametrize(("noticed_after_s", "expected"), [(3, "pass"), (None, "fail")])
def test_even_a_small_site_must_be_replaced(count, noticed_after_s, expected):
    assert replacement(count=count, noticed_after_s=noticed_after_s).verdict == expected


@pytest.mark.parametrize(("gain", "expected"), [(0.92, "pass"), (0.88, "fail")])
def test_the_reserve_was_there_before_the_loss(gain, expected):
    assert criterion(replacement(gain=gain), "reserve_before").verdict == expected


@pytest.mark.parametrize(
    ("key", "passing", "failing"),
    [("reserve_after", 0.88, 0.82), ("reserve_after", 1.27, 1.33), ("taken_over", 0.53, 0.47)],
)
def test_the_others_take_over_the_right_amount(key, passing, failing):
    def verdict(share_of_loss):
        recording, (lost, taker, other) = aggregate(noticed_after_s=None)
        extra_mw = -0.4 / 3 * share_of_loss * (TIME_S >= LOST_S + 5)
        sites = [lost, Site(taker.name, taker.power_mw + extra_mw), other]
        total = Recording.of(*metered(recording.deviation_mhz, recording.power_mw + extra_mw, 0))
        return criterion(assess_replacement(total, sites, SETTING, 30), key).verdict

    assert [verdict(passing), verdict(failing)] == ["pass", "fail"]


@pytest.mark.parametrize(
    ("traits", "key", "reason"),
    [
        ({"lost_s": 1000}, "dropouts", "no_dropout"),
        ({"step_mhz": -150}, "dropouts", "no_replacement_step"),
        ({"lost_s": 380}, "replacement_time", "too_short"),
    ],
)
def test_an_incomplete_replacement_is_not_assessable(traits, key, reason):
    assert outcome(replacement(**traits), key) == ("not_assessable", reason)


def test_sites_that_do_not_add_up_to_the_total_decide_nothing():
    recording, sites = aggregate()
    assessment = assess_replacement(recording, sites[:2], SETTING, 30)
    assert outcome(assessment, "replacement_time") == ("not_assessable", "sites_disagree")


@pytest.mark.parametrize(
    ("signal_after_s", "expected"),
    [
        (29.5, "pass"),
        (30.5, "fail"),
        (999, "fail"),
        (None, "not_assessable"),
        (-99, "not_assessable"),
    ],
)
def test_the_island_is_signalled_within_30_s(signal_after_s, expected):
    assert islanding(signal_after_s).verdict == expected


@pytest.mark.parametrize(("away_mhz", "expected"), [(45, "pass"), (35, "not_assessable")])
def test_an_island_is_over_40_mhz_from_the_central_frequency(away_mhz, expected):
    assert islanding(away_mhz=away_mhz).verdict == expected


def test_what_an_islanded_site_goes_on_providing_does_not_count():
    assert criterion(islanding(lost_s=1000), "replacement_time").verdict == "fail"


def test_an_island_at_50_hz_leaves_the_replacement_unshown():
    found = outcome(islanding(step_mhz=0), "replacement_time")
    assert found == ("not_assessable", "no_reserve_called")
