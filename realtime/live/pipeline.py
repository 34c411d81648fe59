"""The service's working parts and their chores. They block; `service` gives each a thread."""

import threading
import time
from collections.abc import Callable
from datetime import date
from functools import partial

from connectors.host.clock import Clock
from connectors.storage import damage
from connectors.storage.archiver import Archiver
from connectors.storage.damage import setting_damage_aside
from connectors.storage.store import Store
from realtime.archive.history import refresh_tails
from realtime.archive.schedule_inbox import ScheduleInbox
from realtime.archive.spellings import folder_spellings
from realtime.config import Config
from realtime.live.closer import Closer
from realtime.live.instruments import Metrics
from realtime.live.intake import Intake
from realtime.live.repairer import Repairer

# Besides each closing, these bound the journal, which every look-back reads whole.
_FLUSH_ROWS = 1_000_000
_FLUSH_BATCHES = 20_000
_PROBE_EVERY_S = 5
# A past day that is still getting late rows is not rewritten for each of them.
_SETTLED_S = 20


class StoppingError(Exception):
    """Ends long work at shutdown. What is left is still marked, for the next start."""


class Pipeline:
    def __init__(self, store: Store, config: Config, clock: Clock, metrics: Metrics) -> None:
        self.store, self.config, self.clock, self.metrics = store, config, clock, metrics
        self.stopping = threading.Event()
        self.on_progress: Callable[[], None] = lambda: None  # Called from long work, in its thread.
        self._gate = config.unit_gate(folder_spellings(store, config, remember=True))
        self.archiver = Archiver(store)
        self.intake = Intake(store, config, self._gate, clock, metrics)
        self.inbox = ScheduleInbox(store, config.schedule_options, self._gate, clock)
        self.closer = Closer(store, config, self.intake, clock, metrics)
        self.repairer = Repairer(
            store, config, self.archiver, self.closer.closing, clock, metrics, self._checkpoint
        )
        self._flushed_until_ms, self._probe_at = 0, 0.0

    def start(self) -> None:
        """Pick up where the last run stopped, however it stopped. The caller owns the folder."""
        damage.ensure_sound_journal(self.store, self.clock())
        self.store.upgrade(owned=True)
        self.archiver.recover()
        damage.relearn_schedule_digests(self.store)
        self.intake.hearing.start(self.intake.router.topic_filters)
        self.intake.watch.start()
        self.intake.lapses.start(self.intake.hearing.deaf_after_ms)
        with self.store.journal.transaction() as journal:
            self.intake.router.recall(journal.note)
        if not self.intake.watch.behind:
            self.inbox.take_all()
        self.closer.tick()
        # Scheduled units get their places before a flood of strange names can take them.
        if fleet := self.closer.snapshot:
            scheduled = fleet.running.unit[fleet.running.scheduled].tolist()
            self._gate.favour(fleet.units[code] for code in scheduled)

    def repair(self) -> None:
        if not self.intake.watch.behind:
            self.repairer.tick()

    def poll_schedules(self) -> None:
        if not self.intake.watch.behind:
            self.inbox.poll()
            self.intake.hearing.keep_up()
        self.metrics.refused_schedule_files.set(len(self.inbox.refused))

    def archive_if_due(self) -> None:
        with self.store.journal.transaction() as journal:
            closed_until, (batches, rows) = journal.closed_until(), journal.backlog()
        if (
            closed_until != self._flushed_until_ms
            or rows >= _FLUSH_ROWS
            or batches >= _FLUSH_BATCHES
        ):
            self.archiver.flush()
            self._flushed_until_ms = closed_until
        if time.monotonic() >= self._probe_at:
            self.metrics.damaged_files.set(len(damage.unresolved(self.store)))
            # With no messages coming, nothing else would notice that the disk has failed.
            with self.store.journal.transaction(write=True) as journal:
                journal.set_progress("probed_at_ms", self.clock())
            self._probe_at = time.monotonic() + _PROBE_EVERY_S

    def compact_finished_days(self, settled_s: float = _SETTLED_S) -> None:
        today = self.store.calendar.day_of(self.config.due_until(self.clock()))
        for day in sorted(self.archiver.loose_days.copy()):
            self._checkpoint()
            # A negative age means that the system clock was set back.
            if day < today and abs(time.time() - self.archiver.newest_part_mtime(day)) >= settled_s:
                setting_damage_aside(self.store, partial(self._compact_unless_damaged, day))

    def _compact_unless_damaged(self, day: date) -> None:
        damage.retire_restored(self.store)
        # A restored part would look replaced by a `whole` file that was made without it.
        folder = self.store.signal_files.folder(day).name
        if not any(f"/{folder}/" in found.name for found in damage.unresolved(self.store)):
            self.archiver.compact(day, self._checkpoint)
            refresh_tails(self.store, day)

    def _checkpoint(self) -> None:
        self.on_progress()
        if self.stopping.is_set():
            raise StoppingError
