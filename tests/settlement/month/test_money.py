import json
from datetime import date
from decimal import Decimal

import pytest

import agc
from tests.settlement.month.folders import DAY, NO_DATA, result, statement, varied
from tests.support.cli import public_data

VALUES = ("value_up", "value_down", "value_net")


@pytest.fixture
def prices(tmp_path):
    def saved(*pairs, text=None, name="prices.csv"):
        rows = (f"{DAY},{n},{up},{down}\n" for n, (up, down) in enumerate(pairs, 1))
        (path := tmp_path / name).write_text(
            text or "day,interval,price_up,price_down\n" + "".join(rows)
        )
        return path

    return saved


def test_the_public_day_has_its_known_value(folder):
    energies = json.loads(public_data("damas-energy-2025-10-26.json").read_text())["itemList"]
    day = date(2025, 10, 26)
    folder.write_energies([(item["aFRR_Up"], item["aFRR_Down"]) for item in energies], day=day)
    run = folder.run(
        "report", "--day", day, "--prices", public_data("damas-prices-2025-10-26.json")
    )
    assert run.columns("ersc_mwh", "ersr_mwh", "value_net") == [
        ("488.216000", "393.453000", "560573.01")
    ]
    assert "swapped" not in run.notes


@pytest.mark.parametrize(
    ("energies", "price", "values"),
    [
        ((2, 1), (700, 200), ("1400.00", "-200.00", "1200.00")),
        ((0.001, 0.001), (105, 105), ("0.11", "-0.11", "0.00")),
        ((1, 2), (-50, -300), ("-50.00", "600.00", "550.00")),
        ((1, 0), (100, ""), ("100.00", "0.00", "100.00")),
    ],
)
def test_each_direction_is_valued_and_rounded_away_from_zero(
    folder, prices, energies, price, values
):
    folder.write_energies([energies])
    run = folder.report("--prices", prices(price))
    assert (run.columns(*VALUES), tuple(run.rows[0])[-3:]) == ([values], VALUES)
    assert "are estimates" in run.notes


def test_a_total_adds_the_rounded_figures(folder, prices):
    folder.write_energies([(0.001, 0)] * 3)
    assert folder.report("--prices", prices(*[(105, 50)] * 3)).columns("value_up") == [("0.33",)]


def test_energy_with_no_price_has_no_value_and_is_counted(folder, prices):
    folder.write_energies([(1, 0), (2, 0.5)])
    run = folder.report("--prices", prices((100, 50)))
    assert run.columns("value_up", "unpriced_mwh") == [("100.00", "2.500000")]
    assert "With no price, and so in no value: 2.000000 MWh up and 0.500000 MWh down" in run.notes


def test_prices_of_another_day_give_no_total_of_zero(folder, prices):
    folder.write_energies([(1, 0)])
    text = "day,interval,price_up,price_down\n2026-02-02,1,100,50\n"
    notes = folder.report("--prices", prices(text=text)).notes
    assert ("Estimated value" in notes, "With no price" in notes) == (False, True)


@pytest.mark.parametrize(("price", "warns"), [((200, 800), True), ((800, 200), False)])
def test_prices_that_look_swapped_are_pointed_out(folder, prices, price, warns):
    folder.write_energies([(1, 0)])
    assert ("Are they swapped?" in folder.report("--prices", prices(*[price] * 96)).notes) == warns


def test_missing_energy_has_no_value(folder, prices):
    folder.write({"U1": [NO_DATA]})
    assert folder.report("--prices", prices((100, 50))).columns(*VALUES) == [("", "", "")]


def test_energy_at_a_price_of_zero_is_pointed_out(folder, prices):
    folder.write_energies([(1, 0), (1, 0)])
    notes = folder.report("--prices", prices((0, 50), (600, 50))).notes
    assert "At a price of exactly 0: 1.000000 MWh up" in notes


