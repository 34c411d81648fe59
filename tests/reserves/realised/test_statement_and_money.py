"""The TSO's figures beside ours, and what the contracts pay. The unit gives 20 MW of secondary."""

from decimal import Decimal

import pytest

from connectors.words import InputError
from tests.reserves.portfolio import HOUR, column, contract, flags, input_files, realised, write_csv
from tests.reserves.workbooks.test_workbooks import annexes
from tests.support.cli import agc, csv_rows

LATER = "2026-03-02T11:00:00Z"


def stated(realised_mw, product="secondary", **changes):
    return contract(product, "up", None, realised_mw=realised_mw, **changes)


def compare(folder, contracts, statement, *more):
    path = write_csv(folder / "tso.csv", statement)
    files = flags(input_files(folder, "ro", contracts))
    return agc("realised", "--rules", "ro", *files, "--statement", path, *more)


def test_a_statement_that_agrees_lists_nothing(tmp_path):
    done = compare(tmp_path, [contract("secondary", "up", 25)], [stated(20.001)])
    assert (done.returncode, csv_rows(done.stdout), "agrees 1" in done.stderr) == (0, [], True)


@pytest.mark.parametrize(
    ("sold", "theirs", "difference", "value", "reason"),
    [
        (15, 10, "-5.000000", "-250.00", "cover the contract (TEL-11.05 8.2.1)"),
        (25, 25, "5.000000", "250.00", "below the contract (TEL-11.05 8.2.1)"),
    ],
)
def test_each_difference_has_our_reason_and_its_worth(
    tmp_path, sold, theirs, difference, value, reason
):
    done = compare(tmp_path, [contract("secondary", "up", sold, price=50)], [stated(theirs)])
    (row,) = csv_rows(done.stdout)
    assert (done.returncode, row["difference_mw"], row["difference_value"]) == (
        1,
        difference,
        value,
    )
    assert reason in row["reason"]


def test_hours_on_one_side_only_and_other_contracts_are_listed(tmp_path):
    sold = [contract(product, "up", 10) for product in ("secondary", "fast")]
    statement = [stated(10) | {"contracted_mw": 12}, stated(5, start=LATER), stated(0, "slow")]
    rows = csv_rows(compare(tmp_path, sold, statement).stdout)
    assert [(row["product"], row["start"], row["finding"]) for row in rows] == [
        ("secondary", HOUR, "contract_differs"),
        ("fast", HOUR, "only_ours"),
        ("secondary", LATER, "only_statement"),
    ]


def test_a_romanian_statement_of_one_participant_needs_no_options(tmp_path):
    path = tmp_path / "ote.csv"
    path.write_text(
        "Data;Ora;Tip rezervă;Sens;Cantitate realizată [MW]\n22.03.2026;12:00;RS;Creștere;1,5\n"
    )
    sold = [contract("secondary", "up", 2, start="2026-03-22T10:00:00Z")]
    (row,) = realised(tmp_path, "ro", sold, statement=path)
    assert (row["hour"], row["ours_mw"], row["statement_mw"]) == (13, 0, 1.5)


def test_a_statement_that_contradicts_itself_is_refused(tmp_path):
    done = compare(tmp_path, [contract("secondary", "up", 20)], [stated(20), stated(19)])
    assert (done.returncode, "contradicts row 2" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("terms", "payment", "penalty"),
    [
        ([(25, 40.005)], "800.10", "200.03"),
        ([(10, 30), (30, 50)], "900.00", "900.00"),  # Each has half of what it sold.
        ([(10, 30), (5, 30)], "450.00", "0.00"),
        ([(10, 30), (10, 30)], "300.00", "0.00"),  # A repeated row.
        ([(10, 30), (30, "")], None, None),
    ],
)
def test_contracts_of_one_hour_share_the_shortfall(tmp_path, terms, payment, penalty):
    sold = [contract("secondary", "up", mw, price=price) for mw, price in terms]
    (row,) = realised(tmp_path, "ro", sold)
    assert [row["payment"], row["penalty"]] == [
        text and Decimal(text) for text in (payment, penalty)
    ]


def test_named_contracts_may_be_alike_but_must_not_contradict_themselves(tmp_path):
    sold = [contract("secondary", "up", 10, price=30, contract=name) for name in "AB"]
    assert column(realised(tmp_path, "ro", sold), "contracted_mw") == [20]
    with pytest.raises(InputError, match="contradicts row 2"):
        realised(tmp_path, "ro", [*sold, sold[0] | {"price": 31}])


def test_without_prices_the_columns_are_the_usual_ones(tmp_path):
    assert list(realised(tmp_path, "ro", [contract("secondary", "up", 20)])[0])[-1] == "reason"


def test_the_annex_has_payment_and_penalty(tmp_path):
    files = input_files(tmp_path, "ro", [contract("secondary", "up", 25, price=40)])
    annex = annexes(tmp_path, files)["annex_ALFA_2026-03"]
    assert ["Secondary", "up", 25, 20, 5, 800, 200, 1] in annex["Summary"]
    assert annex["Hourly"][-1][3:] == [25, 20, 5, 800, 200]
