import re
from datetime import date

import pytest

from agc.api.reserves import available_energy, realised_reserves
from connectors.tables.options import ReadOptions
from connectors.words import InputError
from tests.reserves.portfolio import (
    QUARTERS,
    column,
    contract,
    input_files,
    quietly,
    realised,
    whole_hour,
)

SOLD = {"ro": contract("secondary", "up", 99), "md": contract("afrr", "up", 99)}
CONSUMER = {"kind": "consumer", "pmin_rs_mw": -95, "pmin_pe_mw": -100}


def refused(file, row, cause):
    return pytest.raises(InputError, match=rf"{file}\.csv.*row {row}\b.*{re.escape(cause)}")


@pytest.mark.parametrize(
    ("rules", "changes", "cause"),
    [
        ("ro", {"qualified": "secondary quick"}, "unknown product 'quick'"),
        ("ro", {"qualified": "fcr"}, "unknown product 'fcr'"),
        ("ro", {"technology": "coal"}, "unknown technology 'coal'"),
        ("ro", {"kind": "load"}, "unknown kind 'load'"),
        ("ro", {"brs_max_mw": ""}, "secondary reserve needs it"),
        ("ro", {"pmin_rs_mw": ""}, "secondary reserve needs it"),
        ("ro", {"ramp_down_mw_min": ""}, "tertiary reserve needs it"),
        ("ro", {"pmin_pe_mw": "", "qualified": "secondary", "technology": "thermal"}, "needs it"),
        ("ro", {"technology": "thermal", "pmax_one_boiler_mw": 160}, "two boilers needs it"),
        ("ro", {"pmax_one_boiler_mw": 160, "pmin_two_boilers_mw": 190}, "only a thermal unit"),
        ("ro", {"brs_min_mw": 41}, "above brs_max_mw"),
        ("ro", {"ramp_up_mw_min": -1}, "cannot be negative"),
        ("ro", {"kind": "consumer"}, "write its power as negative"),
        ("ro", {"unit": "U1", "brs_max_mw": 41}, "contradicts row 2"),
        ("ro", {"unit": "U1", "participant": "BETA"}, "contradicts row 2"),
        ("md", {"participant": "Alfa."}, "would split one portfolio in two"),
        ("md", {"pmax_rr_mw": ""}, "rr needs it"),
        ("md", {"pmin_afrr_mw": 81}, "above pmax_afrr_mw"),
    ],
)
def test_a_bad_unit_is_refused(tmp_path, rules, changes, cause):
    with refused("units", 3, cause):
        realised(tmp_path, rules, [SOLD[rules]], units=[{}, {"unit": "U2"} | changes])


@pytest.mark.parametrize(
    ("rules", "changes", "cause"),
    [
        ("ro", {"unit": "u1"}, "did you mean 'U1'?"),
        ("ro", {"failed": "quick"}, "unknown product 'quick'"),
        ("ro", {"status": "broken"}, "unknown status 'broken'"),
        ("ro", {"status": ""}, "empty"),
        ("ro", {"nf_mw": ""}, "empty"),
        ("ro", {"offer_up_mw": ""}, "empty"),
        ("ro", {"offer_down_mw": -5}, "cannot be negative"),
        ("ro", {"nf_mw": -5}, "of kind storage"),
        ("ro", {"nf_mw": 250_000}, "beyond"),
        ("ro", {"start": "2026-03-02T10:20:00Z"}, "quarter of an hour"),
        ("ro", {"start": QUARTERS[0], "nf_mw": 251}, "contradicts row 2"),
        ("ro", {"start": QUARTERS[0], "status": "withdrawn"}, "contradicts row 2"),
        ("ro", {"end": QUARTERS[1]}, "does not end after"),
        ("ro", {"end": "2028-01-01T00:00:00Z"}, "at most 366 days"),
        ("md", {"available_consumption_mw": 18}, "write consumption as negative"),
        ("md", {"mfrr_up_mw": ""}, "qualified for mfrr needs it"),
        ("md", {"available_mw": ""}, "can generate needs it"),
        ("md", {"start": QUARTERS[0], "fcr_active": ""}, "contradicts row 2"),
    ],
)
def test_a_bad_declaration_is_refused(tmp_path, rules, changes, cause):
    with refused("declarations", 3, cause):
        realised(tmp_path, rules, [SOLD[rules]], [{}, {"start": QUARTERS[1]} | changes])


@pytest.mark.parametrize(
    ("rules", "changes", "cause"),
    [
        ("ro", {"participant": "GAMA"}, "unknown participant 'GAMA'"),
        ("ro", {"product": "fcr"}, "unknown product 'fcr'"),
        ("ro", {"direction": "both"}, "the direction of secondary is up or down"),
        ("md", {"product": "fcr"}, "the direction of fcr is both"),
        ("ro", {"start": QUARTERS[1]}, "not the start of an hour"),
        ("ro", {"end": QUARTERS[1]}, "not the end of an hour"),
        ("ro", {"contracted_mw": 98}, "contradicts row 2"),
        ("ro", {"contracted_mw": -1}, "cannot be negative"),
        ("ro", {"unit": "U9"}, "unknown unit 'U9'"),
        ("ro", {"unit": "U2"}, "another participant"),
    ],
)
def test_a_bad_contract_is_refused(tmp_path, rules, changes, cause):
    units = [{}, {"unit": "U2", "participant": "BETA"}]
    with refused("contracts", 3, cause):
        realised(tmp_path, rules, [SOLD[rules], SOLD[rules] | changes], units=units)


def test_a_consumer_notified_without_its_sign_is_refused(tmp_path):
    with refused("declarations", 2, "write its power as negative"):
        realised(tmp_path, "ro", [SOLD["ro"]], [{"available_mw": -10, "nf_mw": 60}], [CONSUMER])


