"""The [[source]] sections of the settings."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import msgspec

from connectors.model.errors import InputError
from connectors.model.limits import unit_name_fault
from connectors.model.quality import SCHEMES, Scheme, sense_of
from connectors.model.spelling import letters
from connectors.model.tag_map import TagRule
from connectors.mqtt.topics import filter_fault

Format = Literal["agc", "sparkplug", "opcua", "kepware", "neuron", "telegraf", "json"]
TimeUnit = Literal["s", "ms", "us", "ns"]
WhichTime = Literal["value", "message", "arrival"]

# After a kill, a Sparkplug value outlives our listening by its hold limit, so that is kept short.
# It must still span the second between two proofs of life, and a slow commit.
SPARKPLUG_HOLD_S, SHORTEST_SPARKPLUG_HOLD_S = 5, 3

# Sequence numbers run through all of a node's messages, so a filter must take whole nodes.
_WHOLE_NODES = re.compile(r"spBv1\.0(/[^/]+(/\+(/[^/]+)?)?)?/#")
_HOST_ID = re.compile(r"[^/+#\0]{1,200}")
_JSON_BRIDGES = ("opcua", "kepware", "neuron", "telegraf", "json")
_WITHOUT_CODES = ("neuron", "telegraf", "json")
_FORMATS_BY_KEY = {
    "tags": ("sparkplug", *_JSON_BRIDGES),
    "quality": ("sparkplug", *_JSON_BRIDGES),
    "prefix": _JSON_BRIDGES,
    "quality_field": ("neuron", "telegraf"),
    "timestamp_unit": ("telegraf", "json"),
    "request_rebirth": ("sparkplug",),
    "primary_host_id": ("sparkplug",),
    "fields": ("json",),
    "time": _JSON_BRIDGES,
}


class Fields(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Where a JSON message has each thing, as dotted paths. With no `value`, it is a bare value."""

    value: str = ""
    time: str = ""
    quality: str | list[str] = ""
    tag: str | list[str] = ""
    sent: str = ""  # The message's own time.

    @staticmethod
    def each(paths: str | list[str]) -> list[str]:
        return [path for path in ([paths] if isinstance(paths, str) else paths) if path]


