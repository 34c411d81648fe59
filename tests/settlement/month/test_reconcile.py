from datetime import date

import pytest

from tests.settlement.month.folders import NO_DATA, result, statement, varied
from tests.support.cli import csv_rows
from tests.support.rows import planned, steady


def test_the_command_exits_1_on_a_difference_from_the_services_own_files(bench, tmp_path):
    bench.send_schedule(planned())
    bench.feed(steady(100))
    bench.close()
    (tmp_path / "tso.csv").write_text(statement([(4.5, 0)], first=49))
    run = bench.agc("reconcile", tmp_path / "tso.csv")
    assert run.returncode == 1
    assert [row["difference_mwh"] for row in csv_rows(run.stdout)] == ["-0.500000"]


def test_agreement_lists_nothing_and_exits_0(folder):
    folder.write_energies(varied(8))
    run = folder.reconcile(statement(varied(8)))
    assert (run.code, run.rows) == (0, [])
    assert "Agree: 16." in run.notes


@pytest.mark.parametrize(
    ("theirs", "args", "code"),
    [
        ("1.101", (), 0),
        ("1.099", (), 0),
        ("1.101001", (), 1),
        ("1.15", ("--tolerance", "0.05"), 0),
        ("1.100001", ("--tolerance", "0"), 1),
    ],
)
def test_the_tolerance_is_inclusive_and_exact(folder, theirs, args, code):
    folder.write({"U1": [result(1.1)]})
    assert folder.reconcile(statement([(theirs, 0)]), *args).code == code


@pytest.mark.parametrize("tolerance", ["-1", "nan", "1,000", "0.0000001"])
def test_a_bad_tolerance_is_refused(folder, tolerance):
    assert "--tolerance" in folder.reconcile(statement([(1, 0)]), f"--tolerance={tolerance}").notes


def test_differences_within_the_tolerance_show_in_the_sums(folder):
    folder.write_energies([(1, 0)] * 10)
    notes = folder.reconcile(statement([("0.999", 0)] * 10)).notes
    assert "up: ours 10.000000, statement 9.990000, difference -0.010000 MWh" in notes


def test_the_directions_are_never_netted(folder):
    folder.write({"U1": [result(3, 1)]})
    assert folder.reconcile(statement([(2, 0)])).columns("direction") == [("up",), ("down",)]


def test_the_largest_comes_first_with_what_is_on_one_side_only(folder):
    folder.write({"U1": [result(1), result(2), NO_DATA, result(5)]})
    run = folder.reconcile(statement([(1.5, 0), ("", 0), (3, ""), (1, 0)]))
    assert run.columns("interval", "finding", "ours_mwh", "statement_mwh", "difference_mwh") == [
        ("4", "differs", "5.000000", "1.000000", "-4.000000"),
        ("3", "only_statement", "", "3.000000", ""),
        ("2", "only_ours", "2.000000", "", ""),
        ("1", "differs", "1.000000", "1.500000", "0.500000"),
    ]


def test_their_zero_does_not_agree_with_our_missing_figure(folder):
    folder.write({"U1": [result(1), NO_DATA]})
    run = folder.reconcile(statement([(1, 0), (0, 0)]))
    assert run.columns("finding", "status") == [("only_statement", "empty")] * 2


def test_our_zeros_that_the_statement_omits_are_counted_not_listed(folder):
    folder.write({"U1": [result(1)]})
    run = folder.reconcile(statement([(1, "")]))
    assert (run.code, run.rows) == (0, [])
    assert "Zeros of ours that the statement leaves out: 1." in run.notes


def test_a_unit_that_the_statement_omits_is_listed(folder):
    folder.write({"U1": [result(1)], "U2": [result(2)]})
    assert folder.reconcile(statement([(1, 0)])).columns("unit", "finding") == [("U2", "only_ours")]


def test_one_unit_can_be_compared_alone(folder):
    folder.write({"U1": [result(1)], "U2": [result(2)]})
    assert folder.reconcile(statement([(1, 0)]) + "U2,2026-03-02,1,9,9", "--unit", "U1").code == 0


