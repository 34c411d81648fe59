"""Data folders to measure on, written as the service leaves a finished day."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa

from connectors.model.arrow_columns import UTC_MS, single_chunk, to_arrow, to_numpy
from connectors.model.fixed_point import MICRO
from connectors.model.market_time import INTERVAL_MS, Calendar
from connectors.model.schedules import Schedule
from connectors.model.signals import BAD, HELD, IN_REGULATION, N_PCT, OUT_OF_REGULATION, Signals
from connectors.storage import schedule_versions, signal_parquet
from connectors.storage.day_files import WHOLE
from connectors.storage.schedule_versions import ScheduleLog, Version
from connectors.storage.store import EMS, Store
from realtime.config import Config

CALENDAR = Calendar.named("UTC")
FIRST_DAY = date(2025, 1, 1)
DAY_MS = 86_400_000
CYCLES = 225


def unit_names(count: int) -> list[str]:
    return [f"U{number:06d}" for number in range(count)]


def signals(units: int, start_ms: int, intervals: int, seed: int, *, flawed: bool) -> Signals:
    """N with four decimals every 4 s, each unit at its own offset, so values straddle boundaries.

    `flawed`: a row in 10,000 is bad, two are missing, and 1 % of unit-intervals has 100 s out of
    regulation.
    """
    random, cycles = np.random.default_rng(seed), intervals * CYCLES
    wander = random.normal(0, 2, (units, cycles)).cumsum(axis=1) + random.uniform(
        0, 200, (units, 1)
    )
    n_pct = np.abs(wander % 200 - 100)
    offset_ms = np.arange(units)[:, None] * 37 % 4000
    count = units * cycles
    rows = Signals(
        units=unit_names(units),
        unit=np.repeat(np.arange(units, dtype=np.int32), cycles),
        time_ms=(start_ms + offset_ms + np.arange(cycles) * 4000).ravel(),
        kind=np.full(count, N_PCT, np.uint8),
        value=(n_pct * 10_000).astype(np.int64).ravel() * 100,
        state=np.full(count, IN_REGULATION, np.uint8),
        quality=np.zeros(count, np.uint8),
        origins=[""],
        origin=np.zeros(count, np.uint16),
    )
    if not flawed:
        return rows
    rows.quality[random.integers(0, count, count // 10_000)] = BAD
    for first in random.integers(0, count, count // CYCLES // 100).tolist():
        rows.state[first : first + 25] = OUT_OF_REGULATION
    lost = random.integers(0, count - 1, count // 10_000)
    return rows.take(np.delete(np.arange(count), np.r_[lost, lost + 1]))


def day_schedule(units: int, start_ms: int) -> Schedule:
    """A row per unit and interval."""
    random, count = np.random.default_rng(0), units * 96
    starts = start_ms + np.repeat(np.arange(96) * INTERVAL_MS, units)
    reserve_w = random.integers(5, 41, count) * MICRO
    nf_w, dispatch_w = random.integers(80, 300, count) * MICRO, np.zeros(count, np.int64)
    unit = np.tile(np.arange(units, dtype=np.int32), 96)
    return Schedule(
        unit_names(units),
        unit,
        starts,
        starts + INTERVAL_MS,
        nf_w,
        dispatch_w,
        reserve_w,
        reserve_w,
    )


def with_held_rows(rows: Signals, share: float) -> Signals:
    """As a change-only source leaves them: no value or state, and the last value stands."""
    held = np.random.default_rng(1).random(len(rows)) < share
    emptied = {name: getattr(rows, name) * ~held for name in ("kind", "value", "state")}
    return replace(rows, quality=np.where(held, np.uint8(HELD), rows.quality), **emptied)


def build_archive(
    folder: Path, units: int, days: int, *, flawed: bool = True, held: float = 0
) -> Path:
    """Every day has the same values. Returns the settings file."""
    folder.mkdir(parents=True)
    (folder / "agc.toml").write_text('timezone = "UTC"\n')
    first_ms = CALENDAR.day_start(FIRST_DAY)
    step = min(max(signal_parquet.ROW_GROUP_ROWS // (units * CYCLES), 1), 96)
    groups = []
    for first in range(0, 96, step):
        rows = signals(
            units, first_ms + first * INTERVAL_MS, min(step, 96 - first), first, flawed=flawed
        )
        groups += signal_parquet.row_groups(with_held_rows(rows, held), EMS)
    schedule = day_schedule(units, first_ms)
    with Config(data_dir=folder / "data", timezone="UTC").open_store(create=True) as store:
        for number in range(days):
            _write_day(store, number, groups, schedule)
    return folder / "agc.toml"


def _write_day(
    store: Store, number: int, groups: list[tuple[pa.Table, int, int]], schedule: Schedule
) -> None:
    day, shift_ms = FIRST_DAY + timedelta(days=number), number * DAY_MS

    def shifted(table: pa.Table) -> pa.Table:
        time_ms = to_numpy(single_chunk(table["time"]), np.int64) + shift_ms
        return table.set_column(1, table.field(1), to_arrow(time_ms, UTC_MS))

    moved = ((shifted(table), first + shift_ms, last + shift_ms) for table, first, last in groups)
    store.signal_files.write(day, (EMS, number + 1, WHOLE), moved, signal_parquet.WRITER_OPTIONS)
    schedule = replace(
        schedule, start_ms=schedule.start_ms + shift_ms, end_ms=schedule.end_ms + shift_ms
    )
    packed = schedule_versions.pack(schedule, Version(number + 1, 0, "file plan.csv", ""))
    group, label = ScheduleLog.of(batches=[packed]).as_row_group(), ("schedule", number + 1, WHOLE)
    store.schedule_files.write(day, label, [group], schedule_versions.WRITER_OPTIONS)
