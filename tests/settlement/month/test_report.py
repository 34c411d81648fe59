import csv
import shutil
from datetime import date
from decimal import Decimal

import pytest

from connectors.model.market_time import INTERVAL_MS
from connectors.tables.writing import listing
from realtime.replay.period import Period
from settlement.month import ledger
from settlement.month.report import report_table
from tests.settlement.month.folders import DAY, NO_DATA, Folder, result, varied
from tests.support.cli import csv_rows
from tests.support.rows import T0, planned, steady


def test_the_services_own_files_are_totalled(bench):
    # interval   49          50
    # N         |---100%---|--25%--|  (silent from 450 s)
    bench.send_schedule(planned(intervals=2))
    bench.feed(steady(100) + steady(25, 900, 1341))
    bench.close(2)
    (row,) = csv_rows(bench.agc("report", "--day", DAY).stdout)
    assert (row["ersc_mwh"], row["ersr_mwh"]) == ("5.000000", "1.250000")
    assert (row["complete"], row["partial"], row["uncovered_s"]) == ("1", "1", "450.00")


def test_late_data_that_awaits_revision_is_announced(bench):
    bench.send_schedule(planned())
    bench.feed(steady(100, 0, 400))
    bench.close()
    bench.send(steady(100, 400, 900))
    folder = Folder(bench.data.parent)
    assert "may await revision (late signals" in folder.report().notes
    bench.replay()
    assert "await" not in folder.report().notes


def test_a_total_is_the_exact_sum_of_the_figures(folder):
    figures = [Decimal("24999.999999") - n * Decimal("0.100001") for n in range(96)]
    folder.write({"U1": [result(figure, "0.000001") for figure in figures]})
    totals = folder.report().columns("ersc_mwh", "ersr_mwh", "missing_pct")
    assert totals == [(str(sum(figures)), "0.000096", "0.000")]


def test_a_total_counts_each_way_of_being_missing(folder):
    folder.write({"U1": [result(1), result(2, coverage=50), NO_DATA, None], "U2": [result(0)] * 4})
    row = folder.report("--unit", "U1").rows[0]
    assert row == {
        "unit": "U1", "day": "2026-03-02", "ersc_mwh": "3.000000", "ersr_mwh": "0.000000",
        "missing_pct": "98.438", "intervals": "96", "complete": "1", "partial": "1",
        "uncovered_s": "450.00", "empty": "1", "no_row": "1", "no_file": "92", "damaged": "0",
        "not_closed": "0", "flagged": "2",
    }  # fmt: skip


def test_a_total_with_nothing_behind_it_is_empty(folder):
    folder.write({"U1": [NO_DATA], "U2": [result(0)]})
    assert folder.report().columns("unit", "ersc_mwh") == [("U1", ""), ("U2", "0.000000")]


def test_a_few_missing_milliseconds_do_not_round_to_nothing(folder):
    folder.write({"U1": [result(1, flags="incomplete"), *[result(1)] * 95]})
    assert folder.report().columns("partial", "missing_pct") == [("1", "0.001")]


def test_intervals_that_are_not_due_are_told_from_lost_ones(folder, monkeypatch):
    folder.write({"U1": [result(1)]})
    monkeypatch.setattr("time.time_ns", lambda: (T0 + 60_000) * 10**6)
    assert folder.report().columns("no_file", "not_closed") == [("47", "48")]


@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 29), 92), (date(2026, 10, 25), 100)])
def test_a_clock_change_day_has_its_own_number_of_intervals(folder, day, count):
    folder.write({"U1": [result(1)] * 101}, day)
    totals = folder.run("report", "--day", day).columns("intervals", "complete", "ersc_mwh")
    assert totals == [(str(count), str(count), f"{count}.000000")]


def test_a_month_has_a_row_for_every_unit_and_day(folder):
    folder.write({"U1": [result(1)]})
    folder.write({"U2": [result(2)]}, date(2026, 3, 31), first=96)
    folder.write({"U3": [result(4)]}, date(2026, 4, 1))
    rows = folder.run("report", "--month", "2026-03").columns("unit", "day", "ersc_mwh")
    assert len(rows) == 62
    assert [row for row in rows if row[2]] == [
        ("U1", "2026-03-02", "1.000000"),
        ("U2", "2026-03-31", "2.000000"),
    ]


def test_the_period_total_spans_the_days(folder):
    folder.write({"U1": [result(1.5)] * 3}, first=95)
    run = folder.run("report", "--month", "2026-03", "--table", "period")
    assert run.columns("ersc_mwh", "intervals", "complete") == [("4.500000", "2972", "3")]


def test_a_range_takes_only_its_own_intervals(folder):
    folder.write({"U1": [result(n) for n in (1, 2, 4, 8)]})
    run = folder.run("report", "--from", "2026-03-02T00:15", "--to", "2026-03-02T00:45")
    assert run.columns("ersc_mwh", "intervals") == [("6.000000", "2")]


