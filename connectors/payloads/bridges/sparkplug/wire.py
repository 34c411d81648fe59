"""Sparkplug B topics and payloads as plain values."""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from google.protobuf.message import DecodeError

from connectors.model import limits
from connectors.model.quality import Sign, sense_of
from connectors.model.tag_map import MAX_TAG_LENGTH
from connectors.payloads.bridges.quality import MISSING
from connectors.payloads.bridges.sparkplug import schema
from connectors.payloads.refusals import RefusalError
from connectors.words import Message

NAMESPACE = "spBv1.0"

_LEVELS_BY_KIND = {"NBIRTH": 4, "NDATA": 4, "NDEATH": 4, "DBIRTH": 5, "DDATA": 5, "DDEATH": 5}
# Data types: Int8 to Int64, UInt8 to UInt64, and Boolean.
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_UNSIGNED = (5, 6, 7, 8, 11)
_BOOLEAN = 11
_MAX_PROPERTIES = 1000
_COMPRESSED = b"SPBV1.0_COMPRESSED"


class Address(NamedTuple):
    kind: str
    node: str  # "group/node"
    device: str  # Empty for the node's own messages.

    def tag(self, metric_name: str) -> str:
        return "/".join(level for level in (self.node, self.device, metric_name) if level)


class Metric(NamedTuple):
    """A template's members are listed one by one, under the template's name and alias."""

    name: str
    alias: int | None
    member: str  # Such as "/N"; empty outside a template.
    time_ms: int | None
    datatype: int  # 0 if the message leaves it out.
    historical: bool
    raw: object  # None for no value. Integers are still unsigned.
    code: object
    signs: tuple[Sign, ...] = ()  # Other properties that look like a quality.


class Payload(NamedTuple):
    sent_ms: int | None
    seq: int | None
    metrics: list[Metric]

    @property
    def bd_seq(self) -> object:
        """The number that ties a node's death to its birth."""
        return next((metric.raw for metric in self.metrics if metric.name == "bdSeq"), None)


def address_of(topic: str) -> Address | None:
    """None for commands and for host applications' STATE messages, which carry no data."""
    levels = topic.split("/", 5)
    if levels[1:2] == ["STATE"] or levels[2:3] in (["NCMD"], ["DCMD"]):
        return None
    well_formed = len(topic) <= MAX_TAG_LENGTH and all(levels) and not {"+", "#"} & set(topic)
    if not well_formed or len(levels) < 4 or _LEVELS_BY_KIND.get(levels[2]) != len(levels):
        raise RefusalError("malformed", Message("payloads.sparkplug.topic"))
    return Address(levels[2], f"{levels[1]}/{levels[3]}", "".join(levels[4:]))


def parse(payload: bytes) -> Payload:
    try:
        message = schema.Payload.FromString(payload)
        if _is_compressed(message):
            message = schema.Payload.FromString(_inflated(message.body))
            if _is_compressed(message):
                raise RefusalError("malformed", Message("payloads.sparkplug.compressed_twice"))
        metrics = list(_Flattener().metrics(message.metrics, None, 0))
    except DecodeError:
        raise RefusalError("malformed", Message("payloads.sparkplug.not_protobuf")) from None
    return Payload(_optional(message, "timestamp"), _optional(message, "seq"), metrics)


def _is_compressed(message: Any) -> bool:
    if message.uuid == _COMPRESSED or not message.body:
        return bool(message.uuid == _COMPRESSED)
    names = {schema.Metric.FromString(metric).name.lower() for metric in message.metrics[:2]}
    return names <= {b"algorithm"}


def _inflated(body: bytes) -> bytes:
    """GZIP and zlib's DEFLATE are known by their headers. Some senders leave the header out."""
    for window_bits in (zlib.MAX_WBITS | 32, -zlib.MAX_WBITS):
        stream = zlib.decompressobj(window_bits)
        with suppress(zlib.error):
            inflated = stream.decompress(body, limits.MAX_MESSAGE_BYTES + 1)
            if len(inflated) > limits.MAX_MESSAGE_BYTES:
                detail = Message("payloads.sparkplug.inflated", most=limits.MAX_MESSAGE_BYTES)
                raise RefusalError("too_large", detail)
            if stream.eof and not stream.unused_data:
                return inflated
    raise RefusalError("malformed", Message("payloads.sparkplug.not_gzip"))


