"""A correction touches only what was meant: what a person expects at the edges of its span."""

import os
import random
from operator import itemgetter

import pytest

from connectors.model.market_time import INTERVAL_MS
from connectors.words import InputError
from realtime.archive.corrections import void_signals
from realtime.archive.export import stored_rows
from realtime.archive.withdrawing import withdraw
from realtime.kernel.rules import Rules
from realtime.replay.catch_up import revise_now, take_in_waiting
from realtime.results.acceptances import MISSING
from realtime.results.doubts import DOUBTS
from tests.support.bench import Bench
from tests.support.calculation import figures
from tests.support.rows import T0, planned, sample, signal_file, steady

INTERVALS = 6
SEEDS = int(os.environ.get("SPAN_SEEDS", "6"))  # With a few more that reach rare orders.


class Desk(Bench):
    """U1 to U3 are scheduled, and the rows are stored. C reports only changes."""

    def __init__(self, folder, rows):
        super().__init__(folder, rules=Rules(hold_s_by_unit={"C": 3600}), max_future_ms=10**8)
        self.send_schedule(*(planned(unit, intervals=INTERVALS) for unit in ("U1", "U2", "C")))
        self.send(rows)
        self.close(INTERVALS + 8)
        self.revised()

    def revised(self):
        take_in_waiting(self.store, self.config, self.clock)
        outcomes = list(revise_now(self.store, self.config, self.clock))
        assert "held" not in {outcome.action for outcome in outcomes}
        return figures(self.results().values())

    def clock(self):
        return self.now_ms

    def of(self, unit):
        """ERSC and the flags, by interval."""
        found = self.revised()
        rows = (found[unit, T0 + number * INTERVAL_MS] for number in range(INTERVALS))
        return [(row["ersc_mwh"] and float(row["ersc_mwh"]), row["flags"]) for row in rows]

    def void(self, unit, start_s, end_s):
        span = T0 + start_s * 1000, T0 + end_s * 1000
        return void_signals(self.store, [unit], span, "ems", "test", self.clock)

    def replace(self, *files, **options):
        return self.import_rows(*files, replacing=True, **options)

    def exported(self, unit, start_s, end_s):
        span = T0 + start_s * 1000, T0 + end_s * 1000
        return [
            {"unit": unit, "time": time_ms, "n_pct": value / 10**6 if kind else None}
            | {"in_regulation": state}
            for rows in stored_rows(self.store, [unit], *span, "ems")
            for _, time_ms, kind, value, state, *_ in rows.take(~rows.is_edge).one_by_one()
        ]


def changes(*pairs):
    return [sample(second, n_pct, "C", in_regulation=True) for second, n_pct in pairs]


def moving(n_pct, start_s, end_s, unit="U1", **fields):
    """It averages `n_pct` over any three rows."""
    rows = steady(n_pct, start_s, end_s, unit, **fields)
    return [row | {"n_pct": n_pct + number % 3 - 1} for number, row in enumerate(rows)]


def test_a_void_does_not_bring_back_the_value_from_before_it(tmp_path):
    desk = Desk(tmp_path, changes((840, 75), (1200, 50), (2700, 60)))
    desk.void("C", 900, 1800)
    assert desk.of("C")[1:4] == [("", "no_data incomplete")] * 2 + [(1, "")]


def test_a_void_does_not_bring_back_the_state_from_before_it(tmp_path):
    states = [sample(0, in_regulation=True), sample(1200, in_regulation=False)]
    desk = Desk(tmp_path, states + moving(75, 0, 3600, in_regulation=None))
    desk.void("U1", 900, 1800)
    assert desk.of("U1")[2][1] == "state_doubtful"
    desk.import_rows([sample(1200, in_regulation=False)])
    assert desk.of("U1")[2] == (0, "out_of_regulation")


def test_a_void_of_a_stray_name_leaves_no_row_and_a_later_import_fills_a_void(tmp_path):
    desk = Desk(tmp_path, moving(75, 0, 2700) + steady(10, 950, 990, "RIG"))
    before = desk.of("U1")
    desk.void("RIG", 0, 2700)
    desk.void("U1", 900, 1800)
    desk.import_rows(moving(75, 900, 1800))
    assert desk.of("U1") == before
    assert {unit for unit, _ in desk.revised()} == {"U1", "U2", "C"}


