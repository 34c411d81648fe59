"""Whatever comes late makes a revision, and nothing is overwritten."""

import hashlib
from dataclasses import replace
from unittest import mock

import pytest

from connectors.model.market_time import INTERVAL_MS
from realtime.kernel.rules import Rules
from tests.support.bench import Bench
from tests.support.rows import FILE_49, FILE_50, FILE_51, T0, at, planned, sample, steady


@pytest.fixture
def closed_with_a_gap(bench):
    bench.send_schedule(planned())
    bench.feed(steady(75, 0, 448))
    bench.close()
    return bench


def test_the_manifest_says_how_the_file_came_to_be(closed_with_a_gap):
    manifest = closed_with_a_gap.manifest(FILE_49)
    assert manifest["sha256"] == hashlib.sha256(closed_with_a_gap.results()[FILE_49]).hexdigest()
    assert (manifest["revision"], manifest["reason"], manifest["written_by"]) == (
        1,
        "closed",
        "live",
    )
    assert manifest["written_at"] == "2026-03-02T10:15:05Z"
    assert (
        manifest["settings"].items() >= {"max_hold_s": 10, "timezone": "Europe/Bucharest"}.items()
    )


def test_late_samples_make_one_revision_and_keep_its_predecessor(closed_with_a_gap):
    bench, first = closed_with_a_gap, closed_with_a_gap.results()[FILE_49]
    for row in steady(75, 448):
        bench.send(row)
    bench.repair()
    assert bench.row(FILE_49)["ersc_mwh"] == "2.500000"
    assert (bench.manifest(FILE_49)["revision"], bench.manifest(FILE_49)["reason"]) == (
        2,
        "late signals",
    )
    assert (bench.data / "superseded/2026-03-02/2026-03-02_049_r1.csv").read_bytes() == first


def test_marks_survive_a_restart(closed_with_a_gap):
    closed_with_a_gap.send(steady(75, 448))
    closed_with_a_gap.restart()
    closed_with_a_gap.repair()
    assert closed_with_a_gap.row(FILE_49)["coverage_pct"] == "100.000"


def test_an_unchanged_result_touches_nothing(closed_with_a_gap):
    def stamps():
        return {
            p: (p.stat().st_ino, p.stat().st_mtime_ns) for p in bench.data.glob("intervals/*/*")
        }

    bench = closed_with_a_gap
    before = stamps()
    bench.send(steady(75, 0, 448))
    bench.repair()
    assert [outcome.action for outcome in bench.replay(everything=True)] == ["unchanged"]
    assert stamps() == before
    assert not (bench.data / "superseded").exists()


def test_a_corrected_schedule_revises_the_past(closed_with_a_gap):
    closed_with_a_gap.send_schedule(planned(up=40, down=40))
    closed_with_a_gap.repair()
    assert closed_with_a_gap.row(FILE_49)["brs_mw"] == "80.000000"
    assert "new schedule" in closed_with_a_gap.manifest(FILE_49)["reason"]


def test_a_late_state_revises_everything_up_to_the_next_state(bench):
    # interval   49        50        51
    # state      T    (F)----------->|T
    bench.send_schedule(planned(intervals=4))
    states = [sample(0, in_regulation=True), sample(2700, in_regulation=True)]
    bench.feed(states + steady(75, 0, 3600, in_regulation=None))
    bench.close(4)
    bench.send(sample(450, in_regulation=False))
    bench.repair()
    energies = [bench.row(name)["ersc_mwh"] for name in bench.results()]
    assert energies == ["1.250000", "0.000000", "0.000000", "2.500000"]


def test_a_late_state_reaches_across_days_of_silence(bench):
    days_later_s = 3 * 86_400
    bench.send_schedule(planned(first=3 * 96))
    bench.feed(steady(75, days_later_s, days_later_s + 900, in_regulation=None))
    bench.close(3 * 96 + 1)
    bench.archive()
    bench.send(sample(0, in_regulation=False))
    bench.repair()
    assert bench.row("2026-03-05_049.csv")["ersc_mwh"] == "0.000000"


def test_a_late_state_reaches_the_open_interval(closed_with_a_gap):
    bench = closed_with_a_gap
    bench.send(sample(800, in_regulation=False))
    bench.send_schedule(planned(first=1))
    bench.feed(steady(75, 900, 1800, in_regulation=None))
    bench.close(2)
    assert (bench.row(FILE_50)["ersc_mwh"], bench.manifest(FILE_50)["revision"]) == ("0.000000", 1)


def test_intervals_missed_while_down_are_filled_unasked(bench):
    bench.send_schedule(planned(intervals=3))
    bench.feed(steady(75, 0, 840))
    bench.now_ms = T0 + 3 * INTERVAL_MS + 60_000
    bench.restart()
    bench.repair()
    assert list(bench.results()) == [FILE_49, FILE_50, FILE_51]
    assert bench.row(FILE_51)["flags"] == "no_data incomplete"


def test_a_changed_setting_rewrites_no_history_until_a_replay_is_asked_for(closed_with_a_gap):
    bench = closed_with_a_gap
    bench.restart(replace(bench.config, rules=Rules(max_hold_s=3600)))
    bench.send(sample(600, 75))
    bench.repair()
    assert bench.replay() == []
    assert bench.row(FILE_49)["coverage_pct"] == "51.556"  # 454 s, and the late sample's 10.

    bench.replay(everything=True)
    assert bench.row(FILE_49)["coverage_pct"] == "100.000"
    assert bench.manifest(FILE_49)["settings"]["max_hold_s"] == 3600


