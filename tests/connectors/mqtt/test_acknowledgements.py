"""Against a broker that delivers at QoS 2 whatever we asked for, as aedes does."""

import asyncio

import paho.mqtt.client as paho
import pytest

from connectors.mqtt.embedded import _packet, _read_packet
from connectors.mqtt.frames import Frames
from connectors.mqtt.message import MqttMessage
from connectors.mqtt.settings import MqttSettings
from connectors.mqtt.subscription import Subscription

PUBLISH_AT_QOS_2 = _packet(paho.PUBLISH | 0b100, b"\0\5agc/A\0\7hello")


async def exchange():
    """What the broker hears between delivering and our acknowledging, and after that."""
    connected = asyncio.get_running_loop().create_future()
    server = await asyncio.start_server(lambda *ends: connected.set_result(ends), "127.0.0.1", 0)
    subscription = Subscription(MqttSettings(port=server.sockets[0].getsockname()[1]), ["agc/#"])
    running = asyncio.create_task(subscription.run())
    reader, writer = await connected
    await _read_packet(reader)
    writer.write(_packet(paho.CONNACK, b"\0\0"))
    _, request = await _read_packet(reader)
    writer.write(_packet(paho.SUBACK, request[:2] + b"\1") + PUBLISH_AT_QOS_2)
    while not (messages := [e for e in await subscription.take() if isinstance(e, MqttMessage)]):
        pass
    early = asyncio.create_task(_read_packet(reader))
    await asyncio.sleep(0.2)
    before = early.done()
    subscription.acknowledge(messages)
    heard = [await early]
    writer.write(_packet(paho.PUBREL | 0b10, b"\0\7"))
    heard.append(await _read_packet(reader))
    running.cancel()
    writer.close()
    server.close()
    await asyncio.wait([running])
    return messages[0].payload, before, heard


def test_qos_2_is_confirmed_only_once_we_acknowledge():
    expected = [(paho.PUBREC, b"\0\7"), (paho.PUBCOMP, b"\0\7")]
    assert asyncio.run(asyncio.wait_for(exchange(), 30)) == (b"hello", False, expected)


@pytest.mark.parametrize("size", [1, 7, 100_000])
def test_packets_are_cut_right_however_the_stream_is(size, monkeypatch):
    monkeypatch.setattr("connectors.mqtt.frames._HEAD_BYTES", 40)
    monkeypatch.setattr("connectors.mqtt.frames._LONGEST_PACKET", 300)
    with_properties = _packet(paho.PUBLISH | 0b1011, b"\0\1a\0\x09\2\1\1" + b"p" * 200)
    oversized = _packet(paho.PUBLISH, b"\0\1\xff\0" + b"x" * 20_000)
    stream, frames, found = (
        with_properties + oversized + b"\xd0\0",
        Frames(None, has_properties=True),
        [],
    )
    for at in range(0, len(stream), size):
        frames.feed(stream[at : at + size])
        found += frames.packets()
    assert found == [
        MqttMessage("a", b"p" * 200, True, 1, 9, None, True),
        MqttMessage("(not UTF-8)", b"x" * 36, oversized=True),
        b"\xd0\0",
    ]
