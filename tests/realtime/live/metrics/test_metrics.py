"""The figures on /metrics."""

import shutil
import threading

import pytest

from realtime.live.instruments import Metrics
from realtime.live.metrics.background_reading import BackgroundReading
from tests.support.rows import FILE_49, T0, planned, sample, steady


@pytest.fixture
def bench(scraped):
    return scraped()


def close_one_interval(bench, samples):
    bench.send_schedule(planned(intervals=3))
    bench.feed(samples)
    bench.at(905)


def test_a_unit_shows_its_running_figures(bench):
    # s     0            360          540
    # N     |---75 %------|---25 %-----|       BRS 40 MW, so +10 MW and then -10 MW
    bench.send_schedule(planned(intervals=2))
    bench.at(540)
    bench.send(steady(75, 0, 360) + steady(25, 360, 540))
    bench.at(540)
    assert bench.of_unit() == {
        "running_ersc_mwh": 1,
        "running_ersr_mwh": 0.5,
        "running_regulation_seconds": 540,
        "running_covered_seconds": 540,
        "selected": 1,
        "selected_band_mw": 40,
        "in_regulation": 1,
        "last_sample_timestamp_seconds": T0 / 1000 + 536,
    }


def test_closed_figures_are_the_files_even_after_a_restart(bench):
    close_one_interval(bench, steady(75, 0, 450) + steady(75, 452, 900, in_regulation=False))
    bench.restart()
    row = bench.row(FILE_49)
    assert {name: value for name, value in bench.of_unit().items() if "closed" in name} == {
        "closed_ersc_mwh": float(row["ersc_mwh"]),
        "closed_ersr_mwh": 0,
        "closed_planned_power_mw": float(row["pp_mw"]),
        "closed_regulation_ratio": 0.50222,
        "closed_coverage_ratio": 1,
    }


def test_closed_figures_follow_a_revision(bench):
    close_one_interval(bench, steady(75))
    before = bench.of_unit()["closed_ersc_mwh"]
    bench.send_schedule(planned(up=40, down=40))
    bench.repair()
    assert (before, bench.of_unit()["closed_ersc_mwh"]) == (2.5, 5)


def test_a_name_like_a_formula_is_one_unit_open_and_closed(bench):
    name = '=A,"1"'
    bench.send_schedule(planned(name, intervals=2))
    bench.feed(steady(75, unit=name))
    bench.at(905)
    assert (bench.listed_units(), bench.of_unit(name)["closed_ersc_mwh"]) == ({name}, 2.5)


def test_a_unit_with_no_schedule_has_no_energy_and_no_selection(bench):
    bench.send([sample(0, 75)])
    bench.at(4)
    assert bench.of_unit().keys() == {
        "running_regulation_seconds",
        "running_covered_seconds",
        "last_sample_timestamp_seconds",
    }


def test_a_fleet_with_no_data_has_no_total_rather_than_zero(bench):
    close_one_interval(bench, [])
    totals = (bench.metric(f"agc_fleet_{when}_ersc_mwh") for when in ("running", "closed"))
    assert list(totals) == [None, None]


def test_no_interval_is_reported_closed_before_start_up():
    name = "agc_last_closed_interval_end_timestamp_seconds"
    assert Metrics().registry.get_sample_value(name) is None


def test_running_figures_that_are_no_longer_refreshed_are_withheld(bench):
    bench.send_schedule(planned())
    bench.send([sample(0, 75)])
    bench.at(4)
    bench.now_ms += 300_000
    assert bench.of_unit() == {}


@pytest.mark.parametrize(
    ("rows", "ahead_s"),
    [
        ([], 0),
        ([planned()], 0),
        ([planned(first=2, intervals=8)], 0),
        ([planned(intervals=3), planned("U2", 3, 2), planned(first=6)], 4 * 900),
        ([planned(intervals=48)], 47 * 900),  # To midnight.
        ([planned(intervals=100)], 99 * 900),
        ([planned(intervals=96 * 30)], 72 * 3600),
    ],
)
def test_the_schedule_reaches_to_its_first_gap(bench, rows, ahead_s):
    bench.samples()
    if rows:
        bench.send_schedule(*rows)
    assert bench.metric("agc_schedule_ahead_seconds") == ahead_s


def test_a_new_folder_misses_no_intervals(bench):
    bench.close(3)
    assert bench.metric("agc_missing_intervals") == 0


def test_intervals_are_missing_until_they_are_filled(bench):
    bench.send_schedule(planned(intervals=8))
    bench.now_ms = T0 + 3 * 900_000 + 5000
    bench.restart()
    before = bench.metric("agc_missing_intervals")
    bench.repair()
    assert (before, bench.metric("agc_missing_intervals")) == (3, 0)


def test_an_edited_result_is_left_out_and_said_to_be(bench):
    close_one_interval(bench, steady(75))
    bench.samples()
    path = bench.files.path(T0)
    path.write_bytes(path.read_bytes().replace(b"2.500000", b"9.500000"))
    reading = bench.metric("agc_reading_ok", reading="last_closed")
    assert (bench.of_unit().get("closed_ersc_mwh"), reading) == (None, 0)


def test_a_damaged_schedule_file_costs_only_its_own_series(bench):
    close_one_interval(bench, steady(75))
    bench.archive()
    next(bench.data.glob("schedule-archive/*/*.parquet")).write_bytes(b"noise")
    ahead = bench.metric("agc_schedule_ahead_seconds")
    assert (ahead, bench.of_unit()["closed_ersc_mwh"]) == (None, 2.5)


def test_a_data_folder_that_is_gone_does_not_break_the_scrape(bench):
    close_one_interval(bench, steady(75))
    bench.store.journal.close()
    shutil.rmtree(bench.data)
    free = bench.metric("agc_disk_free_bytes")
    assert (free, bench.metric("agc_reading_ok", reading="disk")) == (None, 0)


def test_a_hung_reading_is_neither_waited_for_nor_started_twice():
    released, readings = threading.Event(), []
    survey = BackgroundReading("hung", lambda: readings.append(released.wait()) or len(readings))
    survey.begin()
    survey.begin()
    while_hung = survey.result(deadline=0)
    released.set()
    assert (while_hung, survey.result(deadline=2**31), readings) == (None, 1, [True])
