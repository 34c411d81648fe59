"""A subscription that outlives its connections: it reconnects, and queues what arrives."""

import asyncio
import enum
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from connectors.host.clock import system_clock
from connectors.host.log import log
from connectors.mqtt.client import Connection, client_arguments, problem_of
from connectors.mqtt.message import MqttMessage, Presence
from connectors.mqtt.settings import MqttSettings
from connectors.words import InputError, Joined, Message, Words

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.2, 5.0
# A connection that lasts this long was a good one, and resets the back-off.
_STABLE_S = 10.0
_FLAPS_WORTH_NAMING = 3
# QoS 0 and brokers with no in-flight limit can outrun the disk. Past this we stop reading.
_INBOX_BYTES = 16 * 1024 * 1024
_MESSAGE_OVERHEAD_BYTES = 300
# How long a word from the broker proves that the link is alive.
_PROOF_S = 0.5
_IDS_IN_STEP = 2
# Time for a broker to begin sending what it has queued.
_QUEUE_STARTS_S = 0.1
NOT_YET = Message("mqtt.not_yet")
_REFUSALS = ("mqtt.refused_login", "mqtt.refused_connection", "mqtt.refused_topics", "mqtt.qos_0")
_LOGIN_REFUSED = (4, 5, 134, 135)  # CONNACK codes of MQTT 3.1.1 and 5.


class Listening(enum.Enum):
    """Queued among the messages, so that decoders learn of it in order."""

    STILL = enum.auto()
    LOST = enum.auto()


class Queue(enum.Enum):
    """News of the broker's queue for a persistent session. It too comes in order."""

    FORGOTTEN = enum.auto()  # There was no session, and so no queue.
    DRAINED = enum.auto()  # Messages that follow have not waited.
    OVERFLOWED = enum.auto()


Event = MqttMessage | Listening | Queue


class _PacketIds:
    """Mosquitto numbers a message even if it then drops it, so a number skipped shows a loss."""

    def __init__(self) -> None:
        self._highest = self._in_step = 0

    def skips_to(self, packet_id: int) -> bool:
        ahead = (packet_id - self._highest) % 65_535 if self._highest else 1
        # Other brokers use an id again once it is free, or draw them at random.
        if not 0 < ahead < 60_000:
            return False
        skipped = ahead > 1 and self._in_step >= _IDS_IN_STEP
        self._highest, self._in_step = packet_id, self._in_step + 1 if ahead == 1 else 0
        return skipped


