"""EMQX Neuron, in its values format or its tags format. One timestamp serves the whole message."""

from collections.abc import Iterator

from connectors.payloads import json_text
from connectors.payloads.bridges.json_bridge import JsonBridge, Reading
from connectors.payloads.json_text import JsonObject, as_array, as_object
from connectors.payloads.rows import RefusalError


class NeuronDecoder(JsonBridge):
    def readings(self, topic: str, message: JsonObject) -> Iterator[Reading | RefusalError]:
        values: JsonObject = {}  # None for a tag with an error.
        if "tags" in message:
            items = as_array(message["tags"], "tags")
            json_text.check_row_count(items)
            for number, item in enumerate(items, 1):
                if isinstance(item, dict) and isinstance(name := item.get("name"), str):
                    values[name] = None if item.get("error") else item.get("value")
                else:
                    yield RefusalError("bad_row", f"item {number} of tags has no name")
        else:
            errors = as_object(message.get("errors") or {}, "errors")
            values = as_object(message.get("values", {} if errors else None), "values")
            values = values | {name: None for name, error in errors.items() if error}
        prefix, time = self.prefix(topic, message), message.get("timestamp")
        for name, value in values.items():
            yield Reading(prefix + name, value, self.code_beside(name, values), time)
