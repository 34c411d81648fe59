"""A Sparkplug edge node for tests. It writes protobuf by hand, sharing nothing with our schema."""

import struct

from connectors.mqtt.message import MqttMessage
from tests.connectors.payloads.support import ms

INT8, INT16, INT32, INT64, UINT16, UINT64, FLOAT, DOUBLE, BOOLEAN = 1, 2, 3, 4, 6, 8, 9, 10, 11
TEMPLATE = 19


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, value):
    if value is None:
        return b""
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    body = value.encode() if isinstance(value, str) else value
    return varint(number << 3 | 2) + varint(len(body)) + body


def metric(
    name=None,
    value=None,
    *,
    alias=None,
    at=None,
    datatype=None,
    quality=None,
    historical=None,
    **properties,
):
    """`value` None is null, and a list is a template's members."""
    if value is None:
        encoded = field(7, True)
    elif isinstance(value, list):
        encoded = field(18, b"".join(field(2, member) for member in value))
    elif isinstance(value, bool):
        encoded = field(14, value)
    elif isinstance(value, int):
        encoded = field(10 if value < 2**32 else 11, value)
    elif datatype == FLOAT:
        encoded = varint(12 << 3 | 5) + struct.pack("<f", value)
    else:
        encoded = varint(13 << 3 | 1) + struct.pack("<d", value)
    if quality is not None:
        properties |= {"engUnit": "%", "Quality": quality}
    if properties:
        keys = b"".join(field(1, key) for key in properties)
        values = (field({bool: 7, int: 3, str: 8}[type(v)], v) for v in properties.values())
        encoded += field(9, keys + b"".join(field(2, value) for value in values))
    header = field(1, name) + field(2, alias) + field(3, None if at is None else ms(at))
    return header + field(4, datatype) + field(5, historical) + encoded


def payload(second, metrics, seq=None):
    return field(1, ms(second)) + b"".join(field(2, one) for one in metrics) + field(3, seq)


class EdgeNode:
    """Each method gives a message. `second` is on the node's own clock."""

    def __init__(self, name="EMS"):
        self.name, self.seq = name, 0

    def birth(self, second, *metrics, bd_seq=0):
        self.seq = 0
        return self._next(
            "NBIRTH", "", second, [metric("bdSeq", bd_seq, datatype=UINT64), *metrics]
        )

    def device_birth(self, second, *metrics, device="U1"):
        return self._next("DBIRTH", device, second, metrics)

    def births(self, second, n_pct, *, bd_seq=0, changed=None):
        """The node's, then that of U1 in regulation. N has the alias 1 and UTR the alias 2."""
        n = metric("N", float(n_pct), alias=1, at=changed, datatype=DOUBLE)
        utr = metric("UTR", True, alias=2, at=changed, datatype=BOOLEAN)
        return self.birth(second, bd_seq=bd_seq), self.device_birth(second, n, utr)

    def data(self, second, *metrics, device="U1"):
        return self._next("DDATA" if device else "NDATA", device, second, metrics)

    def n(self, second, n_pct, **options):
        return self.data(second, metric(value=float(n_pct), alias=1, **{"at": second} | options))

    def device_death(self, second, device="U1"):
        return self._next("DDEATH", device, second, [])

    def death(self, bd_seq=0):
        will = payload(-3600, [metric("bdSeq", bd_seq, datatype=UINT64)])
        return MqttMessage(f"spBv1.0/Grid/NDEATH/{self.name}", will)

    def _next(self, kind, device, second, metrics):
        topic = f"spBv1.0/Grid/{kind}/{self.name}/{device}".removesuffix("/")
        seq, self.seq = self.seq, (self.seq + 1) % 256
        return MqttMessage(topic, payload(second, metrics, seq))
