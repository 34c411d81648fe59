import bz2

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.words import InputError
from tests.connectors.tables.files import Files

HEADER = "unit,time,n_pct\n"
FIRST, SECOND = "Işalniţa,2026-03-02T10:00:00Z,62.5\n", "U2,2026-03-02T10:00:04Z,40\n"
CLEAN = HEADER + FIRST + SECOND
ROWS = [("Işalniţa", "2026-03-02T10:00:00Z", 62.5), ("U2", "2026-03-02T10:00:04Z", 40)]

SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1250")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned log": CLEAN.replace(",", "   ").replace("T10", " 10"),
    "stray spaces": CLEAN.replace(",", " , "),
    "quoted after a space": CLEAN.replace(",62.5", ', "62,5"'),
    "titles": "sep=,\nRaport; martie\n\nUnit:,all\n" + CLEAN,
    "comments": "# unit, time, n_pct\n" + HEADER + FIRST + '# 5" gauge, checked\n#end\n' + SECOND,
    "blank rows": HEADER + "\n" + FIRST + " \n,,\n" + SECOND + "\n\n",
    "repeated header": HEADER + FIRST + HEADER + SECOND,
    "row of units": HEADER + ",,%\n" + FIRST + SECOND,
    "total and footer": CLEAN + "Total,,102.5\nExported by the historian",
    "romanian headings": " ud ,Data și ora,N [%]\n" + FIRST + SECOND,
    "trailing separator": CLEAN.replace("\n", ",\n"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(files, form):
    assert files.signals(SAVED[form]) == ROWS


BROKEN = {
    "is empty": b"",
    "not a table": bz2.compress(CLEAN.encode()),
    "row 3: the file ends in the middle": CLEAN[:-12],
    "cut short": CLEAN.encode("utf-16")[:-1],
    "zero bytes": (CLEAN + SECOND * 200).encode() + bytes(50),
    "row 2: a quotation mark": HEADER + FIRST.replace(",62", ',"62') + SECOND,
    "row 2: '5' stands under no heading": CLEAN.replace(".", ","),
    "web page": "<html><table></table></html>",
    "row 2: .*--encoding": CLEAN.replace("Işalniţa", "Блок").encode("cp1251"),
    "no column time.*'when'.*--column time=HEADING": CLEAN.replace("time", "when"),
    "no column unit.*--unit": "time,n_pct\n2026-03-02T10:00:00Z,50\n",
    "'N' and 'n' could each be n_pct": CLEAN.replace("n_pct", "N,n"),
    "row 2: 2 values under 3 headings": "unit time N\nU1 2026-03-02T10:00:00Z\n",
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_file_is_refused_with_its_cause(files, message):
    with pytest.raises(InputError, match=message):
        files.signals(BROKEN[message])


def test_a_missing_file_is_bad_input(files):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        files.signals(files.folder / "absent.csv")


def test_another_code_page_is_read_when_named(files):
    content = CLEAN.replace("U2", "Блок").replace("Işalniţa", "U1").encode("cp1251")
    assert files.raw_signals(content, encoding="cp1251").units == ["U1", "Блок"]


def test_an_error_counts_rows_as_the_user_sees_them(files):
    with pytest.raises(InputError, match=r"table\.csv, row 7, column n_pct: 'x' is not a number"):
        files.signals("Title\n\n" + HEADER + FIRST + "\n# note\n" + SECOND.replace(",40", ",x"))


def test_a_unit_whose_name_begins_with_a_hash_is_no_comment(files):
    assert files.raw_signals(CLEAN.replace("U2", "#2")).units == ["#2", "Işalniţa"]


def test_other_columns_are_reachable_by_heading_in_megawatts(files):
    table = files.table("time,Site A [kW]\n0,1500\n", "time")
    assert {h: table.numbers(h).tolist() for h in table.other_headings} == {"Site A [kW]": [1.5]}


DAMAGE = st.tuples(
    st.integers(0, 200), st.integers(0, 6), st.text('019,;."\n :-/#eTZ\té', max_size=4)
)
SCHEDULE = (
    "UD;Data;Ora;end;NFa;BRS\nU1;25.10.2026;03:00;03:30;1,5;20\nU1;25.10.2026;03:00 - 04:00;;2;20\n"
)


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([CLEAN, SCHEDULE]), st.lists(DAMAGE, min_size=1, max_size=3))
def test_damage_gives_rows_or_a_message_that_names_the_file(tmp_path_factory, text, damages):
    files = Files(tmp_path_factory.getbasetemp())
    read = files.signals if text == CLEAN else files.schedule
    for at, removed, added in damages:
        at %= len(text)
        text = text[:at] + added + text[at + removed :]
    try:
        assert len(read(text)) <= text.count("\n")
    except InputError as error:
        assert "table.csv" in str(error)
