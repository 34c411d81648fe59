"""TEL-11.05, clause by clause.

Unless a test says otherwise, the unit offers secondary 20, fast 30 up and 45 down, and slow 60 up
and 90 down (see test_available.py).
"""

import pytest

from agc.api.reserves import realised_reserves
from connectors.words import InputError
from tests.reserves.portfolio import QUARTERS, column, contract, input_files, realised, whole_hour

CLAUSES = {"secondary": "8.2.2", "fast": "8.3.3", "slow": "8.4.3"}


@pytest.fixture
def realised_mw(tmp_path):
    def find(*contracts, declarations=None, units=({},)):
        return column(realised(tmp_path, "ro", contracts, declarations, units), "realised_mw")

    return find


@pytest.fixture
def counted(tmp_path):
    """What the one unit counts for in the first interval, and why."""

    def find(product, unit=None, **declared):
        contracts = [contract(product, "up", 999)]
        row = realised(
            tmp_path, "ro", contracts, whole_hour(**declared), [unit or {}], view="units"
        )[0]
        return row["counted_mw"], row["reason"]

    return find


def test_8_1_2_each_interval_is_capped_then_weighs_a_quarter(realised_mw):
    offers = zip(QUARTERS, (20, 20, 9, 0), strict=True)
    declarations = [{"start": start, "offer_up_mw": offer} for start, offer in offers]
    found = realised_mw(contract("secondary", "up", 12), declarations=declarations)
    assert found == [(12 + 12 + 9 + 0) * 0.25]


def test_the_shortfall_is_contracted_less_realised(tmp_path):
    rows = realised(tmp_path, "ro", [contract("secondary", "up", 26.5)])
    assert column(rows, "shortfall_mw") == [26.5 - 20]


def test_a_half_watt_rounds_up_and_the_columns_still_add_up(tmp_path):
    declarations = whole_hour()[:2]
    (row,) = realised(tmp_path, "ro", [contract("secondary", "up", 0.000101)], declarations)
    assert (row["realised_mw"], row["shortfall_mw"]) == (0.000051, 0.000050)


def test_8_2_1_sums_only_the_participants_own_units(realised_mw):
    units = [{}, {"unit": "U2", "brs_max_mw": 30}, {"unit": "U3", "participant": "BETA"}]
    declarations = [row for name in ("U1", "U2", "U3") for row in whole_hour(unit=name)]
    found = realised_mw(contract("secondary", "up", 99), declarations=declarations, units=units)
    assert found == [20 + 15]


def test_8_2_1_a_lost_unit_is_deducted_before_the_cap(realised_mw):
    declarations = whole_hour() + whole_hour(unit="U2", status="unavailable")
    units = [{}, {"unit": "U2"}]
    found = realised_mw(contract("secondary", "up", 18), declarations=declarations, units=units)
    assert found == [min(20 + 20 - 20, 18)]


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        ({"nf_mw": 0}, "NF is 0"),
        ({"nf_mw": 396}, "DD - NF or the upward offer is below BRSmin/2"),
        ({"offer_up_mw": 4}, "DD - NF or the upward offer is below BRSmin/2"),
        ({"nf_mw": 64}, "NF - PminRS or the downward offer is below BRSmin/2"),
        ({"offer_down_mw": 4}, "NF - PminRS or the downward offer is below BRSmin/2"),
    ],
)
def test_8_2_2_secondary_needs_room_both_ways(counted, declared, cause):
    assert counted("secondary", **declared) == (0, f"{cause} (TEL-11.05 8.2.2)")


def test_8_2_2_exactly_the_least_half_band_is_room_enough(counted):
    assert counted("secondary", nf_mw=65)[0] == 65 - 60 + 10 / 2


def test_8_2_3_secondary_needs_nf_at_pmin_rs(counted):
    assert counted("secondary", nf_mw=59) == (0, "NF is below PminRS (TEL-11.05 8.2.2 and 8.2.3)")


@pytest.mark.parametrize(
    ("declared", "expected"), [({"nf_mw": 392}, 8), ({"offer_down_mw": 11}, 11)]
)
def test_8_2_4_secondary_is_the_lesser_of_available_and_offered(counted, declared, expected):
    assert counted("secondary", **declared)[0] == expected


