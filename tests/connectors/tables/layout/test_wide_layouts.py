import pytest

from connectors.words import InputError

NUMBERED = ";".join(f"int{n}" for n in range(1, 97))
CELLS = {"unit": "U1", "columns": {"nfa_mw": "cells", "brs_mw": "=20"}}


def day_row(day, values):
    return f"Data;{NUMBERED}\n{day};{';'.join(map(str, values))}\n"


@pytest.mark.parametrize(
    ("day", "values", "count", "last"),
    [
        ("02.03.2026", range(1, 97), 96, "2026-03-02T21:45:00Z"),
        ("29.03.2026", range(1, 93), 92, "2026-03-29T20:45:00Z"),
        ("29.03.2026", [*range(1, 13), *[""] * 4, *range(13, 93)], 92, "2026-03-29T20:45:00Z"),
        ("25.10.2026", range(1, 101), 100, "2026-10-25T21:45:00Z"),
    ],
)
def test_a_day_per_row_fills_its_day(files, day, values, count, last):
    rows = files.schedule(day_row(day, values), **CELLS)
    assert (len(rows), rows[-1]) == (count, ("U1", last, count, 0, 10, 10))


@pytest.mark.parametrize(
    ("day", "count"), [("29.03.2026", 96), ("25.10.2026", 96), ("02.03.2026", 100)]
)
def test_a_row_that_does_not_fit_its_day_is_refused(files, day, count):
    with pytest.raises(InputError, match=r"row 2.* has \d+ intervals"):
        files.schedule(day_row(day, range(count)), **CELLS)


def test_unnamed_cells_ask_for_the_option(files):
    with pytest.raises(InputError, match=r"a day per row.*--column NAME=cells"):
        files.schedule(day_row("02.03.2026", range(96)), unit="U1")


def test_an_error_names_the_cell_where_it_stands(files):
    with pytest.raises(InputError, match="row 2, column int3: 'x'"):
        files.schedule(day_row("02.03.2026", [1, 2, "x"]), **CELLS)


def quantities(*rows):
    return f"UD;Data;Mărime;{NUMBERED}\n" + "".join(f"U1;02.03.2026;{row}\n" for row in rows)


def test_rows_labelled_with_their_quantity_make_one_schedule(files):
    content = quantities("NF [kW];1000;2000", "DD;0;5", "RRSC;10;11", "RRSS;12;13")
    assert files.schedule(content) == [
        ("U1", "2026-03-01T22:00:00Z", 1, 0, 10, 12),
        ("U1", "2026-03-01T22:15:00Z", 2, 5, 11, 13),
    ]


def test_a_row_of_an_unknown_quantity_is_not_passed_over(files):
    with pytest.raises(InputError, match=r"row 3.*'Disp' is no known quantity"):
        files.schedule(quantities("NF;1", "Disp;5", "BRS;20"))


def test_clock_times_may_head_the_intervals(files):
    header = ";".join(f"{n // 4:02d}:{n % 4 * 15:02d}" for n in range(96))
    rows = files.schedule(f"Data;{header}\n02.03.2026;;7\n", **CELLS)
    assert rows == [("U1", "2026-03-01T22:15:00Z", 7, 0, 10, 10)]


def test_a_schedule_may_have_a_day_per_column(files):
    rows = files.schedule("Interval;02.03.2026;03.03.2026\n1;100;110\n", **CELLS)
    assert [row[1:3] for row in rows] == [
        ("2026-03-01T22:00:00Z", 100),
        ("2026-03-02T22:00:00Z", 110),
    ]


def test_a_last_row_of_midnight_ends_the_day_of_its_column(files):
    content = ",2026-03-02\n23:59:58,60\n0:00:00,61\n"
    rows = files.signals(content, unit="U1", timezone="UTC", columns={"n_pct": "cells"})
    assert rows == [("U1", "2026-03-02T23:59:58Z", 60), ("U1", "2026-03-03T00:00:00Z", 61)]


def test_times_that_run_on_past_midnight_are_refused(files):
    content = "Ora,2026-03-02\n23:59:58,60\n0:00:00,61\n0:00:02,62\n"
    with pytest.raises(InputError, match="row 3: the times run past midnight"):
        files.signals(content, unit="U1", columns={"n_pct": "cells"})


def test_signals_may_have_a_unit_per_column(files):
    content = "time,U1 [kW],U2,U3,Total\n2026-03-02T10:00:00Z,1500,2,,3.5\n"
    rows = files.signals(content, columns={"setpoint_mw": "cells"})
    assert rows == [("U1", "2026-03-02T10:00:00Z", 1.5), ("U2", "2026-03-02T10:00:00Z", 2)]


def test_headings_that_name_unit_and_quantity_need_no_option(files):
    content = "start,CHE 1 NFa [MW],CHE 1 BRS,NFa U2,BRS U2\n2026-03-02T10:00:00Z,100,20,50,30\n"
    assert files.schedule(content) == [
        ("CHE 1", "2026-03-02T10:00:00Z", 100, 0, 10, 10),
        ("U2", "2026-03-02T10:00:00Z", 50, 0, 15, 15),
    ]
