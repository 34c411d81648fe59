"""The join with the integrator: TEL-11.05 8.2.2 and PO-06/54 5.1.2(1)."""

import pytest

from agc.api.reserves import realised_reserves
from connectors.words import InputError
from tests.reserves.portfolio import (
    HOUR,
    column,
    contract,
    input_files,
    realised,
    whole_hour,
    write_csv,
)
from tests.support.cli import agc

# Each is what the default unit offers, so all of it is realised unless a candidate is deducted.
SOLD = {"ro": contract("secondary", "up", 20), "md": contract("afrr", "up", 4)}
OUT_OF_REGULATION = {
    "unit": "U1",
    "start": HOUR,
    "regulation_pct": "20.000",
    "coverage_pct": "100.000",
    "brs_mw": "40.000000",
    "flags": "capped out_of_regulation",
}


def data_folder(folder, under="intervals", **changes):
    day = folder / "data" / under / "2026-03-02"
    day.mkdir(parents=True)
    quiet = OUT_OF_REGULATION | {"unit": "A1", "regulation_pct": "100.000", "flags": ""}
    write_csv(day / "2026-03-02_049.csv", [quiet, OUT_OF_REGULATION | changes])
    return folder / "data"


@pytest.mark.parametrize(
    ("rules", "clause"), [("ro", "TEL-11.05 8.2.2"), ("md", "PO-06/54 5.1.2(1)")]
)
def test_a_selected_unit_out_of_regulation_is_listed(tmp_path, rules, clause):
    rows = realised(
        tmp_path, rules, [SOLD[rules]], intervals=data_folder(tmp_path), view="candidates"
    )
    assert [(r["unit"], r["interval"], r["clause"]) for r in rows] == [("U1", 49, clause)]


@pytest.mark.parametrize("rules", SOLD)
@pytest.mark.parametrize(("deduct", "intervals_counted"), [(False, 4), (True, 3)])
def test_a_candidate_lowers_the_figure_only_on_request(tmp_path, rules, deduct, intervals_counted):
    data = data_folder(tmp_path)
    rows = realised(tmp_path, rules, [SOLD[rules]], intervals=data, deduct_non_response=deduct)
    assert column(rows, "realised_mw") == [SOLD[rules]["contracted_mw"] * intervals_counted * 0.25]


def test_a_deduction_leaves_the_manual_reserves(tmp_path):
    contracts = [SOLD["md"], contract("mfrr", "up", 6)]
    rows = realised(
        tmp_path, "md", contracts, intervals=data_folder(tmp_path), deduct_non_response=True
    )
    assert column(rows, "realised_mw") == [3, 6]


@pytest.mark.parametrize(
    "changes",
    [
        {"flags": "no_data", "regulation_pct": "0.000", "coverage_pct": "0.000"},
        {"flags": "incomplete", "coverage_pct": "20.000"},
        {"flags": "incomplete out_of_regulation", "coverage_pct": "80.000"},
        {"brs_mw": "0.000000"},
    ],
)
def test_a_gap_in_our_data_or_no_selection_never_lowers_the_figure(tmp_path, changes):
    data = data_folder(tmp_path, **changes)
    rows = realised(tmp_path, "ro", [SOLD["ro"]], intervals=data, deduct_non_response=True)
    assert column(rows, "realised_mw") == [20]


def test_a_candidate_with_a_gap_is_still_listed(tmp_path):
    data = data_folder(tmp_path, flags="incomplete out_of_regulation", coverage_pct="80.000")
    rows = realised(tmp_path, "ro", [SOLD["ro"]], intervals=data, view="candidates")
    assert column(rows, "treatment") == ["listed only: our data has a gap"]


def test_the_detail_marks_a_candidate(tmp_path):
    rows = realised(tmp_path, "ro", [SOLD["ro"]], intervals=data_folder(tmp_path), view="units")
    mark = "candidate for did not respond (TEL-11.05 8.2.2): listed only"
    assert column(rows, "evidence") == [mark, "", "", ""]


def test_superseded_results_are_not_read(tmp_path):
    data_folder(tmp_path, under="superseded")
    data = data_folder(tmp_path, flags="")
    assert realised(tmp_path, "ro", [SOLD["ro"]], intervals=data, view="candidates") == []


