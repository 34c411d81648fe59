"""The demo's broker, with a client that we did not write."""

import asyncio

import aiomqtt
import pytest

from connectors.mqtt.embedded import embedded_broker, free_port


@pytest.mark.parametrize("qos", [0, 1, 2])
def test_messages_reach_the_matching_subscriber_whole_and_in_order(qos):
    # Around each size at which a packet's length takes one more byte.
    payloads = [bytes(size) for size in (0, *range(110, 130), *range(16_370, 16_390), 2_100_000)]
    port = free_port()

    async def exchange():
        async with (
            embedded_broker(port),
            aiomqtt.Client("127.0.0.1", port) as listener,
            aiomqtt.Client("127.0.0.1", port) as sender,
        ):
            await listener.subscribe([("other/+", 1), ("agc/#", 1)])
            await sender.publish("elsewhere/U1", b"unheard", qos)
            for payload in payloads:
                await sender.publish("agc/Ș1", payload, qos)
            return [await anext(listener.messages) for _ in payloads]

    received = asyncio.run(exchange())
    assert [(m.topic.value, m.payload) for m in received] == [("agc/Ș1", p) for p in payloads]
