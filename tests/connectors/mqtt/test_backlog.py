"""Draining a broker that sends faster than we store."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from connectors.mqtt.message import MqttMessage
from connectors.mqtt.settings import MqttSettings
from connectors.mqtt.subscription import Subscription
from tests.support.broker import Mosquitto

INBOX_BYTES = 20_000


@asynccontextmanager
async def subscribed(settings):
    ready = asyncio.Event()
    subscription = Subscription(settings, ["agc/#"], on_subscribed=lambda _: ready.set())
    async with asyncio.timeout(30), asyncio.TaskGroup() as tasks:
        running = tasks.create_task(subscription.run())
        await ready.wait()
        yield subscription
        running.cancel()


async def batches_until(last_payload, subscription):
    batches = []
    while not any(last_payload in batch for batch in batches):
        events = await subscription.take()
        batches.append([event.payload for event in events if isinstance(event, MqttMessage)])
        subscription.acknowledge(events)
        await asyncio.sleep(0.005)
    return batches


@pytest.mark.parametrize("version", ["3.1.1", "5"])
@pytest.mark.parametrize("read_ahead_bytes", [7, 2**20])
def test_a_backlog_comes_in_order_in_bounded_batches_and_only_once(
    tmp_path, monkeypatch, version, read_ahead_bytes
):
    monkeypatch.setattr("connectors.mqtt.subscription._INBOX_BYTES", INBOX_BYTES)
    monkeypatch.setattr("connectors.mqtt.client._READ_AHEAD_BYTES", read_ahead_bytes)
    payloads = [f"{number:<{number * 5}}".encode() for number in range(400)]

    async def drain_and_come_back(broker):
        # The answer to a ping would wake a reader that had stalled.
        settings = MqttSettings(port=broker.port, version=version, keepalive_s=600)
        async with subscribed(settings) as subscription:
            # This blocks the event loop, so all of them are waiting at the first read.
            broker.publish_all([("agc/A", payload) for payload in payloads])
            drained = await batches_until(payloads[-1], subscription)
        broker.publish("agc/A", b"new")
        async with subscribed(settings) as subscription:
            return drained, await batches_until(b"new", subscription)

    with Mosquitto(tmp_path, "allow_anonymous true\nmax_inflight_messages 500") as broker:
        drained, afterwards = asyncio.run(drain_and_come_back(broker))
    assert [payload for batch in drained for payload in batch] == payloads
    assert max(len(b"".join(batch[:-1])) for batch in drained) <= INBOX_BYTES
    assert [payload for batch in afterwards for payload in batch] == [b"new"]
