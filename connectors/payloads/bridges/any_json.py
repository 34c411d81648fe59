"""Any JSON, by the paths in a source's `fields`."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from connectors.model.limits import TICKS_PER_SECOND, epoch_unit
from connectors.model.quality import Sign
from connectors.payloads import json_text
from connectors.payloads.bridges.json_bridge import JsonBridge, TagReading, level_of
from connectors.payloads.bridges.paths import ANY_KEY, Neighbour, Place, places, steps_of
from connectors.payloads.bridges.quality import MISSING
from connectors.payloads.bridges.sources import Fields, Source
from connectors.payloads.json_text import JsonObject
from connectors.payloads.refusals import RefusalError
from connectors.payloads.stray_quality import signs_in
from connectors.words import Message, Words, one_of


class Layout:
    """A source's `fields`, ready for use."""

    def __init__(self, fields: Fields) -> None:
        self.fields, self.value = fields, steps_of(fields.value)
        self.tags, self.qualities, self.times, self.sents = (
            [Neighbour(steps_of(path), self.value) for path in paths]
            for paths in map(Fields.each, (fields.tag, fields.quality, fields.time, fields.sent))
        )
        self.wildcards = [depth for depth, step in enumerate(self.value) if step == ANY_KEY]
        self._named = [*self.tags, *self.qualities, *self.times, *self.sents]

    def is_named(self, place: Place) -> bool:
        """Whether a `*` has matched what another path names, such as the time."""
        return any(
            other.depth == depth and other.steps_from(place)[0] == key
            for depth, key in zip(self.wildcards, place.keys, strict=False)
            for other in self._named
        )

    def keys_in_use(self, place: Place) -> set[str]:
        return {*self.value, *(other.steps_from(place)[-1] for other in self._named)}

    def records(self, place: Place) -> list[JsonObject]:
        """The objects around a value, innermost first, but for those that are lists of tags."""
        holders = enumerate(place.holders)
        return [h for d, h in holders if isinstance(h, dict) and d not in self.wildcards][::-1]


class AnyJsonDecoder(JsonBridge):
    coarse_times = True

    def __init__(self, source: Source, *shapes: Fields) -> None:
        """A message is read by the first shape that it has, or else by the last."""
        super().__init__(source)
        self._layouts = [Layout(fields) for fields in shapes or [source.fields or Fields()]]
        fields = self._layouts[-1].fields
        self._topic_is_tag = not (fields.tag or ANY_KEY in steps_of(fields.value))

    def messages(self, topic: str, payload: bytes) -> list[object]:
        if not self._topic_is_tag:
            return super().messages(topic, payload)
        try:
            parsed = json_text.parse(payload)
        except RefusalError as unreadable:
            return [unreadable]
        is_list = isinstance(parsed, list) and not self._layouts[-1].fields.value[:1].isdecimal()
        return parsed if is_list else [parsed]

    def readings(self, topic: str, message: object) -> Iterator[TagReading | RefusalError]:
        if isinstance(message, RefusalError):
            yield TagReading(self.prefix(topic) + topic, None, (), None, fault=message)
            return
        keys = message if isinstance(message, dict) else ()
        layout = next(
            (one for one in self._layouts[:-1] if one.value[0] in keys), self._layouts[-1]
        )
        found = [place for place in places(message, layout.value) if not layout.is_named(place)]
        shared: dict[int, list[Sign]] = {}
        for place in found:
            names = [level_of(tag.at(place)) for tag in layout.tags]
            if all(names) and len(place.keys) == len(layout.wildcards):
                name = "/".join([*names, *place.keys]) or topic
                tag = self.tag(topic, name, layout.records(place))
                yield self._reading(tag, layout, place, shared)
            else:
                yield _without_name(layout, place)

    def tag(self, topic: str, name: str, records: Sequence[JsonObject]) -> str:
        return self.prefix(topic, *records) + name

    def codes(self, layout: Layout, place: Place) -> list[object]:
        """OPC UA and Sparkplug leave a good code out."""
        return [quality.at(place) for quality in layout.qualities]

    def time_in_ms(self, time: object) -> int:
        if isinstance(time, str) and time.isascii() and time.isdecimal() and 9 < len(time) < 20:
            time = int(time)
        if not json_text.is_number(time):
            return json_text.time_in_ms(time)
        if (unit := epoch_unit(time)) is None:
            raise RefusalError("bad_time", Message("model.time_outside_years"))
        if unit != (expected := self.source.epoch_unit or unit):
            detail = Message("payloads.epoch_unit", time=str(time), expected=expected, found=unit)
            raise RefusalError("bad_time", detail)
        # By its digits: as a float, 0.001 s may fall just short of a millisecond.
        ticks = time if isinstance(time, int) else Fraction(str(time))
        return ticks * 1000 // TICKS_PER_SECOND[unit]

    def _reading(
        self, tag: str, layout: Layout, place: Place, shared: dict[int, list[Sign]]
    ) -> TagReading:
        time, sent = (p[0].at(place) if p else None for p in (layout.times, layout.sents))
        reading = TagReading(tag, place.value, self.codes(layout, place), time, sent)
        if self.reader.map.target(tag):
            reading = reading._replace(signs=self.signs(tag, layout, place, shared))
        if place.value is not MISSING:
            return reading
        # A sender may leave out a bad value, and only then.
        is_bad = self.reader.says_bad(reading.codes)
        return reading._replace(
            value=None, fault=None if is_bad else _lacks(layout.fields.value, place)
        )

    def signs(
        self, tag: str, layout: Layout, place: Place, shared: dict[int, list[Sign]]
    ) -> list[Sign]:
        """`shared` keeps what was found in the objects that hold many values."""
        in_use, signs = layout.keys_in_use(place), list[Sign]()
        for depth, holder in enumerate(place.holders):
            if isinstance(holder, dict) and id(holder) not in shared:
                is_own = depth == len(layout.value) - 1 and depth not in layout.wildcards
                found = signs_in(holder, in_use, own=is_own or self._topic_is_tag)
                stem = tag.removesuffix(place.keys[-1]) if depth in layout.wildcards else None
                target = self.reader.map.target
                shared[id(holder)] = [s for s in found if stem is None or not target(stem + s.key)]
            signs += shared.get(id(holder), ())
        return signs


def _without_name(layout: Layout, place: Place) -> RefusalError:
    if len(place.keys) < len(layout.wildcards) or place.holders[-1] is MISSING:
        return _lacks(layout.fields.value, place, "malformed")
    return _lacks(one_of(Fields.each(layout.fields.tag)), place)


def _lacks(path: Words, place: Place, reason: str = "bad_row") -> RefusalError:
    nearest = next((h for h in reversed(place.holders) if isinstance(h, dict)), {})
    keys = ", ".join(key[:30] for key in list(nearest)[:8]) or Message("payloads.no_keys")
    return RefusalError(reason, Message("payloads.lacks", path=path, keys=keys))