def test_a_units_own_price_goes_before_the_common_one(folder, prices):
    folder.write({"U1": [result(1)], "U2": [result(1)]})
    text = f"unit,day,interval,price_up,price_down\n,{DAY},1,100,0\nU2,{DAY},1,300,0\n"
    run = folder.report("--prices", prices(text=text))
    assert run.columns("value_up") == [("100.00",), ("300.00",)]


def test_two_prices_for_one_interval_are_refused(folder, prices):
    folder.write_energies([(1, 0)])
    text = f"day,interval,price_up,price_down\n{DAY},1,100,50\n{DAY},1,300,50\n"
    run = folder.report("--prices", prices(text=text))
    assert (run.code, "prices.csv" in run.notes, "row 3" in run.notes) == (2, True, True)


def test_differences_are_ranked_and_totalled_by_value(folder, prices):
    folder.write_energies([(3, 0), (1, 0)])
    run = folder.reconcile(statement([(1, 0), (0.5, 0)]), "--prices", prices((50, 0), (900, 0)))
    assert run.columns("interval", "value_net") == [("2", "-450.00"), ("1", "-100.00")]
    assert "Statement less ours: -550.00 lei" in run.notes


def test_a_statements_own_prices_are_used_and_are_no_estimate(folder):
    folder.write_energies([(2, 0)])
    run = folder.reconcile(
        f"unit,day,interval,ersc_mwh,ersr_mwh,price_up,price_down\nU1,{DAY},1,1,0,800,100\n"
    )
    assert (run.columns("value_net"), "estimate" in run.notes) == ([("-800.00",)], False)


def test_an_amount_that_is_not_energy_times_price_is_a_difference(folder):
    folder.write_energies([(2, 0)])
    run = folder.reconcile(f"unit,day,interval,ersc_mwh,price_up,value_up\nU1,{DAY},1,2,800,160\n")
    assert (run.code, run.columns("finding", "value_net")) == (1, [("amount_differs", "-1440.00")])


def test_runs_are_grouped_by_unit_and_cause(folder, prices):
    ours = varied(25)
    folder.write_energies(ours)
    theirs = [*((4 * a, 4 * b) for a, b in ours[:8]), *ours[8:16], *((b, a) for a, b in ours[16:])]
    run = folder.reconcile(
        statement(theirs), "--table", "findings", "--prices", prices(*[(100, 0)] * 25)
    )
    assert run.columns("cause", "figures") == [
        ("MW in place of MWh", "16"),
        ("up and down swapped", "18"),
    ]
    assert Decimal(run.rows[0]["value_net"]) == 300 * sum(up for up, _ in ours[:8])


@pytest.mark.parametrize(("total", "code"), [("96", 0), ("95", 1)])
def test_a_daily_total_is_compared_with_our_sum(folder, total, code):
    folder.write_energies([(1, 0)] * 96)
    run = folder.reconcile(f"unit,day,ersc_mwh,ersr_mwh\nU1,{DAY},{total},0\n")
    assert (run.code, run.columns("ours_mwh")) == (code, [("96.000000",)] * code)


def test_csv_for_a_romanian_spreadsheet_has_semicolons_and_commas(folder):
    folder.write_energies([(8.327, 0)])
    assert f"U1;{DAY};8,327000;0,000000;" in folder.report("--csv", "ro").text


def test_python_gets_exact_decimals(folder, prices):
    folder.write_energies([(2, 1)])
    path, config = prices((700, 200)), folder.settings_file
    (folder.root / "theirs.csv").write_text(statement([(1.5, 1)]))
    with pytest.warns(UserWarning, match="estimates"):
        totals = agc.report(config=config, day=DAY, prices=path)
    with pytest.warns(UserWarning, match="estimates"):
        differences = agc.reconcile(folder.root / "theirs.csv", config=config, prices=path)
    assert totals["value_net"].to_pylist() == [Decimal("1200.00")]
    assert differences["value_net"].to_pylist() == [Decimal("-350.00")]
    assert agc.read_prices(path)["price_up"].to_pylist() == [700]
