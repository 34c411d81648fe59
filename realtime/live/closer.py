"""Closing each interval into its file when the wall clock says so.

Order: the journal records the interval as closed, with a mark; the file is written; the mark is
removed. From the first step on, a row for the interval is late. After a crash or a failed write
the mark is still there, and the interval is recomputed from what is stored.
"""

import threading
import time
from collections.abc import Sequence
from functools import partial

from connectors.host.clock import Clock
from connectors.host.log import log
from connectors.model.limits import MAX_TIME_MS
from connectors.model.market_time import INTERVAL_MS, floor_interval
from connectors.model.schedules import Schedule
from connectors.model.signals import Signals
from connectors.storage import damage, packed_rows
from connectors.storage.damage import setting_damage_aside
from connectors.storage.journal import Mark
from connectors.storage.receipts import receipt_names
from connectors.storage.store import EMS, Store
from connectors.storage.voids import Voids
from realtime.archive.history import rows_before, rows_between
from realtime.archive.schedule_intake import LATEST_VERSION
from realtime.config import Config
from realtime.kernel.fast.events import tail
from realtime.live.instruments import Metrics
from realtime.live.intake import Intake
from realtime.live.open_intervals import OpenIntervals
from realtime.live.repairer import report
from realtime.live.snapshot import FleetSnapshot, take_snapshot
from realtime.replay.damaged_inputs import damaged_inputs_of
from realtime.replay.wrong_clock import set_premature_aside
from realtime.results.band_minimum import Zeroed, zeroed_in
from realtime.results.columns import HEADER, is_worth_a_file
from realtime.results.files import ResultFiles
from realtime.results.publish import Computed, Publisher
from realtime.results.reasons import Reason, Trigger
from realtime.results.writer import interval_bodies

# A clock that jumps further ahead than this is treated like a restart.
_LONGEST_CATCH_UP_MS = 8 * INTERVAL_MS
_SNAPSHOT_EVERY_S = 1.0
# The running integrals of a huge fleet may take this share of one core.
_SNAPSHOT_SHARE = 0.1


