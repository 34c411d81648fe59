"""What a replay leaves behind: the marks that it did not reach, and the settings that it used."""

from dataclasses import replace

import pytest

from connectors.storage.journal import Mark
from realtime.kernel.rules import Rules
from settlement.month.jobs import make_report
from settlement.month.requests import ReportRequest
from tests.support.rows import FILE_49, FILE_50, T0, planned, sample, steady


@pytest.fixture
def closed(bench):
    bench.send_schedule(planned(intervals=2))
    bench.feed(steady(75, 0, 1800))
    bench.close(2)
    return bench


def awaits(bench, start, end):
    request = ReportRequest(start=f"2026-03-02T{start}", end=f"2026-03-02T{end}")
    made = make_report(bench.store, bench.config, request, lambda: bench.now_ms)
    return "may await revision" in " ".join(map(str, made.warnings))


def test_a_replay_of_a_period_settles_that_period_and_no_more(closed):
    # The state lies in 49, and reaches into 50.
    closed.send(sample(899, in_regulation=False))
    closed.send_schedule(planned(intervals=2, nf=110))
    closed.replay(everything=True, from_ms=T0, to_ms=T0 + 900_000)
    assert (awaits(closed, "12:00", "12:15"), awaits(closed, "12:15", "12:30")) == (False, True)
    closed.replay()
    assert closed.manifest(FILE_50)["reason"] == "late signals, new schedule"
    assert not awaits(closed, "12:00", "12:30")


def test_a_long_hold_does_not_leave_the_open_intervals_awaiting(closed):
    closed.restart(replace(closed.config, rules=Rules(max_hold_s=86_400)))
    with closed.store.journal.transaction(write=True) as journal:
        journal.mark(Mark(T0, T0 + 86_400_000, "import 1"))
    closed.replay(everything=True)
    assert not awaits(closed, "12:00", "23:00")


def test_a_result_that_comes_out_the_same_takes_the_new_settings_all_the_same(closed):
    closed.restart(replace(closed.config, rules=Rules(min_band_mw=1)))
    for _ in range(2):
        assert {outcome.action for outcome in closed.replay(everything=True)} == {"unchanged"}
    assert closed.manifest(FILE_49)["revision"] == 2
    closed.send_schedule(planned(up=2, down=2))
    closed.repair()
    assert closed.row(FILE_49)["ersc_mwh"] == "0.250000"
