"""The Python API takes any kind of number, and its errors name its own parameters."""

from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import agc
from tests.support.cli import ROOT

SIGNALS, SCHEDULE = ROOT / "examples/energy/signals.csv", ROOT / "examples/energy/schedule.csv"
ROMANIA = ROOT / "examples/reserves/romania"
NUMBERS = [np.float64, np.float32, np.int64, np.uint8, np.array, Decimal, Fraction]


@pytest.mark.parametrize("kind", NUMBERS)
def test_any_kind_of_number_gives_what_a_float_does(kind):
    def table(number):
        options = agc.ReadOptions(scale={"nf_mw": number(2)}, offset={"n_pct": number(1)})
        limits = {"max_hold_s": number(2), "min_band_mw": number(10)}
        return agc.integrate(SIGNALS, SCHEDULE, **limits, options=options)

    assert table(kind).equals(table(float))
    assert table(kind)["coverage_pct"][0].as_py() == 50


def test_a_numpy_string_and_a_zone_object_are_taken():
    table = agc.integrate(SIGNALS, SCHEDULE, method=np.str_("mean"), timezone=ZoneInfo("UTC"))
    assert table.equals(agc.integrate(SIGNALS, SCHEDULE, method="mean", timezone="UTC"))


@pytest.mark.parametrize("name", ["max_hold_s", "min_band_mw"])
@pytest.mark.parametrize("wrong", ["10", None, True, -1, np.nan, 10**400, np.array([1, 2])])
def test_what_is_no_usable_number_is_refused_by_its_parameter(name, wrong):
    with pytest.raises(agc.InputError, match=f"^{name} must be"):
        agc.integrate(SIGNALS, SCHEDULE, **{name: wrong})


@pytest.mark.parametrize(
    "option", [{"date_order": "ymd"}, {"decimal": ";"}, {"scale": {"x": 0}}, {"offset": {"x": "1"}}]
)
def test_a_wrong_option_is_refused_by_its_name(option):
    with pytest.raises(agc.InputError, match=f"^{next(iter(option))} "):
        agc.ReadOptions(**option)


@pytest.mark.parametrize(
    ("content", "advice", "options"),
    [
        (
            "unit,time,Valoare\nU1,2026-03-02T10:00:00Z,60",
            'ReadOptions(columns={"n_pct": "HEADING"})',
            {"columns": {"n_pct": "Valoare"}},
        ),
        (
            "unit,time,n_pct\nU1,02/03/2026 12:00:00,60",
            'ReadOptions(date_order="dmy") or ReadOptions(date_order="mdy")',
            {"date_order": "dmy"},
        ),
        (
            "unit,time,n_pct\nU1,2026-03-02T10:00:00Z,0.2",
            'ReadOptions(scale={"n_pct": 50}, offset={"n_pct": 50})',
            {"scale": {"n_pct": 50}, "offset": {"n_pct": 50}},
        ),
        ("time,n_pct\n2026-03-02T10:00:00Z,60", "with ReadOptions.unit", {"unit": "U1"}),
    ],
)
def test_advice_is_in_python_and_works_when_followed(tmp_path, content, advice, options):
    (path := tmp_path / "signals--unit.csv").write_text(content)
    with pytest.raises(agc.InputError) as refusal:
        agc.integrate(path, SCHEDULE)
    assert (str(refusal.value).startswith(str(path)), advice in str(refusal.value)) == (True, True)
    assert (
        "U1"
        in agc.integrate(path, SCHEDULE, options=agc.ReadOptions(**options))["unit"].to_pylist()
    )


def test_the_reserve_functions_advise_in_python_too():
    files = SCHEDULE, ROMANIA / "declarations.csv"
    with pytest.raises(agc.InputError, match=r"ReadOptions\(columns="):
        agc.available_energy(*files)
    with pytest.raises(agc.InputError, match=r"ReadOptions\(columns="):
        agc.realised_reserves(*files, ROMANIA / "contracts.csv", rules="ro")
