from datetime import date

import pytest
import xlsxwriter

from tests.settlement.month.folders import result, statement, varied

# Each says: U1 on 2 March, interval 1 up 1.5 and down 0.25, interval 2 up 0 and down 2.
LAYOUTS = {
    "utc": "unit,start,ersc_mwh,ersr_mwh\n"
    "U1,2026-03-01T22:00:00Z,1.5,0.25\nU1,2026-03-01T22:15:00Z,0,2\n",
    "romanian": "Notă de decontare\n\nUD;Data;Interval;Energie la creștere;Energie la reducere\n"
    "U1;02.03.2026;1;1,5;0,25\nU1;02.03.2026;2;0;2\nTotal;;;1,5;2,25\n",
    "direction": "UD;Data;Ora;Sens;Cantitate [MWh]\n"
    "U1;02.03.2026;00:00;Creștere;1,5\nU1;02.03.2026;00:00;Reducere;0,25\n"
    "U1;02.03.2026;00:15;CRESTERE;0\nU1;02.03.2026;00:15;scădere;2\n",
    "signed direction": "unit,day,interval,direction,energy\n"
    "U1,2026-03-02,1,+,1.5\nU1,2026-03-02,1,-,-0.25\nU1,2026-03-02,2,up,0\nU1,2026-03-02,2,ERSR,-2\n",
    "damas": "UD,Time interval,ERSC,ERSR\nU1,2. 3. 2026 0:00 - 2. 3. 2026 0:15,1.5,0.25\n"
    "U1,2. 3. 2026 0:15 - 2. 3. 2026 0:30,0,2\n",
    "kwh": "UD,Data,Interval,ERSC [kWh],ERSR (kWh)\nU1,02.03.2026,1,1500,250\n"
    "U1,02.03.2026,2,0,2000\n",
    "negative": statement([(1.5, -0.25), (0, -2)]),
    "repeated": statement([(1.5, 0.25), (0, 2)]) + "U1,2026-03-02,1,1.50,0.250\n",
    "unit per column": "Data,Interval,U1 ERSC,U1 ERSR\n02.03.2026,1,1.5,0.25\n02.03.2026,2,0,2\n",
    "day per row": f"UD,Data,Marime,{','.join(f'int{n}' for n in range(1, 97))}\n"
    f"U1,02.03.2026,ERSC,1.5,0{',' * 94}\nU1,02.03.2026,ERSR,0.25,2{',' * 94}\n",
}
WITH_OPTIONS = {
    "--unit U1": "Data,Interval,ERSC,ERSR\n02.03.2026,1,1.5,0.25\n02.03.2026,2,0,2\n",
    "--timezone CET": statement([(1.5, 0.25), (0, 2)], first=93, day="2026-03-01"),
    "--column energy_mwh=cells": "UD,Sens,Interval,02.03.2026\n"
    "U1,C,1,1.5\nU1,C,2,0\nU1,R,1,0.25\nU1,R,2,2\n",
    "--scale ersc_mwh=0.25 --scale ersr_mwh=0.25": "UD,Data,Interval,ERSC [MW],ERSR [MW]\n"
    "U1,02.03.2026,1,6,1\nU1,02.03.2026,2,0,8\n",
}
ALL_FOUR_AGREE = "Agree: 4. Differ: 0. Only ours: 0. Only in the statement: 0."


@pytest.fixture
def ours(folder):
    folder.write({"U1": [result(1.5, 0.25), result(0, 2)]})
    return folder


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_figures(ours, layout):
    assert ALL_FOUR_AGREE in ours.reconcile(LAYOUTS[layout]).notes


@pytest.mark.parametrize("options", WITH_OPTIONS)
def test_options_settle_what_a_statement_leaves_open(ours, options):
    assert ALL_FOUR_AGREE in ours.reconcile(WITH_OPTIONS[options], *options.split()).notes


