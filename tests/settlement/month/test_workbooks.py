import hashlib
import zipfile
from xml.etree import ElementTree

import pytest

from settlement.month import workbooks
from tests.settlement.month.folders import DAY, NO_DATA, result, sheets, statement, table_of, varied


@pytest.fixture
def book(folder, tmp_path):
    def made():
        folder.report("--output", tmp_path / "day.xlsx")
        return sheets(tmp_path / "day.xlsx")

    return made


def test_the_totals_are_numbers_and_an_empty_one_stays_empty(folder, book):
    folder.write({"U1": [result("1.000001"), result(2)], "U2": [NO_DATA]})
    made = book()
    for name in ("Totals", "Days"):
        totals = [(row["ERSC [MWh]"], row["No file"]) for row in table_of(made[name])]
        assert totals == [(3.000001, 94), ("", 94)]


def test_days_are_dates(folder, book):
    folder.write({"U1": [result(1)]})
    assert table_of(book()["Days"])[0]["Day"] == DAY


def test_every_flagged_or_missing_interval_has_a_row(folder, book):
    folder.write({"U1": [result(1, coverage=50), None, *[result(1)] * 94]})
    listed = [
        (r["Interval"], r["Status"], r["Flags"]) for r in table_of(book()["Flagged or missing"])
    ]
    assert listed == [(1, "partial", "incomplete"), (2, "no_file", "")]


def test_a_complete_day_says_that_nothing_is_flagged(folder, book):
    folder.write_energies(varied(96))
    assert book()["Flagged or missing"][-1][0] == "There are none."


def test_intervals_beyond_a_sheets_limit_go_on_in_further_sheets(folder, book, monkeypatch):
    monkeypatch.setattr(workbooks, "ROWS_PER_SHEET", 40)
    energies = varied(96)
    folder.write_energies(energies)
    made = book()
    rows = [r for name in ("Intervals", "Intervals 2", "Intervals 3") for r in table_of(made[name])]
    assert [row["ERSR [MWh]"] for row in rows] == [float(down) for _, down in energies]


def test_text_stays_text_whatever_it_looks_like(folder, book, tmp_path):
    names = sorted(["=1+1", "@A1", "<b>&", "007", "_x0041_", "Porțile de Fier"])
    folder.write({name: [result(1)] for name in names})
    assert [row["Unit"] for row in table_of(book()["Totals"])] == names
    with zipfile.ZipFile(tmp_path / "day.xlsx") as archive:
        parts = [ElementTree.fromstring(archive.read(name)) for name in archive.namelist()]
    assert not [part for part in parts if part.find(".//{*}c/{*}f") is not None]


def test_the_files_behind_it_are_listed_with_their_hashes(folder, book):
    folder.write({"U1": [result(1)]})
    (row,) = table_of(book()["Files"], "File")
    digest = hashlib.sha256(folder.path(1).read_bytes()).hexdigest()
    assert (row["File"], row["Revision"], row["SHA-256"]) == ("2026-03-02_001.csv", 1, digest)


def test_the_settings_behind_it_are_recorded(folder, book):
    folder.write({"U1": [result(1)] * 2})
    assert dict(book()["Made from"])["Settings of 2 of them"] == "max_hold_s = 10"


def test_a_damaged_file_is_named_above_the_totals(folder, book):
    folder.write({"U1": [result(1)] * 2})
    folder.path(2).write_text("edited")
    assert "2026-03-02_002.csv" in book()["Totals"][1][0]


def test_a_reconciliation_keeps_its_differences_and_how_the_statement_was_read(folder, tmp_path):
    folder.write({"U1": [result(1)]})
    output = tmp_path / "differences.xlsx"
    folder.reconcile(statement([(1, 0)]), "--scale", "ersc_mwh=0.5", "--output", output)
    made = sheets(output)
    assert [row["Statement less ours [MWh]"] for row in table_of(made["Differences"])] == [-0.5]
    assert dict(made["Made from"])["Read with"] == "--scale ersc_mwh=0.5"
