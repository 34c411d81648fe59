"""aiomqtt's client, with messages and their acknowledgements in our hands.

aiomqtt and paho connect, log in, subscribe and keep alive. But aiomqtt acknowledges on receipt,
paho confirms QoS 2 before handing it over, and both hold a message whole whatever its size. So we
take PUBLISH packets out of the stream before they see them. That needs three private members:
aiomqtt's `_client`, and paho's `_sock_recv` and `_packet_queue`.
"""

import asyncio
import math
import socket
import struct
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt import MQTTException
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from connectors.host.os_errors import os_problem
from connectors.model.limits import MAX_MESSAGE_BYTES
from connectors.mqtt.frames import Frames
from connectors.mqtt.message import MqttMessage
from connectors.mqtt.settings import MqttSettings
from connectors.words import InputError, Message, Words
from connectors.words.catalogue import is_known

T = TypeVar("T")

# How far an MQTT 5 broker may send ahead of our acknowledgements.
_RECEIVE_MAXIMUM = 2000
# Read before the event loop gets a turn, which keeps /metrics and keep-alives on time.
_READ_AHEAD_BYTES = 1 << 18
_ACKNOWLEDGEMENT = struct.Struct("!BBH")  # Packet type, the 2 bytes that remain, packet id.
# After either, the broker drops its copy. A QoS 2 message that comes twice counts once anyway.
_PACKET_TYPE_BY_QOS = {1: paho.PUBACK, 2: paho.PUBREC}
_GOODBYE_S = 1
_CLOSED = Message("mqtt.closed")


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
    # Twice our limit, so that a message a little over it still reaches the quarantine.
    properties.MaximumPacketSize = 2 * MAX_MESSAGE_BYTES
    if persistent:
        properties.SessionExpiryInterval = settings.session_expiry_s
    return arguments | {
        "protocol": aiomqtt.ProtocolVersion.V5,
        "clean_start": not persistent,
        "properties": properties,
    }


def problem_of(error: Exception) -> Words:
    """A library's own text, where we have no message for it."""
    if isinstance(error, InputError):
        return error.problem
    if isinstance(error, aiomqtt.MqttCodeError) and isinstance(error.rc, ReasonCode):
        return Message("mqtt.with_code", code=error.rc.value, reason=_reason(error.rc))
    # aiomqtt keeps only the text of the system's error, which it raises its own from.
    cause = error.__context__ if isinstance(error, aiomqtt.MqttError) else error
    return os_problem(cause) if isinstance(cause, OSError) else str(error)


def _reason(code: ReasonCode) -> Words:
    message_id = f"mqtt.code.{code.value}"
    return Message(message_id) if is_known(message_id) else str(code)