def test_an_interval_file_saved_by_a_spreadsheet_is_read(tmp_path):
    (path,) = data_folder(tmp_path).rglob("*.csv")
    path.write_text(path.read_text().replace(",", ";").replace(".000;", ";"), "utf-16")
    rows = realised(tmp_path, "ro", [SOLD["ro"]], intervals=path, view="candidates")
    assert [(row["unit"], row["regulation_pct"]) for row in rows] == [("U1", 20)]


def test_what_the_integrator_writes_is_understood(tmp_path):
    # In regulation for the first five minutes of the interval only.
    signals = [
        {"unit": "U1", "time": f"2026-03-02T10:{s // 60:02}:{s % 60:02}Z", "n_pct": 60}
        | {"in_regulation": s < 300}
        for s in range(0, 900, 4)
    ]
    schedule = [{"unit": "U1", "start": HOUR, "nfa_mw": 250, "brs_mw": 40}]
    write_csv(tmp_path / "signals.csv", signals)
    write_csv(tmp_path / "schedule.csv", schedule)
    done = agc("integrate", "signals.csv", "--schedule", "schedule.csv", cwd=tmp_path)
    results = tmp_path / "results.csv"
    results.write_text(done.stdout)
    rows = realised(tmp_path, "ro", [SOLD["ro"]], intervals=results, view="candidates")
    assert [(row["interval"], row["regulation_pct"]) for row in rows] == [(49, 33.333)]


def test_a_shielded_name_is_matched(tmp_path):
    data, unit = data_folder(tmp_path, unit="'+G1"), {"unit": "+G1"}
    rows = realised(
        tmp_path, "ro", [SOLD["ro"]], whole_hour(**unit), [unit], intervals=data, view="candidates"
    )
    assert column(rows, "unit") == ["+G1"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("sold", "changes", "message"),
    [
        (SOLD["ro"], {}, "no interval file, in which response is not checked: 3"),
        (SOLD["ro"], {"unit": "U9"}, r"not in .*units\.csv: 1 \(first: U9\)"),
        (contract("fast", "up", 5), {}, "no contract for secondary, which are not listed: 1"),
    ],
)
def test_what_the_join_leaves_out_is_reported(tmp_path, sold, changes, message):
    files, data = input_files(tmp_path, "ro", [sold]), data_folder(tmp_path, **changes)
    with pytest.warns(UserWarning, match=message):
        realised_reserves(*files, rules="ro", intervals=data)


def test_two_files_for_one_interval_are_refused(tmp_path):
    data_folder(tmp_path, under="a")
    with pytest.raises(InputError, match="also has 2026-03-02T10:00:00Z"):
        realised(tmp_path, "ro", [SOLD["ro"]], intervals=data_folder(tmp_path, under="b"))


@pytest.mark.parametrize("changes", [{"start": "2026-03-02 12:00"}, {"coverage_pct": "all"}])
def test_a_damaged_interval_file_is_refused(tmp_path, changes):
    with pytest.raises(InputError, match=rf"_049\.csv, row 3, column {next(iter(changes))}"):
        realised(tmp_path, "ro", [SOLD["ro"]], intervals=data_folder(tmp_path, **changes))


def test_a_folder_without_interval_files_is_refused(tmp_path):
    with pytest.raises(InputError, match="no interval file"):
        realised(tmp_path, "ro", [SOLD["ro"]], intervals=tmp_path)


@pytest.mark.parametrize("options", [{"deduct_non_response": True}, {"view": "candidates"}])
def test_candidates_need_the_interval_files(tmp_path, options):
    with pytest.raises(InputError, match="only when the interval files are given"):
        realised(tmp_path, "ro", [SOLD["ro"]], **options)


@pytest.mark.parametrize(("rules", "declared"), [("ro", 250), ("md", 50)])
def test_an_nfa_that_differs_between_the_two_sides_is_reported(tmp_path, rules, declared):
    folder = data_folder(tmp_path, nfa_mw="160.000000")
    files = input_files(tmp_path, rules, [SOLD[rules]])
    with pytest.warns(UserWarning) as notes:
        (row,) = realised_reserves(*files, rules=rules, intervals=folder, view="nfa").to_pylist()
    assert (row["interval"], row["declared_mw"], row["interval_file_mw"]) == (49, declared, 160)
    assert any(f"declared {declared} MW, in the file 160 MW" in str(n.message) for n in notes)
    approved = whole_hour(dispatch_mw=160 - declared)
    assert not realised(tmp_path, rules, [SOLD[rules]], approved, intervals=folder, view="nfa")
