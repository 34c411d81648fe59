"""Telegraf's JSON output: {"name", "tags", "fields", "timestamp"}, or {"metrics": [...]}."""

from collections.abc import Iterator
from fractions import Fraction

from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.payloads import json_text
from connectors.payloads.bridges.json_bridge import (
    JsonBridge,
    JsonObject,
    Reading,
    as_array,
    as_object,
)
from connectors.payloads.rows import RefusalError

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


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

    def time_in_ms(self, time: str | float) -> int:
        if isinstance(time, str):
            return json_text.time_in_ms(time)
        expected = self.source.timestamp_unit or "s"
        for unit, per_second in _PER_SECOND.items():
            if MIN_TIME_MS * per_second <= time * 1000 <= MAX_TIME_MS * per_second:
                if unit == expected:
                    # By its digits: as a float, 0.001 s may fall just short of a millisecond.
                    return Fraction(str(time)) * 1000 // per_second
                detail = f'time {time} is not in {expected}: set timestamp_unit = "{unit}"'
                raise RefusalError("bad_time", detail)
        raise RefusalError("bad_time", "time is outside the years 2000 to 2099")