@dataclass(eq=False)
class Subscription:
    """With `prove_life`, STILL comes only just after the broker was heard, pinged if quiet."""

    settings: MqttSettings
    topic_filters: Sequence[str]
    persistent: bool = True
    on_subscribed: Callable[[bool], None] = lambda session_present: None
    prove_life: bool = False
    presence: Presence | None = None

    def __post_init__(self) -> None:
        self._connected_ms = 0
        self._connection: Connection | None = None
        self._inbox: list[Event] = []
        self._inbox_bytes = 0
        self._arrived = asyncio.Event()
        self._draining = self._behind = False
        self._packet_ids = _PacketIds()
        self.problem: Words | None = NOT_YET  # None while subscribed.
        self.shortfall: Words | None = None  # Why the subscription does not keep messages safe.
        self.former_filters: Sequence[str] = ()  # The session may still have these.

    async def run(self) -> None:
        """Stay subscribed until cancelled."""
        failures = flaps = 0
        while True:
            began = time.monotonic()
            problem, was_subscribed = await self._listen()
            stable = was_subscribed and time.monotonic() - began > _STABLE_S
            failures = 0 if stable else failures + 1
            flaps = flaps + 1 if was_subscribed and not stable else 0
            if problem != self.problem:
                log.error("broker unavailable", broker=self.settings.address, cause=problem)
            if flaps == _FLAPS_WORTH_NAMING:
                log.error(
                    "connection is flapping: another client probably uses the same client id",
                    client_id=self.settings.client_id,
                )
            self.problem = problem
            delay_s = min(_FIRST_RETRY_S * 2 ** min(failures, 10), _LONGEST_RETRY_S)
            await asyncio.sleep(delay_s * random.uniform(0.5, 1))

    async def take(self) -> list[Event]:
        """All that has arrived, once something has. Empty when drained after `stop_reading`."""
        self.read_on()
        while not self._inbox and not self._draining:
            self._arrived.clear()
            await self._arrived.wait()
        events, self._inbox, self._inbox_bytes = self._inbox, [], 0
        return events

    def read_on(self) -> None:
        """If a full inbox stopped the reading, resume it now, and not at the next `take`."""
        if self._connection and self.paused and not (self._is_full or self._draining):
            self._connection.set_reading(True)

    def acknowledge(self, events: Sequence[Event]) -> None:
        if self._connection:
            self._connection.acknowledge(event for event in events if type(event) is MqttMessage)

    def publish(self, commands: Sequence[tuple[str, bytes]]) -> None:
        """(Topic, payload) pairs, at QoS 0. They are dropped while there is no subscription."""
        if self._connection and self.problem is None:
            for topic, payload in commands:
                self._connection.send(topic, payload)

    def stop_reading(self) -> None:
        """Take no more, but stay connected, so that what was taken can be acknowledged."""
        self._announce(present=False)
        self._queue(Listening.LOST)
        self._draining = True

    @property
    def paused(self) -> bool:
        return self._connection is not None and not self._connection.reading

    @property
    def _is_full(self) -> bool:
        return self._inbox_bytes > _INBOX_BYTES

    def _queue(self, event: Event) -> None:
        if not self._draining:
            self._inbox.append(event)
            self._arrived.set()

    def _announce(self, *, present: bool) -> None:
        if self.presence and self._connection and self.problem is None:
            payload = self.presence.payload(present, self._connected_ms)
            self._connection.send(self.presence.topic, payload, retained=True)

    def _deliver(self, message: MqttMessage) -> None:
        if self._draining:
            return
        presence = self.presence
        if presence and message.topic == presence.topic and presence.says_absent(message.payload):
            self._announce(present=True)  # The will of an earlier connection can come late.
        if message.qos and self._packet_ids.skips_to(message.packet_id) and self.persistent:
            self._queue(Queue.OVERFLOWED)
        self._queue(message)
        self._inbox_bytes += len(message.payload) + len(message.topic) + _MESSAGE_OVERHEAD_BYTES
        if self._inbox_bytes > _INBOX_BYTES and self._connection:
            self._connection.set_reading(False)

    async def _listen(self) -> tuple[Words, bool]:
        """One connection's life. Returns what ended it, and whether it had subscribed."""
        if self._is_full or self._draining:
            return Message("mqtt.not_reading"), False
        settings, subscribed = self.settings, False
        try:
            arguments = client_arguments(settings, settings.client_id, persistent=self.persistent)
        except InputError as error:
            return error.problem, False
        if presence := self.presence:
            self._connected_ms = system_clock()
            absent = presence.payload(False, self._connected_ms)
            arguments["will"] = aiomqtt.Will(presence.topic, absent, qos=1, retain=True)
        connection = self._connection = Connection(self._deliver, **arguments)
        self._packet_ids = _PacketIds()
        try:
            await connection.open()
            if refused := await self._subscribe(connection):
                return Message("mqtt.refused_topics", topics=Joined(refused)), False
            subscribed = True
            await self._ask_about_queue(connection)
            self.problem = None
            self._announce(present=not self._draining)
            log.info("subscribed", broker=settings.address, topics=list(self.topic_filters))
            self.on_subscribed(connection.session_present)
            return await self._watch(connection), True
        except MqttConnectError as error:
            is_login = getattr(error.rc, "value", error.rc) in _LOGIN_REFUSED
            refusal = "mqtt.refused_login" if is_login else "mqtt.refused_connection"
            return Message(refusal, cause=problem_of(error)), subscribed
        except (aiomqtt.MqttError, InputError) as error:
            return problem_of(error), subscribed
        finally:
            if not self._draining:
                self._announce(present=False)  # A goodbye cancels the will.
            self._connection = None
            # Messages can come before the subscription is confirmed.
            if subscribed or connection.session_present:
                self._queue(Listening.LOST)
            await connection.close()

    async def _subscribe(self, connection: Connection) -> list[str]:
        """Returns the filters that were refused."""
        granted = await connection.subscribe(self.topic_filters)
        answers = list(zip(self.topic_filters, granted, strict=False))
        self.shortfall = None
        if downgraded := ", ".join(topic for topic, qos in answers if qos == 0):
            self.shortfall = Message("mqtt.qos_0", topics=downgraded)
            log.error("the broker grants only QoS 0, so messages can be lost", topics=downgraded)
        if self.former_filters and connection.session_present:
            await connection.unsubscribe(self.former_filters)
            log.info("unsubscribed", topics=list(self.former_filters))
        self.former_filters = ()
        return [topic for topic, qos in answers if qos not in (0, 1, 2)]

    async def _ask_about_queue(self, connection: Connection) -> None:
        self._behind = self.persistent and connection.session_present
        if self._behind:
            await asyncio.sleep(_QUEUE_STARTS_S)
            connection.when_idle(self._drained)
        elif self.persistent:
            self._queue(Queue.FORGOTTEN)

    def _drained(self) -> None:
        self._behind = False
        self._queue(Queue.DRAINED)

    async def _watch(self, connection: Connection) -> Words:
        # A live broker answers the ping that goes out after one keep-alive of silence.
        patience_s = self.settings.keepalive_s * 1.5 + 0.4
        next_tick = 0.0
        while (cause := await connection.ended(0.25)) is None:
            now = time.monotonic()
            if now - connection.last_heard > patience_s:
                connection.abort()
                return Message("mqtt.silent", seconds=patience_s)
            # Not left to paho, which takes the keep-alive that an MQTT 5 broker names.
            if now - connection.last_heard > self.settings.keepalive_s:
                connection.ping()
            if self._behind:
                connection.when_idle(self._drained)
            if self.prove_life and now - connection.last_heard > _PROOF_S:
                if now >= next_tick - 0.25:  # A turn early, so that the answer is in by the tick.
                    connection.ping()
            elif now >= next_tick and not self._is_full:
                next_tick = now + 0.95
                self._queue(Listening.STILL)
        return cause


def is_refusal(problem: Words) -> bool:
    """Whether a broker has answered, and it or we would not have the other."""
    if isinstance(problem, Message):
        return problem.id in _REFUSALS
    # Plain text is a library's. paho passes on nothing else of OpenSSL's errors.
    return isinstance(problem, str) and "certificate" in problem
