"""A figure in doubt says so wherever it is shown, with the likely cause."""

import os

import pytest

from agc.web.pages.attention import Attention
from agc.web.pages.cells import Cell, read_cells
from agc.web.pages.current import CurrentInterval
from realtime.results.doubts import DOUBTS
from tests.support.cli import agc, csv_rows
from tests.support.rows import T0, planned, sample, signal_file, steady
from tests.support.scraping import ScrapedBench

# A frozen signal takes an hour to show, and has tests of its own.
AT_ONCE = [flag for flag in DOUBTS if flag != "signal_frozen"]
UNITS = dict(zip(AT_ONCE, ("FRACTION", "KW", "TWO", "UTR", "PLAN"), strict=True))
EXPECTED = {(unit, flag) for flag, unit in UNITS.items()}


@pytest.fixture(scope="module")
def doubted(tmp_path_factory):
    """The bench, and what its metrics and page said while the interval was open."""
    bench = ScrapedBench(tmp_path_factory.mktemp("doubts"), T0 + 880_000)
    bench.send_schedule(*(planned(unit, intervals=3) for unit in [*UNITS.values(), "SOUND"]))
    bench.send_schedule(planned("PLAN", up=40, down=40) | {"issued": T0})
    bench.send(sample(0, unit="UTR", in_regulation=False, quality="bad"))
    bench.send(
        steady(0.6, unit="FRACTION")
        + steady(None, unit="KW", setpoint_mw=95_000)
        + steady(60, unit="TWO")
        + steady(30, 1, unit="TWO")
        + steady(60, 1, unit="UTR", in_regulation=None)
        + steady(60, unit="PLAN")
        + steady(60, unit="SOUND")
    )
    bench.at(890)
    current = CurrentInterval(bench.pipeline.closer.snapshot, {}, bench.config)
    page = current.page("", 1, Attention())[1]
    while_open = bench.findings(), {unit.name: [p.title for p in unit.problems] for unit in page}
    bench.close(8)
    return bench, *while_open


def test_the_open_interval_shows_them_in_metrics_and_on_the_page(doubted):
    _, findings, problems = doubted
    assert findings == EXPECTED
    assert problems == {"SOUND": [], **{unit: [DOUBTS[flag].title] for unit, flag in EXPECTED}}


def test_the_grid_marks_them(doubted):
    units, cells, _ = read_cells(doubted[0].files.current(T0))
    marked = {u for u, cell in zip(units.to_pylist(), cells, strict=True) if cell == Cell.doubtful}
    assert marked == set(UNITS.values())


def test_gaps_and_the_report_name_each_with_its_cause(doubted):
    bench = doubted[0]
    gaps = bench.agc("gaps", "--to", "2026-03-02T12:15")
    assert {(row["unit"], row["problem"].split()[-1]) for row in csv_rows(gaps.stdout)} == EXPECTED
    for said in (gaps.stderr, bench.agc("report", "--day", "2026-03-02").stderr):
        for flag, unit in UNITS.items():
            assert f"of {unit}, flagged {flag}. {DOUBTS[flag].cause}" in said


@pytest.mark.parametrize("flag", AT_ONCE)
def test_explain_begins_with_it(doubted, flag):
    said = " ".join(doubted[0].agc("explain", UNITS[flag], "2026-03-02T12:00").stdout.split())
    assert f"MAY BE WRONG: {DOUBTS[flag].cause}" in said.partition("Figures")[0]
    assert "Agrees" in said
    assert "PROGRAM FAULT" not in said


def test_a_result_in_doubt_is_a_finding_for_a_day_after_it_was_written(doubted):
    bench = doubted[0]
    assert bench.findings() >= EXPECTED
    for path in bench.data.glob("intervals/*/*.csv"):
        os.utime(path, (0, 0))
    os.utime(path.parent)
    assert not bench.findings() & EXPECTED


def test_a_file_with_one_unit_in_fractions_beside_others(bench, tmp_path):
    signals = signal_file(tmp_path / "signals.csv", steady(0.6) + steady(60, unit="U2"))
    plan = bench.put_schedule_file("plan.csv", planned("U1"), planned("U2"))
    offline = agc("integrate", signals, "--schedule", plan)
    assert [row["flags"] for row in csv_rows(offline.stdout)] == ["n_as_fraction", ""]
    for said in (offline.stderr, bench.agc("import", signals, "--source", "ems").stderr):
        assert "May be wrong: 1 result of U1, flagged n_as_fraction" in said
