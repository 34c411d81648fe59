"""Publishing a simulated fleet as its time comes."""

import asyncio
from collections.abc import Callable

from agc.demo.simulator import CYCLE_MS, SimulatedFleet
from connectors.host.clock import Clock
from connectors.model.market_time import INTERVAL_MS, ceil_interval, floor_interval
from connectors.model.signals import Signals
from connectors.mqtt.publisher import Publisher

_ROWS_PER_STEP = 100_000
_SCHEDULE_AHEAD_MS = 8 * INTERVAL_MS


async def play_fleet(
    publisher: Publisher,
    fleet: SimulatedFleet,
    clock: Clock,
    start_ms: int,
    end_ms: int | None = None,
    sift: Callable[[Signals], Signals] = lambda rows: rows,
) -> None:
    """What is past goes out at once, the rest on time. `sift` may hold rows back."""
    step_ms = max(_ROWS_PER_STEP // len(fleet.units), 1) * CYCLE_MS
    sent_until_ms, scheduled_until_ms = start_ms, floor_interval(start_ms)
    while end_ms is None or sent_until_ms < end_ms:
        until_ms = min(clock(), sent_until_ms + step_ms, end_ms or 2**62)
        horizon_ms = ceil_interval(min(until_ms + _SCHEDULE_AHEAD_MS, end_ms or 2**62))
        if scheduled_until_ms < horizon_ms:
            await publisher.schedule(fleet.schedule(scheduled_until_ms, horizon_ms))
            scheduled_until_ms = horizon_ms
        await publisher.signals(sift(fleet.signals(sent_until_ms, until_ms)))
        if until_ms < sent_until_ms + step_ms:
            await asyncio.sleep(0.05)
        sent_until_ms = max(sent_until_ms, until_ms)
