"""The verdict comes first, then the notes, then the table."""

import io
import subprocess
import sys

import pytest

from agc import holding
from agc.commands.outcomes import report_outcomes
from agc.output import note, print_table, say_verdict
from connectors.model.market_time import INTERVAL_MS, Calendar
from realtime.results.publish import Publication
from tests.support.cli import AGC
from tests.support.rows import T0, planned


def shown(work, *, on_terminal=False):
    """The lines of both streams, as with 2>&1."""
    both = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    both.isatty = lambda: on_terminal
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", both)
        patch.setattr(sys, "stderr", both)
        with holding.held_back():
            work()
    return both.buffer.getvalue().decode().splitlines()


def test_the_order_holds_for_a_table_too_long_for_memory(monkeypatch):
    monkeypatch.setattr(holding, "_IN_MEMORY_BYTES", 100)

    def work():
        print_table(["n"], ([n] for n in range(5000)))
        note("read")
        say_verdict("sound")

    assert shown(work) == ["sound", "read", "n", *map(str, range(5000))]


def test_a_terminal_gets_a_count_of_repeats_and_every_kind():
    rows = [["gap"]] * 500 + [["edited"]]
    lines = shown(lambda: print_table(["problem"], rows, alike_by="problem"), on_terminal=True)
    assert lines[2:-1] == ["gap"] * 10 + ["edited"]
    assert "gap (490)" in lines[-1]


def test_a_terminal_gets_the_start_of_a_very_long_table():
    lines = shown(lambda: print_table(["n"], ([n] for n in range(5000))), on_terminal=True)
    assert (len(lines), "of 5000 rows" in lines[-1]) == (13, True)


@pytest.mark.parametrize(("on_terminal", "count"), [(True, 1), (False, 98)])
def test_a_sound_day_takes_one_line_on_a_terminal(on_terminal, count, monkeypatch):
    monkeypatch.setattr(holding, "_is_mixed", lambda: False)
    day = [Publication(T0 + n * INTERVAL_MS, (), "written", 1) for n in range(96)]
    lines = shown(
        lambda: report_outcomes(day, Calendar.named(), (), False), on_terminal=on_terminal
    )
    assert (lines[0], len(lines)) == ("Intervals: 96 written, 0 revised, 0 unchanged.", count)


def test_routine_results_are_counted_in_a_log_of_both_streams(bench):
    bench.send_schedule(planned(intervals=96))
    command = [*AGC, "replay", "--config", bench.settings_file]
    log = subprocess.check_output(command, stderr=subprocess.STDOUT, text=True).splitlines()
    assert (log[0], len(log)) == ("Intervals: 96 written, 0 revised, 0 unchanged.", 2)
