"""Whatever the signal, what is shown adds up to what is in the file."""

import random
import re
from fractions import Fraction
from itertools import pairwise

import pytest

from realtime.kernel.rules import Rules
from settlement.explain.arithmetic import arithmetic
from settlement.explain.chart import chart_of
from settlement.explain.listing import HEADER, listing
from tests.settlement.explain.asking import explained
from tests.support.bench import Bench
from tests.support.rows import T0, planned, sample

UNITS = [f"U{number}" for number in range(30)]
HALF_A_MILLIONTH = Fraction(1, 2_000_000)


def rough_signal(unit, chance):
    """With gaps, repeats, conflicts, bad rows, states of their own, and both kinds of value."""
    setpoint_share, second = chance.choice([0, 0, 1, 0.5]), -20
    lowest_mw = chance.choice([60, 100])
    while (second := second + chance.choice([0, 0.137, 4, 4, 4, 4, 9, 25])) < 900:
        fields = chance.choice([{}] * 5 + [{"in_regulation": chance.random() < 0.7}])
        if chance.random() < 0.05:
            yield sample(second, unit=unit, in_regulation=chance.random() < 0.7)
        elif chance.random() < setpoint_share:
            setpoint_mw = round(chance.uniform(lowest_mw, 170), 3)
            yield sample(second, unit=unit, setpoint_mw=setpoint_mw, **fields)
        else:
            quality = chance.choice(["good"] * 20 + ["bad"])
            yield sample(second, round(chance.uniform(-4, 104), 4), unit, quality=quality, **fields)


def explain_rough_fleet(folder, method):
    bench, chance = Bench(folder, rules=Rules(method=method)), random.Random(1)
    reserves = (5, 12.345678, 40)
    bench.send_schedule(
        *(
            planned(unit, dispatch=-2.5, up=chance.choice(reserves), down=chance.choice(reserves))
            for unit in UNITS
        )
    )
    bench.feed([row for unit in UNITS for row in rough_signal(unit, chance)])
    bench.close()
    with bench.store:
        return [explained(bench, unit) for unit in UNITS]


@pytest.fixture(scope="module")
def by_time(tmp_path_factory):
    return explain_rough_fleet(tmp_path_factory.mktemp("time"), "time")


@pytest.fixture(scope="module")
def either(by_time, tmp_path_factory):
    return by_time + explain_rough_fleet(tmp_path_factory.mktemp("mean"), "mean")


@pytest.fixture
def uncapped(by_time):
    chosen = [found for found in by_time if "capped" not in found.current.row["flags"]]
    assert 0 < len(chosen) < len(by_time)
    return chosen


def worked_out(written):
    """A line's numbers and operators, put through a calculator."""
    bare = re.sub(r" (MWh|MW x s|% x s|MW|%|s/h|values?|h|s)|\.\.\.", "", written).replace("x", "*")
    assert re.fullmatch(r"[-+*/(). \d]+", bare), written
    return eval(re.sub(r"[\d.]+", r"Fraction('\g<0>')", bare), {"Fraction": Fraction})


def test_one_unit_alone_recomputes_to_its_row_in_the_fleets_file(either):
    labels = {str(notice.label) for found in either for notice in found.notices}
    assert labels - {"May be wrong"} == {"Agrees"}


def test_every_line_of_arithmetic_is_true(either):
    lines = [
        str(line.text) for f in either for line in arithmetic(f.calculation, f.calculation.row)
    ]
    sums = [
        text.split(" = ")[-2:] for text in lines if text.startswith(("ERS", "Pp", "NFa", "BRS"))
    ]
    errors = [abs(worked_out(left) - worked_out(right)) for left, right in sums]
    # Pp's terms are shown to nine decimals.
    assert max(errors) <= HALF_A_MILLIONTH + Fraction(8, 10**9)


def test_the_values_said_to_count_are_the_files_samples(either):
    counted = [sum(s.counts for s in found.calculation.samples["ems"]) for found in either]
    assert counted == [int(found.current.row["samples"]) for found in either]


def test_the_gaps_are_what_coverage_lacks(either):
    for found in either:
        gap_ms = sum(end - start for start, end in found.calculation.gaps)
        coverage_pct = Fraction(found.current.row["coverage_pct"])
        assert abs(100 - Fraction(gap_ms, 9000) - coverage_pct) <= Fraction(1, 2000)


@pytest.mark.parametrize(("column", "sign"), [("ersc_mwh", 1), ("ersr_mwh", -1)])
def test_the_listed_rows_add_up_to_the_energy(uncapped, column, sign):
    for found in uncapped:
        rows = [dict(zip(HEADER, cells, strict=True)) for cells in listing(found.calculation, T0)]
        total_mws = sum(
            max(sign * Fraction(row["deviation_mw"]), 0) * Fraction(row["regulating_s"])
            for row in rows
            if row["held_s"]
        )
        assert abs(total_mws / 3600 - Fraction(found.current.row[column])) <= HALF_A_MILLIONTH


@pytest.mark.parametrize(("column", "up"), [("ersc_mwh", True), ("ersr_mwh", False)])
def test_the_shaded_area_is_the_energy(uncapped, column, up):
    for found in uncapped:
        chart = chart_of(found)
        edges = (edge for corners in chart.areas(up=up) for edge in pairwise(corners))
        area = sum((b[0] - a[0]) * abs((a[1] + b[1]) / 2 - chart.base) for a, b in edges)
        assert area / 3_600_000 == pytest.approx(float(found.current.row[column]), abs=1e-6)
