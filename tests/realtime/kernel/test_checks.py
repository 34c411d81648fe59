"""Signals that are not what they seem are flagged, and sound ones are not. No figure changes."""

import csv
import math
import random

import numpy as np
import pytest

from agc.demo.simulator import SimulatedFleet
from connectors.model.market_time import DAY_MS
from connectors.model.signals import Signals
from realtime.kernel.fast.offline import integrate_all
from realtime.kernel.fast.result_arrays import Flag
from realtime.kernel.rules import Rules
from tests.support.calculation import calculate, interval_files
from tests.support.cli import csv_rows, public_data
from tests.support.rows import T0, planned, sample, steady

CHECKS = {
    "n_as_fraction",
    "setpoint_off_band",
    "signal_frozen",
    "streams_disagree",
    "state_doubtful",
}


def signal(value_at, start_s=0, end_s=900, step_s=4, name="n_pct", shift_s=0):
    seconds = np.arange(start_s, end_s, step_s).tolist()
    return [
        sample(second + shift_s, in_regulation=True, **{name: round(value_at(second), 4)})
        for second in seconds
    ]


def setpoints(value_at, *span):
    return signal(value_at, *span, name="setpoint_mw")


def wave(second, period_s=300):
    return math.sin(2 * math.pi * second / period_s)


def noise(low, high):
    draw = random.Random(1).uniform
    return lambda _: draw(low, high)


def raised(rows, schedule=None, **rules):
    return CHECKS.intersection(calculate(rows, schedule, **rules)[0]["flags"].split())


def raised_by_interval(rows, intervals=96):
    files = interval_files(rows, [planned(intervals=intervals)])[:intervals]
    return [CHECKS.intersection(csv_rows(file.decode())[0]["flags"].split()) for file in files]


def test_fractions_keep_their_wrong_figure_and_are_flagged():
    (row,) = calculate(signal(lambda s: 0.5 + 0.3 * wave(s)), [planned(up=40, down=40)])
    assert (row["ersr_mwh"], row["flags"]) == ("9.900000", "n_as_fraction")


@pytest.mark.parametrize(
    "rows",
    [
        signal(wave),
        signal(lambda s: 0.6 * wave(s, 120)),
        signal(lambda s: 0.12 * wave(s)),
        signal(lambda s: -abs(wave(s))),
        signal(noise(0.2, 0.8)),
        signal(noise(-1, 1)),
        steady(0.62),
        steady(1),
        steady(-1),
        steady(62, 0, 750) + steady(0.62, 750),
        steady(0.62, step_s=60),
    ],
)
def test_n_as_a_fraction_or_from_minus_one_to_one(rows):
    assert raised(rows) == raised(rows, method="mean") == {"n_as_fraction"}


def test_a_fraction_that_only_holds_from_an_earlier_interval():
    rows = [sample(-5, 0.62, in_regulation=True)]
    assert calculate(rows, max_hold_s=2000)[1]["flags"] == "n_as_fraction"


@pytest.mark.parametrize(
    "rows",
    [
        steady(0),
        steady(100),
        steady(0.03),
        *(signal(noise(-size, size)) for size in (0.1, 0.5, 1.9)),
        *(signal(noise(0, size)) for size in (0.1, 0.5)),
        steady(30, 0, 400) + steady(0.6, 400, 480) + steady(0, 480),
        steady(0.5, in_regulation=False),
        setpoints(lambda _: 120),
        setpoints(noise(79, 81)),
    ],
)
def test_a_unit_held_at_its_limit_is_sound(rows):
    assert raised(rows) == set()


@pytest.mark.parametrize(
    "rows",
    [
        setpoints(lambda s: 1000 * (90 + 10 * wave(s))),
        setpoints(lambda s: 130 + 20 * wave(s)),
        setpoints(lambda s: 0.1),
        setpoints(lambda s: 95_000 if s >= 720 else 95),
        setpoints(lambda s: 160 if 400 < s < 460 else 100),
        *(setpoints(lambda s, at=at: 3276.7 if s == at else 100) for at in (0, 440, 896)),
        setpoints(lambda s: 0 if s == 60 else 100),
    ],
)
def test_a_setpoint_far_outside_its_band_that_adds_energy(rows):
    assert raised(rows) == {"setpoint_off_band"}


@pytest.mark.parametrize(
    "value_at",
    [
        lambda s: 100 + 200 * max(1 - s / 300, 0) - 90 * max((s - 600) / 300, 0),
        lambda s: 200 if s < 90 else 100,
        lambda s: 135 if s == 400 else 100,
        lambda s: 125,
    ],
)
def test_ramps_at_the_edges_and_short_or_small_overshoots_are_sound(value_at):
    assert raised(setpoints(value_at)) == set()