def test_a_workbook_is_read_like_text(ours, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "tso.xlsx", {"default_date_format": "dd.mm.yyyy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 0, ["UD", "Data", "Interval", "ERSC [MWh]", "ERSR [MWh]"])
        sheet.write_row(3, 0, ["U1", date(2026, 3, 2), 1, 1.5, 0.25])
        sheet.write_row(4, 0, ["U1", date(2026, 3, 2), 2, 0, 2])
    assert ALL_FOUR_AGREE in ours.run("reconcile", tmp_path / "tso.xlsx").notes


def test_each_direction_passes_through_the_repeated_hour_on_its_own(folder):
    energies = varied(16)
    folder.write_energies(energies, day=date(2026, 10, 25), first=9)
    clocks = [f"{hour}:{minute:02d}" for hour in (2, 3, 3, 4) for minute in (0, 15, 30, 45)]
    rows = [
        f"U1,25.10.2026 {clock},{direction},{energy}\n"
        for clock, pair in zip(clocks, energies, strict=True)
        for direction, energy in zip(("up", "down"), pair, strict=True)
    ]
    assert "Agree: 32." in folder.reconcile("unit,start,direction,energy\n" + "".join(rows)).notes


@pytest.mark.parametrize("args", [(), ("--unit", "Porțile")])
@pytest.mark.parametrize("name", ["Por\u0163ile", "Port\u0326ile"])
def test_the_same_letters_in_other_code_points_name_the_same_unit(folder, name, args):
    folder.write({"Porțile": [result(1)]})
    assert folder.reconcile(statement([(1, 0)], unit=name), *args).code == 0


def test_two_spellings_of_a_unit_cannot_hide_a_contradiction(folder):
    text = statement([(1, 0)], unit="Porțile") + "Por\u0163ile,2026-03-02,1,2,0\n"
    assert "contradicts row 2" in folder.reconcile(text).notes


def test_reading_a_negative_ersr_as_its_magnitude_is_said(ours):
    assert "its magnitude is compared" in ours.reconcile(LAYOUTS["negative"]).notes


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (
            statement([(1, 0), (2, 0)]) + "U1,2026-03-02,1,1.0001,0\n",
            ("row 4", "contradicts row 2", "1.000100 MWh up for U1"),
        ),
        (
            LAYOUTS["day per row"] + f"U1,02.03.2026,ERSR,0.25,3{',' * 94}\n",
            ("row 4", "contradicts row 3", "int2"),
        ),
        (statement([(0, -1), (0, -1), (0, 1)]), ("row 4", "other sign in row 2")),
        (statement([(-1, 0)]), ("row 2", "cannot be negative")),
        (statement([("1e30", 0)]), ("row 2", "beyond")),
        (statement([("n/a", 0)]), ("row 2", "not a number")),
        ("unit,day,interval,sens,energie\nU1,2026-03-02,1,S,1\n", ("row 2", "'S' is not up/down")),
        ("unit,day,interval,energie\nU1,2026-03-02,1,-1\n", ("net figure",)),
        ("unit,day,interval,sens,ERSC\nU1,2026-03-02,1,down,1\n", ("unclear",)),
        ("unit,day,interval,pret\nU1,2026-03-02,1,1\n", ("no columns ersc_mwh", "'pret'")),
        ("unit,day,interval,ERSC [MW]\nU1,2026-03-02,1,1\n", ("--scale ersc_mwh",)),
        ("unit,start,end,ERSC\nU1,2026-03-02 00:00,2026-03-02 00:50,1\n", ("00:50",)),
        (statement([(1, 0)]) + "U1,2062-03-02,1,1,0\n", ("2062-03-02", "more than 366 days")),
    ],
)
def test_a_doubtful_statement_is_refused_with_its_place_and_cause(ours, text, parts):
    run = ours.reconcile(text)
    assert (run.code, run.text) == (2, "")
    assert [part for part in parts if part not in run.notes] == []
