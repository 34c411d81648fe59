"""The fast kernel against the plain one, and its indifference to how rows arrive."""

import tempfile
from pathlib import Path
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.model.market_time import INTERVAL_MS, Calendar
from realtime.kernel.fast.events import tail
from realtime.kernel.fast.integration import Record, integrate
from realtime.kernel.rules import Rules
from realtime.results.columns import HEADER, is_worth_a_file
from realtime.results.writer import interval_bodies
from tests.support import by_hand
from tests.support.bench import Bench
from tests.support.calculation import (
    any_rules,
    figures,
    holds_s,
    interval_files,
    samples,
    schedules,
    suspect_signals,
)
from tests.support.rows import T0, as_schedule, as_signals, planned


@settings(max_examples=300)
@given(samples, schedules, st.sampled_from(["time", "mean"]), holds_s)
def test_a_file_of_signals_gives_what_the_plain_kernel_does(rows, schedule, method, hold_s):
    settings = {"method": method, "max_hold_s": hold_s}
    files = interval_files(rows, schedule, **settings)
    assert figures(files) == by_hand.results(rows, schedule, Rules(**settings))


@settings(max_examples=400)
@given(samples, samples, schedules, any_rules, st.none() | st.integers(0, 3 * INTERVAL_MS))
def test_the_kernels_agree_on_plant_recordings_any_settings_and_running_intervals(
    ems, plant, schedule, rules, elapsed_ms
):
    end_ms, now_ms = T0 + 5 * INTERVAL_MS, None if elapsed_ms is None else T0 + elapsed_ms
    records = (
        Record(rows.between(T0, end_ms), tail(rows.between(0, T0)))
        for rows in (as_signals(ems).in_order(), as_signals(plant).in_order())
    )
    results = integrate(T0, end_ms, as_schedule(schedule), rules, *records, now_ms)
    files = [HEADER + body for _, body in interval_bodies(results, Calendar.named())]
    expected = by_hand.results(ems, schedule, rules, plant, now_ms or end_ms)
    assert figures(files) == {place: row for place, row in expected.items() if place[1] >= T0}


@settings(max_examples=300)
@given(
    suspect_signals,
    st.just([]) | samples,
    st.just([]) | schedules,
    any_rules,
    st.none() | st.integers(0, INTERVAL_MS),
)
def test_the_kernels_agree_on_suspect_signals(suspect, others, beside, rules, elapsed_ms):
    schedule, rows = [planned("A", -1, 4), *beside], as_signals(suspect + others).in_order()
    end_ms, now_ms = T0 + 5 * INTERVAL_MS, None if elapsed_ms is None else T0 + elapsed_ms
    record = Record(rows.between(T0, end_ms), tail(rows.between(0, T0)))
    results = integrate(T0, end_ms, as_schedule(schedule), rules, record, now_ms=now_ms)
    files = [HEADER + body for _, body in interval_bodies(results, Calendar.named())]
    expected = by_hand.results(suspect + others, schedule, rules, (), now_ms or end_ms)
    assert figures(files) == {place: row for place, row in expected.items() if place[1] >= T0}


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
    rows = [row for row in rows if row.get("quality") in (None, "good", "bad")]
    expected = list(filter(is_worth_a_file, interval_files(rows, schedule, max_hold_s=hold_s)))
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
