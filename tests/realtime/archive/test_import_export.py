"""Falling back on other records of the signal (DN/257, 8.4, 8.5 and 9.2.1)."""

from unittest import mock

import pytest

from realtime.archive.imports import import_signals
from tests.support.bench import Bench
from tests.support.cli import agc, csv_rows
from tests.support.faults import Crash
from tests.support.rows import (
    FILE_49,
    FILE_50,
    T0,
    as_signals,
    planned,
    sample,
    signal_file,
    steady,
)


def recording(folder, rows, name="recording.csv"):
    lines = (f"{row['unit']},{row['time']},{row['n_pct']}\n" for row in rows)
    (folder / name).write_text("unit,time,n_pct\n" + "".join(lines))
    return folder / name


def closed(bench, covered_s):
    """Our own record of interval 49: +10 MW for the first `covered_s` seconds."""
    bench.send_schedule(planned())
    bench.feed([*steady(75, 0, covered_s), sample(covered_s, quality="bad")])
    bench.close()
    bench.repair()
    return bench


def archive(bench):
    return sorted(bench.data.glob("archive/**/*"))


def test_an_ems_export_fills_the_gap_and_our_own_values_stand(bench, tmp_path):
    closed(bench, 450).agc("import", recording(tmp_path, steady(100)), "--source", "ems")
    row = bench.row(FILE_49)
    assert (row["source"], row["method"]) == ("ems", "time")
    assert row["ersc_mwh"] == "3.738889"  # 10 MW x 450 s, then 20 MW x 448 s.
    assert bench.manifest(FILE_49)["reason"] == "import 1"


@pytest.mark.parametrize(
    ("ems_s", "plant_s", "expected"),
    [
        (854, 900, ("plant", "mean", "5.000000")),
        (855, 900, ("ems", "time", "2.375000")),  # 95 % is enough.
        (450, 444, ("ems", "time", "1.250000")),  # With its last hold, it covers no more.
        (450, 448, ("plant", "mean", "5.000000")),
    ],
)
def test_a_plant_recording_replaces_a_poorly_covered_interval_whole(
    bench, tmp_path, ems_s, plant_s, expected
):
    closed(bench, ems_s).agc(
        "import", recording(tmp_path, steady(100, 0, plant_s)), "--source", "plant"
    )
    row = bench.row(FILE_49)
    assert (row["source"], row["method"], row["ersc_mwh"]) == expected


def test_our_own_record_takes_the_interval_back_once_it_is_whole(bench, tmp_path):
    closed(bench, 450).agc("import", recording(tmp_path, steady(100)), "--source", "plant")
    bench.send(steady(75, 452))
    bench.repair()
    assert bench.row(FILE_49)["source"] == "ems"


def test_importing_twice_changes_nothing(bench, tmp_path):
    closed(bench, 450).agc("import", recording(tmp_path, steady(100)), "--source", "plant")
    files, manifest = archive(bench), bench.manifest(FILE_49)
    again = bench.agc(
        "import", recording(tmp_path, steady(100)[::-1], "copy.csv"), "--source", "plant"
    )
    assert (again.returncode, "already" in again.stderr) == (0, True)
    assert (archive(bench), bench.manifest(FILE_49)) == (files, manifest)


def test_a_wrong_import_can_be_withdrawn(bench, tmp_path):
    before = closed(bench, 450).results()[FILE_49]
    bench.agc("import", recording(tmp_path, steady(100, 0, 1800)), "--source", "ems")
    assert bench.agc("import", "--withdraw", 1).returncode == 0
    assert bench.results()[FILE_49] == before
    assert csv_rows(bench.results()[FILE_50].decode()) == []
    assert bench.manifest(FILE_49)["reason"] == "withdrawal of import 1"
    assert len(list(bench.data.glob("withdrawn/*/*.parquet"))) == 1
    assert bench.agc("verify").returncode == 0


@pytest.mark.parametrize(
    ("last", "named"), [(sample(900, "lots"), "row 227"), (sample(2e9, 50), "future")]
)
def test_a_refused_file_leaves_nothing_behind(bench, tmp_path, last, named):
    files = archive(closed(bench, 450))
    done = bench.agc("import", recording(tmp_path, [*steady(100), last]), "--source", "ems")
    assert (done.returncode, named in done.stderr) == (2, True)
    assert archive(bench) == files


def test_an_import_that_fails_while_writing_leaves_nothing_behind(bench):
    files = archive(closed(bench, 450))
    rows = as_signals([sample(600, 100), sample(86_400, 100)])
    with (
        mock.patch("realtime.archive.imports.save_receipt", side_effect=OSError),
        pytest.raises(OSError),
    ):
        import_signals(bench.store, rows, "ems", "two-days.csv", lambda: T0)
    assert archive(bench) == files


