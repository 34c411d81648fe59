"""The demo's broker: just enough MQTT 3.1.1 to pass messages on, over loopback.

It has no sessions, retained messages or logins. The brokers on PyPI would pin other packages for
every user, for the sake of ten seconds' demonstration.
"""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress
from itertools import cycle

from paho.mqtt import client as mqtt
from paho.mqtt.properties import VariableByteIntegers

_LOOPBACK = "127.0.0.1"
_QOS_1 = 0b0010


def free_port(preferred: int = 0) -> int:
    """A loopback port that nothing listens on: `preferred` if it is free."""
    with socket.socket() as probe:
        try:
            probe.bind((_LOOPBACK, preferred))
        except OSError:
            probe.bind((_LOOPBACK, 0))
        port: int = probe.getsockname()[1]
        return port


@asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[None]:
    filters: dict[asyncio.StreamWriter, list[str]] = {}
    packet_ids = cycle(range(1, 2**16))

    async def serve(reader: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        filters[client] = []
        with closing(client), suppress(EOFError, OSError, ValueError, asyncio.CancelledError):
            while True:
                await answer(client, *await _read_packet(reader))
        del filters[client]

    async def answer(client: asyncio.StreamWriter, header: int, body: bytes) -> None:
        kind, qos = header & 0xF0, header >> 1 & 3
        if kind == mqtt.CONNECT:  # Return code 1 refuses another version of the protocol.
            client.write(_packet(mqtt.CONNACK, bytes([0, body[6:7] != b"\4"])))
        elif kind == mqtt.PINGREQ:
            client.write(_packet(mqtt.PINGRESP, b""))
        elif kind == mqtt.SUBSCRIBE:
            granted, rest = b"", body[2:]
            while rest:
                topic_filter, rest = _split_text(rest)
                filters[client].append(topic_filter[2:].decode())
                granted, rest = granted + b"\1", rest[1:]
            client.write(_packet(mqtt.SUBACK, body[:2] + granted))
        elif kind == mqtt.PUBREL:
            client.write(_packet(mqtt.PUBCOMP, body[:2]))
        elif kind == mqtt.PUBLISH:
            topic, rest = _split_text(body)
            onward = topic + next(packet_ids).to_bytes(2) + rest[2 if qos else 0 :]
            for subscriber, wanted in list(filters.items()):
                if any(mqtt.topic_matches_sub(each, topic[2:].decode()) for each in wanted):
                    subscriber.write(_packet(mqtt.PUBLISH | _QOS_1, onward))
                    with suppress(OSError):
                        await subscriber.drain()
            if qos:
                client.write(_packet(mqtt.PUBACK if qos == 1 else mqtt.PUBREC, rest[:2]))

    with closing(await asyncio.start_server(serve, _LOOPBACK, port)):
        yield


async def _read_packet(reader: asyncio.StreamReader) -> tuple[int, bytes]:
    (header,), length = await reader.readexactly(1), 0
    for shift in range(0, 28, 7):  # Seven bits to a byte; the eighth says that more follow.
        (byte,) = await reader.readexactly(1)
        length |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return header, await reader.readexactly(length)


def _packet(header: int, body: bytes) -> bytes:
    length: bytes = VariableByteIntegers.encode(len(body))  # type: ignore[no-untyped-call]
    return bytes([header]) + length + body


def _split_text(body: bytes) -> tuple[bytes, bytes]:
    """The text that comes first, still after its two bytes of length, and the rest."""
    end = 2 + int.from_bytes(body[:2])
    return body[:end], body[end:]