def test_8_2_6_the_half_band_is_the_same_both_ways(realised_mw):
    contracts = [contract("secondary", way, 99) for way in ("up", "down")]
    assert realised_mw(*contracts, declarations=whole_hour(offer_up_mw=7)) == [7, 7]


@pytest.mark.parametrize("product", CLAUSES)
@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        ({"status": "withdrawn"}, "withdrawn from service"),
        ({"status": "unavailable"}, "unavailable"),
        ({"failed": "secondary fast slow"}, "recorded as failed"),
    ],
)
def test_a_unit_that_is_out_or_failed_counts_for_nothing(counted, product, declared, cause):
    assert counted(product, **declared) == (0, f"{cause} (TEL-11.05 {CLAUSES[product]})")


def test_failing_one_product_leaves_the_others(counted):
    assert counted("slow", failed="fast")[0] == 2 * 30


def test_a_unit_not_qualified_brings_none_of_its_faster_offers(counted):
    assert counted("slow", {"qualified": "secondary fast"}) == (
        0,
        "not qualified (TEL-11.05 8.4.1)",
    )


@pytest.mark.parametrize("way", ["up", "down"])
@pytest.mark.parametrize(("sold", "secondary"), [(12, 12), (35, 20)])
def test_8_3_1_and_8_3_2_fast_is_less_the_realised_secondary(realised_mw, way, sold, secondary):
    contracts = contract("secondary", way, sold), contract("fast", way, 99)
    found = realised_mw(*contracts, declarations=whole_hour(offer_up_mw=28, offer_down_mw=28))
    assert found == [secondary, 28 - secondary]


@pytest.mark.parametrize(("offer", "fast"), [(500, 30), (50, 30), (41, 30 - (20 - 11))])
def test_secondary_is_laid_first_on_room_that_the_ramp_cannot_reach(realised_mw, offer, fast):
    contracts = contract("secondary", "up", 20), contract("fast", "up", 99)
    assert realised_mw(*contracts, declarations=whole_hour(offer_up_mw=offer)) == [20, fast]


def test_8_3_1_a_provider_that_offers_all_it_sold_is_not_short(realised_mw):
    assert realised_mw(contract("secondary", "up", 20), contract("fast", "up", 30)) == [20, 30]


@pytest.mark.parametrize("product", ["fast", "slow"])
def test_8_3_3_and_8_4_3_a_thermal_unit_needs_nf(counted, product):
    found = counted(product, {"technology": "thermal", "pmin_pe_mw": 0}, nf_mw=0)
    assert found == (0, f"NF is 0 (TEL-11.05 {CLAUSES[product]})")


@pytest.mark.parametrize("technology", ["hydro", "engine"])
def test_8_3_3_hydro_and_engines_count_from_standstill(counted, technology):
    assert counted("fast", {"technology": technology, "stop_time_min": 5}, nf_mw=0)[0] == 2 * 15


@pytest.mark.parametrize(
    ("unit", "offer", "expected"), [("U1", 45, 25), ("U1", 44, 0), ("", 44, 44 - 20)]
)
def test_8_3_3_the_offer_must_cover_contracts_that_name_the_unit(
    realised_mw, unit, offer, expected
):
    contracts = contract("secondary", "up", 20, unit=unit), contract("fast", "up", 25, unit=unit)
    assert realised_mw(*contracts, declarations=whole_hour(offer_up_mw=offer)) == [20, expected]


@pytest.mark.parametrize(("offer", "expected"), [(20 + 25 + 10, 10), (54, 0)])
def test_8_4_3_the_offer_must_cover_all_three_contracts(realised_mw, offer, expected):
    sold = {"secondary": 20, "fast": 25, "slow": 10}
    contracts = [contract(product, "down", mw, unit="U1") for product, mw in sold.items()]
    found = realised_mw(*contracts, declarations=whole_hour(offer_down_mw=offer))
    assert found == [20, 25, expected]


