"""Only new information is newer. Where the order cannot be known, the result says so."""

import json
import os
import shutil

import pytest

from connectors.mqtt.message import MqttMessage
from connectors.mqtt.subscription import Listening, Queue
from tests.support.cli import csv_rows
from tests.support.rows import FILE_49, FILE_50, T0, planned, steady

DOUBT = "schedule_doubtful"
ANOTHER_DAY = planned(first=96)


def band(mw, issued_s=None, **row):
    issued = {} if issued_s is None else {"issued": T0 + issued_s * 1000}
    return planned(up=mw / 2, down=mw / 2, **row) | issued


def message(*records, topic="agc-schedule/U1", **flags):
    return MqttMessage(topic, json.dumps(records).encode(), **flags)


def settled(bench, name=FILE_49, unit="U1"):
    """The band that the file ends with, and whether it is in doubt."""
    bench.close(2)
    bench.repair()
    row = bench.row(name, unit)
    return float(row["brs_mw"]), DOUBT in row["flags"]


@pytest.fixture(params=["in the journal", "archived", "after a restart"])
def corrected(bench, request):
    """plan.csv says 40, and fix.csv, which came later, 80."""
    bench.put_schedule_file("plan.csv", band(40), band(40, first=1))
    bench.put_schedule_file("fix.csv", band(80))
    if request.param != "in the journal":
        bench.archive()
    if request.param == "after a restart":
        bench.restart()
    return bench


def rename(bench, old, new):
    folder = bench.data / "schedules"
    (folder / old).rename(folder / new)


def test_the_old_file_saved_again_with_another_row_changes_only_that_row(corrected):
    assert settled(corrected) == (80, False)
    corrected.put_schedule_file("plan.csv", band(40), band(60, first=1), ANOTHER_DAY)
    assert (settled(corrected), settled(corrected, FILE_50)) == ((80, False), (60, False))
    assert corrected.manifest(FILE_49)["revision"] == 1
    assert "passed over: nothing new" in corrected.agc("explain", "U1", "2026-03-02T12:00").stdout


@pytest.mark.parametrize("added", [[], [ANOTHER_DAY]])
def test_the_old_file_renamed_changes_nothing(corrected, added):
    rename(corrected, "plan.csv", "plan-march.csv")
    corrected.put_schedule_file("plan-march.csv", band(40), band(40, first=1), *added)
    assert settled(corrected) == (80, False)
    rename(corrected, "fix.csv", "z.csv")
    rename(corrected, "plan-march.csv", "plan.csv")
    corrected.take_schedule_files()
    assert settled(corrected) == (80, False)


def test_a_copy_of_the_old_file_may_be_meant_or_not(corrected):
    shutil.copy(corrected.data / "schedules/plan.csv", corrected.data / "schedules/copy.csv")
    corrected.take_schedule_files()
    assert (settled(corrected), settled(corrected, FILE_50)) == ((80, True), (40, False))
    corrected.put_schedule_file("sure.csv", band(80))
    assert settled(corrected) == (80, False)


def test_the_old_file_back_under_a_new_name_with_the_correction_removed(corrected):
    (corrected.data / "schedules/fix.csv").unlink()
    rename(corrected, "plan.csv", "v3.csv")
    corrected.take_schedule_files()
    assert settled(corrected) == (80, True)


@pytest.mark.parametrize(
    "go_back",
    [
        lambda bench: bench.put_schedule_file("fix.csv", band(40)),
        lambda bench: bench.put_schedule_file("undo.csv", band(40)),
        lambda bench: bench.put_schedule_file("plan.csv", band(40, 1), band(40, first=1)),
        lambda bench: bench.send_schedule(band(40)),
    ],
)
def test_going_back_on_purpose_works(corrected, go_back):
    go_back(corrected)
    assert settled(corrected) == (40, False)


def test_a_file_that_goes_back_and_has_other_news_may_be_a_stale_one(bench):
    bench.put_schedule_file("plan.csv", band(40))
    bench.put_schedule_file("plan.csv", band(80))
    bench.put_schedule_file("plan.csv", band(40), ANOTHER_DAY)
    assert settled(bench) == (40, True)


def test_one_long_row_is_new_only_where_it_is(bench):
    bench.put_schedule_file("plan.csv", band(40))
    bench.put_schedule_file("fix.csv", band(80))
    bench.put_schedule_file("plan.csv", band(40, first=-200, intervals=400))
    assert (settled(bench), settled(bench, FILE_50)) == ((80, False), (40, False))


