"""OPC UA PubSub JSON (OPC 10000-14): network messages, or data set messages on their own."""

from collections.abc import Iterator

from connectors.payloads.bridges.json_bridge import JsonBridge, Reading
from connectors.payloads.json_text import JsonObject, as_array, as_object
from connectors.payloads.rows import RefusalError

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
    def readings(self, topic: str, message: JsonObject) -> Iterator[Reading | RefusalError]:
        if message.get("MessageType") in _WITHOUT_DATA:
            return
        data_sets = message.get("Messages", message)
        for item in [data_sets] if isinstance(data_sets, dict) else as_array(data_sets, "Messages"):
            try:
                data_set = as_object(item, "each of Messages")
                if data_set.get("MessageType") not in _WITHOUT_DATA:
                    prefix = self.prefix(topic, data_set, message)
                    for name, field in as_object(data_set.get("Payload"), "Payload").items():
                        yield _reading(prefix + name, field, data_set)
            except RefusalError as refusal:
                yield refusal


def _reading(tag: str, field: object, data_set: JsonObject) -> Reading:
    sent = _first_time(data_set.get("Timestamp"))
    if not (isinstance(field, dict) and any(key in field for key in _DATA_VALUE_KEYS)):
        # A bare value has only its data set's status and time.
        return Reading(tag, _unwrapped(field), data_set.get("Status"), sent, sent)
    time = _first_time(field.get("SourceTimestamp"), field.get("ServerTimestamp"), sent)
    code = field.get("Status") if field.get("StatusCode") is None else field["StatusCode"]
    return Reading(tag, _unwrapped(field), code, time, sent)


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
