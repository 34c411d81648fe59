"""Telegraf's JSON output: {"name", "tags", "fields", "timestamp"}, or {"metrics": [...]}."""

from collections.abc import Iterator
from fractions import Fraction

from connectors.model.limits import TICKS_PER_SECOND, epoch_unit
from connectors.payloads import json_text
from connectors.payloads.bridges.json_bridge import JsonBridge, Reading
from connectors.payloads.json_text import JsonObject, as_array, as_object
from connectors.payloads.rows import RefusalError


class TelegrafDecoder(JsonBridge):
    def readings(self, topic: str, message: JsonObject) -> Iterator[Reading | RefusalError]:
        metrics = as_array(message["metrics"], "metrics") if "metrics" in message else [message]
        for item in metrics:
            try:
                metric = as_object(item, "a metric")
                fields = as_object(metric.get("fields"), "fields")
                prefix = self.prefix(topic, as_object(metric.get("tags") or {}, "tags"), metric)
            except RefusalError as refusal:
                yield refusal
                continue
            time = metric.get("timestamp")
            for name, value in fields.items():
                yield Reading(prefix + name, value, self.code_beside(name, fields), time)

    def time_in_ms(self, time: object) -> int:
        if isinstance(time, bool) or not isinstance(time, int | float):
            return json_text.time_in_ms(time)
        expected = self.source.timestamp_unit or "s"
        if (unit := epoch_unit(time)) is None:
            raise RefusalError("bad_time", "time is outside the years 2000 to 2099")
        if unit != expected:
            detail = f'time {time} is not in {expected}: set timestamp_unit = "{unit}"'
            raise RefusalError("bad_time", detail)
        # By its digits: as a float, 0.001 s may fall just short of a millisecond.
        return Fraction(str(time)) * 1000 // TICKS_PER_SECOND[unit]
