"""Interval files as a function of what is stored. Nothing is written here."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from connectors.model.market_time import INTERVAL_MS
from connectors.model.schedules import Schedule
from connectors.model.signals import Signals
from connectors.storage import damage
from connectors.storage.store import EMS, PLANT, Store, Window
from realtime.archive.history import rows_before, rows_between
from realtime.kernel.fast.condenser import Condenser
from realtime.kernel.fast.events import merged_tail, tail
from realtime.kernel.fast.integration import Record, integrate
from realtime.kernel.rules import Rules
from realtime.replay.damaged_inputs import damaged_inputs_of
from realtime.results.band_minimum import zeroed_in
from realtime.results.columns import HEADER
from realtime.results.publish import Computed
from realtime.results.writer import interval_bodies


def compute(store: Store, start_ms: int, end_ms: int, rules: Rules) -> Iterator[Computed]:
    """The intervals that have any row, in a range within one day."""
    day_schedule = store.schedule_log(start_ms, end_ms).schedule()
    plant_units = units_with_recordings(store, start_ms, end_ms, rules)
    with store.window(start_ms, end_ms) as window:
        damaged = [found for found in damage.unresolved(store) if found.first_ms < end_ms]
        ems = SourceReader(store, window, start_ms, EMS, rules)
        plant = SourceReader(store, window, start_ms, PLANT, rules)
        for first_ms, stop_ms in window.blocks():
            schedule = day_schedule.take(day_schedule.overlapping(first_ms, stop_ms))
            block = first_ms, stop_ms, schedule
            ems_record = ems.next_block(*block, [*schedule.units, *plant_units])
            plant_record = plant.next_block(*block, plant_units) if plant_units else None
            results = integrate(*block, rules, ems_record, plant_record, None, store.schedule_at)
            units_of = {
                start: [results.units[code] for code in np.unique(results.unit[rows]).tolist()]
                for start, rows in (results.intervals() if damaged else ())
            }
            zeroed = zeroed_in(results, rules)
            for start, body in interval_bodies(results, store.calendar):
                lost = damaged_inputs_of(damaged, start, units_of.get(start, ()), ems_record, rules)
                voids = window.voids.reaching(start, start + INTERVAL_MS)
                yield Computed(start, HEADER + body, lost, voids, zeroed.get(start, ()))
            del ems_record, plant_record  # So that the next block is read into their memory.


def units_with_recordings(store: Store, start_ms: int, end_ms: int, rules: Rules) -> list[str]:
    """The units whose plant recordings may reach into the range."""
    reaching = (
        receipt
        for receipt in store.receipts()
        if receipt.source == PLANT and receipt.rows and receipt.withdrawn_at is None
        if receipt.first_ms < end_ms and receipt.last_ms + rules.longest_hold_ms > start_ms
    )
    return sorted({unit for r in reaching for unit in (*r.value_units, *r.state_units)})


class SourceReader:
    """One source's rows block after block, each with what came before it."""

    def __init__(
        self, store: Store, window: Window, start_ms: int, source: str, rules: Rules
    ) -> None:
        self._store, self._window, self._start_ms, self._source = store, window, start_ms, source
        self._hold_ms = rules.shortest_hold_ms
        self._method = rules.method if source == EMS else rules.plant_method
        self._before = Signals.empty()
        self._last_tail = Signals.empty()
        self._looked_up: set[str] = set()

    def next_block(
        self, start_ms: int, end_ms: int, schedule: Schedule, also_units: Sequence[str]
    ) -> Record:
        batches = self._window.batches(start_ms, end_ms, self._source)
        condenser = Condenser(start_ms, end_ms, schedule, self._hold_ms, self._method)
        within, condensed = condenser.condense(batches)
        new_units = sorted({*within.units, *also_units} - self._looked_up)
        self._looked_up.update(new_units)
        earlier = rows_before(self._store, self._start_ms, new_units, self._source)
        self._before = merged_tail(earlier, self._before, self._last_tail)
        self._last_tail = tail(within)
        rows_of = partial(rows_between, self._store, self._source)
        return Record(within, self._before, condensed, rows_of)
