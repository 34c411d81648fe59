"""Telling systemd that the service has started, how it is, and that it has not hung."""

import asyncio
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from connectors.host.log import log
from connectors.host.systemd import Systemd

# Repair and compaction may rightly take long. These two never should.
_PROMPT_JOBS = ("close", "journal")
_REPORT_EVERY_S = 2


async def report_to_systemd(
    problems: Callable[[], list[str]], busy_since: Mapping[str, float]
) -> None:
    """Until cancelled. A lost broker or failing disk is no hang: a restart would cure neither."""
    if (systemd := Systemd.supervising()) is None:
        return
    watchdog_s = systemd.watchdog_s
    pause_s = min(_REPORT_EVERY_S, watchdog_s / 4) if watchdog_s else _REPORT_EVERY_S
    heard, was_hung = True, False
    try:
        while True:
            hung = _hung_jobs(busy_since, watchdog_s) if watchdog_s else []
            if hung and not was_hung:
                log.error("job hung: systemd will restart the service", jobs=hung)
            was_hung = bool(hung)
            status = "; ".join([*(f"hung: {job}" for job in hung), *problems()]) or "ready"
            alive = {"WATCHDOG": 1} if watchdog_s and not hung else {}
            try:
                # READY goes with every message, so that one lost datagram cannot fail the start.
                systemd.notify(READY=1, STATUS=status, **alive)
                heard = True
            except OSError as error:
                if heard:
                    log.warning("cannot notify systemd", cause=str(error))
                heard = False
            await asyncio.sleep(pause_s)
    finally:
        with suppress(OSError):
            systemd.notify(STOPPING=1, STATUS="stopping")


def _hung_jobs(busy_since: Mapping[str, float], limit_s: float) -> list[str]:
    now = time.monotonic()
    return [job for job in _PROMPT_JOBS if now - busy_since.get(job, now) > limit_s]
