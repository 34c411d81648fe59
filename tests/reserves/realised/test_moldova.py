"""PO-06/54:2025, clause by clause.

Unless a test says otherwise: NF 50, every range 20 to 80, DDp 100, and offers both ways of
aFRR 4, mFRR 6 and RR 8; FCR 2.
"""

import math

import pytest

from agc.api.reserves import realised_reserves
from connectors.words import InputError
from tests.reserves.portfolio import (
    QUARTERS,
    column,
    contract,
    flags,
    input_files,
    realised,
    whole_hour,
    write_csv,
)
from tests.support.cli import agc, csv_rows

# Section, the product's own offer, and that offer with the faster ones.
PRODUCTS = {"afrr": ("5.1", 4, 4), "mfrr": ("5.2", 6, 4 + 6), "rr": ("5.3", 8, 4 + 6 + 8)}
each_product = pytest.mark.parametrize("product", PRODUCTS)
each_way = pytest.mark.parametrize("way", ["up", "down"])
FCR = [contract("fcr", "both", 2)]


@pytest.fixture
def counted(tmp_path):
    """What the one unit counts for in the first interval, and the clause that its reason cites."""

    def find(product, way, unit=None, **declared):
        contracts = [contract(product, way, 99)]
        row = realised(
            tmp_path, "md", contracts, whole_hour(**declared), [unit or {}], view="units"
        )[0]
        return row["counted_mw"], row["reason"].partition("PO-06/54 ")[2][:-1]

    return find


@each_product
@each_way
def test_a_feasible_offer_counts_whole(counted, product, way):
    assert counted(product, way) == (PRODUCTS[product][1], "")


@each_product
@each_way
@pytest.mark.parametrize("declared", [{"status": "unavailable"}, {"failed": "afrr mfrr rr"}])
def test_rule_1_an_unavailable_or_failed_unit_counts_for_nothing(counted, product, way, declared):
    assert counted(product, way, **declared) == (0, f"{PRODUCTS[product][0]}.2(1)")


@each_product
@pytest.mark.parametrize(("way", "nf"), [("up", 19.9), ("down", 80.1)])
def test_rule_2_nf_outside_the_range_loses_even_the_way_back_in(counted, product, way, nf):
    assert counted(product, way, nf_mw=nf) == (0, f"{PRODUCTS[product][0]}.2(2)")


@each_product
@pytest.mark.parametrize(("way", "nf"), [("up", 20), ("down", 80)])
def test_rule_2_the_ends_of_the_range_are_inside_it(counted, product, way, nf):
    assert counted(product, way, nf_mw=nf) == (PRODUCTS[product][1], "")


@each_product
@pytest.mark.parametrize(("ddp", "ceiling"), [(100, 80), (70, 70)])
def test_rule_3_the_stack_may_reach_the_lower_of_pmax_and_ddp(counted, product, ddp, ceiling):
    section, offer, stack = PRODUCTS[product]
    found = [
        counted(product, "up", nf_mw=ceiling - stack + over, available_mw=ddp) for over in (0, 0.1)
    ]
    assert found == [(offer, ""), (0, f"{section}.2(3)")]


@each_product
@pytest.mark.parametrize(("ddc", "floor"), [(-100, -40), (-30, -30)])
def test_rule_4_the_stack_may_reach_the_higher_of_pmin_and_ddc(counted, product, ddc, floor):
    section, offer, stack = PRODUCTS[product]
    storage = {f"pmin_{name}_mw": -40 for name in PRODUCTS}
    found = [
        counted(product, "down", storage, nf_mw=floor + stack - under, available_consumption_mw=ddc)
        for under in (0, 0.1)
    ]
    assert found == [(offer, ""), (0, f"{section}.2(4)")]


def test_rule_3_is_exact_where_floats_are_not(counted):
    # In floats, 20.1 + 0.1 is above 20.2.
    assert counted("afrr", "up", nf_mw=20.1, afrr_up_mw=0.1, available_mw=20.2) == (0.1, "")


def test_a_faster_offer_takes_its_room_even_if_that_reserve_does_not_exist(counted):
    assert counted("mfrr", "up", nf_mw=80 - 6, failed="afrr") == (0, "5.2.2(3)")


def test_each_product_has_its_own_range(counted):
    narrow = {"pmax_mfrr_mw": 49}
    assert [counted(product, "up", narrow)[0] for product in PRODUCTS] == [4, 0, 8]


@each_product
def test_the_portfolio_is_summed_capped_per_interval_and_weighed_by_a_quarter(tmp_path, product):
    offer = PRODUCTS[product][1]
    declarations = whole_hour() + whole_hour(unit="U2")[:1]
    contracts = [contract(product, "up", offer + 1)]
    rows = realised(tmp_path, "md", contracts, declarations, [{}, {"unit": "U2"}])
    assert column(rows, "realised_mw") == [(min(2 * offer, offer + 1) + 3 * offer) * 0.25]


@pytest.mark.parametrize(
    ("unit", "declared", "expected"),
    [
        ({}, {}, (2, "")),
        ({}, {"fcr_active": "false"}, (0, "5.4.1")),
        ({}, {"fcr_active": ""}, (0, "5.4.2")),
        ({}, {"fcr_active": None}, (0, "5.4.2")),
        ({}, {"status": "unavailable"}, (0, "5.4.3")),
        ({}, {"failed": "fcr"}, (0, "5.4.3")),
        ({"qualified": "afrr"}, {}, (0, "5.4.3")),
    ],
)
def test_5_4_fcr_counts_only_where_it_is_known_to_have_run(counted, unit, declared, expected):
    assert counted("fcr", "both", unit, **declared) == expected


