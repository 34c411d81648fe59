"""DN/19, clause by clause.

Unless a test says otherwise: DD 400, NF 250, BRS 10 to 40, PminRS 60, PminPE 50, ramps 2 up and
3 down, offers 500. That gives secondary 20, fast 30 up and 45 down, slow 60 up and 90 down.
"""

import pytest

from tests.reserves.portfolio import available

THERMAL = {"technology": "thermal"}
BOILERS = THERMAL | {"pmax_one_boiler_mw": 160, "pmin_two_boilers_mw": 190}
QUICK = {"ramp_up_mw_min": 100, "ramp_down_mw_min": 100}
CONSUMER = {"kind": "consumer", "technology": "other", "pmin_rs_mw": -95, "pmin_pe_mw": -100}
STORAGE = CONSUMER | {"kind": "storage"}


@pytest.fixture
def energy(tmp_path):
    """One figure of a service such as "fast up", if its reason cites the clause."""

    def find(service, figure, clause, unit=None, **declaration):
        row = available(tmp_path, unit, **declaration)[tuple(service.split())]
        assert f" {clause})" in row["reason"]
        return row[f"{figure}_mw"]

    return find


def test_8_1_every_product_has_both_directions(tmp_path):
    products = ("secondary", "fast", "slow", "start_stop")
    assert list(available(tmp_path)) == [(p, way) for p in products for way in ("up", "down")]


@pytest.mark.parametrize("way", ["up", "down"])
@pytest.mark.parametrize(
    ("nf", "expected"), [(250, 40 / 2), (388, 400 - 388), (63, 63 - 60 + 10 / 2)]
)
def test_8_2_1_available_secondary_is_the_least_of_three_terms(energy, way, nf, expected):
    assert energy(f"secondary {way}", "available", "8.2.1", nf_mw=nf) == expected


@pytest.mark.parametrize(
    ("declared", "expected"),
    [
        ({}, 40 / 2),
        ({"offer_up_mw": 7}, 7),
        ({"offer_down_mw": 9}, 9),
        ({"nf_mw": 63}, 63 - 60 + 5),
    ],
)
def test_8_2_2_offered_secondary_is_the_least_of_four_terms(energy, declared, expected):
    assert energy("secondary up", "offered", "8.2.2", **declared) == expected


def test_8_2_3_available_below_the_least_half_band_is_zero(energy):
    assert energy("secondary up", "available", "8.2.3", nf_mw=400 - 4.999999) == 0


def test_8_2_3_exactly_the_least_half_band_counts_where_floats_would_lose_it(energy):
    # In floats, 128.2 - 123.2 is 4.999999999999986.
    assert energy("secondary up", "available", "8.2.1", available_mw=128.2, nf_mw=123.2) == 5


def test_8_2_3_tests_offered_apart_from_available(tmp_path):
    row = available(tmp_path, offer_up_mw=4)["secondary", "up"]
    assert (row["available_mw"], row["offered_mw"]) == (20, 0)


@pytest.mark.parametrize(
    ("unit", "declared"),
    [
        (STORAGE, {"available_mw": 0, "nf_mw": -50}),
        (STORAGE, {"nf_mw": 0}),
        (THERMAL | {"pmin_pe_mw": 80}, {"nf_mw": 79}),
        ({"technology": "engine", "pmin_pe_mw": 80}, {"nf_mw": 79}),
        (BOILERS, {"nf_mw": 59}),
    ],
)
def test_8_2_4_secondary_is_zero_unless_its_conditions_hold(energy, unit, declared):
    assert energy("secondary up", "available", "8.2.4", unit, **declared) == 0


def test_8_2_4_asks_no_technical_minimum_of_hydro(energy):
    assert energy("secondary up", "available", "8.2.1", {"pmin_pe_mw": 80}, nf_mw=70) == 70 - 60 + 5


def test_secondary_is_zero_below_pmin_rs(energy):
    assert energy("secondary up", "available", "9.1.1", nf_mw=59) == 0


@pytest.mark.parametrize(
    ("product", "offer", "expected"),
    [("secondary", 12, 20 - 12), ("fast", 20 + 11, 30 - 11), ("slow", 20 + 30 + 7, 60 - 7)],
)
def test_8_2_5_8_3_7_8_4_7_additional_is_available_less_offered(tmp_path, product, offer, expected):
    assert available(tmp_path, offer_up_mw=offer)[product, "up"]["additional_mw"] == expected


def test_7_2_3_additional_is_zero_where_offered_exceeds_available(energy):
    # Available is 400 - 392 = 8. Offered is 20, since 8.2.2 has no term for DD - NF.
    assert energy("secondary up", "additional", "7.2.3", nf_mw=392) == 0