def test_an_import_killed_before_its_receipt_never_counts(bench, tmp_path):
    closed(bench, 450)
    with (
        mock.patch("realtime.archive.imports.save_receipt", side_effect=Crash),
        mock.patch("realtime.archive.imports.tidy"),
        pytest.raises(Crash),
    ):
        import_signals(bench.store, as_signals(steady(100)), "ems", "killed.csv", lambda: T0)
    assert [outcome.action for outcome in bench.replay(everything=True)] == ["unchanged"]
    bench.agc("import", recording(tmp_path, [sample(800, 75)]), "--source", "ems")
    assert bench.row(FILE_49)["samples"] == "114"


def test_the_service_finishes_an_import_whose_command_died(bench):
    closed(bench, 450)
    import_signals(bench.store, as_signals(steady(100)), "plant", "recording.csv", lambda: T0)
    bench.repair()
    assert bench.row(FILE_49)["source"] == "plant"


def test_an_imported_state_reaches_the_services_open_interval(bench):
    closed(bench, 450)
    import_signals(
        bench.store, as_signals([sample(600, in_regulation=False)]), "ems", "utr.csv", lambda: T0
    )
    bench.feed(steady(75, 900, 1800, in_regulation=None))
    bench.close(2)
    assert bench.row(FILE_50)["regulation_pct"] == "0.000"


def test_a_standbys_archive_can_be_imported(bench, tmp_path):
    standby = closed(Bench(tmp_path / "standby"), 896)
    closed(bench, 100)
    assert bench.agc("import", standby.data / "archive", "--source", "ems").returncode == 0
    assert bench.row(FILE_49)["coverage_pct"] == "99.111"  # All but the two bad rows' 4 s each.


def test_export_writes_a_units_raw_rows_for_the_period(bench):
    bench.send(
        [sample(-1, 10), sample(0, 101.5, in_regulation=True), sample(0, 20), sample(1, 5, "U2")]
    )
    bench.archive()
    bench.send([sample(0, 20), sample(1.5, setpoint_mw=-3, quality="bad"), sample(2, 30)])
    done = bench.agc("export", "U1", "--from", "2026-03-02T12:00", "--to", "2026-03-02T12:00:02")
    assert done.stdout.splitlines() == [
        "unit,time,n_pct,setpoint_mw,in_regulation,quality,origin",
        "U1,2026-03-02T10:00:00Z,101.500000,,true,good,",
        "U1,2026-03-02T10:00:00Z,20.000000,,,good,",
        "U1,2026-03-02T10:00:01.500Z,,-3.000000,,bad,",
    ]


def test_an_export_with_its_lead_in_integrates_to_the_same_figures(bench, tmp_path):
    bench.send_schedule(planned(first=1))
    states = [sample(5, in_regulation=False), sample(1000, in_regulation=True)]
    bench.feed(states + steady(75, 1, 1800, in_regulation=None))
    bench.close(2)
    bench.agc("export", "U1", "--from", "2026-03-02T12:15", "--lead-in", "-o", tmp_path / "raw.csv")
    (tmp_path / "plan.csv").write_text("unit,start,nfa_mw,brs_mw\nU1,2026-03-02T10:15Z,100,40\n")
    done = agc("integrate", tmp_path / "raw.csv", "--schedule", tmp_path / "plan.csv")
    assert csv_rows(done.stdout)[-1] == bench.row(FILE_50)


def test_exporting_an_unknown_unit_is_an_error_and_writes_no_file(bench, tmp_path):
    done = closed(bench, 450).agc("export", "U9", "-o", tmp_path / "raw.csv")
    assert (done.returncode, "U9" in done.stderr) == (2, True)
    assert not list(tmp_path.glob("*raw*"))


def test_many_files_take_a_few_lines_and_are_withdrawn_together(bench, tmp_path):
    (files := tmp_path / "files").mkdir()
    for minute in range(15):
        signal_file(files / f"{minute:02d}.csv", steady(75, minute * 60, minute * 60 + 60))
    bench.send_schedule(planned())
    verdict, summary, *details = bench.agc("import", files, "--source", "ems").stderr.splitlines()
    assert verdict.startswith("Stored 225 rows as import 1-15")
    assert (summary[:20], len(details)) == ("Intervals: 1 written", 3)
    assert details[-1].startswith("14 more files were read in the same way")
    assert bench.agc("import", "--withdraw", "2-15").returncode == 0
    assert bench.row(FILE_49)["samples"] == "15"


def test_an_archive_of_several_days_is_one_import_and_counts_once(bench, tmp_path):
    standby = Bench(tmp_path / "standby")
    standby.feed(steady(75) + steady(60, 86_400, 87_300))
    standby.archive()
    said = [bench.agc("import", standby.data / "archive", "--source", "ems").stderr for _ in "12"]
    assert said[0].startswith("Stored 450 rows as import 1:")
    assert said[1].startswith("These rows are stored already")
    assert len(list(bench.data.glob("archive/*/import-*"))) == 2
