import random
from decimal import Decimal

import pytest

from tests.settlement.month.folders import NO_DATA, result, statement, varied

LATER, EARLIER = "one-hour shift (statement later)", "one-hour shift (statement earlier)"
POWER, SWAPPED, GAP = "MW in place of MWh", "up and down swapped", "our gap"


def causes(run):
    return {row["likely_cause"] for row in run.rows}


def times_four(energies):
    return [(4 * up, 4 * down) for up, down in energies]


def swapped(energies):
    return [(down, up) for up, down in energies]


@pytest.mark.parametrize(("first", "cause"), [(13, LATER), (5, EARLIER)])
def test_a_shift_of_one_hour_explains_every_row_to_the_edges(folder, first, cause):
    folder.write_energies(varied(16), first=9)
    run = folder.reconcile(statement(varied(16), first), "--day", "2026-03-02")
    assert {row["finding"] for row in run.rows} == {"differs", "only_ours", "only_statement"}
    assert causes(run) == {cause}


def test_a_shift_is_traced_to_our_figures_before_the_statement_begins(folder):
    folder.write_energies(varied(20))
    assert causes(folder.reconcile(statement(varied(16), first=5))) == {LATER}


@pytest.mark.parametrize(("first", "way"), [(10, "later"), (8, "earlier")])
def test_a_shift_of_one_interval_is_named(folder, first, way):
    folder.write_energies(varied(16), first=9)
    run = folder.reconcile(statement(varied(16), first), "--day", "2026-03-02")
    assert causes(run) == {f"one-interval shift (statement {way})"}


@pytest.mark.parametrize("intervals", [2, 3, 8])
def test_another_shift_is_not_called_one_hour(folder, intervals):
    folder.write_energies(varied(40))
    assert causes(folder.reconcile(statement(varied(24), first=1 + intervals))) == {""}


@pytest.mark.parametrize(("mistake", "cause"), [(times_four, POWER), (swapped, SWAPPED)])
def test_a_mistake_throughout_is_named(folder, mistake, cause):
    folder.write_energies(varied(4))
    assert causes(folder.reconcile(statement(mistake(varied(4))))) == {cause}


def test_mw_are_recognised_through_the_statements_rounding(folder):
    ours = [(up + Decimal("0.000377"), down) for up, down in varied(8)]
    folder.write_energies(ours)
    theirs = [(round(up, 3), down) for up, down in times_four(ours)]
    assert causes(folder.reconcile(statement(theirs))) == {POWER}


def test_a_swap_is_seen_in_a_statement_that_omits_zeros(folder):
    folder.write_energies([(1, 0), (2, 0), (0, 3)])
    assert causes(folder.reconcile(statement([("", 1), ("", 2), (3, "")]))) == {SWAPPED}


def test_each_stretch_gets_its_own_cause_and_a_stray_figure_none(folder):
    ours = varied(25)
    folder.write_energies(ours)
    run = folder.reconcile(statement([*swapped(ours[:12]), (7, 7), *times_four(ours[13:])]))
    found = {(int(number), cause) for number, cause in run.columns("interval", "likely_cause")}
    expected = [SWAPPED] * 12 + [""] + [POWER] * 12
    assert found == set(enumerate(expected, 1))


def test_one_units_mistake_is_no_evidence_about_another(folder):
    folder.write({"U1": [result(*pair) for pair in varied(8)], "U2": [result(1)]})
    run = folder.reconcile(statement(times_four(varied(8))) + "U2,2026-03-02,1,4,0\n")
    assert set(run.columns("unit", "likely_cause")) == {("U1", POWER), ("U2", "")}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        pytest.param([(1, 0)] * 16, [(4, 0)] * 16, id="flat, four times"),
        pytest.param([(1, 0)] * 16, [(0, 1)] * 16, id="flat, reversed"),
        pytest.param([(0, 0)] * 8 + [(1, 0)] * 8, [(0, 0)] * 12 + [(1, 0)] * 4, id="late step"),
        pytest.param([(0, 0)] * 8 + [(1, 0)] + [(0, 0)] * 7, [(0, 0)] * 16, id="dropped figure"),
        pytest.param(varied(16), [(0, 0)] * 16, id="all zeros"),
        pytest.param(varied(16), [(4 * up, down) for up, down in varied(16)], id="one direction"),
        pytest.param(
            [(Decimal(n) / 1000, 0) for n in range(1, 3)] * 8,
            [(Decimal(n) / 250, 0) for n in range(1, 3)] * 8,
            id="noise",
        ),
    ],
)
def test_thin_evidence_names_no_cause(folder, ours, theirs):
    folder.write_energies(ours)
    assert causes(folder.reconcile(statement(theirs))) == {""}