@pytest.mark.parametrize(("before", "after"), [(100, 100), (0, 100), (100, 0)])
@pytest.mark.parametrize("start_s", [0, 60, 740])
def test_only_the_schedule_beside_an_edge_explains_a_ramp(before, after, start_s):
    rows = setpoints(lambda s: 0 if start_s <= s < start_s + 160 else 110)
    schedule = [planned(first=-1, nf=before), planned(), planned(first=1, nf=after)]
    is_explained = (before if start_s < 300 else after) == 0
    assert calculate(rows, schedule)[1]["flags"] == ("" if is_explained else "setpoint_off_band")


def frozen(rows, schedule=None, **rules):
    results = calculate(rows, schedule or [planned(intervals=6)], **rules)
    return [number for number, row in enumerate(results) if "signal_frozen" in row["flags"]]


def stuck_at(value, name="n_pct", step_s=10):
    return signal(lambda s: value + (s < 700) * 9 * wave(s), 0, 5400, step_s, name)


def test_a_signal_is_frozen_once_it_has_not_moved_for_five_intervals():
    assert frozen(stuck_at(63.2817)) == frozen(stuck_at(110, "setpoint_mw")) == [5]
    assert frozen(stuck_at(63.2817), version=3) == []


@pytest.mark.parametrize(
    "rows",
    [
        *(stuck_at(n_pct) for n_pct in (0.1, 50, 99)),
        *(stuck_at(mw, "setpoint_mw") for mw in (80, 100, 120)),
        stuck_at(63, step_s=60),
        [row | {"in_regulation": False} for row in stuck_at(63)],
        [*stuck_at(63), sample(2705, 63.1)],
    ],
)
def test_a_signal_may_rest_at_a_limit_or_at_neutral_or_come_only_on_change(rows):
    assert frozen(rows, max_hold_s=60) == []


@pytest.mark.parametrize("offset", [0.1, 0.3, 0.5, 0.9])
def test_a_lower_limit_that_reads_a_little_off_is_no_fraction(offset):
    assert raised(signal(lambda s: offset + max(0, 35 + 55 * wave(s, 904)))) == set()
    assert raised(signal(lambda s: 0.1 + 0.02 * wave(s, 8.1))) == set()


@pytest.mark.parametrize("shift_s", [0, 2])
@pytest.mark.parametrize("rounded", [round, math.floor, lambda mw: round(2 * mw) / 2])
def test_a_rounded_copy_is_no_second_stream_whichever_came_first(rounded, shift_s):
    def mw(second):
        return 100 + 8 * wave(second, 1000)

    exact = setpoints(mw)
    copy = signal(lambda s: rounded(mw(s + shift_s)), name="setpoint_mw", shift_s=shift_s)
    narrow = [planned(up=10, down=10)]
    assert raised(exact + copy, narrow) == raised(copy + exact, narrow) == set()
    off = [row | {"setpoint_mw": row["setpoint_mw"] + 2} for row in copy]
    assert raised(exact + off, narrow) == {"streams_disagree"}


def test_a_copy_of_minute_means_is_no_second_stream():
    def n_pct(second):
        return 50 + 40 * wave(second, 200)

    means = signal(lambda s: np.mean([n_pct(s + t) for t in range(60)]), step_s=60)
    assert raised(signal(n_pct) + means) == set()
    assert raised(signal(n_pct) + steady(99, step_s=60)) == {"streams_disagree"}


@pytest.mark.parametrize("schedule", [[], [planned(up=0, down=0)], [planned(up=1, down=1)]])
def test_a_signal_that_can_earn_nothing_is_not_checked(schedule):
    assert raised(steady(0.5) + steady(70), schedule) == set()


def test_a_sender_an_hour_behind():
    rows = steady(62.5) + signal(lambda _: 37.5, shift_s=0.15)
    (row,) = calculate(rows, [planned(up=40, down=40)])
    assert (row["ersc_mwh"], row["ersr_mwh"], row["samples"]) == ("0.093750", "2.406250", "450")
    assert row["flags"] == "streams_disagree"


def jittered(rows, most_ms, seed=0):
    draw = random.Random(seed).randint
    return [row | {"time": max(row["time"] + draw(-most_ms, most_ms), T0)} for row in rows]


@pytest.mark.parametrize(
    "rows",
    [
        steady(62.5) + steady(37.5),
        steady(62.5) + steady(60),
        [*steady(62.5), sample(400, 20)],
        steady(62.5) + steady(60, 2),
        steady(62.5) + steady(20, 401, 430),
        steady(62.5) + steady(20, 1, step_s=60),
        steady(62.5, step_s=10) + steady(20, 1, step_s=10),
        steady(62.5, step_s=1) + steady(20, 0.5),
        jittered(steady(62.5) + steady(20), 300),
        steady(62.5) + steady(62.5, 2, in_regulation=False),
        steady(75) + setpoints(lambda _: 95, 1),
        setpoints(lambda _: 110) + setpoints(lambda _: 95, 3),
    ],
)
def test_two_streams_that_disagree(rows):
    assert raised(rows) == {"streams_disagree"}


