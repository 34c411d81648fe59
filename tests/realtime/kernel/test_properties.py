"""The kernel against a naive calculation, and its indifference to how rows arrive."""

import tempfile
from pathlib import Path
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.model.market_time import INTERVAL_MS
from realtime.kernel.rules import Rules
from tests.support import naive
from tests.support.bench import Bench
from tests.support.calculation import figures, holds_s, interval_files, samples, schedules
from tests.support.rows import T0


@settings(max_examples=300)
@given(samples, schedules, st.sampled_from(["time", "mean"]), holds_s)
def test_the_kernel_agrees_with_a_naive_exact_calculation(rows, schedule, method, hold_s):
    files = interval_files(rows, schedule, method=method, max_hold_s=hold_s)
    assert figures(files) == naive.results(rows, schedule, method, round(hold_s * 1000))


def uncontested(rows):
    """Where two rows contradict each other, order is meant to decide."""
    return list({(row["unit"], row["time"]): row for row in rows}.values())


@given(samples.map(uncontested), schedules, holds_s, st.randoms(use_true_random=False))
def test_order_and_repeats_change_nothing(rows, schedule, hold_s, random):
    jumbled = rows + random.sample(rows, len(rows) // 2)
    random.shuffle(jumbled)
    expected = interval_files(rows, schedule, max_hold_s=hold_s)
    assert interval_files(jumbled, schedule, max_hold_s=hold_s) == expected


@given(samples, schedules, holds_s)
def test_window_and_chunk_sizes_change_nothing(rows, schedule, hold_s):
    expected = interval_files(rows, schedule, max_hold_s=hold_s)
    with (
        mock.patch("realtime.kernel.fast.offline._MAX_INTERVALS_PER_WINDOW", 1),
        mock.patch("realtime.kernel.fast.integration._CHUNK_ROWS", 2),
    ):
        assert interval_files(rows, schedule, max_hold_s=hold_s) == expected


@settings(max_examples=60)
@given(samples, schedules, holds_s, st.randoms(use_true_random=False))
def test_live_closing_and_replay_write_the_same_bytes_however_rows_are_batched(
    rows, schedule, hold_s, random
):
    rows = [row for row in rows if row.get("quality") != "held"]
    expected = interval_files(rows, schedule, max_hold_s=hold_s)
    with tempfile.TemporaryDirectory() as folder, mock.patch("realtime.live.rings.SLOTS", 4):
        rules = Rules(max_hold_s=hold_s)
        bench = Bench(Path(folder), T0 - INTERVAL_MS, rules=rules, max_future_ms=10**8)
        bench.send_schedule(*schedule)
        waiting = list(rows)
        while waiting:
            size = random.randint(1, 9)
            batch, waiting = waiting[:size], waiting[size:]
            for _ in range(random.randint(1, 2)):
                bench.send(batch)
            random.choice([bench.pipeline.closer.update_snapshot, bench.archive, lambda: None])()
        bench.close(6)
        assert list(bench.results().values()) == expected
        assert {bench.manifest(name)["written_by"] for name in bench.results()} == {"live"}

        for path in bench.data.glob("intervals/*/*"):
            path.unlink()
        bench.replay()
        assert list(bench.results().values()) == expected
        bench.store.journal.close()
