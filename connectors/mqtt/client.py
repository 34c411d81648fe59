"""aiomqtt's client with acknowledgements in our hands. The one place that reaches inside it.

aiomqtt 2 acknowledges on receipt, and spends a task on each message. This switches the paho client
that it wraps to manual acknowledgement, and takes messages straight from there.
"""

import asyncio
import socket
import struct
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from connectors.model.limits import MAX_MESSAGE_BYTES
from connectors.mqtt.message import Message
from connectors.mqtt.settings import MqttSettings

# How far an MQTT 5 broker may send ahead of our acknowledgements.
_RECEIVE_MAXIMUM = 2000
# Packets read before the event loop gets a turn, which keeps /metrics and keep-alives on time.
_PACKETS_PER_TURN = 500
_READ_AHEAD_BYTES = 1 << 20
_ACKNOWLEDGEMENT = struct.Struct("!BBH")  # Packet type, the 2 bytes that remain, packet id.
_PACKET_TYPE_BY_QOS = {1: paho.PUBACK, 2: paho.PUBCOMP}


def client_arguments(settings: MqttSettings, client_id: str, *, persistent: bool) -> dict[str, Any]:
    """For `aiomqtt.Client`. Secrets and certificates are read anew, so they can be rotated."""
    username, password = settings.login()
    arguments: dict[str, Any] = {
        "hostname": settings.host,
        "port": settings.port,
        "identifier": client_id,
        "username": username,
        "password": password,
        "tls_context": settings.tls_context(),
        "keepalive": settings.keepalive_s,
        "timeout": min(settings.keepalive_s, 10),
        # Acknowledgements are four bytes each, and Nagle's algorithm would sit on them.
        "socket_options": [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    }
    if settings.version == "3.1.1":
        return arguments | {"clean_session": not persistent}
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.ReceiveMaximum = _RECEIVE_MAXIMUM
    if persistent:
        properties.SessionExpiryInterval = settings.session_expiry_s
    return arguments | {
        "protocol": aiomqtt.ProtocolVersion.V5,
        "clean_start": not persistent,
        "properties": properties,
    }


class _ReadAhead:
    """paho asks its socket for a header byte by byte, and each call gives up the interpreter."""

    def __init__(self, receive: Callable[[int], bytes]) -> None:
        self._receive = receive
        self._buffer, self._position = memoryview(b""), 0

    @property
    def pending(self) -> bool:
        return self._position < len(self._buffer)

    def read(self, size: int) -> memoryview:
        if self._position >= len(self._buffer):
            self._buffer, self._position = memoryview(self._receive(_READ_AHEAD_BYTES)), 0
        self._position += size
        return self._buffer[self._position - size : self._position]


class Connection(aiomqtt.Client):
    """One connection, never reused: a packet id means nothing on another."""

    def __init__(self, deliver: Callable[[Message], None], **arguments: Any) -> None:
        super().__init__(**arguments)
        self._client.manual_ack_set(True)
        self._client.disable_logger()
        self._read_ahead = _ReadAhead(self._client._sock_recv)
        self._client._sock_recv = self._read_ahead.read  # type: ignore[assignment]
        self._deliver = deliver
        self._delivered = self._unacknowledged = 0
        self._on_idle: tuple[int, Callable[[], None]] | None = None
        self.reading = True
        self._end_cause = "the broker closed the connection"
        self._client.on_log = self._note_error
        self.session_present = False
        self.last_heard = time.monotonic()
        self._disconnected.add_done_callback(_retrieve)

    def acknowledge(self, messages: Iterable[Message]) -> None:
        """All in one write, where paho would make one for each."""
        packets = b"".join(
            _ACKNOWLEDGEMENT.pack(_PACKET_TYPE_BY_QOS[message.qos], 2, message.packet_id)
            for message in messages
            if message.connection is self and message.qos
        )
        self._unacknowledged -= len(packets) // _ACKNOWLEDGEMENT.size
        if packets and not self._disconnected.done():
            self._client._packet_queue(paho.PUBACK, packets, 0, 1)

    def ping(self) -> None:
        """Make the broker say something, unless it has yet to answer the last ping."""
        if not self._client._ping_t and not self._disconnected.done():
            self._client._send_pingreq()

    def when_idle(self, callback: Callable[[], None]) -> None:
        """Calls it if the broker has nothing queued: it answers a ping before any other message."""
        if not self._unacknowledged and not self._client._ping_t:
            self._on_idle = self._delivered, callback
            self.ping()

    def send(self, topic: str, payload: bytes) -> None:
        """Publish at QoS 0, without waiting."""
        if not self._disconnected.done():
            self._client.publish(topic, payload)

    def set_reading(self, reading: bool) -> None:
        """While not reading, TCP makes the broker wait."""
        self.reading = reading
        if (sock := self._client.socket()) is not None:
            if reading:
                self._loop.add_reader(sock.fileno(), self._read)
                self._loop.call_soon(self._read_buffered)
            else:
                self._loop.remove_reader(sock.fileno())

    async def ended(self, timeout_s: float) -> str | None:
        """Why the connection ended, if it does so within the time."""
        done, _ = await asyncio.wait([self._disconnected], timeout=timeout_s)
        return str(self._disconnected.exception() or self._end_cause) if done else None

    def abort(self) -> None:
        """Close the socket without a word. aiomqtt leaves it open after a failed start."""
        self._client._sock_close()
        if not self._disconnected.done():
            self._disconnected.set_result(None)

    def _read(self) -> None:
        self.last_heard = time.monotonic()
        try:
            for _ in range(_PACKETS_PER_TURN):
                delivered = self._delivered
                self._client.loop_read()
                if self._on_idle and not self._client._ping_t:
                    (asked_at, callback), self._on_idle = self._on_idle, None
                    if asked_at == self._delivered:
                        callback()
                if delivered == self._delivered or not self.reading:
                    break
        except (OSError, ValueError) as error:
            self._fail(error)
        self._loop.call_soon(self._read_buffered)

    def _read_buffered(self) -> None:
        """The read-ahead and TLS may hold bytes that the socket no longer announces."""
        if self.reading and (sock := self._client.socket()) is not None:
            decrypted = getattr(sock, "pending", None)
            if self._read_ahead.pending or (decrypted and decrypted()):
                self._read()

    def _fail(self, error: Exception) -> None:
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError(str(error)))
        elif not self._disconnected.done():
            self._disconnected.set_exception(error)

    def _note_error(self, client: paho.Client, userdata: Any, level: int, text: str) -> None:
        """paho reports a TLS alert, such as a refused certificate, only to its log."""
        if level == paho.MQTT_LOG_ERR:
            self._end_cause = text

    def _on_socket_open(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        super()._on_socket_open(client, userdata, sock)
        self._loop.call_soon_threadsafe(lambda: self.set_reading(self.reading))

    def _on_connect(self, client: paho.Client, userdata: Any, flags: Any, *rest: Any) -> None:
        self.session_present = flags.session_present
        # Formatting a log line for every packet would cost a tenth of the intake.
        self._client.on_log = None
        super()._on_connect(client, userdata, flags, *rest)

    def _on_disconnect(self, *arguments: Any) -> None:
        if not self._connected.done():
            self._fail(ConnectionError(self._end_cause))
        super()._on_disconnect(*arguments)

    def _on_message(self, client: paho.Client, userdata: Any, message: paho.MQTTMessage) -> None:
        self._delivered += 1
        self._unacknowledged += message.qos > 0
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "(not UTF-8)"
        payload = bytes(message.payload[: MAX_MESSAGE_BYTES + 1])
        self._deliver(
            Message(topic, payload, message.retain, message.qos, message.mid, self, message.dup)
        )


def _retrieve(future: asyncio.Future[None]) -> None:
    with suppress(asyncio.CancelledError):
        future.exception()
