"""One rule each. By default NFa is 100 MW and BRS 40 MW, so N = 75 % asks for +10 MW."""

import pytest

from tests.support.calculation import calculate
from tests.support.rows import planned, sample, steady


def only(samples, schedule=None, **rules):
    (row,) = calculate(samples, schedule, **rules)
    return row


def energies(row):
    return row["ersc_mwh"], row["ersr_mwh"], row["pp_mw"]


def setpoints(mw, start_s=0, end_s=900):
    return steady(None, start_s, end_s, setpoint_mw=mw)


def test_up_and_down_are_never_netted():
    row = only(steady(75, 0, 448) + steady(25, 448, 896) + steady(50, 896))
    assert energies(row) == ("1.244444", "1.244444", "100.000000")  # 10 MW x 448 s each way.


def test_a_held_value_is_shared_between_intervals():
    # s     897      900           907
    # N      |--100%--|----100%-----|
    first, second = calculate([sample(897, 100)], [planned(intervals=2)])
    assert (first["ersc_mwh"], second["ersc_mwh"]) == ("0.016667", "0.038889")  # 20 MW x 3 s, 7 s.
    assert (first["samples"], second["samples"]) == ("1", "0")


def test_a_held_setpoint_is_measured_against_the_next_intervals_nfa():
    schedule = [planned(nf=100), planned(first=1, nf=130)]
    _, second = calculate([sample(899, setpoint_mw=110)], schedule)
    assert (second["ersc_mwh"], second["ersr_mwh"]) == ("0.000000", "0.050000")  # 20 MW x 9 s.


def test_a_steady_signal_off_the_boundary_fills_every_whole_interval():
    rows = calculate(steady(75, -2.3, 2700), [planned(intervals=3)])
    assert [row["ersc_mwh"] for row in rows[1:]] == ["2.500000"] * 3


def test_a_change_only_signal_counts_with_a_long_hold():
    row = only([sample(0, setpoint_mw=100), sample(840, setpoint_mw=130)], max_hold_s=3600)
    assert (row["ersc_mwh"], row["coverage_pct"]) == ("0.500000", "100.000")


def test_a_units_own_hold_overrules_the_general_one():
    samples = [sample(0, 75), sample(0, 75, "U2")]
    rows = calculate(samples, [], hold_s_by_unit={"U2": 450})
    assert [row["coverage_pct"] for row in rows] == ["1.111", "50.000"]


def test_silence_gives_empty_rows_and_not_zeros():
    rows = calculate([sample(0, 75, in_regulation=True)], [planned(intervals=4)])
    assert [row["flags"] for row in rows] == ["incomplete"] + ["no_data incomplete"] * 3
    assert {energies(row) for row in rows[1:]} == {("", "", "")}


def test_bad_quality_ends_the_hold():
    row = only(steady(75, 0, 300) + steady(75, 300, 600, quality="bad") + steady(75, 600))
    assert (row["ersc_mwh"], row["coverage_pct"]) == ("1.666667", "66.667")


def test_a_bad_rows_state_is_ignored():
    samples = [sample(0, 75, in_regulation=True), sample(4, in_regulation=False, quality="bad")]
    row = only(samples + steady(75, 8, in_regulation=None))
    assert row["regulation_pct"] == row["coverage_pct"] == "99.556"


def test_n_within_two_points_of_the_range_is_clamped():
    row = only(steady(102))
    assert (row["ersc_mwh"], row["flags"]) == ("5.000000", "")


def test_n_further_out_is_rejected_but_its_state_counts():
    row = only([sample(0, 102.000001, in_regulation=False), *steady(75, 4, in_regulation=None)])
    assert (row["ersc_mwh"], row["samples"]) == ("0.000000", "224")
    assert row["flags"] == "incomplete out_of_regulation out_of_range"


def test_a_state_stands_however_long_ago_it_was_set():
    year_ago = sample(-365 * 86_400, in_regulation=False)
    row = calculate([year_ago, *steady(75, in_regulation=None)])[-1]
    assert (row["ersc_mwh"], row["regulation_pct"]) == ("0.000000", "0.000")


def test_before_any_state_regulation_is_assumed():
    row = only(steady(75, in_regulation=None))
    assert (row["ersc_mwh"], row["flags"]) == ("2.500000", "regulation_assumed")


