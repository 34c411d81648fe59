"""What must hold for any Romanian portfolio."""

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reserves.portfolio import HOUR, contract, realised

PRODUCTS, WAYS = ("secondary", "fast", "slow"), ("up", "down")
_mw = st.integers(0, 60)


@st.composite
def units(draw):
    kind = draw(st.sampled_from(["generator", "generator", "consumer", "storage"]))
    floor, size = {"generator": draw(_mw), "consumer": -120, "storage": -60}[kind], 120
    technologies = ["hydro", "thermal", "engine"] if kind == "generator" else ["other"]
    unit = {
        "kind": kind,
        "technology": draw(st.sampled_from(technologies)),
        "qualified": " ".join(draw(st.sets(st.sampled_from(PRODUCTS), min_size=1))),
        "pmin_pe_mw": floor,
        "pmin_rs_mw": floor + draw(st.integers(0, 10)),
        "ramp_up_mw_min": draw(st.sampled_from([0.5, 1, 20])),
        "ramp_down_mw_min": draw(st.sampled_from([0.5, 1, 20])),
        "stop_time_min": draw(st.sampled_from([5, 20, 120])),
    }
    declared = {
        "available_mw": floor + size - draw(st.sampled_from([0, 0, 30])),
        "nf_mw": draw(st.integers(floor, floor + size) | st.just(0)),
        "offer_up_mw": draw(_mw),
        "offer_down_mw": draw(_mw),
    }
    return unit, declared


portfolios = st.lists(units(), min_size=1, max_size=3)
sales = st.lists(_mw, min_size=6, max_size=6)


def realised_mw(folder, portfolio, sold):
    services = [(product, way) for product in PRODUCTS for way in WAYS]
    contracts = [contract(*service, mw) for service, mw in zip(services, sold, strict=True)]
    hour = {"start": HOUR, "end": "2026-03-02T11:00:00Z"}
    declared = [d | hour | {"unit": f"U{n}"} for n, (_, d) in enumerate(portfolio)]
    limits = [unit | {"unit": f"U{n}"} for n, (unit, _) in enumerate(portfolio)]
    rows = realised(folder, "ro", contracts, declared, limits)
    return {(row["product"], row["direction"]): row["realised_mw"] for row in rows}


def physical_mw(unit, declared, way, minutes):
    stops = unit["kind"] == "generator" and unit["stop_time_min"] <= minutes
    room = declared["nf_mw"] - (0 if stops else unit["pmin_pe_mw"])
    room = declared["available_mw"] - declared["nf_mw"] if way == "up" else room
    return max(0, min(room, declared[f"offer_{way}_mw"], unit[f"ramp_{way}_mw_min"] * minutes))


@settings(max_examples=60, deadline=None)
@given(portfolios, sales)
def test_no_tertiary_reserve_passes_what_headroom_offers_and_ramps_allow(
    tmp_path_factory, portfolio, sold
):
    found = realised_mw(tmp_path_factory.mktemp("case"), portfolio, sold)
    for way in WAYS:
        for product, minutes in (("fast", 15), ("slow", 30)):
            able = [pair for pair in portfolio if product in pair[0]["qualified"]]
            assert found[product, way] <= sum(physical_mw(*pair, way, minutes) for pair in able)
        offered = sum(declared[f"offer_{way}_mw"] for _, declared in portfolio)
        assert sum(found[product, way] for product in PRODUCTS) <= offered


@settings(max_examples=60, deadline=None)
@given(portfolios, units(), sales)
def test_adding_a_sound_unit_lowers_nothing(tmp_path_factory, portfolio, added, sold):
    folder = tmp_path_factory.mktemp("case")
    before, after = (realised_mw(folder, p, sold) for p in (portfolio, [*portfolio, added]))
    assert {service for service in before if after[service] < before[service]} == set()
