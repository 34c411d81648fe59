from datetime import date

import pytest

from agc.web.pages.cells import SIGNS, Cell
from agc.web.pages.grid import Grids
from connectors.model.market_time import INTERVAL_MS
from realtime.results.files import ResultFiles
from tests.support.bench import Bench
from tests.support.rows import T0, at, planned, steady

DAY = date(2026, 3, 2)


def grid_of(bench, grids=None, containing="", page=1, day=DAY):
    closed_until_ms = bench.config.due_until(bench.now_ms)
    return (grids or Grids(bench.files)).grid(day, closed_until_ms, bench.now_ms, containing, page)


def at_noon(grid):
    return {row.unit: row.cells[48] for row in grid.rows}


@pytest.fixture
def mixed(bench):
    selected = ("whole", "=flagged", "partial", "silent")
    unselected = (planned(unit, up=0, down=0) for unit in ("resting", "uninvited"))
    bench.send_schedule(*map(planned, selected), *unselected)
    rows = [row for unit in ("whole", "stranger", "uninvited") for row in steady(60, unit=unit)]
    rows += steady(60, unit="=flagged", in_regulation=False) + steady(60, 0, 400, unit="partial")
    bench.feed(rows)
    bench.close()
    return bench


def test_each_cell_shows_its_rows_completeness(mixed):
    assert at_noon(grid_of(mixed)) == {
        "whole": Cell.complete,
        "=flagged": Cell.flagged,
        "partial": Cell.incomplete,
        "silent": Cell.no_data,
        "stranger": Cell.no_schedule,
        "resting": Cell.unselected,
        "uninvited": Cell.flagged,
    }


def test_units_with_gaps_come_first_and_then_those_with_flags(mixed):
    order = ["silent", "stranger", "partial", "=flagged", "uninvited", "resting", "whole"]
    assert [row.unit for row in grid_of(mixed).rows] == order


def test_the_filter_is_text_and_ignores_case(mixed):
    found = {text: list(at_noon(grid_of(mixed, containing=text))) for text in ("SIL", ".*")}
    assert found == {"SIL": ["silent"], ".*": []}


def test_a_page_past_the_last_shows_the_last(mixed):
    assert len(grid_of(mixed, page=9).rows) == 7


def test_no_two_cells_differ_by_colour_alone():
    assert len(set(SIGNS.values())) == len(SIGNS)


def test_only_intervals_after_the_first_result_can_be_missing(mixed):
    mixed.close(2)
    assert grid_of(mixed).shared[47:52] == [Cell.blank, None, Cell.no_file, Cell.open, Cell.blank]


def test_a_unit_that_joins_later_has_no_row_before(closed):
    closed.send(steady(60, 900, 1260, unit="U2"))
    closed.close(2)
    assert at_noon(grid_of(closed)) == {"U1": Cell.complete, "U2": Cell.no_row}


def test_an_edited_file_is_not_believed(closed):
    grids, path = Grids(closed.files), closed.files.path(T0)
    grid_of(closed, grids)
    path.write_bytes(path.read_bytes().replace(b"2.5", b"9.5"))
    assert at_noon(grid_of(closed, grids)) == {"U1": Cell.unsound}


def test_an_unreadable_file_spoils_only_its_own_column(closed):
    closed.close(2)
    closed.files.path(T0).unlink()
    closed.files.path(T0).mkdir()
    assert grid_of(closed).rows[0].cells[48:50] == [Cell.unsound, Cell.incomplete]


def test_a_revision_reaches_the_grid(mixed):
    grids = Grids(mixed.files)
    grid_of(mixed, grids)
    mixed.send(steady(60, 400, unit="partial"))
    mixed.repair()
    assert at_noon(grid_of(mixed, grids))["partial"] is Cell.complete


def test_an_unchanged_file_is_read_once(closed, monkeypatch):
    grids, reads, read = Grids(closed.files), [], ResultFiles.current
    monkeypatch.setattr(ResultFiles, "current", lambda f, ms: reads.append(ms) or read(f, ms))
    for _ in range(3):
        grid_of(closed, grids)
    assert reads == [T0]


def test_a_day_too_large_for_one_request_fills_in_newest_first(closed):
    closed.close(2)
    grids = Grids(closed.files, budget_s=0)
    assert [grid_of(closed, grids).numbers_showing(Cell.unread) for _ in range(2)] == [[49], []]


@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 92), ("2026-10-25", 100)])
def test_a_day_when_the_clocks_change_has_its_own_length(tmp_path, day, count):
    start_ms = at(f"{day}T12:00Z")
    bench = Bench(tmp_path, now_ms=start_ms)
    bench.send_schedule(planned(first=(start_ms - T0) // INTERVAL_MS))
    bench.advance_to(start_ms + 2 * INTERVAL_MS)
    assert len(grid_of(bench, day=date.fromisoformat(day)).rows[0].cells) == count
