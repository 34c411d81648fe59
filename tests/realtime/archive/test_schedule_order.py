"""Only new information is newer. Where the order cannot be known, the result says so."""

import json
import os
import shutil

import pytest

from connectors.mqtt.message import MqttMessage
from connectors.mqtt.subscription import Listening, Queue
from connectors.tables.options import ReadOptions
from realtime.archive.schedule_inbox import ScheduleInbox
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


def test_the_old_file_renamed_changes_nothing(corrected):
    corrected.put_schedule_file("plan.csv", band(40), band(40, first=1))
    rename(corrected, "plan.csv", "plan-march.csv")
    corrected.take_schedule_files()
    corrected.put_schedule_file("plan-march.csv", band(40), band(40, first=1), ANOTHER_DAY)
    assert settled(corrected) == (80, False)
    rename(corrected, "fix.csv", "z.csv")
    rename(corrected, "plan-march.csv", "plan.csv")
    corrected.take_schedule_files()
    assert settled(corrected) == (80, False)


def test_a_copy_of_the_old_file_may_be_meant_or_not(corrected):
    shutil.copy(corrected.data / "schedules/plan.csv", corrected.data / "schedules/copy.csv")
    corrected.take_schedule_files()
    assert (settled(corrected), settled(corrected, FILE_50)) == ((80, True), (40, False))
    corrected.put_schedule_file("copy-of-fix.csv", band(80))
    assert settled(corrected) == (80, True)
    corrected.put_schedule_file("sure.csv", band(80, (corrected.now_ms - T0) // 1000))
    assert settled(corrected) == (80, False)


@pytest.mark.parametrize(
    ("name", "rows", "expected"),
    [
        ("v3.csv", [band(40), band(40, first=1)], (80, True)),
        ("v3.csv", [band(40), band(60, first=1)], (40, True)),
        ("v3.csv", [band(40), ANOTHER_DAY], (40, True)),
        ("plan.csv", [band(40), band(40, first=1)], (40, True)),
    ],
)
def test_the_old_file_cleared_away_and_a_wide_one_written(bench, name, rows, expected):
    old = bench.put_schedule_file("plan.csv", band(40), band(40, first=1))
    old.unlink()
    bench.put_schedule_file("fix.csv", band(80))
    bench.put_schedule_file(name, *rows)
    assert settled(bench) == expected


def test_the_old_file_cut_down_was_written_anew(corrected):
    corrected.put_schedule_file("plan.csv", band(40))
    assert settled(corrected) == (40, True)


def test_an_old_file_moved_over_the_one_in_force_may_be_meant(bench):
    bench.put_schedule_file("v1.csv", band(40))
    bench.put_schedule_file("v2.csv", band(80))
    rename(bench, "v1.csv", "v2.csv")
    bench.take_schedule_files()
    assert settled(bench) == (40, True)


def test_what_is_passed_over_is_said_once_and_explained(corrected):
    settled(corrected)
    corrected.put_schedule_file("plan.csv", band(40), band(40, first=1), take=False)
    rename(corrected, "fix.csv", "z.csv")
    said = corrected.agc("replay", "--day", "2026-03-02").stderr
    assert said.count("Passed over") == said.count("Passed over: 1 row of plan.csv") == 1
    assert "only said again" in corrected.agc("explain", "U1", "2026-03-02T12:00").stdout


def test_a_file_saved_every_minute_is_not_stored_every_time(bench):
    told = []
    bench.pipeline.inbox.tell = told.append
    for name, mw in [("plan.csv", 40)] * 3 + [("fix.csv", 80)] + [("plan.csv", 40)] * 3:
        bench.put_schedule_file(name, band(mw))
    assert (len(bench.store.schedule_log(T0, T0 + 1).versions()), len(told)) == (3, 3)


@pytest.mark.parametrize(("is_copy", "expected"), [(False, (80, False)), (True, (80, True))])
def test_a_file_of_an_earlier_release_is_known_by_its_bytes(corrected, is_copy, expected):
    with corrected.store.journal.transaction(write=True) as journal:
        journal._run("DELETE FROM notes WHERE name LIKE 'schedule %'")
    corrected.restart()
    folder = corrected.data / "schedules"
    (shutil.copy if is_copy else os.rename)(folder / "plan.csv", folder / "other.csv")
    corrected.take_schedule_files()
    assert settled(corrected) == expected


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


@pytest.mark.parametrize(("names", "issued_s"), [("aaa", None), ("aaa", -3600), ("abc", None)])
def test_a_later_version_that_puts_one_quarter_back_raises_no_doubt(bench, names, issued_s):
    for name, (one, other) in zip(names, [(40, 40), (80, 40), (40, 60)], strict=True):
        bench.put_schedule_file(f"{name}.csv", band(one, issued_s), band(other, issued_s, first=1))
    assert (settled(bench), settled(bench, FILE_50)) == ((40, False), (60, False))


@pytest.mark.parametrize(
    ("issued_s", "expected"), [(-7200, (60, True)), (-5400, (80, False)), (0, (60, False))]
)
def test_an_edit_of_a_row_that_a_later_issue_has_corrected(bench, issued_s, expected):
    bench.put_schedule_file("plan.csv", band(40, -7200))
    bench.put_schedule_file("fix.csv", band(80, -3600))
    bench.put_schedule_file("plan.csv", band(60, issued_s))
    assert settled(bench) == expected


@pytest.mark.parametrize("typed_s", [0, 45])
@pytest.mark.parametrize(
    ("came_s", "issued_s"),
    [(30, None), (30, 0), (30, 30), (30, 270), (86_400, None), (86_400, 86_400)],
)
def test_issued_now_always_counts(bench, came_s, issued_s, typed_s):
    bench.now_ms = T0 + came_s * 1000 + 500
    bench.put_schedule_file("plan.csv", band(40, issued_s))
    bench.now_ms = T0 + 45_900
    bench.put_schedule_file("fix.csv", band(80, typed_s))
    assert settled(bench) == (80, False)


def test_a_sender_whose_clock_is_ahead_keeps_its_order(bench):
    for row in (band(80, 120), band(40, 110), band(20, -600)):
        bench.send_schedule(row)
    assert settled(bench) == (80, False)


def starts(mw, *firsts):
    return [{k: v for k, v in band(mw, first=n).items() if k != "end"} for n in firsts]


QUARTERS, HOURS = starts(40, *range(16)), starts(40, 0, 4, 8, 12)


@pytest.mark.parametrize(
    ("stored", "rows", "second_quarter"),
    [
        (QUARTERS, starts(80, 0, 4, 8, 12), (40, True)),
        (QUARTERS, starts(80, 0, 2, 4, 6), (40, True)),
        (QUARTERS, starts(80, 0, 4), (40, False)),
        (QUARTERS, starts(80, *range(0, 96, 4)), (80, False)),
        (QUARTERS, [band(80, intervals=4)], (80, False)),
        (HOURS, starts(80, 0, 4, 8, 12), (80, False)),
        (HOURS, starts(80, 0), (40, True)),
        (HOURS, starts(80, 0, 3), (40, False)),
        (HOURS, [band(80)], (40, False)),
    ],
)
def test_a_guessed_length_over_rows_of_another(bench, stored, rows, second_quarter):
    bench.put_schedule_file("plan.csv", *stored)
    bench.put_schedule_file("fix.csv", *rows)
    assert (settled(bench), settled(bench, FILE_50)) == ((80, False), second_quarter)


@pytest.mark.parametrize("by_step", [False, True])
@pytest.mark.parametrize(("minutes", "expected"), [(15, 40), (60, 80)])
@pytest.mark.parametrize(("stored", "firsts"), [(QUARTERS, (0, 4, 8, 12)), (HOURS, (0,))])
def test_stating_the_length_settles_it(bench, stored, firsts, minutes, expected, by_step):
    bench.put_schedule_file("plan.csv", *stored)
    for _ in range(2):
        bench.put_schedule_file("fix.csv", *starts(80, *firsts))
        assert settled(bench, FILE_50) == (40, True)
    rows = [band(80, first=n, intervals=minutes // 15) for n in firsts]
    if by_step:
        rows, gate = starts(80, *firsts), bench.config.unit_gate()
        options = ReadOptions(step=minutes)
        bench.pipeline.inbox = ScheduleInbox(bench.store, options, gate, lambda: bench.now_ms)
    bench.put_schedule_file("fix.csv", *rows)
    assert (settled(bench), settled(bench, FILE_50)) == ((80, False), (expected, False))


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