def test_5_4_3_fcr_is_capped_and_the_uncapped_sum_is_shown(tmp_path):
    (row,) = realised(tmp_path, "md", FCR, whole_hour(fcr_mw=5)[:3])
    assert (row["realised_mw"], row["uncapped_mw"]) == (3 * 2 * 0.25, 3 * 5 * 0.25)


def recording(path, working_quarters, sign=1, afrr_mw=0):
    """A unit that gives 2 MW for 200 mHz in those quarters of the hour, and is idle in the rest."""
    rows = []
    for second in range(0, 3600, 2):
        deviation_hz = 0.025 * math.sin(second / 19) + 0.015 * math.sin(second / 47)
        response_mw = -2 * deviation_hz / 0.2 if second // 900 in working_quarters else 0
        response_mw += afrr_mw * math.sin(second / 23)
        rows.append(
            {
                "time": f"2026-03-02T10:{second // 60:02}:{second % 60:02}Z",
                "frequency_hz": f"{50 + deviation_hz:.4f}",
                "power_mw": f"{50 + sign * response_mw + 0.002 * math.sin(second * 7.3):.4f}",
            }
        )
    return write_csv(path, rows)


def test_5_4_2_a_recording_fills_only_empty_states_interval_by_interval(tmp_path):
    # SCADA       empty    empty    false    true
    # recording   works    idle     works    idle
    states = zip(QUARTERS, ("", "", "false", "true"), strict=True)
    files = input_files(tmp_path, "md", FCR, [{"start": s, "fcr_active": a} for s, a in states])
    proof = f"U1={recording(tmp_path / 'u1.csv', {0, 2})}"
    done = agc("realised", "--rules", "md", *flags(files), "--fcr-recording", proof, "--detail")
    assert [(row["counted_mw"], row["reason"]) for row in csv_rows(done.stdout)] == [
        ("2.000000", "proven by the recording (PO-06/54 5.4.2)"),
        ("0.000000", "the recording does not prove operation (PO-06/54 5.4.2)"),
        ("0.000000", "SCADA shows FCR off (PO-06/54 5.4.1)"),
        ("2.000000", ""),
    ]


def test_5_4_2_the_evidence_names_the_recording_that_proves_each_interval(tmp_path):
    proofs = [
        ("U1", recording(tmp_path / f"{n}.csv", q)) for n, q in (("a", {0, 1}), ("b", {2, 3}))
    ]
    rows = realised(
        tmp_path, "md", FCR, whole_hour(fcr_active=""), fcr_recordings=proofs, view="units"
    )
    assert [row["evidence"].partition(":")[0] for row in rows] == ["a.csv"] * 2 + ["b.csv"] * 2


@pytest.mark.parametrize(("loads", "expected"), [((), 0), (["U1"], 2)])
def test_5_4_2_a_load_may_record_consumption_as_positive(tmp_path, loads, expected):
    proofs = [("U1", recording(tmp_path / "u1.csv", range(4), sign=-1))]
    declarations = whole_hour(fcr_active="")
    rows = realised(tmp_path, "md", FCR, declarations, fcr_recordings=proofs, fcr_loads=loads)
    assert column(rows, "realised_mw") == [expected]


def test_5_4_2_a_recording_does_not_bring_back_an_unavailable_unit(tmp_path):
    proofs = [("U1", recording(tmp_path / "u1.csv", range(4)))]
    declarations = whole_hour(fcr_active="", status="unavailable")
    assert realised(tmp_path, "md", FCR, declarations, fcr_recordings=proofs)[0]["realised_mw"] == 0


def test_a_recording_that_nothing_needs_is_reported(tmp_path):
    proofs = [("U1", recording(tmp_path / "u1.csv", range(4)))]
    with pytest.warns(UserWarning, match=r"u1\.csv is not used"):
        realised_reserves(*input_files(tmp_path, "md", FCR), rules="md", fcr_recordings=proofs)


def test_a_recording_of_an_unknown_unit_is_refused(tmp_path):
    with pytest.raises(InputError, match="unknown unit 'U9'"):
        realised(tmp_path, "md", FCR, fcr_recordings=[("U9", tmp_path / "u9.csv")])


@pytest.mark.parametrize(
    ("working", "afrr_mw", "expected"),
    [(range(4), 3, [0, 2, 0]), ((), 3, [0, 2, 0]), ((), 0, [0, 0, 2]), ({0}, 0, [0.5, 0, 1.5])],
)
def test_capacity_that_a_recording_cannot_decide_is_no_shortfall(
    tmp_path, working, afrr_mw, expected
):
    proofs = [("U1", recording(tmp_path / "u1.csv", working, afrr_mw=afrr_mw))]
    sold = [contract("fcr", "both", 2)]
    (row,) = realised(tmp_path, "md", sold, whole_hour(fcr_active=""), fcr_recordings=proofs)
    assert [row[f"{name}_mw"] for name in ("realised", "undecided", "shortfall")] == expected


def test_5_4_2_the_recording_is_due_on_the_next_working_day(tmp_path):
    friday = {"start": "2026-03-13T10:00:00Z", "end": "2026-03-13T11:00:00Z"}
    files = input_files(tmp_path, "md", [FCR[0] | friday], [friday | {"fcr_active": ""}])
    done = agc("realised", "--rules", "md", *flags(files), "--day-off", "2026-03-16")
    assert "(PO-06/54 5.4.2): 2026-03-13 → 2026-03-17" in done.stderr
