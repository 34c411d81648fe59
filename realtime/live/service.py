"""`agc run`: the asyncio service. The event loop does the network; disk work has threads."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, suppress

from connectors.host.clock import Clock, system_clock
from connectors.host.log import log
from connectors.host.memory import keep_numpy_memory
from connectors.host.os_errors import os_problem
from connectors.mqtt.subscription import Event, Subscription
from connectors.storage.damage import ensure_sound_journal
from connectors.storage.journal import DamagedJournalError
from connectors.storage.store import Store
from connectors.words import Message, Words
from realtime.config import Config
from realtime.live.instruments import Metrics
from realtime.live.intake import Decoded
from realtime.live.metrics.collector import StateCollector
from realtime.live.pipeline import Pipeline, StoppingError
from realtime.live.supervision import Jobs, report_to_systemd

_RETRY_STORAGE_S = 0.5
# Of messages that wait for our clock. Past this we stop taking more.
_WAITING_BYTES = 16 * 1024 * 1024


class Service:
    def __init__(self, store: Store, config: Config, clock: Clock = system_clock) -> None:
        # Unreadable secrets and certificates are bad settings, not a reason to retry.
        config.mqtt.login()
        config.mqtt.tls_context()
        self.store, self.config, self.clock = store, config, clock
        self.metrics = Metrics()
        self.pipeline = Pipeline(store, config, clock, self.metrics)
        router = self.pipeline.intake.router
        self.subscription = Subscription(
            config.mqtt,
            router.topic_filters,
            on_subscribed=self._subscribed,
            prove_life=router.needs_proof_of_life or config.holds_long is not None,
            presence=router.presence,
        )
        self.http_port = 0  # The one bound, once running.
        self.jobs = Jobs()
        self.pipeline.on_progress = self.jobs.note_progress
        self._storage_faults: dict[str, Words] = {}
        self._stop = asyncio.Event()
        self.metrics.connected.set_function(lambda: self.subscription.problem is None)
        self.metrics.at_least_once.set_function(lambda: self.subscription.shortfall is None)
        self.metrics.clock_ok.set_function(lambda: self.pipeline.intake.watch.problem is None)
        self.metrics.storage_ok.set_function(lambda: not self._storage_faults)
        self.metrics.registry.register(StateCollector(self.pipeline))

    def problems(self) -> list[Words]:
        """Why the service is not ready. Empty once it is subscribed and able to store."""
        causes = [
            ("live.broker", self.subscription.problem or self.subscription.shortfall),
            ("live.clock", self.pipeline.intake.watch.problem),
            *(("live.storage", fault) for fault in dict.fromkeys(self._storage_faults.values())),
        ]
        return [*self.jobs.faults(), *(Message(part, cause=why) for part, why in causes if why)]

    def stop(self) -> None:
        self._stop.set()

    async def run(
        self,
        http_server: AbstractAsyncContextManager[int],
        on_ending: Callable[[], None] = lambda: None,
    ) -> None:
        """Until `stop`. A failing disk, broker or clock is waited out; any other error ends it.

        `http_server` is entered once the data folder is ours, and yields the port that it bound.
        `on_ending` is called as soon as the end begins, for whatever reason.
        """
        keep_numpy_memory()
        pipeline = self.pipeline
        with self.store.folder.owned():
            async with http_server as self.http_port:
                await asyncio.to_thread(pipeline.start)
                self.subscription.former_filters = pipeline.intake.hearing.former_filters
                log.info("started", data_dir=str(self.store.folder.root), http_port=self.http_port)
                try:
                    await self._work(on_ending)
                except ExceptionGroup as group:
                    if isinstance(group.exceptions[0], DamagedJournalError):
                        # Now: a journal that was deleted can be read only while it is still open.
                        ensure_sound_journal(self.store, self.clock())
                    raise group.exceptions[0] from None
                await self._attempt("archive", None, pipeline.archiver.flush)
        log.info("stopped")

    async def _work(self, on_ending: Callable[[], None]) -> None:
        pipeline, start = self.pipeline, self.jobs.start
        chores: dict[str, tuple[Callable[[], None], float]] = {
            "close": (pipeline.closer.tick, 0.05),
            "repair": (pipeline.repair, 0.25),
            "archive": (pipeline.archive_if_due, 1),
            "compact": (pipeline.compact_finished_days, 2),
            "schedules": (pipeline.poll_schedules, 1),
        }
        async with asyncio.TaskGroup() as tasks:
            listening = start(tasks, "subscription", self.subscription.run())
            storing = start(tasks, "journal", self._store_messages())
            for name, (job, pause_s) in chores.items():
                start(tasks, name, self._repeat(name, job, pause_s))
            reporting = tasks.create_task(report_to_systemd(self.problems, self.jobs))
            try:
                await self._stop.wait()
            finally:
                on_ending()
                pipeline.stopping.set()
            self.subscription.stop_reading()
            await storing
            listening.cancel()
            reporting.cancel()

    async def _store_messages(self) -> None:
        """Commit what has arrived as soon as the last commit ends: no timer throttles intake."""
        intake, loop = self.pipeline.intake, asyncio.get_running_loop()
        uncommitted: list[Decoded] = []
        arrived: list[Event] | None = None
        events: Sequence[Event] = ()

        def decode_and_commit() -> None:
            nonlocal arrived, events
            if arrived is not None:
                events = intake.watch.admitted(arrived)
                arrived = None
            if not uncommitted:
                uncommitted.append(intake.decode(events))
                # Only now: reading and decoding both need the interpreter, and the disk does not.
                if self.subscription.paused:
                    loop.call_soon_threadsafe(self.subscription.read_on)
            intake.commit(uncommitted[0])

        with ThreadPoolExecutor(1, "intake") as thread:
            while (arrived := await self._next_events()) or not self._stop.is_set():
                while not await self._attempt("journal", thread, decode_and_commit):
                    if await self._stopped_within(_RETRY_STORAGE_S):
                        return
                # Only now: once acknowledged, the broker drops its copy.
                self.subscription.acknowledge(events)
                self.subscription.publish(uncommitted.pop().rows.commands)

    async def _next_events(self) -> list[Event]:
        """While messages wait for our clock, it is looked at again even if nothing arrives."""
        watch = self.pipeline.intake.watch
        if not watch.is_waiting:
            return await self.subscription.take()
        if watch.waiting_bytes > _WAITING_BYTES:
            await self._stopped_within(_RETRY_STORAGE_S)
        else:
            with suppress(TimeoutError):
                async with asyncio.timeout(_RETRY_STORAGE_S):
                    return await self.subscription.take()
        return []

    async def _repeat(self, name: str, job: Callable[[], None], pause_s: float) -> None:
        with ThreadPoolExecutor(1, name) as thread, suppress(StoppingError):
            while True:
                worked = await self._attempt(name, thread, job)
                if await self._stopped_within(
                    pause_s if worked else max(pause_s, _RETRY_STORAGE_S)
                ):
                    return

    async def _attempt(
        self, name: str, thread: ThreadPoolExecutor | None, job: Callable[[], None]
    ) -> bool:
        self.jobs.busy_since[name] = time.monotonic()
        try:
            await asyncio.get_running_loop().run_in_executor(thread, job)
        except OSError as error:
            if name not in self._storage_faults:
                log.error("storage failing", job=name, cause=str(error))
            self._storage_faults[name] = os_problem(error)
            return False
        finally:
            del self.jobs.busy_since[name]
        if self._storage_faults.pop(name, None):
            log.info("storage recovered", job=name)
        return True

    async def _stopped_within(self, seconds: float) -> bool:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._stop.wait()
        return self._stop.is_set()

    def _subscribed(self, session_present: bool) -> None:
        self.metrics.connections.inc()
        self.pipeline.repairer.expect_backlog()