def test_a_direction_that_the_statement_lacks_is_passed_over_only_on_request(folder):
    folder.write({"U1": [result(1, 2)]})
    upward = "unit,day,interval,ERSC\nU1,2026-03-02,1,1\n"
    assert [folder.reconcile(upward, *args).code for args in ((), ("--direction", "up"))] == [1, 0]


def test_the_period_is_the_statements_own(folder):
    folder.write_energies([(1, 0)] * 4)
    assert folder.reconcile(statement([(1, 0)] * 2, first=2)).code == 0


@pytest.mark.parametrize(("intervals", "said"), [(95, True), (96, False)])
def test_a_statement_that_stops_within_a_day_is_pointed_out(folder, intervals, said):
    folder.write_energies(varied(96))
    assert ("within a day" in folder.reconcile(statement(varied(intervals))).notes) == said


def test_a_wider_period_shows_what_the_statement_stops_short_of(folder):
    folder.write_energies([(1, 0)] * 4)
    run = folder.reconcile(statement([(1, 0)] * 2, first=2), "--from", "2026-03-02")
    assert run.columns("interval", "finding") == [("1", "only_ours")]


def test_figures_outside_a_narrower_period_are_counted(folder):
    folder.write_energies([(1, 0)] * 2)
    run = folder.reconcile(statement([(1, 0), (7, 0)]), "--to", "2026-03-02T00:15")
    assert run.code == 0
    assert "outside the period or units asked for: 2." in run.notes


def test_units_under_other_names_are_no_agreement(folder):
    folder.write({"U1": [result(0)]})
    run = folder.reconcile(statement([(0, 0)], unit="UD1"))
    assert run.code == 1
    assert "Units only in the statement: UD1." in run.notes


@pytest.mark.parametrize(
    ("energies", "args"),
    [
        ([], ()),
        ([("", "")], ()),
        ([(0, 0)], ("--day", "2026-03-05")),
        ([(0, 0)], ("--from", "2026-03-05")),
        ([(0, 0)], ("--unit", "U2")),
        ([(0, "")], ("--direction", "down")),
    ],
)
def test_comparing_nothing_is_an_error(folder, energies, args):
    folder.write({"U1": [result(0)]})
    run = folder.reconcile(statement(energies), *args)
    assert (run.code, run.text) == (2, "")


def test_a_file_edited_to_match_the_statement_is_no_agreement(folder):
    folder.write({"U1": [result(1)]})
    folder.path(1).write_text(folder.path(1).read_text().replace(",1.000000", ",2.000000"))
    run = folder.reconcile(statement([(2, "")]))
    assert (run.code, run.columns("ours_mwh", "status")) == (2, [("", "damaged")])


def test_damage_outside_the_period_does_not_matter(folder):
    folder.write_energies([(1, 0)] * 2)
    folder.path(2).write_text("edited")
    assert folder.reconcile(statement([(1, 0)])).code == 0


def test_the_output_cannot_replace_the_statement(folder, tmp_path):
    run = folder.reconcile(statement([(1, 0)]), "--output", tmp_path / "statement.csv")
    assert (run.code, (tmp_path / "statement.csv").read_text()) == (2, statement([(1, 0)]))


def test_rows_that_we_cannot_place_in_the_repeated_hour_are_not_held_against_the_tso(folder):
    # local  02:45 | 03:00-04:00 twice | 04:00
    folder.write_energies([(1, 0)] * 10, day=date(2026, 10, 25), first=12)
    times = "02:45", "03:00", "03:15", "03:30", "03:45", "04:00"
    rows = [f"U1,2026-10-25 {time},1,0\n" for time in times]
    done = folder.reconcile("unit,start,ersc_mwh,ersr_mwh\n" + "".join(rows))
    assert done.rows == []
    assert "Not compared: the two hours of U1 from 2026-10-25T00:00:00Z" in done.notes
    alone = folder.reconcile("unit,start,ersc_mwh,ersr_mwh\n" + rows[1])
    assert (alone.code, "the hour that the clocks repeat" in alone.notes) == (2, True)