@pytest.mark.parametrize(
    ("service", "figure", "clause", "declared", "expected"),
    [
        ("fast up", "available", "8.3.1", {}, 2 * 15),
        ("fast up", "available", "8.3.1", {"nf_mw": 365}, 400 - 365 - 20),
        ("fast up", "offered", "8.3.2", {}, 2 * 15),
        ("fast up", "offered", "8.3.2", {"offer_up_mw": 33}, 33 - 20),
        ("fast up", "offered", "8.3.2", {"nf_mw": 365, "offer_down_mw": 8}, 400 - 365 - 8),
        ("fast down", "available", "8.3.4", {}, 3 * 15),
        ("fast down", "available", "8.3.4", {"nf_mw": 100}, 100 - 50 - 20),
        ("fast down", "offered", "8.3.5", {}, 3 * 15),
        ("fast down", "offered", "8.3.5", {"offer_down_mw": 33}, 33 - 20),
        ("fast down", "offered", "8.3.5", {"nf_mw": 100, "offer_up_mw": 8}, 100 - 50 - 8),
        ("slow up", "available", "8.4.1", {}, 2 * 30),
        ("slow up", "available", "8.4.1", {"nf_mw": 330}, 400 - 330 - 20 - 30),
        ("slow up", "offered", "8.4.2", {}, 2 * 30),
        ("slow up", "offered", "8.4.2", {"offer_up_mw": 61}, 61 - 20 - 30),
        ("slow up", "offered", "8.4.2", {"nf_mw": 330, "offer_down_mw": 8}, 400 - 330 - 8 - 30),
        ("slow down", "available", "8.4.4", {}, 3 * 30),
        ("slow down", "available", "8.4.4", {"nf_mw": 150}, 150 - 50 - 20 - 45),
        ("slow down", "offered", "8.4.5", {}, 3 * 30),
        ("slow down", "offered", "8.4.5", {"offer_down_mw": 70}, 70 - 20 - 45),
        ("slow down", "offered", "8.4.5", {"nf_mw": 150, "offer_up_mw": 8}, 150 - 50 - 8 - 45),
    ],
)
def test_8_3_and_8_4_each_term_can_be_the_least(
    energy, service, figure, clause, declared, expected
):
    assert energy(service, figure, clause, **declared) == expected


CONDITIONS = [
    ("fast up", "8.3.3"),
    ("fast down", "8.3.6"),
    ("slow up", "8.4.3"),
    ("slow down", "8.4.6"),
]


@pytest.mark.parametrize(("service", "clause"), CONDITIONS)
def test_tertiary_needs_dd(energy, service, clause):
    assert energy(service, "available", clause, STORAGE, available_mw=0, nf_mw=-50) == 0


@pytest.mark.parametrize(("service", "clause"), CONDITIONS)
def test_tertiary_needs_a_thermal_unit_at_its_declared_minimum(energy, service, clause):
    assert energy(service, "available", clause, THERMAL | {"stop_time_min": 5}, nf_mw=49) == 0


def test_a_thermal_unit_exactly_at_its_minimum_has_tertiary(energy):
    assert energy("fast up", "available", "8.3.1", THERMAL, nf_mw=50) == 2 * 15


@pytest.mark.parametrize("stop", [15, 16, ""])
def test_a_stopped_engine_counts_however_long_it_takes_to_stop(energy, stop):
    engine = {"technology": "engine", "stop_time_min": stop}
    assert energy("fast up", "available", "8.3.1", engine, nf_mw=0) == 2 * 15


@pytest.mark.parametrize(("greatest", "expected"), [("", 40 - 30), (-34, 34 - 30), (-45, 45 - 30)])
def test_a_consumer_may_declare_its_greatest_consumption(energy, greatest, expected):
    load = {"kind": "consumer", "technology": "other", "qualified": "fast", "pmin_pe_mw": -40}
    load |= dict.fromkeys(("brs_max_mw", "brs_min_mw", "pmin_rs_mw"), "")
    declared = {"available_mw": 0, "nf_mw": -30, "available_consumption_mw": greatest}
    assert energy("fast down", "available", "8.3.4", load, **declared) == expected


