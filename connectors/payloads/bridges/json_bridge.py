"""What the JSON bridges share: a format lists a message's readings, and this stores them."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from connectors.model.limits import MAX_ROWS_PER_MESSAGE
from connectors.payloads import json_text
from connectors.payloads.bridges.quality import MISSING
from connectors.payloads.bridges.sources import Source
from connectors.payloads.bridges.tag_map import MAX_TAG_LENGTH, Role, Target
from connectors.payloads.bridges.tag_reader import TagReader
from connectors.payloads.decoder import Decoder
from connectors.payloads.json_text import JsonObject, as_object
from connectors.payloads.rows import RefusalError, Rows, shown


class Reading(NamedTuple):
    """One tag's value, as the message has it. None stands for what the message leaves out."""

    tag: str
    value: object
    code: object
    time: object
    sent: object = None  # The message's own time.


class JsonBridge(Decoder):
    def __init__(self, source: Source) -> None:
        super().__init__(source.topic)
        self.source = source
        self._reader = TagReader(source)
        self._last_good_ms: dict[tuple[str, Role], int] = {}  # While that reading may be standing.

    @abstractmethod
    def readings(self, topic: str, message: JsonObject) -> Iterator[Reading | RefusalError]:
        """Yield a refusal for a part of the message that cannot be read; raise for all of it."""

    def time_in_ms(self, time: object) -> int:
        return json_text.time_in_ms(time)

    def decode(self, topic: str, payload: bytes, retained: bool, rows: Rows) -> None:
        found = list(islice(self._all_readings(topic, payload), MAX_ROWS_PER_MESSAGE + 1))
        if len(found) > MAX_ROWS_PER_MESSAGE:
            raise RefusalError("too_large", f"more than {MAX_ROWS_PER_MESSAGE} tags in a message")
        for reading in found:
            if isinstance(reading, RefusalError):
                rows.refuse(topic, reading, payload)
                continue
            target = self._reader.map.target(reading.tag)
            self._reader.note(reading.tag, reading.value, target, rows)
            if target and (refusal := self._store(target, reading, retained, rows)):
                rows.refuse(topic, refusal, payload, f"tag {reading.tag[:100]}")

    def prefix(self, topic: str, *headers: Mapping[str, object]) -> str:
        """What the setting `prefix` puts before a tag's name, from the first header that has it."""
        text = ""
        for key in self.source.prefix:
            level = topic if key == "topic" else next((h[key] for h in headers if key in h), "")
            if type(level) is int:
                level = shown(level)
            text += level[:MAX_TAG_LENGTH] + "/" if isinstance(level, str) else "/"
        return text

    def code_beside(self, name: str, fields: Mapping[str, object]) -> object:
        """The quality code that the setting `quality_field` points to."""
        if not (template := self.source.quality_field):
            return None
        code = fields.get(template.replace("{field}", name))
        return MISSING if code is None else code

    def _all_readings(self, topic: str, payload: bytes) -> Iterator[Reading | RefusalError]:
        for message in json_text.parse_rows(payload):
            try:
                yield from self.readings(topic, as_object(message, "a message"))
            except RefusalError as refusal:
                yield refusal

    def _store(
        self, target: Target, reading: Reading, retained: bool, rows: Rows
    ) -> RefusalError | None:
        """A value that cannot be read or placed still shows that the one before it is over."""
        value, refusal = None, None
        try:
            value = self._reader.read(target, reading.value, reading.code)
        except RefusalError as unreadable:
            refusal = unreadable
        is_value = target.rule.role == "value"
        try:
            if value is None and reading.time is None:
                time_ms = None
            else:
                time_ms = self._checked_time(reading.time, rows)
        except RefusalError as untimely:
            if not is_value:
                self._reader.lose(target, rows)
                return untimely
            value, time_ms, refusal = None, None, untimely
        last_good_ms = self._last_good_ms.get(target.slot, 0)
        # Under the timestamp of the good value, the bad one would lose to it as a conflict.
        if time_ms is None or (value is None and time_ms == last_good_ms):
            if retained:
                self._reader.lose(target, rows)
                return refusal
            time_ms = max(self._sent_ms(reading, rows), last_good_ms + 1)
        try:
            self._reader.write(target, time_ms, value, rows)
        except RefusalError as unwritten:
            return refusal or unwritten
        if time_ms >= last_good_ms:
            self._last_good_ms[target.slot] = 0 if value is None else time_ms
        return refusal

    def _checked_time(self, time: object, rows: Rows) -> int:
        time_ms = self.time_in_ms(time)
        rows.check_time(time_ms)
        return time_ms

    def _sent_ms(self, reading: Reading, rows: Rows) -> int:
        with suppress(RefusalError):
            return self._checked_time(reading.sent, rows)
        return rows.now_ms
