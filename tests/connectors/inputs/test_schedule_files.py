import pytest

from connectors.model.market_time import format_utc
from connectors.words import InputError

START = "2026-03-02T10:00:00Z"


def one_row(**figures):
    return f"unit,start,{','.join(figures)}\nU1,{START},{','.join(map(str, figures.values()))}\n"


@pytest.mark.parametrize(
    ("figures", "powers"),
    [
        ({"NF": 190, "DD": -10, "RRSC": 25, "RRSS": 10}, (190, -10, 25, 10)),
        ({"NFa": 200, "BRS": 25}, (200, 0, 12.5, 12.5)),
        ({"NF": 200, "BRS": 0}, (200, 0, 0, 0)),
        ({"NF": 190, "NFa": 200, "BRS": 30, "RRSC": 20}, (190, 10, 20, 10)),
        ({"NF": 0.1, "DD": 0.2, "NFa": 0.3, "BRS": 3, "RRSC": 1, "RRSS": 2}, (0.1, 0.2, 1, 2)),
    ],
)
def test_the_four_powers_follow_from_the_columns_given(files, figures, powers):
    assert files.schedule(one_row(**figures)) == [("U1", START, *powers)]


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"NF": 1, "RRSC": 5, "RRSS": -5}, "row 2, column RRSS: a reserve cannot be negative"),
        ({"NF": 1, "DD": 1, "NFa": 3, "BRS": 0}, "NFa is not NF"),
        ({"NF": 1, "RRSC": 5, "RRSS": 5, "BRS": 11}, "BRS is not RRSC"),
        ({"NF": 1, "DD": "", "BRS": 0}, "column DD: the cell is empty"),
        ({"NFa": "", "BRS": 0}, "column NFa: the row has no"),
        ({"NF": 1, "BRS": ""}, "column BRS: the row has no"),
        ({"NF": 1, "RRSC": 5}, "no column rrss_mw or brs_mw"),
        ({"NF": 1e6, "BRS": 0}, "beyond"),
        ({"NF": 1, "dispach_mw": 5, "BRS": 0}, "if this is the dispatch instruction"),
        ({"NF": 1, "BRS": 0, "end": START}, "does not end after"),
        ({"NF": 1, "BRS": 0, "end": "2028-01-01T00:00:00Z"}, "at most 366 days"),
    ],
)
def test_a_row_that_breaks_a_rule_refuses_the_file(files, figures, message):
    with pytest.raises(InputError, match=message):
        files.schedule(one_row(**figures))


def test_a_heading_that_the_option_names_must_exist(files):
    with pytest.raises(InputError, match="no such heading"):
        files.schedule(one_row(NF=1, BRS=0, Order=5), columns={"dispatch_mw": "Ordr"})


@pytest.mark.parametrize(
    ("columns", "cells", "end"),
    [
        ("Ora;Sfârșit", "10:00;12:00", "2026-03-02T10:00:00Z"),
        ("Ora;Sfârșit", "10:00;00:00", "2026-03-02T22:00:00Z"),
        ("Ora;Sfârșit", "10:00;", "2026-03-02T08:15:00Z"),
        ("Interval", "10:00 - 11:00", "2026-03-02T09:00:00Z"),
    ],
)
def test_a_row_may_span_several_intervals(files, columns, cells, end):
    schedule = files.raw_schedule(f"UD;Data;{columns};NFa;BRS\nU1;02.03.2026;{cells};1;20\n")
    assert format_utc(schedule.end_ms[0]) == end


def test_a_bare_end_date_is_not_guessed(files):
    with pytest.raises(InputError, match="start or the end of that day"):
        files.schedule("UD;start;end;NFa;BRS\nU1;01.03.2026;31.03.2026;1;20\n")


def overlapping(nfa):
    rows = ["U1;10:00;12:00;100", "U2;10:00;12:00;7", "U1;10:15;10:30;100", f"U1;11:45;;{nfa}"]
    return "Data;UD;Ora;end;NFa;BRS\n" + "".join(f"02.03.2026;{row};20\n" for row in rows)


def test_rows_that_disagree_about_an_interval_are_both_named(files):
    with pytest.raises(InputError, match="row 5: row 2 gives other figures for U1"):
        files.schedule(overlapping(101))


def test_rows_that_agree_may_overlap(files):
    assert len(files.schedule(overlapping(100))) == 4


def test_a_header_alone_is_an_empty_schedule(files):
    assert files.schedule("unit,start,nfa_mw,brs_mw\n") == []