@pytest.mark.parametrize(
    ("service", "clause", "stop", "expected"),
    [
        ("fast down", "8.3.4", 15, 250 - 0 - 20),
        ("fast down", "8.3.4", 16, 250 - 50 - 20),
        ("fast down", "8.3.4", "", 250 - 50 - 20),
        ("slow down", "8.4.4", 30, 250 - 0 - 20 - 180),
        ("slow down", "8.4.4", 31, 250 - 50 - 20 - 180),
    ],
)
def test_pmin_pe_is_zero_for_a_generator_that_stops_in_time(
    energy, service, clause, stop, expected
):
    assert energy(service, "available", clause, QUICK | {"stop_time_min": stop}) == expected


@pytest.mark.parametrize(
    ("service", "clause", "expected"),
    [("fast up", "8.3.3", 160 - 120 - 20), ("slow up", "8.4.3", 160 - 120 - 20 - 20)],
)
def test_on_one_boiler_no_other_is_started(energy, service, clause, expected):
    assert energy(service, "available", clause, BOILERS, nf_mw=120) == expected


def test_on_one_boiler_a_lower_dd_still_binds(energy):
    found = energy("fast up", "available", "8.3.1", BOILERS, nf_mw=120, available_mw=150)
    assert found == 150 - 120 - 20


@pytest.mark.parametrize("stop", [5, 120])
@pytest.mark.parametrize(
    ("service", "clause", "expected"),
    [("fast down", "8.3.6", 250 - 190 - 20), ("slow down", "8.4.6", 250 - 190 - 20 - 40)],
)
def test_on_two_boilers_none_is_stopped(energy, stop, service, clause, expected):
    assert energy(service, "available", clause, BOILERS | {"stop_time_min": stop}) == expected


@pytest.mark.parametrize(
    ("service", "clause", "expected"),
    [("fast up", "8.3.1", -10 - -60 - 20), ("fast down", "8.3.4", -60 - -100 - 20)],
)
def test_a_consumer_goes_up_by_consuming_less(energy, service, clause, expected):
    unit = CONSUMER | QUICK | {"stop_time_min": 1}
    assert energy(service, "available", clause, unit, available_mw=-10, nf_mw=-60) == expected


def test_storage_may_cross_from_charging_to_generating(energy):
    found = energy("fast up", "available", "8.3.1", STORAGE | QUICK, available_mw=40, nf_mw=-30)
    assert found == 40 - -30 - 20


def test_a_unit_notified_above_its_availability_gains_no_headroom(energy):
    assert energy("fast up", "available", "8.3.1", nf_mw=450) == 0


def test_a_product_without_qualification_is_zero(energy):
    assert energy("fast up", "available", "8.3.7", {"qualified": "secondary slow"}) == 0


def test_a_product_without_qualification_leaves_its_room_to_the_next(energy):
    assert energy("slow up", "available", "8.4.1", {"qualified": "slow"}, nf_mw=365) == 400 - 365


@pytest.mark.parametrize(
    ("figure", "clause", "unit", "declared", "expected"),
    [
        ("available", "8.5.1", THERMAL, {"nf_mw": 0}, 400),
        ("offered", "8.5.2", THERMAL, {"nf_mw": 0}, 400),
        ("offered", "8.5.2", BOILERS, {"nf_mw": 100, "offer_up_mw": 90}, 90 - 20 - 30 - 10),
        ("available", "8.5.3", BOILERS, {"nf_mw": 189}, 400 - 160),
        ("available", "8.5.3", BOILERS, {"nf_mw": 190}, 0),
        ("available", "8.5.3", THERMAL, {"nf_mw": 100}, 0),
        ("available", "8.5.3", THERMAL, {"nf_mw": 0, "available_mw": 0}, 0),
        ("available", "8.5.1", {"technology": "engine"}, {"nf_mw": 0}, 0),
    ],
)
def test_8_5_1_to_8_5_3_starts(energy, figure, clause, unit, declared, expected):
    assert energy("start_stop up", figure, clause, unit, **declared) == expected


@pytest.mark.parametrize(
    ("figure", "clause", "unit", "declared", "expected"),
    [
        ("available", "8.5.4", THERMAL, {}, 250 - 20 - 45 - 90),
        ("offered", "8.5.5", THERMAL, {"offer_up_mw": 8}, 250 - 8 - 45 - 90),
        ("offered", "8.5.5", THERMAL, {"offer_down_mw": 170}, 170 - 20 - 45 - 90),
        ("available", "8.5.6", THERMAL, {"available_mw": 0}, 0),
        ("available", "8.5.4", {}, {}, 0),
    ],
)
def test_8_5_4_to_8_5_6_stops(energy, figure, clause, unit, declared, expected):
    assert energy("start_stop down", figure, clause, unit, **declared) == expected


def test_status_and_failed_play_no_part(tmp_path):
    assert available(tmp_path, status="withdrawn", failed="fast") == available(tmp_path)