def test_the_intervals_repeat_the_files_cell_for_cell(folder):
    folder.write_energies(varied(96))
    written = [row for n in range(1, 97) for row in csv_rows(folder.path(n).read_text())]
    listed = folder.report("--table", "intervals").rows
    assert [{name: row[name] for name in written[0]} for row in listed] == written


def test_every_flagged_or_missing_interval_is_listed(folder):
    rows = [result(1), result(1, flags="capped"), None, NO_DATA, *[result(1)] * 92]
    folder.write({"U1": rows})
    listed = folder.report("--table", "flagged").columns("interval", "status", "ersc_mwh")
    assert listed == [("2", "complete", "1.000000"), ("3", "no_file", ""), ("4", "empty", "")]


def edit(folder):
    folder.path(2).write_text(folder.path(2).read_text().replace("2.000000", "9.000000"))


def lose_manifest(folder):
    folder.path(2).with_suffix(".json").unlink()


def copy_neighbour(folder):
    for suffix in (".csv", ".json"):
        shutil.copy(folder.path(1).with_suffix(suffix), folder.path(2).with_suffix(suffix))


@pytest.mark.parametrize("spoil", [edit, lose_manifest, copy_neighbour])
def test_a_file_that_its_manifest_does_not_vouch_for_is_left_out_loudly(folder, spoil):
    folder.write({"U1": [result(1), result(2)]})
    spoil(folder)
    run = folder.report()
    assert run.columns("ersc_mwh", "damaged") == [("1.000000", "1")]
    assert run.code == 2
    assert "2026-03-02_002.csv" in run.notes


def test_the_advised_replay_mends_an_edited_file(bench):
    bench.send_schedule(planned())
    bench.feed(steady(100))
    bench.close()
    bench.files.path(T0).write_text("edited")
    bench.replay(everything=True)
    assert Folder(bench.data.parent).report().columns("ersc_mwh", "damaged") == [("5.000000", "0")]


def test_a_known_unit_with_no_results_is_reported_as_missing(tmp_path):
    folder = Folder(tmp_path, '[units]\nknown = ["U1", "U2"]')
    folder.write({"U1": [result(1)]})
    assert folder.report().columns("unit", "missing_pct")[1] == ("U2", "100.000")


def test_a_misspelt_unit_is_named_and_gets_no_total(folder):
    folder.write({"U1": [result(1)]})
    run = folder.report("--unit", "U7")
    assert run.columns("unit", "ersc_mwh") == [("U7", "")]
    assert "No result in this period names U7" in run.notes


def test_a_unit_name_is_never_a_formula(folder):
    folder.write({'=SUM(1,"2")': [result(1)], "NA": [result(2)], "007": [result(3)]})
    assert folder.report().columns("unit") == [("007",), ('\'=SUM(1,"2")',), ("NA",)]


def test_a_csv_file_holds_what_standard_output_would(folder, tmp_path, monkeypatch):
    folder.write_energies(varied(96))
    printed = folder.report("--table", "intervals").text
    monkeypatch.setattr(listing, "_ROWS_AT_ONCE", 7)
    folder.report("--table", "intervals", "--output", tmp_path / "out" / "day.csv")
    assert (tmp_path / "out" / "day.csv").read_text() == printed


def test_a_terminal_is_shown_the_same_cells(folder):
    folder.write({"U1": [result(1.25), NO_DATA]}, first=49)
    read = ledger.read_ledger(folder.files, Period(T0, T0 + 3 * INTERVAL_MS), T0)
    table = report_table(read, "intervals")
    as_csv = list(csv.reader(b"".join(listing.csv_lines(table)).decode().splitlines()))
    assert [[cell or "" for cell in row] for row in listing.text_rows(table)] == as_csv


def test_more_results_than_memory_holds_are_refused(folder, monkeypatch):
    folder.write({"U1": [result(1)], "U2": [result(1)]})
    monkeypatch.setattr(ledger, "MAX_CELLS", 100)
    assert "name units with --unit" in folder.report().notes


def test_a_report_cannot_replace_a_result(folder):
    folder.write({"U1": [result(1)]})
    before = folder.path(1).read_bytes()
    assert folder.report("--output", folder.path(1)).code == 2
    assert folder.path(1).read_bytes() == before


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("", "give the period"),
        ("--from 2026-03-02", "give the period"),
        ("--day 2026-03-02 --month 2026-03", "only one of"),
        ("--month 2026-13", "not a month"),
        ("--day 2026-03-02T10:00", "is a time"),
        ("--from 2025-01-01 --to 2026-03-02", "more than 366 days"),
        ("--day 2026-03-02 --output day.pdf", ".csv or .xlsx"),
        ("--day 2026-03-02 --output day.xlsx --table days", "leave out --table"),
        ("--day 2026-03-02", "there are no results"),
    ],
)
def test_bad_usage_is_explained(folder, args, message):
    run = folder.run("report", *args.split())
    assert (run.code, run.text) == (2, "")
    assert message in run.notes
