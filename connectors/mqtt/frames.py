"""Cutting the broker's stream into packets, without ever holding an oversized one."""

from collections.abc import Iterator

import paho.mqtt.client as paho

from connectors.model.limits import MAX_MESSAGE_BYTES
from connectors.mqtt.message import MqttMessage
from connectors.words import InputError, Message

# Room for the longest topic, and for the beginning of the payload.
_HEAD_BYTES = 2**16 + 2**13
_LONGEST_PACKET = MAX_MESSAGE_BYTES + _HEAD_BYTES


class Frames:
    def __init__(self, connection: object, *, has_properties: bool) -> None:
        self._connection, self._has_properties = connection, has_properties
        self._buffer, self._position = bytearray(), 0
        self._skipping: tuple[MqttMessage, int] | None = None  # With how many bytes are to come.

    def feed(self, data: bytes) -> None:
        del self._buffer[: self._position]
        self._buffer += data
        self._position = 0

    def packets(self) -> Iterator[MqttMessage | bytes]:
        """Those that are whole: a PUBLISH as a message, any other as it came. Raises InputError."""
        buffer = self._buffer
        while True:
            if self._skipping:
                message, to_come = self._skipping
                skipped = min(to_come, len(buffer) - self._position)
                self._position += skipped
                self._skipping = (message, to_come - skipped) if skipped < to_come else None
                if self._skipping:
                    return
                yield message
            start = self._position
            length, body = _variable_integer(buffer, start + 1)
            end = body + (_HEAD_BYTES if length > _LONGEST_PACKET else length)
            if length < 0 or end > len(buffer):
                return
            self._position = end
            if buffer[start] & 0xF0 != paho.PUBLISH:
                if length > _LONGEST_PACKET:
                    raise InputError(Message("mqtt.huge_packet", length=length))
                yield bytes(buffer[start:end])
            elif length > _LONGEST_PACKET:
                message = self._message(buffer[start], body, end)._replace(oversized=True)
                self._skipping = message, length - _HEAD_BYTES
            else:
                yield self._message(buffer[start], body, end)

    def _message(self, flags: int, at: int, end: int) -> MqttMessage:
        buffer, qos = self._buffer, flags >> 1 & 3
        topic_end = at + 2 + int.from_bytes(buffer[at : at + 2])
        payload = topic_end + (2 if qos else 0)
        if payload > end or qos == 3:
            raise InputError(Message("mqtt.malformed_publish"))
        try:
            topic = buffer[at + 2 : topic_end].decode()
        except UnicodeDecodeError:
            topic = "(not UTF-8)"
        packet_id = int.from_bytes(buffer[topic_end:payload])
        if self._has_properties:
            length, payload = _variable_integer(buffer, payload)
            payload += length
        content, retained = bytes(buffer[payload:end]), bool(flags & 1)
        redelivered = bool(flags & 8)
        return MqttMessage(topic, content, retained, qos, packet_id, self._connection, redelivered)


def _variable_integer(buffer: bytearray, at: int) -> tuple[int, int]:
    """Its value, or -1 if it is not all there, and where it ends. Seven bits to a byte."""
    value = 0
    for count, byte in enumerate(buffer[at : at + 4]):
        value |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return value, at + count + 1
    if len(buffer) >= at + 4:
        raise InputError(Message("mqtt.malformed_length"))
    return -1, at
