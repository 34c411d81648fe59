"""Kepware IoT Gateway, standard template: {"timestamp", "values": [{"id", "v", "q", "t"}]}."""

from collections.abc import Iterator

from connectors.payloads.bridges.json_bridge import JsonBridge, Reading
from connectors.payloads.bridges.quality import MISSING
from connectors.payloads.json_text import JsonObject, as_array
from connectors.payloads.rows import RefusalError


class KepwareDecoder(JsonBridge):
    def readings(self, topic: str, message: JsonObject) -> Iterator[Reading | RefusalError]:
        prefix, sent = self.prefix(topic, message), message.get("timestamp")
        for number, item in enumerate(as_array(message.get("values"), "values"), 1):
            if isinstance(item, dict) and isinstance(name := item.get("id"), str):
                code = MISSING if item.get("q") is None else item["q"]
                yield Reading(prefix + name, item.get("v"), code, item.get("t"), sent)
            else:
                yield RefusalError("bad_row", f"item {number} of values has no id")
