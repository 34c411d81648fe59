"""The service's working parts, assembled. They block; `service` gives each a thread."""

import threading
from collections.abc import Callable

from connectors.host.clock import Clock
from connectors.storage import damage
from connectors.storage.archiver import Archiver
from connectors.storage.store import Store
from realtime.archive.schedule_inbox import ScheduleInbox
from realtime.archive.spellings import folder_spellings
from realtime.config import Config
from realtime.live.closer import Closer
from realtime.live.instruments import Metrics
from realtime.live.intake import Intake
from realtime.live.repairer import Repairer
from realtime.live.upkeep import Upkeep


class StoppingError(Exception):
    """Ends long work at shutdown. What is left is still marked, for the next start."""


class Pipeline:
    def __init__(self, store: Store, config: Config, clock: Clock, metrics: Metrics) -> None:
        self.store, self._clock, self._metrics = store, clock, metrics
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
        self.upkeep = Upkeep(store, config, self.archiver, clock, metrics, self._checkpoint)

    def start(self) -> None:
        """Pick up where the last run stopped, however it stopped. The caller owns the folder."""
        damage.ensure_sound_journal(self.store, self._clock())
        self.store.upgrade(owned=True)
        self.archiver.recover()
        damage.relearn_schedule_digests(self.store)
        self.intake.hearing.start(self.intake.router.topic_filters)
        self.intake.watch.start()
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
        self._metrics.refused_schedule_files.set(len(self.inbox.refused))

    def _checkpoint(self) -> None:
        self.on_progress()
        if self.stopping.is_set():
            raise StoppingError