def test_an_offer_too_small_upward_leaves_the_downward_reserve(realised_mw):
    contracts = [contract("slow", way, 40, unit="U1") for way in ("up", "down")]
    assert realised_mw(*contracts, declarations=whole_hour(offer_up_mw=39)) == [0, 40]


@pytest.mark.parametrize(("way", "offered"), [("up", 20 + 30 + 60), ("down", 20 + 45 + 90)])
def test_8_4_1_and_8_4_2_slow_is_less_the_contracted_faster_reserves(realised_mw, way, offered):
    sold = {"secondary": 35, "fast": 70, "slow": 99}
    found = realised_mw(*(contract(product, way, mw) for product, mw in sold.items()))
    assert found[2] == offered - 35 - 70


def test_8_4_1_never_goes_below_zero(realised_mw):
    assert realised_mw(contract("fast", "up", 200), contract("slow", "up", 10))[1] == 0


def test_the_interval_view_shows_the_deduction(tmp_path):
    contracts = [contract("secondary", "up", 12), contract("fast", "up", 40)]
    row = realised(tmp_path, "ro", contracts, whole_hour(offer_up_mw=35), view="intervals")[1]
    names = ("counted_mw", "deducted_mw", "realised_mw", "shortfall_mw")
    assert [row[name] for name in names] == [30, 12 - (35 - 30), 23, 40 - 23]


def test_a_missing_declaration_contributes_nothing_and_is_counted(tmp_path):
    (row,) = realised(tmp_path, "ro", [contract("secondary", "up", 20)], whole_hour()[:3])
    assert (row["realised_mw"], row["missing_declarations"]) == (3 * 20 * 0.25, 1)


def test_a_missing_declaration_has_an_empty_offer_not_a_zero(tmp_path):
    contracts = [contract("secondary", "up", 20)]
    row = realised(tmp_path, "ro", contracts, whole_hour()[:3], view="units")[3]
    assert (row["offered_mw"], row["reason"]) == (None, "no declaration (TEL-11.05 8.2.2)")


def test_a_missing_declaration_is_reported(tmp_path):
    files = input_files(tmp_path, "ro", [contract("secondary", "up", 20)], whole_hour()[:3])
    with pytest.warns(UserWarning, match=r"nothing: 1 \(first: U1 at 2026-03-02T10:45:00Z\)"):
        realised_reserves(*files, rules="ro")


def test_the_only_units_short_offer_counts_but_the_tso_may_count_0(tmp_path):
    contracts = [contract("secondary", "up", 20), contract("fast", "up", 25)]
    files = input_files(tmp_path, "ro", contracts, whole_hour(offer_up_mw=44))
    with pytest.warns(UserWarning, match="^24 MW·h .* the TSO may count 0"):
        reason = realised_reserves(*files, rules="ro")["reason"][1].as_py()
    assert "the TSO may count 0 (TEL-11.05 8.3.3)" in reason
    rows = realised(tmp_path, "ro", contracts, whole_hour(offer_up_mw=44), [{}, {"unit": "U2"}])
    assert "may count 0" not in rows[1]["reason"]


@pytest.mark.parametrize(
    "declared",
    [
        {"nf_mw": 332, "dispatch_mw": 60},
        {"nf_mw": None, "nfa_mw": 392},
        {"nf_mw": 100, "nfa_mw": 392},
        {"nf_mw": 400, "dispatch_mw": -8, "nfa_mw": 392},
    ],
)
def test_the_notification_is_the_approved_one(counted, declared):
    assert counted("fast", **declared)[0] == 400 - 392


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        ({"dispatch_mw": ""}, "Write 0 where there was no dispatch"),
        ({"dispatch_mw": 60, "nfa_mw": 250}, r"not nf_mw \+ dispatch_mw"),
        ({"Dispozitie": 60}, "dispatch"),
        ({"nf_mw": None}, "nf_mw or nfa_mw"),
        ({"nf_mw": None, "nfa_mw": ""}, "nfa_mw.*empty"),
    ],
)
def test_a_notification_that_is_in_doubt_is_refused(counted, declared, cause):
    with pytest.raises(InputError, match=cause):
        counted("fast", **declared)
