from datetime import date, datetime, time

import pytest
import xlsxwriter

from connectors.model.signals import BAD
from connectors.words import InputError
from tests.connectors.tables.files import write_sheet

HEADER = ["UD", "Data", "Ora", "N"]
ROW = ["U1", date(2026, 3, 2), time(12, 0, 4), 62.125]
READ = [("U1", "2026-03-02T10:00:04Z", 62.125)]


def edited(files, edit):
    path = files.folder / "edited.xlsx"
    with xlsxwriter.Workbook(path) as book:
        edit(write_sheet(book, "Data", [HEADER, ROW]), book)
    return path


def test_dates_times_and_numbers_keep_their_meaning(files):
    assert files.signals(files.workbook(Data=[["Raport"], [], HEADER, ROW])) == READ


def test_a_true_number_is_never_in_doubt_but_text_may_be(files):
    path = files.workbook(Data=[["power_mw"], [1.234], ["1,234"]])
    with pytest.raises(InputError, match="sheet Data, row 3, column power_mw: '1,234' could be"):
        files.numbers(path)


def test_a_midnight_among_times_is_a_time(files):
    moments = [[datetime.fromisoformat(t)] for t in ("2026-03-02 23:59:56", "2026-03-03 00:00")]
    assert files.times(files.workbook(Data=[["time"], *moments]))[1] == "2026-03-02T22:00:00Z"


def test_a_time_cell_of_24_00_ends_the_day(files):
    path = edited(files, lambda s, book: s.write(1, 2, 1, book.add_format({"num_format": "hh:mm"})))
    assert files.signals(path)[0][1] == "2026-03-02T22:00:00Z"


def test_a_sheet_of_notes_is_passed_over(files):
    assert files.signals(files.workbook(Notes=[["Read me"]], Data=[HEADER, ROW])) == READ


def test_two_likely_sheets_ask_for_the_option(files):
    with pytest.raises(InputError, match=r"'Old', 'New' could each be the table.*--sheet"):
        files.signals(files.workbook(Old=[HEADER], New=[HEADER, ROW]))


def test_the_option_chooses_the_sheet(files):
    assert files.signals(files.workbook(Old=[HEADER], New=[HEADER, ROW]), sheet="new") == READ


def test_a_failed_formula_is_not_an_empty_cell(files):
    path = edited(files, lambda sheet, _: sheet.write_formula(1, 3, "=1/0", None, "#DIV/0!"))
    assert files.raw_signals(path).quality.tolist() == [BAD]
    with pytest.raises(InputError, match="row 2, column N: '#DIV/0!' is not a number"):
        files.numbers(path, "n_pct")


def test_a_unit_merged_down_its_rows_stands_for_each(files):
    def merge(sheet, book):
        sheet.write_row(2, 1, ["02.03.2026", "12:00:08", 50])
        sheet.merge_range(1, 0, 2, 0, "U9", book.add_format())

    assert [row[0] for row in files.signals(edited(files, merge))] == ["U9", "U9"]


def test_a_truncated_workbook_is_refused(files):
    with pytest.raises(InputError, match="cut short or damaged"):
        files.signals(files.workbook(Data=[HEADER, ROW]).read_bytes()[:2000])


def test_an_encrypted_workbook_is_refused_by_name(files):
    container = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
    with pytest.raises(InputError, match="has a password"):
        files.signals(container + "EncryptedPackage".encode("utf-16-le"))


def test_an_empty_workbook_is_refused(files):
    with pytest.raises(InputError, match="is empty"):
        files.signals(files.workbook(Data=[]))
