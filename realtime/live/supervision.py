"""Whether every job is alive, and telling systemd so."""

import asyncio
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from connectors.host.log import log
from connectors.host.systemd import Systemd
from connectors.words import Message, Words

# These never rightly take long. The limit is twice what a commit may wait for the journal's lock.
_PROMPT_JOBS, _PROMPT_S = ("close", "journal"), 60
# For any other, between two signs of progress.
_PATIENT_S = 1800
_REPORT_EVERY_S = 2


class Jobs:
    """A lost broker, a full disk or a wrong clock is no fault here: no restart cures them."""

    def __init__(self) -> None:
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self.busy_since: dict[str, float] = {}  # By job at work, on the monotonic clock.
        self.prompt_s: float = _PROMPT_S

    def start(
        self, group: asyncio.TaskGroup, name: str, job: Coroutine[Any, Any, None]
    ) -> asyncio.Task[None]:
        self._tasks[name] = group.create_task(job)
        return self._tasks[name]

    def note_progress(self) -> None:
        """From a job's own thread, which is named for it."""
        name = threading.current_thread().name.rpartition("_")[0]
        if name in self.busy_since:
            self.busy_since[name] = time.monotonic()

    def faults(self) -> list[Words]:
        now, busy = time.monotonic(), self.busy_since.copy()
        limits = {name: self.prompt_s if name in _PROMPT_JOBS else _PATIENT_S for name in busy}
        hung = [Message("live.hung", job=name) for name in busy if now - busy[name] > limits[name]]
        ended = [Message("live.ended", job=name) for name, job in self._tasks.items() if job.done()]
        return [*hung, *ended]


async def report_to_systemd(problems: Callable[[], list[Words]], jobs: Jobs) -> None:
    """Until cancelled."""
    if (systemd := Systemd.supervising()) is None:
        return
    watchdog_s = systemd.watchdog_s
    jobs.prompt_s = watchdog_s or jobs.prompt_s
    pause_s = min(_REPORT_EVERY_S, watchdog_s / 4) if watchdog_s else _REPORT_EVERY_S
    heard, had_faults = True, False
    try:
        while True:
            faults = list(map(str, jobs.faults()))
            if faults and watchdog_s and not had_faults:
                log.error("job hung: systemd will restart the service", jobs=faults)
            had_faults = bool(faults)
            alive = {"WATCHDOG": 1} if watchdog_s and not faults else {}
            try:
                # READY goes with every message, so that one lost datagram cannot fail the start.
                systemd.notify(READY=1, STATUS="; ".join(map(str, problems())) or "ready", **alive)
                heard = True
            except OSError as error:
                if heard:
                    log.warning("cannot notify systemd", cause=str(error))
                heard = False
            await asyncio.sleep(pause_s)
    finally:
        with suppress(OSError):
            systemd.notify(STOPPING=1, STATUS="stopping")