def test_a_needed_parameter_with_no_column_is_refused(tmp_path):
    with refused("units", 2, "no such column, and secondary reserve needs it"):
        realised(tmp_path, "ro", [SOLD["ro"]], units=[{"brs_min_mw": None}])


def test_overlapping_spans_that_differ_are_refused(tmp_path):
    declarations = [{"end": "2026-03-02T11:00:00Z"}, {"start": QUARTERS[2], "nf_mw": 1}]
    with refused("declarations", 3, "contradicts row 2"):
        realised(tmp_path, "ro", [SOLD["ro"]], declarations)


def test_parameters_that_no_qualified_product_needs_may_be_left_out(tmp_path):
    unit = dict.fromkeys(("pmin_pe_mw", "ramp_up_mw_min", "ramp_down_mw_min", "stop_time_min"))
    rows = realised(tmp_path, "ro", [SOLD["ro"]], units=[unit | {"qualified": "secondary"}])
    assert column(rows, "realised_mw") == [40 / 2]


def test_a_moldovan_generator_needs_no_ddc(tmp_path):
    declarations = whole_hour(available_consumption_mw=None)
    rows = realised(tmp_path, "md", [contract("afrr", "down", 99)], declarations)
    assert column(rows, "realised_mw") == [4]


def test_rows_that_repeat_exactly_count_once(tmp_path):
    (row,) = realised(tmp_path, "ro", [SOLD["ro"]] * 2, whole_hour() * 2, [{}, {}])
    assert (row["contracted_mw"], row["realised_mw"]) == (99, 20)


def test_a_units_contract_adds_to_its_participants(tmp_path):
    rows = realised(tmp_path, "ro", [SOLD["ro"], SOLD["ro"] | {"unit": "U1", "contracted_mw": 5}])
    assert column(rows, "contracted_mw") == [99 + 5]


def test_the_procedures_own_abbreviations_are_understood(tmp_path):
    rows = realised(
        tmp_path, "md", [contract("RRFm", "Creștere", 99)], units=[{"qualified": "RRFa, RRFm"}]
    )
    assert column(rows, "realised_mw") == [6]


@pytest.mark.parametrize(
    ("contracts", "declarations", "unit", "message"),
    [
        ([SOLD["ro"]] * 2, whole_hour(), {}, "repeated contract row counts once"),
        ([SOLD["ro"], SOLD["ro"] | {"unit": "U1"}], whole_hour(), {}, "name a unit are added"),
        ([SOLD["ro"]], whole_hour(failed=None), {}, "no column 'failed'"),
        ([SOLD["ro"]], whole_hour(), {"stop_time_min": ""}, "unable to stop"),
    ],
)
def test_an_assumption_is_never_silent(tmp_path, contracts, declarations, unit, message):
    files = input_files(tmp_path, "ro", contracts, declarations, [unit])
    with pytest.warns(UserWarning, match=message):
        realised_reserves(*files, rules="ro")


def test_a_participant_with_no_contract_is_reported(tmp_path):
    units = [{}, {"unit": "U2", "participant": "ALAF"}]
    with pytest.warns(UserWarning, match=r"count for nobody: 1 \(first: ALAF\)"):
        realised_reserves(*input_files(tmp_path, "ro", [SOLD["ro"]], units=units), rules="ro")


def test_available_reports_missing_declarations(tmp_path):
    files = input_files(tmp_path, "ro", [], whole_hour()[::3])
    with pytest.warns(UserWarning, match=r"11:00:00Z: 2, the most of them for U1"):
        available_energy(*files[:2])


DAYS = [(date(2026, 3, 29), 92), (date(2026, 3, 2), 96), (date(2026, 10, 25), 100)]


def day_of_declarations(day, count):
    return [{"start": None, "day": day, "interval": n} for n in range(1, count + 1)]


@pytest.mark.parametrize(("day", "count"), DAYS)
def test_a_day_has_92_96_or_100_intervals(tmp_path, day, count):
    files = input_files(tmp_path, "ro", [], day_of_declarations(day, count))
    rows = quietly(available_energy, *files[:2])[::8]
    assert [(row["day"], row["interval"]) for row in rows] == [(day, n + 1) for n in range(count)]


@pytest.mark.parametrize(("day", "count"), DAYS)
def test_a_day_has_23_24_or_25_hours(tmp_path, day, count):
    contracts = [SOLD["ro"] | hour for hour in day_of_declarations(day, count)[::4]]
    rows = realised(tmp_path, "ro", contracts, day_of_declarations(day, count))
    assert [(r["hour"], r["realised_mw"]) for r in rows] == [(n + 1, 20) for n in range(count // 4)]


def test_an_interval_that_the_day_does_not_have_is_refused(tmp_path):
    with refused("declarations", 94, "92"):
        realised(tmp_path, "ro", [SOLD["ro"]], day_of_declarations(date(2026, 3, 29), 93))


def test_a_contract_may_give_its_hours_as_a_label(tmp_path):
    sold = SOLD["ro"] | {"start": None, "day": "2026-03-02", "interval": "12:00 - 14:00"}
    assert column(realised(tmp_path, "ro", [sold]), "hour") == [13, 14]


def test_dd_heads_the_availability_declaration(tmp_path):
    declarations = whole_hour(available_mw=None, DD=258)
    assert column(realised(tmp_path, "ro", [SOLD["ro"]], declarations), "realised_mw") == [
        258 - 250
    ]


@pytest.mark.parametrize("zone", [{"timezone": "UTC"}, {"options": ReadOptions(timezone="UTC")}])
def test_the_zone_sets_the_hours_number(tmp_path, zone):
    assert column(realised(tmp_path, "md", [SOLD["md"]], **zone), "hour") == [11]