class Source(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: str
    topic: str
    format: Format
    quality: Scheme | None = None
    hold_s: Annotated[float, msgspec.Meta(ge=0.001, le=31_622_400)] | None = None
    tags: list[TagRule] = []
    prefix: list[str] = []
    quality_field: str | None = None
    timestamp_unit: TimeUnit | None = None
    request_rebirth: bool = False
    primary_host_id: str | None = None
    fields: Fields | None = None
    time: WhichTime | None = None
    ignore: list[str] = []

    @property
    def which_time(self) -> WhichTime:
        """Neuron polls, and the time that it gives with a tag is that of the last change."""
        return self.time or ("message" if self.format == "neuron" else "value")

    @property
    def epoch_unit(self) -> TimeUnit | None:
        """None if a number's size is left to show it."""
        return self.timestamp_unit or ("s" if self.format == "telegraf" else None)

    @property
    def own_hold_s(self) -> float | None:
        """None where the general limit applies."""
        return self.hold_s or (SPARKPLUG_HOLD_S if self.format == "sparkplug" else None)


def check_sources(sources: Sequence[Source], schedule_topic: str, known: Sequence[str]) -> None:
    """What the types alone cannot say. `known` is the list of known units, if there is one."""
    taken = {"mqtt.schedule_topic": schedule_topic}
    for source in sources:
        place = f"source {source.name!r}"
        if place in taken:
            raise InputError(f"{place}: two sources have this name")
        for fault in _faults(source, known):
            raise InputError(f"{place}: {fault}")
        for owner, topic in taken.items():
            if _covers(topic, source.topic):
                raise InputError(f"{place}: topic: {owner} takes all its messages, with {topic}")
        taken[place] = source.topic
    if len({source.primary_host_id for source in sources} - {None}) > 1:
        raise InputError("primary_host_id must be the same in every source: a client has one will")


def _faults(source: Source, known: Sequence[str]) -> Iterator[str]:
    if unfit := unit_name_fault(source.name):
        yield str(unfit).replace("the unit name", "the name")
    if fault := filter_fault(source.topic):
        yield f"topic: {fault}"
    for key, formats in _FORMATS_BY_KEY.items():
        if getattr(source, key) and source.format not in formats:
            yield f'{key} does not apply to the format "{source.format}"'
    if source.format == "sparkplug":
        if not _WHOLE_NODES.fullmatch(source.topic):
            yield "topic must take whole nodes: spBv1.0/GROUP/# or spBv1.0/GROUP/+/NODE/#"
        if source.hold_s and source.hold_s < SHORTEST_SPARKPLUG_HOLD_S:
            yield f"hold_s must be at least {SHORTEST_SPARKPLUG_HOLD_S} for Sparkplug"
        if source.primary_host_id is not None and not _HOST_ID.fullmatch(source.primary_host_id):
            yield "primary_host_id must be a name with no /, + or #"
    if source.format == "telegraf" and source.time == "message":
        yield 'time cannot be "message": Telegraf gives a message no time of its own'
    if source.format == "json":
        yield from _field_faults(source, source.fields or Fields())
    if source.format != "agc":
        yield from _quality_faults(source)
        yield from _tag_faults(source.tags, known)


def _field_faults(source: Source, fields: Fields) -> Iterator[str]:
    others = [fields.time, fields.sent, *Fields.each(fields.quality), *Fields.each(fields.tag)]
    if any(others) and not fields.value:
        yield 'fields.value must say where the value is, such as "point.v"'
    for path in filter(None, [fields.value, *others]):
        if "" in path.split(".") or path.startswith("$") or "[" in path:
            yield f'fields: {path!r} is not keys with dots between them, such as "values.0.v"'
    if source.which_time == "value" and not fields.time:
        yield 'fields.time must say where the time is. If none is sent, set time = "arrival"'
    if source.which_time == "message" and not fields.sent:
        yield 'time = "message" needs fields.sent, to say where the message has its time'
    for path in Fields.each(fields.quality):
        sense = sense_of(path.rpartition(".")[2])
        if (sense, source.quality) in (("bad", "boolean"), ("good", "fault")):
            other = "fault" if sense == "bad" else "boolean"
            yield f'{path} is true of a {sense} value, by its name: set quality = "{other}"'


def _quality_faults(source: Source) -> Iterator[str]:
    key, place, example = "quality_field", source.quality_field, "{field}_q"
    if source.format == "json":
        key, example = "fields.quality", "valid"
        place = " ".join(Fields.each(source.fields.quality if source.fields else ""))
    if source.quality is None:
        or_none = ', or "none" if it sends no codes' if source.format in _WITHOUT_CODES else ""
        yield f"quality is needed, as the same code is good or bad by scheme: {SCHEMES}{or_none}"
    elif source.format not in _WITHOUT_CODES:
        if source.quality == "none":
            yield f"this format carries quality codes, so quality must be {SCHEMES}"
    elif source.quality == "none" and place:
        yield f"{key} needs a scheme to read it by: set quality to {SCHEMES}"
    elif source.quality != "none" and not place and source.format != "neuron":
        yield f'{key} must say where the code is, such as "{example}"'


def _tag_faults(rules: Sequence[TagRule], known: Sequence[str]) -> Iterator[str]:
    if not rules:
        yield "tags is empty, so nothing would be read"
    names = Counter(rule.tag for rule in rules)
    slots = Counter((rule.unit, rule.role) for rule in rules)
    known_units = set(map(letters, known))
    for rule in rules:
        place = f"tag {rule.tag!r}"
        if fault := rule.fault():
            yield f"{place}: {fault}"
        if names[rule.tag] > 1:
            yield f"{place} is listed twice"
        if rule.unit and slots[rule.unit, rule.role] > 1:
            yield f"{place}: another tag also feeds the {rule.role} of unit {rule.unit!r}"
        if rule.unit and known_units and letters(rule.unit) not in known_units:
            yield f"{place}: unit {rule.unit!r} is not among units.known"


def _covers(wide: str, narrow: str) -> bool:
    """Whether every topic of the second filter also matches the first."""
    wide_levels, narrow_levels = wide.split("/"), narrow.split("/")
    for outer, inner in zip(wide_levels, [*narrow_levels, None], strict=False):
        if outer == "#":
            return True
        if inner in (None, "#") or outer not in ("+", inner):
            return False
    return len(wide_levels) == len(narrow_levels)