def test_a_flat_signal_that_jitters_within_the_tolerance_is_still_flat(folder):
    ours = [(Decimal("1.00199") + Decimal(n % 5) / 100_000, 0) for n in range(16)]
    folder.write_energies(ours)
    assert causes(folder.reconcile(statement(times_four(ours)), "--tolerance", "0.0001")) == {""}


def test_figures_that_fit_two_causes_get_neither(folder):
    # Every hour is the swap of the hour before.
    ours = (varied(4) + swapped(varied(4))) * 3
    folder.write_energies(ours)
    assert causes(folder.reconcile(statement(swapped(ours[4:20]), first=5))) == {""}


@pytest.mark.parametrize("seed", range(4))
def test_unrelated_figures_of_a_few_levels_fit_no_pattern_by_chance(folder, seed):
    chance, levels = random.Random(seed), (0, 0.25, 0.5, 1, 2, 4)
    ours, theirs = ([chance.choices(levels, k=2) for _ in range(96)] for _ in range(2))
    folder.write_energies(ours)
    assert causes(folder.reconcile(statement(theirs))) == {""}


def test_hourly_energy_is_not_taken_for_mw(folder):
    hours = varied(6)
    folder.write_energies([pair for pair in hours for _ in range(4)])
    rows = [
        f"U1,2026-03-02 0{h}:00,{up},{down}\n" for h, (up, down) in enumerate(times_four(hours))
    ]
    run = folder.reconcile("unit,start,ERSC,ERSR\n" + "".join(rows))
    assert (run.code, run.rows) == (0, [])
    assert "Each row lasts 60 minutes" in run.notes


# With a band of 40 MW, 10 % of an interval holds at most 20 MW x 90 s = 0.5 MWh.
@pytest.mark.parametrize(
    ("ours", "theirs", "cause"),
    [
        pytest.param(result(2, 1, 90), (2.5, 1), GAP, id="fills the gap"),
        pytest.param(result(2, 1, 90), (2.2, 1.3), GAP, id="shared by both directions"),
        pytest.param(result(2, 1, 90), (2.51, 1), "", id="too much"),
        pytest.param(result(2, 1, 90), (2.3, 1.3), "", id="too much together"),
        pytest.param(result(2, 1, 90), (1.9, 1), "", id="less than we measured"),
        pytest.param(result(2, 1, 90, method="mean"), (1.9, 1), GAP, id="mean overshot"),
        pytest.param(result(2, 1, 90, method="mean"), (1.7, 1), "", id="below the mean's share"),
        pytest.param(result(2, 1), (2.1, 1), "", id="no gap"),
        pytest.param(result(0, 0, 90, band=0), (0.1, 0), "", id="not selected"),
        pytest.param(
            result(0, 0, 90, band=8, flags="incomplete band_below_minimum"),
            (0.05, 0),
            "",
            id="band below the minimum",
        ),
        pytest.param(NO_DATA, (3, 2), GAP, id="no data"),
        pytest.param(NO_DATA, (6, 0), "", id="more than the band gives"),
        pytest.param(None, (3, 0), GAP, id="no file"),
        pytest.param(None, (30, 0), "", id="no file, beyond any band of the unit"),
    ],
)
def test_our_gap_is_named_only_if_it_could_hold_the_difference(folder, ours, theirs, cause):
    folder.write({"U1": [result(1), ours]})
    assert causes(folder.reconcile(statement([(1, 0), theirs]))) == {cause}


def test_a_unit_that_we_do_not_know_is_not_our_gap(folder):
    folder.write({"U1": [result(0)]})
    assert causes(folder.reconcile(statement([(1, 0)], unit="UD1"))) == {""}


def test_our_gap_is_not_blamed_within_a_statement_in_mw(folder):
    rows = [result(*pair) for pair in varied(8)]
    folder.write({"U1": [*rows, result(0.1, 0, 50)]})
    run = folder.reconcile(statement(times_four([*varied(8), (0.2, 0)])))
    assert ("9", "") in run.columns("interval", "likely_cause")
