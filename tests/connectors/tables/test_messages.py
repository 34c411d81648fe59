"""The reader's problems and remarks as values, and in Romanian."""

import pytest

from connectors.words import HEADING, Ask, InputError, Voice

ROMANIAN = Voice("ro")


def refusal(read, *arguments, **options):
    with pytest.raises(InputError) as refused:
        read(*arguments, **options)
    return refused.value


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", ": fișierul este gol"),
        ("unit,time,n_pct\nU1,2026-03-02 10:00,1\nU1,2026", "rândul 3: fișierul se termină în"),
        ("unit,time,n_pct\nU1,1999-03-02 10:00,1\n", "coloana time: '1999-03-02 10:00' nu este în"),
        ("unit,time,n_pct\nU1,2026-03-29 03:30,1\n", ": 29.03.2026 03:30:00 nu există în Europe/"),
        ("unit;time;PfRS\nU1;2026-03-02 10:00;1.234\n", "'1.234' poate fi 1,234 sau 1234. "),
        ("unit,time,n_pct\nU1,2026-03-02 10:00,0.5\n", "--scale n_pct=100 pentru fracții"),
    ],
)
def test_each_stage_refuses_in_romanian(files, content, words):
    assert words in ROMANIAN(refusal(files.signals, content))


def test_the_text_of_a_file_is_left_as_it_is(files):
    book = files.workbook(**{"the row": [["power_mw"], ["no {cell}"]]})
    assert ROMANIAN(refusal(files.numbers, book)) == (
        f"{book}, foaia the row, rândul 2, coloana power_mw: 'no {{cell}}' nu este un număr"
    )


@pytest.mark.parametrize(
    ("header", "name"), [("Cod,time,n_pct", "unit"), ("unit,time,Cod", "n_pct")]
)
def test_a_missing_column_offers_the_headings(files, header, name):
    remedy = refusal(files.signals, f"{header}\nU1,2026-03-02 10:00,60\n").remedy[0]
    assert remedy == Ask("columns", HEADING, name, among=tuple(header.split(",")))


def test_the_account_speaks_romanian_and_names_a_conversion_once(files):
    rows = "".join(f"2026-03-02 {hour}:00;1500\n" for hour in range(10, 14))
    table = files.table(f"start;NF [kW]\n{rows}Total;6000\n", "start", "nf_mw", scale={"nf": 0.5})
    table.interval_spans()
    assert table.numbers("nf_mw").tolist() == table.numbers("nf_mw").tolist() == [0.75] * 4
    assert ROMANIAN(table.account).split("\n  ")[1:] == [
        "start din 'start'; nf_mw din 'NF [kW]' în kW, x 0,5 + 0.",
        "Rânduri care nu sunt date: 6. "
        "Fiecare rând durează 60 de minute; puteți schimba durata cu --step.",
    ]
