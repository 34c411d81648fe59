"""The checks behind the dispatcher's alerts, and the limit on series."""

import pytest

from realtime.kernel.rules import Rules
from tests.support.rows import T0, planned, sample, steady
from tests.support.service import RunningService

SELECTED, UNSELECTED = planned(intervals=2), planned(intervals=2, up=0, down=0)


@pytest.mark.parametrize(
    ("schedule", "rows", "expected"),
    [
        (SELECTED, [sample(96, 60, in_regulation=True)], None),
        (SELECTED, [sample(90, 60)], None),
        (SELECTED, [sample(89, 60)], "silent"),
        (SELECTED, [], "silent"),
        (SELECTED, [sample(96, 60, quality="bad")], "silent"),
        (SELECTED, [sample(96, in_regulation=True)], "silent"),
        (SELECTED, [sample(96, 60, in_regulation=False)], "not_in_regulation"),
        (SELECTED, [sample(96, 60, band_mw=40.1)], None),
        (SELECTED, [sample(96, 60, band_mw=30)], "band_differs"),
        (UNSELECTED, [], None),
        (UNSELECTED, [sample(96, 60, in_regulation=False, band_mw=30)], None),
        (UNSELECTED, [sample(96, 60, in_regulation=True)], "not_selected"),
        (UNSELECTED, [sample(0, 60, in_regulation=True)], None),
        (planned(first=1), [sample(96, 60)], "no_schedule"),
        (planned(first=1), [sample(96, 60, in_regulation=False)], None),
        (planned(), [sample(96, 60)], "schedule_ends"),
    ],
)
def test_what_is_found_100_s_into_an_interval(scraped, schedule, rows, expected):
    bench = scraped()
    bench.send_schedule(schedule)
    bench.at(100)
    if rows:
        bench.send(rows)
    bench.at(100)
    assert bench.findings() == ({("U1", expected)} if expected else set())


@pytest.mark.parametrize(
    "rules", [Rules(hold_s_by_unit={"U1": 300}), Rules(hold_s_by_origin={"": 300})]
)
@pytest.mark.parametrize(("second", "expected"), [(299, set()), (302, {("U1", "silent")})])
def test_a_unit_with_a_long_hold_is_silent_only_after_it(scraped, rules, second, expected):
    bench = scraped(rules=rules)
    bench.send_schedule(SELECTED)
    bench.send([sample(0, 60)])
    bench.at(second)
    assert bench.findings() == expected


def test_a_two_hour_old_retained_sample_does_not_make_a_unit_live(scraped):
    bench = scraped()
    bench.send_schedule(SELECTED)
    for second in (100, 200, 300):
        bench.restart()
        bench.send([sample(-7200, 60, in_regulation=True)], retained=True)
        bench.at(second)
    assert bench.of_unit()["last_sample_timestamp_seconds"] == T0 / 1000 - 7200
    assert bench.findings() == {("U1", "silent")}


def test_coverage_is_incomplete_until_late_samples_fill_it(scraped):
    bench = scraped()
    bench.send_schedule(planned(intervals=3))
    bench.feed(steady(75, 100, 904))
    bench.at(905)
    before = bench.findings()
    bench.send(steady(75, 0, 100))
    bench.repair()
    assert (before, bench.findings()) == ({("U1", "incomplete")}, set())


@pytest.fixture
def too_many(scraped):
    """Three scheduled units, one of them silent, and room for two."""
    bench = scraped(max_unit_series=2)
    bench.send_schedule(*(planned(unit, intervals=2) for unit in "ABC"))
    bench.at(360)
    bench.send(steady(75, 0, 360, "A") + steady(75, 0, 360, "B"))
    bench.at(360)
    return bench


def test_past_the_limit_no_unit_has_series_and_a_metric_says_so(too_many):
    assert (too_many.listed_units(), too_many.metric("agc_units_without_series")) == (set(), 3)


def test_past_the_limit_the_totals_remain(too_many):
    assert too_many.metric("agc_fleet_running_ersc_mwh") == 2


def test_past_the_limit_findings_are_still_counted(too_many):
    assert too_many.metric("agc_fleet_unnamed_findings", finding="silent") == 1


def test_a_unit_with_series_is_not_counted_among_the_unnamed(scraped):
    bench = scraped()
    bench.send_schedule(SELECTED)
    bench.at(100)
    names = ("agc_fleet_findings", "agc_fleet_unnamed_findings")
    assert [bench.metric(name, finding="silent") for name in names] == [1, 0]


def test_10000_strange_names_leave_series_memory_and_real_units_as_they_were(tmp_path, broker):
    def of_units():
        return [line for line in service.get("/metrics")[1].splitlines() if 'unit="' in line]

    with RunningService(tmp_path, broker.port, now_ms=T0 + 360_000) as service:
        broker.publish("agc-schedule/all", [SELECTED])
        broker.publish("agc/U1", steady(75, 0, 360))
        service.wait_for_metric("agc_unit_running_ersc_mwh", 1, unit="U1")
        before, memory = of_units(), service.metric("agc_process_resident_memory_bytes")

        broker.publish("agc/flood", [sample(359, 50, f"X{n}") for n in range(10_000)])
        service.wait_for_metric("agc_units_without_series", 10_000)
        assert of_units() == before
        # A unit's ring is about 5 kB.
        assert service.metric("agc_process_resident_memory_bytes") - memory < 150e6