def test_files_of_the_same_instant_that_disagree_are_in_doubt(bench):
    for name, mw in (("a.csv", 40), ("b.csv", 80)):
        os.utime(bench.put_schedule_file(name, band(mw), take=False), (1e9, 1e9))
    bench.take_schedule_files()
    assert settled(bench)[1]


def test_a_topic_can_go_back(bench):
    bench.deliver(*(message(band(mw), packet_id=n) for n, mw in enumerate((40, 80, 40), 1)))
    assert settled(bench) == (40, False)


def test_a_retained_message_is_never_new_twice(bench):
    bench.deliver(message(band(40)), message(band(80)))
    bench.restart(queued=[message(band(40), retained=True)])
    assert settled(bench) == (80, False)


def test_a_retained_message_from_while_we_were_away_is_new(bench):
    bench.put_schedule_file("plan.csv", band(40))
    bench.restart(queued=[Queue.FORGOTTEN, message(band(80), retained=True)])
    assert settled(bench) == (80, False)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ({"packet_id": 7, "redelivered": True}, (80, False)),
        ({"packet_id": 1, "redelivered": True}, (80, True)),
        ({"packet_id": 8}, (40, True)),
    ],
)
def test_the_same_message_again_after_a_correction_by_file(bench, flags, expected):
    bench.deliver(message(band(40), packet_id=7))
    bench.put_schedule_file("fix.csv", band(80))
    bench.restart(queued=[message(band(40), **flags)])
    assert settled(bench) == expected


def test_a_broker_that_restores_an_old_queue_undoes_no_correction(bench):
    old = message(band(40), packet_id=7)
    bench.deliver(old, message(band(80), packet_id=8))
    bench.restart(queued=[old])
    assert settled(bench) == (80, True)


@pytest.mark.parametrize("away", ["stopped", "disconnected"])
def test_a_queued_message_and_a_file_from_the_same_absence(bench, away):
    queued = message(band(40), band(40, first=1))
    bench.put_schedule_file("plan.csv", band(20, intervals=2))
    if away == "stopped":
        bench.put_schedule_file("fix.csv", band(80), take=False)
        bench.restart(queued=[queued])
    else:
        bench.deliver(Listening.LOST)
        bench.put_schedule_file("fix.csv", band(80))
        bench.deliver(queued, Queue.DRAINED)
    assert (settled(bench), settled(bench, FILE_50)) == ((80, True), (40, False))
    bench.take_schedule_files()
    bench.send_schedule(band(60))
    assert settled(bench) == (60, False)


@pytest.mark.parametrize(("file_s", "expected"), [(-100, 80), (-300, 40)])
def test_issue_times_overrule_arrival(bench, file_s, expected):
    bench.put_schedule_file("fix.csv", band(80, file_s), take=False)
    bench.restart(queued=[message(band(40, -200))])
    bench.send_schedule(band(20, -400))
    assert settled(bench) == (expected, False)


def test_issue_times_order_the_rows_of_one_file_or_message(bench):
    bench.put_schedule_file("plan.csv", band(80, -10), band(40, -20), band(20))
    bench.send_schedule(band(80, -10, first=1), band(40, -20, first=1))
    assert settled(bench) == settled(bench, FILE_50) == (80, False)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([band(40, -60), band(80, -60)], (80, True)),
        ([band(80), band(40, -60)], (80, True)),
        ([band(40, -60), band(80)], (80, False)),
        ([band(80, -90), band(80, -30), band(40, -60)], (80, False)),
    ],
)
def test_rows_with_the_same_issue_time_or_only_one(bench, rows, expected):
    for row in rows:
        bench.send_schedule(row)
    assert settled(bench) == expected


def test_a_row_issued_in_the_future_is_refused(bench):
    bench.send_schedule(band(40, 7200))
    bench.put_schedule_file("plan.csv", band(40, 7200))
    causes = [bench.quarantined()[0].detail, *map(str, bench.pipeline.inbox.refused.values())]
    assert ["is in the future" in cause for cause in causes] == [True, True]


def stalled(bench, text):
    (bench.data / "schedules/plan.csv").write_text(f"unit,day,interval,nfa_mw,brs_mw\n{text}")
    bench.take_schedule_files()


