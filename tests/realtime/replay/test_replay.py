"""`agc replay` and `agc gaps`."""

import shutil
import threading

import pytest

from tests.support.cli import agc, csv_rows
from tests.support.rows import FILE_49, FILE_50, FILE_51, T0, planned, sample, steady


@pytest.fixture
def morning(bench):
    """Three closed intervals from 12:00 local time, the second with a gap, all in the journal."""
    bench.send_schedule(planned(intervals=3))
    bench.feed(steady(75, 0, 1348) + steady(75, 1800, 2700))
    bench.close(3)
    with bench.store.journal.transaction(write=True) as journal:
        journal.settle_marks([mark_id for mark_id, _ in journal.marks(2**60)], 2**60)
    return bench


def delete(bench, name):
    for path in bench.data.glob(f"intervals/*/{name.removesuffix('.csv')}.*"):
        path.unlink()


def test_gaps_lists_what_is_missing_incomplete_or_not_stored_at_all(morning):
    delete(morning, FILE_49)
    done = morning.agc("gaps", "--from", "2026-03-02T12:00", "--to", "2026-03-02")
    assert [
        (r["interval"], r["unit"], r["problem"], r["coverage_pct"], r["end"][11:16])
        for r in csv_rows(done.stdout)
    ] == [
        ("49", "", "missing", "", "10:15"),
        ("50", "U1", "incomplete", "50.444", "10:30"),
        ("52", "", "nothing_stored", "", "22:00"),
    ]
    assert done.returncode == 1


def test_gaps_exits_0_for_a_whole_range(morning):
    assert morning.agc("gaps", "--to", "2026-03-02T10:15Z").returncode == 0


def test_replay_fills_only_the_missing_from_the_journal(morning):
    live = morning.results()
    delete(morning, FILE_51)
    done = morning.agc("replay")
    assert [(row["interval"], row["action"]) for row in csv_rows(done.stdout)] == [
        ("51", "written")
    ]
    assert done.stderr == "Intervals: 1 written, 0 revised, 0 unchanged.\n"
    assert morning.results() == live
    assert not list(morning.data.glob("archive/*/*"))


def test_a_dry_run_shows_each_change_and_writes_nothing(morning):
    (morning.data / "schedules/fix.csv").write_text(
        "unit,start,nfa_mw,brs_mw\nU1,2026-03-02T10:00Z,100,80\n"
    )
    live = morning.results()
    changes = csv_rows(morning.agc("replay", "--all", "--method", "mean", "--dry-run").stdout)
    assert "ersc_mwh 2.500000 -> 5.000000" in changes[0]["detail"]
    assert "ersc_mwh 1.261111 -> 2.500000" in changes[1]["detail"]
    assert morning.results() == live
    assert len(morning.store.schedule_log(T0, T0 + 900_000).versions()) == 1


def test_all_recomputes_the_range_and_nothing_else(morning):
    done = morning.agc(
        "replay",
        "--all",
        "--method",
        "mean",
        "--from",
        "02.03.2026 12:20",
        "--to",
        "2026-03-02T12:30",
    )
    assert done.returncode == 0
    assert [morning.row(name)["method"] for name in (FILE_49, FILE_50, FILE_51)] == [
        "time",
        "mean",
        "time",
    ]


def test_replay_takes_in_a_schedule_file_when_no_service_runs(morning):
    (morning.data / "schedules/fix.csv").write_text(
        "unit,start,nfa_mw,brs_mw\nU1,2026-03-02T10:00Z,100,80\n"
    )
    morning.agc("replay")
    assert morning.row(FILE_49)["ersc_mwh"] == "5.000000"


def test_replay_leaves_a_running_service_the_intervals_it_has_not_closed(morning):
    morning.send(sample(2700, 60))
    with morning.store.folder.owned():
        morning.agc("replay", "--all")
    assert list(morning.results()) == [FILE_49, FILE_50, FILE_51]


def test_replays_racing_with_late_data_and_compaction_end_with_the_newest_result(morning):
    morning.advance_to(T0 + 86_400_000)
    finished, outcomes = threading.Event(), []

    def keep_replaying():
        while not finished.is_set():
            outcomes.extend(morning.replay(everything=True))

    with morning.store.folder.owned():
        replaying = threading.Thread(target=keep_replaying)
        replaying.start()
        for start_s in range(1348, 1800, 40):
            morning.send(steady(75, start_s, min(start_s + 40, 1800)))
            morning.repair()
            morning.archive()
        finished.set()
        replaying.join()
    assert morning.row(FILE_50)["samples"] == "225"
    assert outcomes
    assert "held" not in {outcome.action for outcome in outcomes}


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("--from", "yesterday"), "is not a day or a time"),
        (("--from", "2026-10-25T03:30"), "happens twice"),
        (("--to", "2026-03-29T03:30"), "does not exist"),
        (("--from", "2026-03-03", "--to", "2026-03-02"), "is not before"),
    ],
)
def test_a_bad_range_exits_2(bench, arguments, named):
    done = bench.agc("replay", *arguments)
    assert (done.returncode, named in done.stderr) == (2, True)


def test_a_wrong_data_folder_is_not_taken_for_one_without_gaps(tmp_path):
    done = agc("gaps", cwd=tmp_path)
    assert (done.returncode, "not a data folder" in done.stderr) == (2, True)


def test_a_dask_cluster_writes_the_same_bytes(bench):
    from distributed import LocalCluster

    bench.now_ms = T0 + 4 * 86_400_000
    bench.restart()
    bench.send_schedule(planned(intervals=3 * 96))
    bench.send([sample(0, in_regulation=False), sample(200_000, in_regulation=True)])
    bench.send(steady(75, 1, 3 * 86_400, step_s=60, in_regulation=None))
    bench.repair()
    local = bench.results()
    shutil.rmtree(bench.data / "intervals")
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        done = bench.agc("replay", "--all", "--dask", cluster.scheduler_address)
        tasks_run = cluster.scheduler.n_tasks
    assert done.returncode == 0, done.stderr
    assert (len(local), tasks_run) == (3 * 96, 4)
    assert bench.results() == local
