"""From messages to the journal. The caller acknowledges a message only after its commit."""

import threading
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.host.clock import Clock
from connectors.host.log import log
from connectors.model.market_time import INTERVAL_MS
from connectors.model.names import sorted_union
from connectors.model.signals import BAD_STATE
from connectors.mqtt.message import MqttMessage
from connectors.mqtt.subscription import Event
from connectors.payloads.carried import Carried
from connectors.payloads.router import Router, ScheduleMessage
from connectors.payloads.rows import Rows
from connectors.payloads.unit_gate import UnitGate
from connectors.storage import packed_rows
from connectors.storage.journal import SIGNALS, Carrying, Mark, Quarantined, Transaction
from connectors.storage.store import EMS, Store
from realtime.archive.judge import Judge
from realtime.archive.schedule_intake import (
    LATEST_VERSION,
    log_passed_over,
    passed_over,
    record_version,
)
from realtime.config import Config
from realtime.live.clock_watch import ClockWatch
from realtime.live.hearing import Hearing, Missed, digest_of, offer_of
from realtime.live.instruments import Metrics
from realtime.live.lapses import Ending, Lapses, record_ending
from realtime.results.reasons import Trigger

# Schedules come in bursts, which should not each read all that is stored for the day.
_JUDGE_KEPT_S = 5


class Decoded(NamedTuple):
    rows: Rows
    schedules: Sequence[tuple[ScheduleMessage, int | None]]  # As `Hearing.follow` places them.
    missed: Sequence[Missed] | None  # None unless `Hearing` has something to record.
    messages: int
    records: NDArray[Any]
    body: bytes  # The rows as a journal batch; empty if there are none.
    quarantined: Sequence[Quarantined]  # Worded here, before the lock that closing needs is taken.
    unrepeatable: Collection[MqttMessage]  # A repeat of one of these would be placed anew.
    carried: Sequence[Carrying]