def test_a_copy_that_stalls_in_a_number_seen_above_is_refused(bench):
    stalled(bench, "U1,2026-03-02,48,100,120\nU1,2026-03-02,49,100,12")
    assert "cut short" in "".join(map(str, bench.pipeline.inbox.refused.values()))
    stalled(bench, "U1,2026-03-02,48,100,120\nU1,2026-03-02,49,100,120")
    assert settled(bench) == (120, False)


@pytest.mark.parametrize(("rest", "expected"), [("0\n", 120), ("\n", 12)])
def test_a_last_row_that_may_be_cut_is_in_doubt_until_its_line_ends(bench, rest, expected):
    stalled(bench, "U1,2026-03-02,50,100,40\nU1,2026-03-02,49,100,12")
    assert (settled(bench), settled(bench, FILE_50)) == ((12, True), (40, False))
    stalled(bench, f"U1,2026-03-02,50,100,40\nU1,2026-03-02,49,100,12{rest}")
    assert settled(bench) == (expected, False)


def test_the_service_waits_for_the_rest_of_a_row(bench):
    bench.put_schedule_file("plan.csv", band(12), ending="", take=False)
    for _ in range(3):
        bench.pipeline.poll_schedules()
    assert bench.store.span() is None


def test_a_file_without_a_last_line_break_saved_again_undoes_no_correction(bench):
    bench.put_schedule_file("plan.csv", band(40), ending="")
    bench.put_schedule_file("fix.csv", band(80))
    bench.put_schedule_file("plan.csv", band(40), ANOTHER_DAY)
    assert settled(bench) == (80, False)


def sayings(bench, tmp_path):
    """What each of the four commands has to say."""
    statement = tmp_path / "statement.csv"
    statement.write_text("unit,day,interval,ersc_mwh,ersr_mwh\nU1,2026-03-02,49,2.5,0\n")
    commands = (
        ("report", "--day", "2026-03-02"),
        ("reconcile", statement),
        ("verify",),
        ("explain", "U1", "2026-03-02T12:00"),
    )
    done = [bench.agc(*command) for command in commands]
    assert [one.returncode for one in done] == [0] * 4
    return [" ".join((one.stdout + one.stderr).split()) for one in done]


def test_every_command_that_gives_figures_says_what_waits_was_refused_or_lost(bench, tmp_path):
    bench.send_schedule(band(40))
    bench.feed(steady(75))
    bench.close()
    bench.deliver(Queue.FORGOTTEN, Queue.OVERFLOWED)
    bench.put_schedule_file("fix.csv", band(80), take=False)
    bench.put_schedule_file("later.csv", ANOTHER_DAY, take=False)
    bench.put_schedule_file("broken.csv", band(-2), take=False)
    said = sayings(bench, tmp_path)
    for text in said:
        assert "fix.csv is waiting" in text
        assert "broken.csv was refused" in text
        assert text.count("Schedule corrections may be missing") == 2
    assert ["later.csv" in text for text in said] == [False, False, True, False]

    listed = bench.agc("schedules", "--checked")
    assert [row["problem"] for row in csv_rows(listed.stdout)] == ["waiting", "waiting", "refused"]
    assert listed.returncode == 1
    (bench.data / "schedules/broken.csv").unlink()
    bench.take_schedule_files()
    assert bench.agc("schedules").returncode == 0


def test_a_restored_folder_says_that_corrections_may_be_missing(bench, tmp_path):
    bench.send_schedule(band(40))
    bench.close()
    copy = bench.agc("backup", tmp_path / "backups").stdout.strip()
    assert "may be missing" not in bench.agc("report", "--day", "2026-03-02").stderr
    bench.store.journal.close()
    shutil.rmtree(bench.data)
    shutil.copytree(copy, bench.data)
    bench.restart()
    assert "may be missing" in bench.agc("report", "--day", "2026-03-02").stderr


def test_a_dry_run_judges_waiting_files_as_the_service_would(corrected):
    settled(corrected)
    corrected.put_schedule_file("plan.csv", band(40), band(60, first=1), take=False)
    shown = csv_rows(corrected.agc("replay", "--dry-run").stdout)
    assert [(row["interval"], row["detail"]) for row in shown] == [
        ("50", "brs_mw 40.000000 -> 60.000000")
    ]