def test_one_interval_replayed_alone_equals_the_same_in_a_days_replay(bench):
    bench.send_schedule(planned(intervals=3))
    bench.feed(steady(75, 1.7, 2700))
    bench.close(3)
    bench.archive()
    whole_day = bench.results()[FILE_50]
    for path in bench.data.glob("intervals/*/*"):
        path.unlink()
    bench.replay(from_ms=T0 + INTERVAL_MS, to_ms=T0 + 2 * INTERVAL_MS)
    assert bench.results() == {FILE_50: whole_day}
    assert bench.row(FILE_50)["ersc_mwh"] == "2.500000"


def test_a_retained_schedule_does_not_undo_a_later_correction(bench):
    bench.send_schedule(planned(nf=100))
    bench.send([planned(nf=150)], "agc-schedule/correction")
    bench.restart()
    bench.send_schedule(planned(nf=100), retained=True)
    bench.close()
    assert bench.row(FILE_49)["nfa_mw"] == "150.000000"


def test_redelivered_schedules_keep_their_order(bench):
    versions = [("x", 100), ("x", 110), ("y", 120)]
    for topic, nf in versions * 2:
        bench.send([planned(nf=nf)], f"agc-schedule/{topic}")
    bench.close()
    assert bench.row(FILE_49)["nfa_mw"] == "120.000000"


def test_a_unit_that_outruns_its_ring_loses_nothing(bench):
    bench.send_schedule(planned(intervals=2))
    bench.feed(steady(75, 0, 1800, step_s=0.25) + steady(25, 0, 1800, "U2"))
    bench.close(2)
    assert [bench.row(name)["samples"] for name in (FILE_49, FILE_50)] == ["3600", "3600"]
    assert bench.manifest(FILE_50)["written_by"] == "live"


def test_past_the_bound_on_memory_the_interval_is_closed_from_the_archive(bench):
    bench.send_schedule(planned())
    with mock.patch("realtime.live.open_intervals._MAX_SPILLED_ROWS", 100):
        bench.feed(steady(75, step_s=1))
        bench.close()
    assert bench.results() == {}
    bench.repair()
    assert bench.row(FILE_49)["samples"] == "900"


def test_running_integrals_reach_to_the_present_and_no_further(bench):
    bench.send_schedule(planned())
    bench.now_ms = T0 + 450_000
    bench.send(steady(75, 0, 360) + steady(25, 360, 452))
    bench.pipeline.closer.update_snapshot()
    running = bench.pipeline.closer.snapshot.running
    assert (running.ersc_wh[0], running.ersr_wh[0]) == (1_000_000, 250_000)


def test_rows_are_counted_as_accepted_repeated_conflicting_or_late(bench):
    bench.send([sample(0, 60), sample(4, 60), sample(4, 60)])
    bench.pipeline.closer.update_snapshot()
    bench.send([sample(0, 60), sample(0, 61), sample(0, in_regulation=True), sample(-1000, 60)])
    bench.pipeline.closer.update_snapshot()
    outcomes = ("accepted", "repeated", "conflicting", "late")
    assert [bench.metric("agc_samples_total", outcome=o) for o in outcomes] == [3, 2, 1, 1]


@pytest.mark.parametrize(
    ("day", "offset", "count"), [("2026-10-25", 3, 100), ("2026-03-29", 2, 92)]
)
def test_a_clock_change_day_has_its_own_number_of_intervals(tmp_path, day, offset, count):
    midnight_ms = at(f"{day}T00:00+0{offset}:00")
    bench = Bench(tmp_path, midnight_ms + 2 * 86_400_000)
    bench.send_schedule(planned() | {"start": midnight_ms, "end": midnight_ms + 26 * 3_600_000})
    bench.repair()
    assert bench.agc("verify", "--to", day).returncode == 0
    assert sum(name.startswith(day) for name in bench.results()) == count


def test_right_samples_are_not_refused_when_our_clock_steps_back(bench):
    bench.send_schedule(planned())
    bench.feed(steady(75, 0, 448))
    bench.advance_to(T0 - 3_600_000)
    bench.send(steady(75, 448))
    bench.close()
    bench.deliver()
    bench.repair()
    assert (bench.quarantined(), bench.row(FILE_49)["samples"]) == ([], "225")


def test_replay_syncs_the_folder_after_each_revision_and_after_the_last_first_result(bench):
    bench.now_ms = T0 + 3 * INTERVAL_MS + bench.config.grace_ms
    bench.send(steady(75, 0, 2700))
    day_folder = bench.data / "intervals/2026-03-02"

    def results_at_each_sync():
        seen = []

        def sync(path):
            if path == day_folder:
                seen.append(bench.results())

        with mock.patch("connectors.storage.durable.sync", sync):
            bench.replay(everything=True)
        return seen

    assert results_at_each_sync() == [bench.results()]
    first = bench.results()
    assert list(first) == [FILE_49, FILE_50, FILE_51]
    bench.send_schedule(planned(intervals=2))
    revised = [
        sum(files[name] != first[name] for name in first) for files in results_at_each_sync()
    ]
    assert revised[:2] == [1, 2]