@pytest.mark.parametrize(
    "rows",
    [
        steady(62.5) + steady(62),
        steady(75) + setpoints(lambda _: 110, 1),
        signal(lambda s: 30 + 40 * (s % 8 == 0)),
        signal(lambda s: 30 + 40 * (s % 120 < 60), step_s=1),
        signal(noise(48, 52), step_s=1),
        signal(noise(2, 100), step_s=2),
    ],
)
def test_one_restless_stream_or_two_that_agree_are_sound(rows):
    assert raised(rows) == set()


def test_it_takes_ten_round_trips():
    rows = steady(62.5) + steady(20, 401, 421)
    assert raised(rows) == set()
    assert raised(steady(62.5, 0, 421) + steady(20, 401, 422)) == {"streams_disagree"}


VALUES = steady(75, in_regulation=None)
ON = sample(-5000, in_regulation=True)


@pytest.mark.parametrize(
    "doubt",
    [
        [sample(61, quality="bad_state")],
        [sample(-4000, quality="bad_state")],
        [sample(61, in_regulation=False, quality="bad")],
        [sample(61, in_regulation=True), sample(61, in_regulation=False)],
    ],
)
def test_a_state_that_cannot_be_used_leaves_a_doubt_until_the_next(doubt):
    later = steady(75, 900, 2700, in_regulation=None)
    rows = [ON, *VALUES, *later, *doubt, sample(1800, in_regulation=True)]
    results = calculate(rows, [planned(intervals=3)])[-3:]
    assert ["state_doubtful" in row["flags"] for row in results] == [True, True, False]


@pytest.mark.parametrize(
    "rows",
    [
        [*steady(75), sample(61, quality="bad_state")],
        [ON, *VALUES, sample(61, quality="bad_state"), sample(61, in_regulation=False)],
        [ON, *VALUES, sample(61, quality="bad")],
    ],
)
def test_a_doubt_that_a_good_state_soon_settles_is_no_flag(rows):
    assert "state_doubtful" not in calculate(rows)[-1]["flags"]


def test_the_first_version_of_the_rules_had_no_checks():
    assert raised(steady(0.5) + steady(70), version=1) == set()


@pytest.fixture(scope="module")
def regd():
    """The real signal, -1..1, at any second of its day."""
    with public_data("pjm-regd-day.csv").open() as file:
        values = [float(row[-1]) for row in list(csv.reader(file))[1:]]
    return lambda second: values[int(second) // 2 % len(values)]


def real_day(regd, step_s=4, shift_s=0, lag_s=0, decimals=4):
    def n_pct(second):
        return round(50 + 50 * regd(second - lag_s), decimals)

    return signal(n_pct, 0, 86_400, step_s, shift_s=shift_s)


def test_the_real_day_raises_nothing_with_jitter_gaps_redelivery_or_a_copy(regd):
    day = real_day(regd)
    with_gaps = [row for row in day if row["time"] // 1000 % 700 > 45]
    for rows in (
        day,
        real_day(regd, step_s=2),
        jittered(with_gaps, 1900) * 2,
        day + jittered(day, 900),
        day + real_day(regd, shift_s=1.3, decimals=0),
        day + real_day(regd, shift_s=4),
        day + real_day(regd, shift_s=5),
        day + real_day(regd, step_s=1, lag_s=1),
    ):
        assert not any(raised_by_interval(rows))


def test_the_real_day_is_flagged_when_unscaled_unless_that_hardly_matters(regd):
    assert raised_by_interval(signal(regd, 0, 86_400)) == [{"n_as_fraction"}] * 96
    fractions = signal(lambda second: (1 + regd(second)) / 2, 0, 86_400)
    (missed,) = [n for n, flags in enumerate(raised_by_interval(fractions)) if not flags]
    # There the real N sat at its lower limit, which is how a fraction is read too.
    assert np.mean([100 * row["n_pct"] for row in fractions[missed * 225 :][:225]]) < 1.5


@pytest.mark.parametrize(("shift_s", "jitter_ms"), [(0, 0), (1, 0), (0, 400)])
def test_every_interval_of_the_real_day_is_flagged_beside_itself_an_hour_off(
    regd, shift_s, jitter_ms
):
    rows = jittered(real_day(regd) + real_day(regd, shift_s=shift_s, lag_s=3600), jitter_ms)
    assert raised_by_interval(rows) == [{"streams_disagree"}] * 96


def test_a_simulated_fleet_raises_nothing():
    fleet, draw = SimulatedFleet(30, seed=5), np.random.default_rng(5)
    rows = fleet.signals(T0, T0 + DAY_MS)
    copy = fleet.signals(T0, T0 + DAY_MS)
    copy.time_ms[:] += draw.integers(-1500, 1500, len(copy))
    rows = Signals.concat([rows, copy, rows])
    rows = rows.take(draw.random(len(rows)) > 0.05)
    results = list(integrate_all(rows, fleet.schedule(T0, T0 + DAY_MS), Rules()))
    assert sum(map(len, results)) >= 30 * 96
    assert not any((found.flags >= Flag.n_as_fraction).any() for found in results)
