"""Bad messages and bad schedule files are named, and take nothing good with them."""

import json
import os
import sqlite3
from contextlib import closing
from unittest import mock

import pytest

from connectors.model import limits
from tests.support.bench import Bench
from tests.support.cli import csv_rows
from tests.support.rows import FILE_49, T0, planned, sample, steady

SCHEDULE = "unit,start,nf_mw,dispatch_mw,rrsc_mw,rrss_mw\nU1,2026-03-02T10:00:00Z,{},0,20,20\n"


@pytest.mark.parametrize(
    ("row", "reason", "named"),
    [
        (sample(4, float("nan")), "bad_value", "n_pct is NaN"),
        (sample(4, setpoint_mw=float("inf")), "bad_value", "setpoint_mw is infinity"),
        (sample(4, setpoint_mw=100_001), "bad_value", "limit"),
        (sample(4, 50) | {"time": T0 // 1000}, "bad_time", "epoch seconds"),
        (sample(4, 50) | {"time": T0 * 1000}, "bad_time", "epoch microseconds"),
        (sample(4, 50) | {"time": "2026-03-02T10:00:04"}, "bad_time", "no offset"),
        (sample(4, 50, setpoint_mw=3), "bad_row", "both"),
        (sample(4, "high"), "bad_row", "n_pct"),
        (sample(4), "bad_row", "none of"),
        (sample(4, 50, "U" * 129), "bad_unit", "128"),
        (sample(4, 50, "U\n1"), "bad_unit", "control character"),
        (sample(4000, 50), "future", "ahead"),
        (7, "bad_row", "object"),
    ],
)
def test_a_bad_row_is_refused_by_name_and_its_neighbours_count(bench, row, reason, named):
    bench.send([sample(0, 60), row, sample(8, 60)])
    bench.close()
    (entry,) = bench.quarantined()
    assert (entry.reason, entry.detail[:6]) == (reason, "row 2:")
    assert named in entry.detail
    assert bench.metric("agc_refused_total", reason=reason) == 1
    assert bench.row(FILE_49)["samples"] == "2"


@pytest.mark.parametrize(
    ("payload", "named"),
    [
        (b" " * (limits.MAX_MESSAGE_BYTES + 1), "bytes"),
        (b"[" * 17 + b"]" * 17, "nested deeper than 16"),
        (json.dumps([sample(0, 50)] * 20_001).encode(), "20001 rows"),
    ],
    ids=["size", "nesting", "rows"],
)
def test_a_message_past_a_limit_is_refused_whole(bench, payload, named):
    bench.send(payload)
    (entry,) = bench.quarantined()
    assert (entry.reason, named in entry.detail) == ("too_large", True)


def test_the_unit_defaults_to_the_topics_last_level(bench):
    bench.send({"time": "2026-03-02T12:00:00+02:00", "n_pct": 60}, "agc/plant/U7")
    bench.close()
    assert bench.row(FILE_49, "U7")["samples"] == "1"


def test_the_quarantine_keeps_only_the_latest(bench):
    with mock.patch("connectors.storage.journal.QUARANTINE_ENTRIES", 5):
        for number in range(8):
            bench.send(b"bad %d" % number)
    assert [entry.excerpt for entry in bench.quarantined()] == [b"bad %d" % n for n in range(3, 8)]


def test_a_list_of_known_units_refuses_all_others(tmp_path):
    bench = Bench(tmp_path, known_units=["U1"])
    bench.send([sample(0, 60), sample(0, 60, "U2")])
    bench.send_schedule(planned(), planned("U3"))
    bench.close()
    assert [entry.reason for entry in bench.quarantined()] == ["unknown_unit"] * 2
    assert bench.results()[FILE_49].count(b"\n") == 2


def test_past_the_limit_on_units_a_scheduled_one_still_gets_in(tmp_path):
    bench = Bench(tmp_path, T0 + 10_000, max_units=100)
    bench.send_schedule(planned())
    bench.restart()
    bench.send([sample(10, 60, f"junk{number}") for number in range(10_000)])
    bench.feed(steady(75))
    bench.close()
    assert bench.metric("agc_refused_total", reason="too_many_units") == 10_000 - 99
    assert bench.row(FILE_49)["ersc_mwh"] == "2.500000"


def test_a_bad_schedule_row_does_not_take_its_message(bench):
    bench.send_schedule(planned("U2", intervals=367 * 96), planned())
    bench.close()
    (entry,) = bench.quarantined()
    assert (entry.reason, "366" in entry.detail) == ("bad_schedule", True)
    assert bench.row(FILE_49)["nfa_mw"] == "100.000000"


def test_names_steer_no_path_and_are_no_formulas(bench):
    names = ["../../escape", "=cmd|' /C calc'!A0", 'a,"b"']
    bench.send([sample(0, 60, name) for name in names], "agc/../../x")
    bench.close()
    bench.archive()
    assert not [path for path in bench.data.parent.parent.rglob("*") if "escape" in path.name]
    lines = bench.results()[FILE_49].decode().splitlines()[1:]
    assert [line.partition(",2026")[0] for line in lines] == [names[0], f"'{names[1]}", '"a,""b"""']


def drop(bench, name, text):
    (bench.data / "schedules" / name).write_text(text)
    for _ in range(2):
        bench.pipeline.poll_schedules()


def test_a_schedule_file_is_picked_up_while_running_and_each_version_is_kept(bench):
    for nf in (100, 120):
        drop(bench, "plan.csv", SCHEDULE.format(nf))
    bench.close()
    bench.archive()
    assert bench.row(FILE_49)["nfa_mw"] == "120.000000"
    kept = bench.store.schedule_log(T0, T0 + 900_000)
    assert kept.integers("nf_mw").tolist() == [100_000_000, 120_000_000]


def test_a_file_that_is_still_growing_is_left_alone(bench):
    path = bench.data / "schedules/plan.csv"
    for length in (-4, -2):  # Cut short, its last figure would read 2 and not 20.
        path.write_text(SCHEDULE.format(100)[:length])
        os.utime(path, ns=(0, 10**9 + length))
        bench.pipeline.poll_schedules()
    assert len(bench.store.schedule_log(T0, T0 + 900_000)) == 0


def test_a_bad_schedule_file_is_refused_whole_and_the_old_version_stands(bench):
    drop(bench, "plan.csv", SCHEDULE.format(100))
    drop(bench, "plan.csv", SCHEDULE.format(150) + "U2,2026-03-02T10:00:00Z,lots,0,20,20\n")
    bench.close()
    (cause,) = map(str, bench.pipeline.inbox.refused.values())
    assert all(part in cause for part in ("plan.csv", "row 3", "nf_mw", "lots"))
    assert bench.metric("agc_refused_schedule_files") == 1
    assert bench.row(FILE_49)["nfa_mw"] == "100.000000"


def test_a_refusal_is_listed_in_romanian_with_the_senders_text_as_it_was(bench):
    bench.send([sample(0, 60), sample(4, 50) | {"time": "no time 1.5"}])
    done = bench.agc("quarantine", "--language", "ro")
    (row,) = csv_rows(done.stdout)
    assert row["detail"].startswith("rândul 2: marca de timp 'no time 1.5' nu este")
    assert done.stderr.endswith("\nPăstrat pentru --retake: 1 mesaj cu o respingere, 0,0 MB.\n")


def test_a_refusal_names_its_unit_where_there_is_one(bench):
    bench.send([sample(0, "high", "U2"), 7])
    bench.send({"time": "soon", "n_pct": 1}, "agc/U3")
    bench.send_schedule(planned("U4") | {"nf_mw": "many"})
    bench.send(b"{")
    assert [entry.unit for entry in bench.quarantined()] == ["U2", None, "U3", "U4", None]


def test_refusals_that_an_earlier_release_stored_between_ours_are_their_english(bench):
    bench.send(b"{")
    with closing(sqlite3.connect(bench.store.journal.path)) as journal, journal:
        journal.execute("INSERT INTO quarantine VALUES (NULL, 1, 't', 'malformed', 'old', x'')")
    bench.send(b"7")
    _, earlier, ours = bench.quarantined()
    assert (earlier.problem, earlier.unit) == ("old", None)
    assert (ours.problem.id, str(ours.problem)) == ("payloads.not_rows", ours.detail)


def test_half_a_character_in_a_units_name_is_stored_as_an_escape(bench):
    bench.send([sample(0, 60, "U\ud800")])
    assert [entry.unit for entry in bench.quarantined()] == ["U\\ud800"]