def test_a_rescale_leaves_the_changes_on_either_side(tmp_path):
    rows = changes((0, 50), (60, 0.6), (300, 0.7), (600, 0.75), (720, 50))
    desk = Desk(tmp_path, rows)
    made = desk.replace(desk.exported("C", 30, 660), scale={"n_pct": 100})
    assert (desk.of("C")[:2], made.warnings) == ([(1.266667, ""), (0, "")], [])


def test_a_last_row_that_holds_beyond_its_interval_does_so_only_if_a_person_says(tmp_path):
    desk = Desk(tmp_path, changes((0, 0.75), (600, 0.6), (1800, 50)))
    rows = desk.exported("C", 0, 1800)
    (warning,) = desk.replace(rows, scale={"n_pct": 100}).warnings
    assert ("again with --to" in str(warning), desk.of("C")[1][1]) == (True, "incomplete")
    withdraw(desk.store, [1], desk.clock, desk.config.rules)
    assert not desk.replace(rows, scale={"n_pct": 100}, to_ms=T0 + 1_800_000).warnings
    assert desk.of("C")[:3] == [(2, ""), (1, ""), (0, "")]


def test_a_rescale_over_a_void_keeps_it_unknown(tmp_path):
    desk = Desk(tmp_path, changes((0, 0.75), (1000, 0.5), (1800, 0.6), (2700, 50)))
    desk.void("C", 900, 1800)
    desk.replace(desk.exported("C", 0, 2700), scale={"n_pct": 100})
    assert desk.of("C")[:4] == [(2.5, ""), ("", "no_data incomplete"), (1, ""), (0, "")]


@pytest.mark.parametrize("state", [True, False])
def test_a_replacement_on_another_grid_changes_no_byte_of_the_next_interval(tmp_path, state):
    desk = Desk(tmp_path, moving(20, 1.3, 3600))
    before = desk.revised()
    desk.replace(moving(75, 900, 1800, in_regulation=state))
    changed = [place for place, row in desk.revised().items() if row != before[place]]
    assert (changed, desk.of("U1")[1][0]) == ([("U1", T0 + INTERVAL_MS)], 2.5 * state)


@pytest.mark.parametrize("order", [1, -1])
def test_the_files_of_one_command_replace_together(tmp_path, order):
    desk, right = Desk(tmp_path, moving(20, 1.3, 3600)), moving(75, 2, 1800)
    files = [right[75:150], right[:75] + right[150:225], right[225:]][::order]
    assert len(desk.replace(*files).stored) == len(desk.replace(*files).stored_already) == 3
    assert desk.of("U1")[:2] == [(2.494222, "incomplete"), (2.5, "")]


def test_a_replacement_that_agreed_only_with_a_withdrawn_import_is_not_carried_on(tmp_path):
    values = moving(75, 0, 3600, in_regulation=None)
    desk = Desk(tmp_path, [sample(0, in_regulation=True), *values, *changes((0, 60))])
    off = sample(1200, in_regulation=False)
    desk.import_rows([off, *changes((1200, 100))])
    assert not desk.replace([off | {"time": T0 + 1_800_000}, *changes((1800, 100))]).warnings
    assert (desk.of("U1")[3], desk.of("C")[3]) == ((0, "out_of_regulation"), (5, ""))
    withdraw(desk.store, [1], desk.clock, desk.config.rules)
    assert ("state_doubtful" in desk.of("U1")[3][1], desk.of("C")[3][1]) == (True, "incomplete")
    withdraw(desk.store, [2], desk.clock, desk.config.rules)
    assert (desk.of("U1")[3], desk.of("C")[3]) == ((2.5, ""), (1, ""))


def test_changes_that_lack_their_sources_hold_are_pointed_out(tmp_path):
    bench = Bench(tmp_path, T0 + 10**7, rules=Rules(hold_s_by_origin={"scada": 3600}))
    (warning,) = bench.import_rows(changes((0, 60), (300, 70))).warnings
    assert "--column origin==scada" in str(warning)
    assert not bench.import_rows(changes((0, 60), (300, 70)), columns={"origin": "=scada"}).warnings
    assert not bench.import_rows(moving(60, 0, 900)).warnings


