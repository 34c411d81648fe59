"""Handing each message to the decoder of its topic."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from connectors.model.limits import MAX_MESSAGE_BYTES
from connectors.model.names import positions
from connectors.model.schedules import Schedule
from connectors.mqtt.message import MqttMessage
from connectors.mqtt.settings import MqttSettings
from connectors.mqtt.subscription import Event, Listening
from connectors.mqtt.topics import compile_filter
from connectors.payloads import json_text
from connectors.payloads.decoder import Decoder
from connectors.payloads.native import NativeDecoder
from connectors.payloads.refusals import RefusalError
from connectors.payloads.rows import Rows
from connectors.payloads.schedule_records import schedule_from_records
from connectors.payloads.unit_gate import UnitGate
from connectors.words import Message


class ScheduleMessage(NamedTuple):
    message: MqttMessage
    schedule: Schedule


class Router:
    """The first filter that matches wins: the schedule's, each source's, then our own JSON's."""

    def __init__(
        self, mqtt: MqttSettings, sources: Sequence[Decoder], gate: UnitGate, timezone: str
    ) -> None:
        self._gate, self._timezone = gate, timezone
        self._decoders = [*sources, NativeDecoder(mqtt.signal_topic)]
        self._schedule_pattern = compile_filter(mqtt.schedule_topic)
        self._routes = [(compile_filter(one.topic_filter), one) for one in self._decoders]
        filters = [mqtt.schedule_topic, *(decoder.topic_filter for decoder in self._decoders)]
        self.topic_filters = list(dict.fromkeys(filters))
        self.needs_proof_of_life = any(decoder.needs_proof_of_life for decoder in sources)
        # These notice for themselves when a message is missing.
        self.sequenced_origins = {one.origin for one in sources if one.needs_proof_of_life}
        self.presence = next(filter(None, (decoder.presence for decoder in sources)), None)

    def recall(self, note: Callable[[str], Any]) -> None:
        for decoder in self._decoders:
            decoder.recall(note)

    def route(self, events: Sequence[Event], rows: Rows) -> list[ScheduleMessage]:
        """Signals and refusals go to `rows`; schedules are returned."""
        schedules: list[ScheduleMessage] = []
        for event in events:
            if isinstance(event, MqttMessage):
                rows.message = event
                try:
                    self._route(event, rows, schedules)
                except RefusalError as refusal:
                    rows.refuse(event.topic, refusal, event.payload)
                    if not event.retained and (decoder := self._decoder_of(event.topic)):
                        decoder.missed(event.topic, rows)
                continue
            rows.note_news()
            if isinstance(event, Listening):
                rows.message = None
                for decoder in self._decoders:
                    (decoder.tick if event is Listening.STILL else decoder.connection_lost)(rows)
        return schedules

    def has_source(self, topic: str) -> bool:
        patterns = self._schedule_pattern, *(pattern for pattern, _ in self._routes[:-1])
        return any(pattern.fullmatch(topic) for pattern in patterns)

    def stands_alone(self, topic: str) -> bool:
        """Whether a message on this topic can be read again later, without its session."""
        decoder = self._decoder_of(topic)
        return not (decoder and decoder.needs_proof_of_life)

    def _decoder_of(self, topic: str) -> Decoder | None:
        if self._schedule_pattern.fullmatch(topic):
            return None
        return next((one for pattern, one in self._routes if pattern.fullmatch(topic)), None)

    def _route(self, message: MqttMessage, rows: Rows, schedules: list[ScheduleMessage]) -> None:
        topic, payload = message.topic, message.payload
        if message.oversized or len(payload) > MAX_MESSAGE_BYTES:
            raise RefusalError("too_large", Message("payloads.too_long", most=MAX_MESSAGE_BYTES))
        if self._schedule_pattern.fullmatch(topic):
            if len(schedule := self._schedule(topic, payload, rows)):
                schedules.append(ScheduleMessage(message, schedule))
            return
        for pattern, decoder in self._routes:
            if pattern.fullmatch(topic):
                decoder.decode(topic, payload, message.retained, rows)
                return
        raise RefusalError("unknown_topic", Message("payloads.unknown_topic"))

    def _schedule(self, topic: str, payload: bytes, rows: Rows) -> Schedule:
        records = json_text.parse_rows(payload)
        default_unit = topic.partition("/")[2].rpartition("/")[2] or None
        # Each fault repeats the place, and a topic can be 64 KiB long.
        place = topic[:100]
        schedule, faults = schedule_from_records(records, place, self._timezone, default_unit)
        for index, cause in faults:
            refusal, record = RefusalError("bad_schedule", cause), records[index]
            named = record.get("unit", default_unit) if isinstance(record, dict) else None
            about = named if isinstance(named, str) else None
            rows.refuse(topic, refusal, json_text.excerpt(record), about, row=index + 1)
        if fault := schedule.issue_fault(rows.now_ms):
            raise RefusalError("bad_schedule", fault)
        own: dict[str, str] = {}
        for code in np.unique(schedule.unit).tolist():
            try:
                own[schedule.units[code]] = self._gate.admit(schedule.units[code])
            except RefusalError as refusal:
                rows.refuse(topic, refusal, payload, schedule.units[code])
        schedule = schedule.of_units(list(own))
        units = sorted(set(own.values()))
        unit = positions([own[name] for name in schedule.units], units)[schedule.unit]
        return replace(schedule, units=units, unit=unit)
