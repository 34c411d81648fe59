"""OPC UA PubSub JSON (OPC 10000-14): network messages, or data set messages on their own."""

from collections.abc import Iterator

from connectors.model.quality import Sign
from connectors.payloads.bridges.json_bridge import JsonBridge, TagReading
from connectors.payloads.json_text import JsonObject, as_array, as_object
from connectors.payloads.refusals import RefusalError
from connectors.payloads.stray_quality import signs_in
from connectors.words import Message

_WITHOUT_DATA = (
    "ua-keepalive",
    "ua-metadata",
    "ua-event",
    "ua-status",
    "ua-connection",
    "ua-application",
    "ua-endpoints",
)
_DATA_VALUE_KEYS = ("Status", "StatusCode", "SourceTimestamp", "ServerTimestamp")
_NULL_TIME = "0001-01-01T"
_STATUS_CODE_TYPE = 19


class OpcUaDecoder(JsonBridge):
    def readings(self, topic: str, message: object) -> Iterator[TagReading | RefusalError]:
        message = as_object(message)
        if message.get("MessageType") in _WITHOUT_DATA:
            return
        data_sets = message.get("Messages", message)
        for item in [data_sets] if isinstance(data_sets, dict) else as_array(data_sets, "Messages"):
            try:
                data_set = as_object(item, Message("payloads.each_data_set"))
                if data_set.get("MessageType") not in _WITHOUT_DATA:
                    prefix = self.prefix(topic, data_set, message)
                    fields = as_object(data_set.get("Payload"), "Payload")
                    signs = signs_in({k: _unwrapped(v) for k, v in fields.items()}, own=False)
                    shared = [s for s in signs if not self.reader.map.target(prefix + s.key)]
                    # Its status is the worst of its fields', so it speaks only if none of them do.
                    speaks = not any(map(_has_status, fields.values()))
                    for name, field in fields.items():
                        yield _reading(prefix + name, field, data_set, shared, speaks)
            except RefusalError as refusal:
                yield refusal


def _reading(
    tag: str, field: object, data_set: JsonObject, shared: list[Sign], set_speaks: bool
) -> TagReading:
    sent, status = _first_time(data_set.get("Timestamp")), data_set.get("Status")
    own = field if isinstance(field, dict) else {}
    signs = [*shared, *signs_in(own, _DATA_VALUE_KEYS, own=True)]
    if not any(key in own for key in _DATA_VALUE_KEYS):
        # A bare value has only its data set's status and time.
        return TagReading(tag, _unwrapped(field), [status], sent, sent, signs)
    time = _first_time(own.get("SourceTimestamp"), own.get("ServerTimestamp"), sent)
    codes = [own[key] for key in ("StatusCode", "Status") if own.get(key) is not None]
    codes = codes or [status if set_speaks else None]
    return TagReading(tag, _unwrapped(field), codes, time, sent, signs)


def _has_status(field: object) -> bool:
    return isinstance(field, dict) and bool(field.get("StatusCode") or field.get("Status"))


def _unwrapped(field: object) -> object:
    """The value inside a DataValue and a Variant. A status code in its place is no value."""
    for _ in range(2):
        if isinstance(field, dict):
            if field.get("Type", field.get("UaType")) == _STATUS_CODE_TYPE:
                return None
            field = field.get("Value", field.get("Body"))
    return field


def _first_time(*times: object) -> object:
    for time in times:
        if time is not None and not (isinstance(time, str) and time.startswith(_NULL_TIME)):
            return time
    return None