def typed(raw: object, datatype: int) -> object:
    """Restore the sign of an integer, which travels in an unsigned field."""
    if type(raw) is not int or datatype in _UNSIGNED:
        return raw
    if not (bits := _SIGNED_BITS.get(datatype)):
        raise RefusalError("bad_value", Message("payloads.sparkplug.datatype", datatype=datatype))
    # Senders extend the sign to the type's width, or to that of either field.
    for width in (bits, 32, 64):
        if width >= bits and 2**width - 2 ** (bits - 1) <= raw < 2**width:
            return raw - 2**width
    if raw >= 2 ** (bits - 1):
        raise RefusalError("bad_value", Message("payloads.sparkplug.overflow", raw=raw, bits=bits))
    return raw


def rebirth_request(node: str, now_ms: int) -> tuple[str, bytes]:
    group, node_id = node.split("/")
    metric = schema.Metric(
        name=b"Node Control/Rebirth", timestamp=now_ms, datatype=_BOOLEAN, boolean_value=True
    )
    payload = schema.Payload(timestamp=now_ms, metrics=[metric.SerializeToString()])
    return f"{NAMESPACE}/{group}/NCMD/{node_id}", payload.SerializeToString()


class _Flattener:
    def __init__(self) -> None:
        self._count = 0

    def metrics(self, encoded: Any, parent: Metric | None, depth: int) -> Iterator[Metric]:
        self._count += len(encoded)
        if self._count > limits.MAX_ROWS_PER_MESSAGE:
            detail = Message("payloads.sparkplug.metrics", most=limits.MAX_ROWS_PER_MESSAGE)
            raise RefusalError("too_large", detail)
        if depth > limits.MAX_NESTING:
            raise RefusalError("too_large", Message("payloads.too_deep", most=limits.MAX_NESTING))
        for message in map(schema.Metric.FromString, encoded):
            metric = _metric(message, parent)
            if not message.HasField("template_value") or message.is_null:
                yield metric
            elif not (template := schema.Template.FromString(message.template_value)).is_definition:
                yield from self.metrics(template.metrics, metric, depth + 1)


def _metric(message: Any, parent: Metric | None) -> Metric:
    # Cut one character past the longest name that can be mapped.
    name = message.name[: 4 * MAX_TAG_LENGTH].decode(errors="replace")[: MAX_TAG_LENGTH + 1]
    code, signs = _quality(message.properties) if message.HasField("properties") else (None, ())
    metric = Metric(
        name=name,
        alias=_optional(message, "alias"),
        member="",
        time_ms=_optional(message, "timestamp"),
        datatype=message.datatype,
        historical=message.is_historical,
        raw=None if message.is_null else _value(message),
        code=code,
        signs=signs,
    )
    if parent is None:
        return metric
    return metric._replace(
        name=parent.name,
        alias=parent.alias,
        member=f"{parent.member}/{name}"[: MAX_TAG_LENGTH + 1],
        time_ms=parent.time_ms if metric.time_ms is None else metric.time_ms,
        historical=parent.historical or metric.historical,
        code=parent.code if metric.code is None else metric.code,
        signs=metric.signs or parent.signs,
    )


def _value(message: Any) -> object:
    field = message.WhichOneof("value")
    if field == "float_value":
        # The shortest decimal that is this float32: 62.1, not 62.099998.
        return float(str(np.float32(message.float_value)))
    if field == "string_value":
        return message.string_value[:200].decode(errors="replace")
    return getattr(message, field) if field else None


def _quality(encoded: bytes) -> tuple[object, tuple[Sign, ...]]:
    properties = schema.PropertySet.FromString(encoded)
    if len(properties.keys) > _MAX_PROPERTIES:
        raise RefusalError("too_large", Message("payloads.sparkplug.keys", most=_MAX_PROPERTIES))
    code, signs = None, []
    for index, name in enumerate(properties.keys):
        if sense := sense_of(key := name[:100].decode(errors="replace")):
            values = properties.values[index : index + 1]
            value = _value(schema.PropertyValue.FromString(values[0])) if values else None
            if key.lower() == "quality":
                code = MISSING if value is None else value
            elif value is not None:
                signs.append(Sign(key, "code" if sense == "vague" else sense, value))
    return code, tuple(signs)


def _optional(message: Any, field: str) -> int | None:
    return int(getattr(message, field)) if message.HasField(field) else None