class Connection:
    """One connection, never reused: a packet id means nothing on another."""

    def __init__(self, deliver: Callable[[MqttMessage], None], **arguments: Any) -> None:
        self._deliver, self._loop = deliver, asyncio.get_running_loop()
        # With a time-out of its own, aiomqtt can swallow a cancellation on Python 3.11.
        self._timeout_s = arguments["timeout"]
        self._library = aiomqtt.Client(**arguments | {"timeout": math.inf})
        self._paho = client = self._library._client
        self._receive = client._sock_recv
        client._sock_recv = self._hand_to_paho  # type: ignore[assignment]
        self._frames = Frames(self, has_properties=client.protocol == paho.MQTTv5)
        self._for_paho = bytearray()
        self._their_on_open: Any = client.on_socket_open
        self._their_on_connect: Any = client.on_connect
        client.on_socket_open, client.on_connect = self._on_socket_open, self._on_connect
        client.on_disconnect, client.on_log = self._on_disconnect, self._on_log
        self._last_error = ""
        client.disable_logger()
        self._ended: asyncio.Future[Words] = self._loop.create_future()
        self._delivered = self._unacknowledged = 0
        self._pinged = self._connected = self.session_present = False
        self._on_idle: tuple[int, Callable[[], None]] | None = None
        self.reading = True
        self.last_heard = time.monotonic()

    async def open(self) -> None:
        """This and the next two raise aiomqtt.MqttError, or InputError if the connection ends."""
        await self._unless_ended(self._library.__aenter__())

    async def subscribe(self, topic_filters: Sequence[str]) -> list[int]:
        """At QoS 1. Returns the broker's answer to each."""
        subscribing = self._library.subscribe([(topic, 1) for topic in topic_filters])
        codes = await self._unless_ended(subscribing)
        return [code if isinstance(code, int) else code.value for code in codes]

    async def unsubscribe(self, topic_filters: Sequence[str]) -> None:
        await self._unless_ended(self._library.unsubscribe(list(topic_filters)))

    async def close(self) -> None:
        """Say goodbye, after the acknowledgements that are still to be written."""
        try:
            if self._connected and not self._ended.done():
                self._paho.disconnect()
                await self.ended(_GOODBYE_S)
        finally:
            self.abort()

    def abort(self, cause: Words = _CLOSED) -> None:
        """Close the socket without a word."""
        if not self._ended.done():
            self._ended.set_result(cause)
        self._paho.loop_read()  # It reads the end of the stream, and tidies up.

    async def ended(self, timeout_s: float) -> Words | None:
        """Why the connection ended, if it does so within the time."""
        await asyncio.wait([self._ended], timeout=timeout_s)
        return self._ended.result() if self._ended.done() else None

    def acknowledge(self, messages: Iterable[MqttMessage]) -> None:
        """All in one write, where paho would make one for each."""
        packets = [
            _ACKNOWLEDGEMENT.pack(_PACKET_TYPE_BY_QOS[message.qos], 2, message.packet_id)
            for message in messages
            if message.connection is self and message.qos
        ]
        self._unacknowledged -= len(packets)
        self._write(b"".join(packets))

    def ping(self) -> None:
        """Make the broker say something, unless it has yet to answer the last ping."""
        if not self._pinged:
            self._pinged = True
            self._write(bytes([paho.PINGREQ, 0]))

    def when_idle(self, callback: Callable[[], None]) -> None:
        """Calls it if the broker has nothing queued: it answers a ping before any other message."""
        if not self._unacknowledged and not self._pinged:
            self._on_idle = self._delivered, callback
            self.ping()

    def send(self, topic: str, payload: bytes, *, retained: bool = False) -> None:
        """Publish without waiting: at QoS 1 if it is to be retained, else at QoS 0."""
        if not self._ended.done():
            self._paho.publish(topic, payload, int(retained), retained)

    def set_reading(self, reading: bool) -> None:
        """While not reading, TCP makes the broker wait."""
        self.reading = reading
        if self._ended.done():
            self.abort()
        elif (sock := self._paho.socket()) is not None:
            if reading:
                self._loop.add_reader(sock.fileno(), self._read)
                self._loop.call_soon(self._read)
            else:
                self._loop.remove_reader(sock.fileno())

    async def _unless_ended(self, work: Awaitable[T]) -> T:
        task = asyncio.ensure_future(work)
        try:
            either: list[asyncio.Future[Any]] = [task, self._ended]
            await asyncio.wait(either, timeout=self._timeout_s, return_when="FIRST_COMPLETED")
            # A refusal comes just before the end, and says more than it does.
            await asyncio.wait([task], timeout=0.01)
            if task.done():
                return task.result()
            raise InputError(await self.ended(0) or Message("mqtt.timed_out"))
        finally:
            task.cancel()

    def _write(self, packets: bytes) -> None:
        if packets and not self._ended.done():
            self._paho._packet_queue(packets[0], packets, 0, 1)

    def _read(self) -> None:
        """What is buffered first, which a pause may have left, and then the socket once."""
        try:
            if self._take_packets():
                data = self._receive(_READ_AHEAD_BYTES)
                if not data:
                    raise InputError(Message("mqtt.closed_by_broker"))
                self.last_heard = time.monotonic()
                self._frames.feed(data)
                self._take_packets()
                # TLS may hold bytes that the socket no longer announces.
                if getattr(self._paho.socket(), "pending", int)():
                    self._loop.call_soon(self._read)
        except BlockingIOError:
            pass
        except (OSError, ValueError, MQTTException) as error:
            self.abort(problem_of(error))
        except BaseException as error:
            self.abort(repr(error))  # Or the loop would call this again at once, for ever.
            raise

    def _take_packets(self) -> bool:
        """Whether to read on."""
        packets = self._frames.packets()
        while self.reading and not self._ended.done():
            if (packet := next(packets, None)) is None:
                return True
            if isinstance(packet, MqttMessage):
                self._delivered += 1
                self._unacknowledged += packet.qos > 0
                self._deliver(packet)
            else:
                self._take_other(packet)
        return False

    def _take_other(self, packet: bytes) -> None:
        if packet[0] & 0xF0 == paho.PUBREL:
            self._write(bytes([paho.PUBCOMP, 2]) + packet[2:4])
            return
        if packet[0] == paho.PINGRESP:
            self._pinged, asked, self._on_idle = False, self._on_idle, None
            if asked and asked[0] == self._delivered:
                asked[1]()
        self._for_paho += packet
        self._paho.loop_read()

    def _hand_to_paho(self, size: int) -> bytes:
        if self._ended.done():
            return b""
        if not self._for_paho:
            raise BlockingIOError
        data, self._for_paho = bytes(self._for_paho[:size]), self._for_paho[size:]
        return data

    def _on_socket_open(self, *arguments: Any) -> None:
        """In another thread, which may end long after we have given up."""
        with suppress(RuntimeError):
            self._their_on_open(*arguments)
            self._loop.call_soon_threadsafe(lambda: self.set_reading(self.reading))

    def _on_connect(self, client: Any, userdata: Any, flags: Any, code: Any, *rest: Any) -> None:
        self.session_present, self._connected = flags.session_present, not code.is_failure
        self._their_on_connect(client, userdata, flags, code, *rest)

    def _on_disconnect(self, client: Any, userdata: Any, flags: Any, code: Any, *rest: Any) -> None:
        if not self._ended.done():
            self._ended.set_result(self._last_error or Message("mqtt.ended", reason=_reason(code)))

    def _on_log(self, client: Any, userdata: Any, level: int, text: str) -> None:
        """paho reports a TLS alert, such as a refused certificate, only to its log."""
        if level == paho.MQTT_LOG_ERR:
            self._last_error = text