def test_one_refused_file_stops_a_whole_replacement(bench, tmp_path):
    good = signal_file(tmp_path / "good.csv", steady(75))
    (tmp_path / "bad.csv").write_text("unit,time,n_pct\nU1,noon,5\n")
    why = ("--source", "ems", "--replace", "--reason", "test")
    done = bench.agc("import", good, tmp_path / "bad.csv", *why)
    assert (done.returncode, done.stderr[:25]) == (2, "agc: Nothing was replaced")
    assert not bench.store.receipts()


def test_a_late_bad_row_that_displaces_an_imported_sample_is_no_damage(tmp_path):
    desk = Desk(tmp_path, [sample(-900, 50)])
    desk.import_rows(moving(75, 0, 900), moving(75, 0, 900, "U2"))
    desk.revised()
    desk.send([sample(300, quality="bad"), sample(304, 5000)])
    desk.send_schedule(planned("U2", up=40, down=40))
    assert (desk.of("U1")[0][1], desk.of("U2")[0]) == ("incomplete out_of_range", (5, ""))


def draw_rows(rng, unit, start_s, end_s):
    """U1 sends its state with each value, and U2 only when it changes."""
    if unit == "C":
        seconds = sorted(rng.sample(range(start_s, end_s), 1 + (end_s - start_s) // 700))
    else:
        seconds = range(start_s + rng.randrange(9), end_s, 9)
    rows = [sample(second, rng.randrange(55, 95), unit) for second in seconds]
    state = rng.random() < 0.7
    for row in rows:
        has_changed = rng.random() < (0.3 if unit == "C" else 0.01)
        state ^= has_changed
        if unit != "U2" or has_changed or row is rows[0]:
            row["in_regulation"] = state
    return rows


def correct_at_random(desk, rng):
    """Returns the numbers of its receipts, and the unit and intervals that the person meant."""
    unit, start_s = rng.choice(["U1", "U2", "C"]), rng.randrange(0, 4500, rng.choice([900, 7]))
    end_s = start_s + rng.choice([900, 900, 1800, 130])
    files, options = [draw_rows(rng, unit, start_s, end_s)], {}
    match rng.choice(["void", "rescale", "replace", "two files", "values only"]):
        case "void":
            files = []
        case "rescale":
            files, options = [desk.exported(unit, start_s, end_s)], {"scale": {"n_pct": 0.9}}
        case "two files":
            files = list(filter(None, [files[0][10:20], files[0][:10] + files[0][20:]]))
        case "values only":
            files = [[row | {"in_regulation": None} for row in files[0]]]
    try:
        if not files:
            receipts = [desk.void(unit, start_s, end_s)]
        else:
            receipts = desk.replace(*files, **options).stored if files[0] else []
    except InputError:
        receipts = []
    starts = range(T0 + start_s // 900 * INTERVAL_MS, T0 + end_s * 1000, INTERVAL_MS)
    return [receipt.number for receipt in receipts], {(unit, start) for start in starts}


@pytest.mark.parametrize("seed", sorted({*range(SEEDS), 132, 424, 429, 457, 462}))
def test_a_figure_outside_the_spans_is_unchanged_or_flagged_and_undoing_restores(tmp_path, seed):
    rng, units = random.Random(seed), ("U1", "U2", "C")
    desk = Desk(tmp_path, [row for unit in units for row in draw_rows(rng, unit, 0, 5400)])
    original, standing = desk.revised(), []
    for step in range(9):
        if standing and (step >= 6 or rng.random() < 0.25):
            undone = standing[: None if step == 8 else 1] if rng.random() < 0.5 else standing[-1:]
            for correction in list(standing if step == 8 else undone):
                withdraw(desk.store, correction[0], desk.clock, desk.config.rules, void=True)
                standing.remove(correction)
        elif step < 6:
            standing += filter(itemgetter(0), [correct_at_random(desk, rng)])
        meant, found = set().union(*(places for _, places in standing)), desk.revised()
        for place in original.keys() - meant:
            is_flagged = {*found[place]["flags"].split()} & {*MISSING, *DOUBTS}
            same = [
                found[place][name] == original[place][name] for name in ("ersc_mwh", "ersr_mwh")
            ]
            assert all(same) or is_flagged, (step, place)
    assert found == original
    desk.store.journal.close()
