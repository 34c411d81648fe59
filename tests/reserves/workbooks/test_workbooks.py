"""The daily workbook (DN/19 9.2) and the monthly annex (TEL-11.05 8.2.5; PO-06/54 5.5)."""

import hashlib
from datetime import date

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from agc.cli import build_app
from reserves.workbooks.common import exact_decimals
from tests.reserves.portfolio import EXAMPLES, contract, files_in, flags, input_files, whole_hour

SECONDARY = contract("secondary", "up", 20)


def run(*arguments):
    build_app()([str(argument) for argument in arguments], standalone_mode=False)


def read(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def words(rows):
    return "\n".join(str(cell) for row in rows for cell in row)


def annexes(folder, files, *more, rules="ro"):
    run("realised", "--rules", rules, *flags(files), "--annex", folder / "out", *more)
    return {path.stem: read(path) for path in (folder / "out").iterdir()}


def daily(folder, declarations, *more):
    files = input_files(folder, "ro", [], declarations)[:2]
    run("available", *flags(files), "--workbook", folder / "out", *more)
    return {path.stem: read(path) for path in (folder / "out").iterdir()}


@pytest.fixture(scope="module")
def annex(tmp_path_factory):
    """20 MW sold for three hours on 2 March and one on 3 March. The unit is out for 90 minutes."""
    folder = tmp_path_factory.mktemp("annex")
    contracts = [
        SECONDARY | {"end": "2026-03-02T13:00:00Z"},
        SECONDARY | {"start": "2026-03-03T10:00:00Z"},
    ]
    declarations = [
        {"end": "2026-03-02T11:30:00Z", "status": "unavailable"},
        {"start": "2026-03-02T11:30:00Z", "end": "2026-03-04T00:00:00Z"},
    ]
    return annexes(folder, input_files(folder, "ro", contracts, declarations))["annex_ALFA_2026-03"]


def test_the_summary_totals_the_month(annex):
    assert ["Secondary", "up", 4 * 20, 2.5 * 20, 1.5 * 20, 2] in annex["Summary"]


def test_daily_totals_leave_a_day_without_a_contract_empty(annex):
    assert annex["Daily"][4:7] == [
        [date(2026, 3, 1), "", "", ""],
        [date(2026, 3, 2), 3 * 20, 1.5 * 20, 1.5 * 20],
        [date(2026, 3, 3), 20, 20, 0],
    ]


def test_the_hourly_detail_is_in_local_time_and_adds_up(annex):
    assert annex["Hourly"][4:] == [
        [date(2026, 3, 2), 13, "12:00", 20, 0, 20],
        [date(2026, 3, 2), 14, "13:00", 20, 10, 10],
        [date(2026, 3, 2), 15, "14:00", 20, 20, 0],
        [date(2026, 3, 3), 13, "12:00", 20, 20, 0],
        ["Total", "", "", 80, 50, 30],
    ]


def test_a_shortfall_names_the_unit_the_clause_and_the_intervals(annex):
    reason = (
        "the reserves that count are below the contract (TEL-11.05 8.2.1)\n"
        "unavailable (TEL-11.05 8.2.2): U1 (6)"
    )
    assert annex["Shortfalls"][3:] == [
        [date(2026, 3, 2), "13–14", "Secondary", "up", 40, 10, 30, reason]
    ]


@pytest.mark.parametrize(
    "text",
    [
        "not an official form",
        "2026-04-07: 5 working days",
        "2026-04-14 if they arrive on 2026-04-07",
        "Signature",
    ],
)
def test_the_summary_is_ready_to_sign(annex, text):
    assert text in words(annex["Summary"])


def test_a_shortfall_names_a_unit_that_was_only_limited(tmp_path):
    files = input_files(tmp_path, "ro", [SECONDARY], whole_hour(offer_up_mw=7))
    (book,) = annexes(tmp_path, files).values()
    assert "limited by the offer (DN/19 8.2.2): U1 (4)" in words(book["Shortfalls"])


def test_the_annex_identifies_its_inputs(tmp_path):
    files = input_files(tmp_path, "ro", [SECONDARY])
    (book,) = annexes(tmp_path, files).values()
    assert hashlib.sha256(files[1].read_bytes()).hexdigest() in words(book["Summary"])


def test_the_date_of_receipt_sets_the_providers_deadline(tmp_path):
    files = input_files(tmp_path, "ro", [SECONDARY])
    (book,) = annexes(tmp_path, files, "--received", "2026-04-02").values()
    assert "2026-04-07: 3 working days from their receipt" in words(book["Summary"])


def test_romanian_reaches_the_reasons(tmp_path):
    files = input_files(tmp_path, "ro", [SECONDARY], whole_hour(status="withdrawn"))
    (book,) = annexes(tmp_path, files, "--language", "ro").values()
    assert "retrasă din exploatare (TEL-11.05 8.2.2): U1 (4)" in words(book["Nerealizări"])


def test_months_are_split_at_local_midnight(tmp_path):
    contracts = [SECONDARY | {"start": "2026-03-31T20:00:00Z", "end": "2026-03-31T22:00:00Z"}]
    books = annexes(tmp_path, input_files(tmp_path, "ro", contracts))
    assert sorted(books) == ["annex_ALFA_2026-03", "annex_ALFA_2026-04"]


def test_the_hour_that_occurs_twice_is_told_apart(tmp_path):
    contracts = [SECONDARY | {"start": "2026-10-25T00:00:00Z", "end": "2026-10-25T02:00:00Z"}]
    (book,) = annexes(tmp_path, input_files(tmp_path, "ro", contracts)).values()
    assert [row[1:3] for row in book["Hourly"][4:6]] == [[4, "03:00 UTC+03"], [5, "03:00 UTC+02"]]


def test_participants_with_awkward_names_each_get_a_file_in_the_folder(tmp_path):
    names = ["A/B: C", "A" * 60, "A" * 61]
    units = [{"unit": f"U{n}", "participant": name} for n, name in enumerate(names)]
    contracts = [SECONDARY | {"participant": name} for name in names]
    books = annexes(tmp_path, input_files(tmp_path, "ro", contracts, units=units))
    assert len({name.casefold() for name in books}) == 3


def test_an_annex_says_nothing_of_another_participant(tmp_path):
    folder = EXAMPLES / "romania"
    books = annexes(tmp_path, files_in(folder), "--intervals", folder / "intervals")
    text = words(row for rows in books["annex_BETA_2026-03"].values() for row in rows)
    assert [name for name in ("ALFA", "HYDRO1", "COAL1", "STORE1") if name in text] == []


def test_the_annex_lists_the_candidates(tmp_path):
    unit = {"unit": "HYDRO1"}
    files = input_files(tmp_path, "ro", [SECONDARY], whole_hour(**unit), [unit])
    (book,) = annexes(tmp_path, files, "--intervals", EXAMPLES / "romania" / "intervals").values()
    assert book["Candidates"][3:] == [
        [date(2026, 3, 2), 49, "12:00", "HYDRO1", 20, 100, "listed only"]
    ]


@pytest.mark.parametrize(
    "text", ["FCR before the cap at the contract: 2.00 MW·h", "sets no date", "Europe/Chisinau"]
)
def test_the_moldovan_annex_follows_its_own_procedure(tmp_path, text):
    files = input_files(tmp_path, "md", [contract("fcr", "both", 1)])
    (book,) = annexes(tmp_path, files, rules="md").values()
    assert text in words(book["Summary"])


@pytest.mark.parametrize(("watts", "decimals"), [(0, 2), (1_250_000, 2), (31_250, 5), (1, 6)])
def test_no_digit_is_hidden_by_the_number_format(watts, decimals):
    assert exact_decimals([np.array([20_000_000, watts])]) == decimals


def test_9_2_a_product_sheet_has_both_directions_with_their_reasons(tmp_path):
    (book,) = daily(tmp_path, [{"offer_up_mw": 31}]).values()
    row, reasons = book["Fast tertiary"][4 + 48], dict(book["Reasons"][2:])
    assert [*row[:7], reasons[row[7]], *row[8:11]] == [
        *("U1", "ALFA", 49, "12:00"),
        *(2 * 15, 31 - 20, 30 - 11),
        "available: limited by the ramp (DN/19 8.3.1); offered: limited by the offer (DN/19 8.3.2)",
        *(3 * 15, 3 * 15, 0),
    ]


def test_9_2_an_undeclared_interval_is_empty_not_zero(tmp_path):
    (book,) = daily(tmp_path, [{}]).values()
    assert book["Secondary"][4][4:7] == ["", "", ""]


def test_9_2_the_summary_gives_the_days_energy(tmp_path):
    (book,) = daily(tmp_path, whole_hour()[:3]).values()
    assert ["Slow tertiary", *[3 * 60 * 0.25] * 2, 0, *[3 * 90 * 0.25] * 2, 0] in book["Summary"]


def test_9_2_is_due_on_the_next_working_day(tmp_path):
    # Thursday 9 April; then Good Friday, the weekend and Easter Monday.
    (book,) = daily(tmp_path, [{"start": "2026-04-09T10:00:00Z"}]).values()
    assert ["To be sent on (9.2)", "2026-04-14"] in [row[:2] for row in book["Summary"]]


def test_9_2_each_day_has_its_own_workbook_with_all_its_intervals(tmp_path):
    books = daily(
        tmp_path, [{"start": f"2026-{day}T10:00:00Z"} for day in ("03-29", "03-30", "10-25")]
    )
    assert {name[-5:]: len(book["Secondary"]) - 4 for name, book in books.items()} == {
        "03-29": 92,
        "03-30": 96,
        "10-25": 100,
    }
