"""What the JSON bridges share: a format lists a message's readings, and this stores them."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from connectors.model.limits import MAX_ROWS_PER_MESSAGE
from connectors.model.quality import Sign
from connectors.model.tag_map import MAX_TAG_LENGTH, Role, Target
from connectors.payloads import json_text, other_keys
from connectors.payloads.bridges.sources import Source
from connectors.payloads.bridges.tag_reader import TagReader
from connectors.payloads.decoder import Decoder
from connectors.payloads.refusals import RefusalError, shown
from connectors.payloads.rows import Rows
from connectors.words import Message

# A backlog that is stamped on arrival runs ahead of our clock, by a millisecond a change.
_LONGEST_BURST_MS = 60_000


class TagReading(NamedTuple):
    """One tag's value, as the message has it. None stands for what the message leaves out."""

    tag: str
    value: object
    codes: Sequence[object]
    time: object
    sent: object = None  # The message's own time.
    signs: Sequence[Sign] = ()
    fault: RefusalError | None = None  # Why there is no value.


class _Last(NamedTuple):
    stamped_ms: int
    stored_ms: int
    value: float | None


class JsonBridge(Decoder):
    # True if two changes of a tag may bear one whole second.
    coarse_times = False

    def __init__(self, source: Source) -> None:
        super().__init__(source.topic, source.name)
        self.source = source
        self.reader = TagReader(source)
        self._last: dict[tuple[str, Role], _Last] = {}

    @abstractmethod
    def readings(self, topic: str, message: object) -> Iterator[TagReading | RefusalError]:
        """Yield a refusal for a part of the message that cannot be read; raise for all of it."""

    def messages(self, topic: str, payload: bytes) -> list[object]:
        return json_text.parse_rows(payload)

    def time_in_ms(self, time: object) -> int:
        return json_text.time_in_ms(time)

    def decode(self, topic: str, payload: bytes, retained: bool, rows: Rows) -> None:
        found = list(islice(self._all_readings(topic, payload, rows), MAX_ROWS_PER_MESSAGE + 1))
        if len(found) > MAX_ROWS_PER_MESSAGE:
            detail = Message("payloads.many_tags", most=MAX_ROWS_PER_MESSAGE)
            raise RefusalError("too_large", detail)
        readings = [reading for reading in found if isinstance(reading, TagReading)]
        for tag, by in self.reader.turned_bad([reading[:2] for reading in readings]):
            found.append(readings[by]._replace(tag=tag, value=None))
        for reading in found:
            if isinstance(reading, RefusalError):
                rows.refuse(topic, reading, payload)
                continue
            target = self.reader.map.target(reading.tag)
            self.reader.note(reading.tag, reading.value, target, rows)
            if target and (refusal := self._store(target, reading, retained, rows)):
                rows.refuse(topic, refusal, payload, target.unit, tag=reading.tag)

    def prefix(self, topic: str, *headers: Mapping[str, object]) -> str:
        """What the setting `prefix` puts before a tag's name, from the first header that has it."""
        text = ""
        for key in self.source.prefix:
            level = topic if key == "topic" else next((h[key] for h in headers if key in h), "")
            text += level_of(level) + "/"
        return text

    def _all_readings(
        self, topic: str, payload: bytes, rows: Rows
    ) -> Iterator[TagReading | RefusalError]:
        for message in self.messages(topic, payload):
            is_whole = True
            try:
                for reading in self.readings(topic, message):
                    is_whole &= isinstance(reading, TagReading)
                    yield reading
            except RefusalError as refusal:
                is_whole = False
                yield refusal
            # Before any of its rows, whose values are known and must not be ended.
            if not is_whole and other_keys.may_have_value(message):
                self.missed(topic, rows)

    def _store(
        self, target: Target, reading: TagReading, retained: bool, rows: Rows
    ) -> RefusalError | None:
        """A value that cannot be read or placed still shows that the one before it is over."""
        is_value, which_time = target.rule.role == "value", self.source.which_time
        if retained and is_value and which_time == "arrival":
            return None  # It may be of any age.
        value, refusal = self.reader.read(
            target, reading.tag, reading.value, reading.codes, reading.signs, rows
        )
        refusal = reading.fault or refusal
        time = {"value": reading.time, "message": reading.sent, "arrival": rows.now_ms}[which_time]
        try:
            time_ms = None if value is None and time is None else self._checked_time(time, rows)
        except RefusalError as untimely:
            if not is_value:
                self.reader.lose(target, rows)
                return untimely
            value, time_ms, refusal = None, None, untimely
        last = self._last.get(target.slot, _Last(0, 0, None))
        stamped_ms = time_ms
        # Under the timestamp of the good value, the bad one would lose to it as a conflict.
        is_repeat = time_ms == last.stamped_ms or (
            which_time == "arrival" and 0 <= last.stored_ms - rows.now_ms < _LONGEST_BURST_MS
        )
        is_unplaced = time_ms is None or (is_repeat and value is None and last.value is not None)
        if is_value and value is None and refusal and rows.holds_long(target.unit, self.origin):
            # Not a `bad` row, which would outrank the value if it were sent again.
            if is_unplaced:
                known_ms = None if retained else self._sent_ms(reading, rows) or time_ms
                time_ms = known_ms and max(known_ms, last.stored_ms + 1)
            rows.lose_value(target.unit, time_ms, self.origin)
            return refusal
        if time_ms is None or is_unplaced:
            if retained:
                self.reader.lose(target, rows)
                return refusal
            time_ms = max(self._sent_ms(reading, rows) or rows.now_ms, last.stored_ms + 1)
        elif is_repeat and self._may_share(time_ms):
            time_ms = last.stored_ms + (value != last.value)
        try:
            self.reader.write(target, time_ms, value, rows)
        except RefusalError as unwritten:
            refusal = refusal or unwritten
            if is_value:
                rows.lose_value(target.unit, time_ms, self.origin)
            if unwritten.reason != "bad_state":
                return refusal
        if time_ms >= last.stored_ms:
            self._last[target.slot] = _Last(stamped_ms or time_ms, time_ms, value)
        return refusal

    def _may_share(self, time_ms: int) -> bool:
        """Whether changes that bear this one time are kept in their order, a millisecond apart."""
        return self.source.which_time == "arrival" or (self.coarse_times and time_ms % 1000 == 0)

    def _checked_time(self, time: object, rows: Rows) -> int:
        arrival = self.source.which_time == "arrival"
        return rows.checked_time(rows.now_ms if arrival else self.time_in_ms(time))

    def _sent_ms(self, reading: TagReading, rows: Rows) -> int | None:
        with suppress(RefusalError):
            return self._checked_time(reading.sent, rows)
        return None


def level_of(name: object) -> str:
    """A part of a tag's name. Anything but text or a whole number gives none."""
    if type(name) is int:
        return str(shown(name))
    return name[: MAX_TAG_LENGTH + 1] if isinstance(name, str) else ""