class Intake:
    def __init__(
        self, store: Store, config: Config, gate: UnitGate, clock: Clock, metrics: Metrics
    ) -> None:
        self._store, self._config, self._gate = store, config, gate
        self._clock, self._metrics = clock, metrics
        self.router = Router(config.mqtt, config.source_decoders(), gate, config.timezone)
        self._holds_long, self._carried = config.holds_long, Carried(self._carried_by)
        self.hearing = Hearing(store, metrics, has_long_holds=self._holds_long is not None)
        self.watch = ClockWatch(store, config, clock)
        self.lapses = Lapses(store, config.rules, self.router.sequenced_origins)
        # Held over a commit and its hand-over, so that closing sees both or neither.
        self.committing = threading.Lock()
        self._committed: list[bytes] = []
        self._judge: Judge | None = None
        self._judge_until = 0.0
        self.bands: dict[str, tuple[int, float]] = {}  # Unit -> (time, MW) of its last `band_mw`.

    def decode(self, events: Sequence[Event]) -> Decoded:
        """Once per event: decoders keep state. The commit can be tried any number of times."""
        now_ms, max_future_ms = self._clock(), self._config.max_future_ms
        rows = Rows(self._gate, now_ms, max_future_ms, self._holds_long, self._carried)
        schedules = self.router.route(events, rows)
        hearing = self.hearing
        unrepeatable = rows.add_lost(hearing.newest_row_ms, hearing.is_new)
        messages, records = sum(isinstance(event, tuple) for event in events), rows.records()
        body = packed_rows.pack(records, rows.label_lines) if len(records) else b""
        through: list[int | None] = []
        missed = None
        if schedules or messages < len(events):
            through, missed = hearing.follow(events, schedules, rows)
        placed = list(zip(schedules, through, strict=True))
        notes = rows.quarantined(), unrepeatable, self._carried.take_unstored()
        return Decoded(rows, placed, missed, messages, records, body, *notes)

    def commit(self, decoded: Decoded) -> None:
        rows = decoded.rows
        ending = self.lapses.ending(decoded.missed or (), decoded.body, rows.now_ms)
        if (
            decoded.body
            or ending
            or decoded.quarantined
            or rows.unmapped_tags
            or rows.notes
            or decoded.schedules
            or decoded.missed is not None
        ):
            began = time.perf_counter()
            self._store_batch(decoded, ending)
            self._metrics.commit_latency.observe(time.perf_counter() - began)
        self._metrics.messages.inc(decoded.messages)
        if rows.unmapped_tags:
            self._metrics.unmapped_tags.inc(rows.unmapped_tags)
        for unit, band in rows.bands.items():
            self.bands[unit] = max(band, self.bands.get(unit, band))
        if rows.refused:
            self._report_refusals(decoded)

    def take_committed(self) -> list[bytes]:
        """The batches committed since the last call."""
        with self.committing:
            batches, self._committed = self._committed, []
        return batches

    def _carried_by(self, topic: str) -> list[Carrying]:
        with self._store.journal.transaction() as journal:
            return journal.carried_by(topic)

    def _store_batch(self, decoded: Decoded, ending: Ending | None) -> None:
        rows, schedules, missed, _, records, body, quarantined, unrepeatable, carried = decoded
        with self.committing:
            with self._store.journal.transaction(write=True) as journal:
                closed_until = journal.closed_until()
                if body:
                    first_ms, last_ms = int(records["time_ms"].min()), int(records["time_ms"].max())
                    journal.append(SIGNALS, first_ms, last_ms, len(records), body)
                    self.watch.record(journal, rows.newest_good_ms())
                    if first_ms < closed_until:
                        for mark in _late_marks(records, rows.labels, closed_until):
                            journal.mark(mark)
                if ending:
                    record_ending(journal, ending)
                judge = self._store_schedules(journal, schedules) if schedules else None
                for message in unrepeatable:
                    journal.note_delivery(digest_of(message), message.packet_id)
                if carried:
                    journal.note_carried(carried)
                if missed is not None:
                    self.hearing.record(journal, missed)
                for name, value in rows.notes.items():
                    journal.set_note(name, value)
                if quarantined:
                    journal.quarantine(quarantined)
                kept = [found for found in rows.to_keep() if self.router.stands_alone(found.topic)]
                dropped = journal.kept.keep(kept, self._config.kept_bytes) if kept else 0
            if dropped:
                self._metrics.kept_dropped.inc(dropped)
            if judge or time.monotonic() > self._judge_until:
                self._judge = judge
            if body:
                self._committed.append(body)
                self.hearing.newest_row_ms = max(self.hearing.newest_row_ms, last_ms)
                self._metrics.arrival_lag.observe((rows.now_ms - first_ms) / 1000)
            if ending:
                self._committed += ending.bodies
                self.lapses.last = ending

    def _store_schedules(
        self, journal: Transaction, schedules: Sequence[tuple[ScheduleMessage, int | None]]
    ) -> Judge:
        """Returns the judge, which serves the next batch too if this one is committed."""
        judge, self._judge = self._judge, None
        stale = time.monotonic() > self._judge_until
        if judge is None or stale or judge.last_version != journal.progress(LATEST_VERSION):
            judge, self._judge_until = Judge(self._store), time.monotonic() + _JUDGE_KEPT_S
        judge.narrow_to(sorted_union(found.schedule.units for found, _ in schedules))
        for found, ordered_through in schedules:
            offer = offer_of(journal, found, ordered_through)
            # Read under the journal's lock, the clock is behind no stored time of receipt.
            verdict = record_version(journal, judge, offer, self._clock(), journal.closed_until())
            if note := passed_over(offer, verdict):
                log_passed_over(note)
            journal.note_delivery(digest_of(found.message), found.message.packet_id)
        judge.last_version = journal.progress(LATEST_VERSION)
        return judge

    def _report_refusals(self, decoded: Decoded) -> None:
        examples = {entry.reason: entry for entry in decoded.quarantined}
        for reason, count in decoded.rows.refused.items():
            self._metrics.refused.labels(reason).inc(count)
            if example := examples.get(reason):
                log.warning(
                    "quarantined", reason=reason, topic=example.topic, detail=example.detail
                )


def _late_marks(records: NDArray[Any], labels: Sequence[str], closed_until: int) -> Iterator[Mark]:
    late = np.flatnonzero(records["time_ms"] < closed_until)
    late_records = records[late]
    starts = late_records["time_ms"] // INTERVAL_MS * INTERVAL_MS
    has_state = (late_records["state"] != 0) | (late_records["quality"] == BAD_STATE)
    late_labels = [labels[row] for row in late.tolist()]
    units: dict[int, dict[str, bool]] = defaultdict(dict)
    for start_ms, label, stated in set(
        zip(starts.tolist(), late_labels, has_state.tolist(), strict=True)
    ):
        unit = label.partition("\t")[0]
        units[start_ms][unit] = stated or units[start_ms].get(unit, False)
    for start_ms, stated_by_unit in sorted(units.items()):
        state_units = sorted(unit for unit, stated in stated_by_unit.items() if stated)
        span = start_ms, start_ms + INTERVAL_MS
        yield Mark(*span, Trigger.late, EMS, sorted(stated_by_unit), state_units)
