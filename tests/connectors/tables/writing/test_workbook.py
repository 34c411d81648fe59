import zipfile
from datetime import date

import pytest
from python_calamine import CalamineWorkbook

from connectors.tables.writing import workbook
from connectors.tables.writing.workbook import Heading, write_workbook
from connectors.words import InputError


def sheet_xml(path):
    with zipfile.ZipFile(path) as archive:
        return archive.read("xl/worksheets/sheet1.xml").decode()


def write_table(path, rows, footer=""):
    with write_workbook(path, title="Test", footer=footer) as book:
        book.sheet("One", [12, 12]).table([Heading("a"), Heading("b", 3)], rows, long=True)
    return path


@pytest.mark.parametrize("text", ["=1+1", "{=1+1}"])
def test_text_is_never_a_formula(tmp_path, text):
    with write_workbook(tmp_path / "a.xlsx", title=text) as book:
        sheet = book.sheet("One", [10, 10, 10, 10])
        sheet.title(text)
        sheet.paragraph(text)
        sheet.field(text, text)
        sheet.side_by_side([text, text])
        sheet.table([Heading(text, group=text)] * 2, [[text, text]], total=[text, text])
    assert "<f" not in sheet_xml(tmp_path / "a.xlsx")


def test_cells_keep_their_types_and_none_is_empty(tmp_path):
    path = write_table(tmp_path / "a.xlsx", [[date(2026, 3, 2), 1.25], ["007", None]])
    rows = CalamineWorkbook.from_path(path).get_sheet_by_name("One").to_python()
    assert rows == [["a", "b"], [date(2026, 3, 2), 1.25], ["007", ""]]


def test_a_sheet_prints_on_a4_one_page_wide(tmp_path):
    assert '<pageSetup paperSize="9" fitToHeight="0"' in sheet_xml(write_table(tmp_path / "a", []))


def test_an_ampersand_in_the_footer_is_not_a_code(tmp_path):
    assert "R&amp;&amp;D" in sheet_xml(write_table(tmp_path / "a.xlsx", [], footer="R&D"))


def test_too_many_rows_are_refused_and_leave_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="more than Excel's"):
        write_table(tmp_path / "a.xlsx", [["x", 1]] * 3)
    assert list(tmp_path.iterdir()) == []
