"""Drain a broker's queue and print the seconds from the first message to the last acknowledgement.

ours|aiomqtt PORT MESSAGES FOLDER IN_FLIGHT
"""

import asyncio
import json
import sys
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import aiomqtt
import msgspec

from agc.logs import configure_logs
from agc.settings.shape import HttpSettings, Settings
from agc.web.server import serving
from benchmarks.datasets import CALENDAR, FIRST_DAY
from connectors.model.market_time import INTERVAL_MS
from connectors.mqtt.message import MqttMessage
from connectors.mqtt.settings import MqttSettings
from connectors.mqtt.subscription import Event
from realtime.config import Config
from realtime.live.service import Service

CLIENT_ID = "benchmark"
START_MS = CALENDAR.day_start(FIRST_DAY)


async def bare_aiomqtt(port: int, messages: int, *_: object) -> dict[str, float]:
    """Only parses. aiomqtt acknowledges on receipt."""
    count, total, began = 0, 0.0, 0.0
    async with aiomqtt.Client(
        "127.0.0.1", port, identifier=CLIENT_ID, clean_session=False
    ) as client:
        async for message in client.messages:
            began = began or time.perf_counter()
            total += msgspec.json.decode(message.payload)["n_pct"]
            if (count := count + 1) == messages:
                break
        return {"seconds": time.perf_counter() - began, "sum_n_pct": total}


async def ours(port: int, messages: int, folder: Path, in_flight: int) -> dict[str, float]:
    """The whole service. The clock stands at the interval's end, and then lets it close."""
    mqtt = MqttSettings(port=port, client_id=CLIENT_ID)
    config = Config(data_dir=folder, timezone="UTC", mqtt=mqtt)
    now_ms, count, began, drained = START_MS + INTERVAL_MS, 0, 0.0, asyncio.Event()
    with config.open_store(create=True) as store:
        service = Service(store, config, lambda: now_ms)
        waiting: deque[Event] = deque()
        take, acknowledge = service.subscription.take, service.subscription.acknowledge

        async def timed_take() -> list[Event]:
            nonlocal began
            # Mosquitto 2.0.11 overruns its own limit when it has a backlog. That would flatter us
            # with larger commits, so they are held to the limit here.
            if not waiting:
                waiting.extend(await take())
            began = began or time.perf_counter()
            return [waiting.popleft() for _ in range(min(in_flight, len(waiting)))]

        def counting_acknowledge(events: Sequence[Event]) -> None:
            nonlocal count
            acknowledge(events)
            count += sum(type(event) is MqttMessage for event in events)
            if count >= messages:
                drained.set()

        service.subscription.take, service.subscription.acknowledge = (
            timed_take,
            counting_acknowledge,
        )
        running = asyncio.create_task(
            service.run(serving(service, Settings(http=HttpSettings(port=0))))
        )
        await drained.wait()
        # Whatever is committed but not yet in the ring buffers is part of the work too.
        absorbed = service.metrics.samples.labels("accepted")._value
        expected = json.loads((folder.parent / "expected.json").read_text())["samples"]
        while absorbed.get() < expected:  # noqa: ASYNC110
            await asyncio.sleep(0.005)
        seconds = time.perf_counter() - began
        now_ms += config.grace_ms
        while not any(folder.glob("intervals/*/*.csv")):  # noqa: ASYNC110, ASYNC240
            await asyncio.sleep(0.05)
        service.stop()
        await running
    commits = service.metrics.registry.get_sample_value("agc_commit_duration_seconds_count")
    return {"seconds": seconds, "commits": commits}


if __name__ == "__main__":
    configure_logs("error")
    consume = {"ours": ours, "aiomqtt": bare_aiomqtt}[sys.argv[1]]
    port, messages, folder, in_flight = sys.argv[2:]
    print(json.dumps(asyncio.run(consume(int(port), int(messages), Path(folder), int(in_flight)))))