class Closer:
    def __init__(
        self, store: Store, config: Config, intake: Intake, clock: Clock, metrics: Metrics
    ) -> None:
        self._store, self._config, self._intake = store, config, intake
        self._clock, self._metrics = clock, metrics
        self._files = ResultFiles(store.folder)
        self._live: OpenIntervals | None = None
        self._schedules: dict[tuple[int, int], Schedule] = {}
        self._receipts, self._voids = receipt_names(store.folder), Voids()
        self._past_changed = False
        self._snapshot_at = self._snapshot_cost_s = 0.0
        # Held while an interval is marked but about to be written.
        self.closing = threading.Lock()
        self.snapshot: FleetSnapshot | None = None

    def tick(self) -> None:
        """Call often. Does whatever is due."""
        due_ms = self._config.due_until(self._clock())
        if self._intake.watch.behind:
            self._live = self.snapshot = None
            self._intake.take_committed()
            if self._metrics.closed_until_ms is None:
                self._metrics.closed_until_ms = self._store.closed_until()
            return
        live = self._live
        if live is None or not 0 <= due_ms - live.start_ms <= _LONGEST_CATCH_UP_MS:
            self._live = None
            live = self._live = self._reopen(due_ms)
        while live.start_ms < due_ms:
            live = self._following_receipts(live)
            with self.closing:
                self._close_oldest(live)
        self._absorb(live)
        until_due_s = (live.start_ms + INTERVAL_MS + self._config.grace_ms - self._clock()) / 1000
        if time.monotonic() >= self._snapshot_at and until_due_s > 2 * self._snapshot_cost_s:
            self.update_snapshot()

    def update_snapshot(self) -> None:
        """Work out the running integrals, with the kernel that will close the interval."""
        if (live := self._live) is None:
            return
        began, now_ms = time.monotonic(), self._clock()
        self._absorb(live := self._following_receipts(live))
        start_ms = max(floor_interval(now_ms), live.start_ms)
        self.snapshot = take_snapshot(live, start_ms, self._schedule, now_ms)
        self._snapshot_cost_s = time.monotonic() - began
        self._snapshot_at = began + max(_SNAPSHOT_EVERY_S, self._snapshot_cost_s / _SNAPSHOT_SHARE)

    def _reopen(self, due_ms: int) -> OpenIntervals:
        """Start from what is stored: at start-up, and when the clock has jumped."""
        self._intake.take_committed()
        with self.closing:
            set_premature_aside(self._store, self._config, self._clock())
        with self._intake.committing, self._store.journal.transaction(write=True) as journal:
            closed_until = journal.closed_until()
            if closed_until < due_ms:
                journal.mark(Mark(closed_until, due_ms, Trigger.missed))
            journal.set_closed_until(due_ms)
        if closed_until > due_ms:
            log.warning(
                "the clock went back: reopening", intervals=(closed_until - due_ms) // INTERVAL_MS
            )
        self._metrics.closed_until_ms = due_ms
        return setting_damage_aside(self._store, lambda: self._load(due_ms))

    def _following_receipts(self, live: OpenIntervals) -> OpenIntervals:
        """An import or a void changes what is stored behind our back, so read that again."""
        if receipt_names(self._store.folder) == self._receipts:
            return live
        self._absorb(live)
        self._live, self._past_changed = None, True
        self._live = setting_damage_aside(self._store, lambda: self._load(live.start_ms))
        return self._live

    def _load(self, start_ms: int) -> OpenIntervals:
        self._receipts = receipt_names(self._store.folder)
        self._voids = Voids(self._store.receipts())
        calendar = self._store.calendar
        live = OpenIntervals(start_ms, self._config.rules, self._look_back)
        for day in self._store.days(start_ms, MAX_TIME_MS + 1):
            span = max(start_ms, calendar.day_start(day)), calendar.day_end(day)
            with self._store.window(*span) as window:
                for rows in window.parts(*span):
                    live.add(rows)
        return live

    def _look_back(self, time_ms: int, units: Sequence[str]) -> Signals:
        return setting_damage_aside(self._store, lambda: rows_before(self._store, time_ms, units))

    def _rows_of(self, units: Sequence[str], start_ms: int, end_ms: int) -> Signals:
        read = partial(rows_between, self._store, EMS, units, start_ms, end_ms)
        return setting_damage_aside(self._store, read)

    def _absorb(self, live: OpenIntervals) -> None:
        if batches := self._intake.take_committed():
            rows = self._voids.over_live_rows().applied(packed_rows.unpack(batches))
            for outcome, count in live.add(rows).items():
                self._metrics.samples.labels(outcome).inc(count)

    def _schedule(self, start_ms: int) -> Schedule:
        with self._store.journal.transaction() as journal:
            key = (start_ms, journal.progress(LATEST_VERSION))
        if key not in self._schedules:
            rows = setting_damage_aside(self._store, lambda: self._store.schedule_at(start_ms))
            # Two intervals are open during the grace, and a check may look at those beside them.
            self._schedules = dict([*list(self._schedules.items())[-3:], (key, rows)])
        return self._schedules[key]

    def _close_oldest(self, live: OpenIntervals) -> None:
        start_ms, end_ms = live.start_ms, live.start_ms + INTERVAL_MS
        with self._intake.committing, self._store.journal.transaction(write=True) as journal:
            journal.set_closed_until(end_ms)
            mark_id = journal.mark(Mark(start_ms, end_ms, Trigger.missed))
        tails = None
        try:
            self._absorb(live)
            computed, tails = self._compute(live)
            if live.whole_from_ms <= start_ms and self._publish(computed):
                with self._store.journal.transaction(write=True) as journal:
                    journal.settle_marks([mark_id], end_ms)
            self._metrics.closed_until_ms = end_ms
        finally:
            # In memory, an import's row may stand before a later live one that outranks it.
            live.advance(None if self._past_changed else tails)
            self._snapshot_at, self._past_changed = 0, False

    def _compute(self, live: OpenIntervals) -> tuple[Computed, list[Signals]]:
        start_ms, rules = live.start_ms, self._config.rules
        bodies, tails, damaged_inputs, zeroed = [HEADER], [], set(), list[Zeroed]()
        for results, record in live.passes(start_ms, self._schedule, None, self._rows_of):
            bodies += [body for _, body in interval_bodies(results, self._store.calendar)]
            tails.append(tail(record.within))
            zeroed += zeroed_in(results, rules).get(start_ms, ())
            if damaged := damage.unresolved(self._store):
                units = [results.units[code] for code in results.unit.tolist()]
                damaged_inputs.update(damaged_inputs_of(damaged, start_ms, units, record, rules))
        voids = self._voids.reaching(start_ms, start_ms + INTERVAL_MS)
        return Computed(start_ms, b"".join(bodies), sorted(damaged_inputs), voids, zeroed), tails

    def _publish(self, computed: Computed) -> bool:
        """False if there is a file already, as after the clock went back: repair revises it."""
        start_ms = computed.start_ms
        if self._files.path(start_ms).with_suffix(".json").exists():
            return False
        if is_worth_a_file(computed.content):
            publisher = Publisher(self._files, self._clock, "live", accept_loss=True)
            outcome = publisher.publish(computed, self._config.rules, [Reason(Trigger.closed)])
            due_ms = start_ms + INTERVAL_MS + self._config.grace_ms
            self._metrics.closing_latency.observe((self._clock() - due_ms) / 1000)
            report(outcome, self._files, self._metrics)
        return True