@pytest.mark.parametrize(("out_s", "flags"), [(60, ""), (60.001, "out_of_regulation")])
def test_a_minute_out_of_regulation_is_tolerated(out_s, flags):
    states = [sample(0, in_regulation=False), sample(out_s, in_regulation=True)]
    assert only(states + steady(75, in_regulation=None))["flags"] == flags


def test_the_first_value_and_the_first_state_win():
    row = only(steady(75) + steady(25, in_regulation=False))
    assert (*energies(row), row["samples"]) == ("2.500000", "0.000000", "110.000000", "225")


def test_without_a_schedule_energies_are_empty():
    row = only(steady(75), [])
    assert (*energies(row), row["nfa_mw"], row["flags"]) == ("", "", "", "", "no_schedule")


@pytest.mark.parametrize(
    ("reserve_mw", "ersc", "flags"),
    [
        (0, "0.000000", "not_selected"),
        (4.999999, "0.000000", "band_below_minimum"),
        (5, "0.625000", ""),
    ],
)
def test_the_band_must_reach_the_minimum(reserve_mw, ersc, flags):
    row = only(steady(75), [planned(up=reserve_mw, down=reserve_mw)])
    assert (row["ersc_mwh"], row["regulation_pct"], row["flags"]) == (ersc, "100.000", flags)


def test_a_setpoint_units_total_is_capped_at_its_reserve():
    row = only(setpoints(130))
    assert (*energies(row), row["flags"]) == ("5.000000", "0.000000", "120.000000", "capped")


def test_single_setpoints_are_not_clipped():
    row = only(setpoints(160, 0, 180) + setpoints(100, 180))
    assert (row["ersc_mwh"], row["flags"]) == ("3.000000", "")


def test_an_n_unit_with_an_asymmetric_band_follows_half_the_band():
    row = only(steady(0), [planned(up=30, down=10)])
    assert (row["ersr_mwh"], row["flags"]) == ("5.000000", "asymmetric_band")


def test_mean_extrapolates_across_a_gap_and_time_does_not():
    half = steady(75, 0, 444)
    assert only(half, method="mean")["ersc_mwh"] == "2.500000"
    assert only(half, method="time")["ersc_mwh"] == "1.250000"  # 440 s and a 10 s hold.


def test_halves_round_away_from_zero_and_only_once():
    # 2 W for 900 s is half a watt-hour. Pp comes from the unrounded energy.
    row = only(setpoints(-100.000002), [planned(nf=-100)])
    assert energies(row) == ("0.000000", "0.000001", "-100.000002")


def test_the_largest_values_allowed_do_not_overflow():
    row = only(steady(100), [planned(nf=100_000, dispatch=100_000, up=100_000, down=100_000)])
    assert energies(row) == ("25000.000000", "0.000000", "300000.000000")


def test_a_unit_that_was_not_selected_earned_0_with_no_signal():
    assert energies(only([], [planned(up=0, down=0)])) == ("0.000000", "0.000000", "100.000000")
    assert energies(only([], [planned(up=0, down=0)], version=2)) == ("", "", "")


def left_at_minute_5():
    return [*steady(75, 0, 300), sample(300, in_regulation=False)]


def test_a_unit_that_leaves_and_hears_nothing_is_out_of_regulation():
    rows = calculate(left_at_minute_5(), [planned(intervals=2)])
    assert ["out_of_regulation" in row["flags"] for row in rows] == [True, True]


def test_the_mean_is_not_extended_over_time_out_of_regulation():
    # The last value holds until 306 s, so 594 s are a gap out of regulation.
    row = only(left_at_minute_5(), method="mean")
    assert (row["ersc_mwh"], row["regulation_pct"]) == ("0.850000", "34.000")
    assert only(left_at_minute_5(), method="mean", version=2)["ersc_mwh"] == "2.500000"


@pytest.mark.parametrize(
    ("rules", "expected", "flags"),
    [
        ({}, ("2.500000", "2.500000"), "asymmetric_band"),
        ({"unequal_band_chosen": True}, ("2.500000", "2.500000"), ""),
        ({"unequal_band": "per_direction"}, ("3.750000", "1.250000"), ""),
        (
            {"unequal_band": "per_direction", "version": 3},
            ("3.750000", "1.250000"),
            "asymmetric_band",
        ),
    ],
)
def test_an_unequal_band_is_flagged_until_its_reading_is_chosen(rules, expected, flags):
    signal = steady(100, 0, 450, step_s=5) + steady(0, 450, step_s=5)
    row = only(signal, [planned(up=30, down=10)], **rules)
    assert (energies(row)[:2], row["flags"]) == (expected, flags)
