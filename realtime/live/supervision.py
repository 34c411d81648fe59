"""Telling systemd that the service has started, how it is, and that it has not hung."""

import asyncio
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from connectors.host.log import log
from connectors.host.systemd import Systemd

if TYPE_CHECKING:
    from realtime.live.service import Service


# Repair and compaction may rightly take long. These two never should.
_PROMPT_JOBS = ("close", "journal")
_REPORT_EVERY_S = 2


async def report_to_systemd(service: "Service") -> None:
    """Until cancelled. A lost broker or failing disk is no hang: a restart would cure neither."""
    if (systemd := Systemd.supervising()) is None:
        return
    watchdog_s = systemd.watchdog_s
    pause_s = min(_REPORT_EVERY_S, watchdog_s / 4) if watchdog_s else _REPORT_EVERY_S
    heard, was_hung = True, False
    try:
        while True:
            hung = _hung_jobs(service, watchdog_s) if watchdog_s else []
            if hung and not was_hung:
                log.error("job hung: systemd will restart the service", jobs=hung)
            was_hung = bool(hung)
            problems = [*(f"hung: {job}" for job in hung), *service.problems()]
            alive = {"WATCHDOG": 1} if watchdog_s and not hung else {}
            try:
                # READY goes with every message, so that one lost datagram cannot fail the start.
                systemd.notify(READY=1, STATUS="; ".join(problems) or "ready", **alive)
                heard = True
            except OSError as error:
                if heard:
                    log.warning("cannot notify systemd", cause=str(error))
                heard = False
            await asyncio.sleep(pause_s)
    finally:
        with suppress(OSError):
            systemd.notify(STOPPING=1, STATUS="stopping")


def _hung_jobs(service: "Service", limit_s: float) -> list[str]:
    now = time.monotonic()
    return [job for job in _PROMPT_JOBS if now - service.busy_since.get(job, now) > limit_s]
