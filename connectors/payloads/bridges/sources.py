"""The [[source]] sections of the settings."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, get_args

import msgspec

from connectors.model.limits import unit_name_fault
from connectors.model.quality import SCHEMES, Scheme, sense_of
from connectors.model.spelling import letters
from connectors.model.tag_map import Role, TagRule
from connectors.mqtt.topics import filter_fault
from connectors.words import InputError, Message, Words

Format = Literal["agc", "sparkplug", "opcua", "kepware", "neuron", "telegraf", "json"]
TimeUnit = Literal["s", "ms", "us", "ns"]
WhichTime = Literal["value", "message", "arrival"]
ROLES = {role: Message(f"payloads.role.{role}") for role in get_args(Role)}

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
    taken: dict[Words, str] = {"mqtt.schedule_topic": schedule_topic}
    for source in sources:
        place = Message("payloads.source.named", name=source.name)
        if place in taken:
            raise InputError(Message("payloads.source.same_name"), place)
        for fault in _faults(source, known):
            raise InputError(fault, place)
        for owner, topic in taken.items():
            if _covers(topic, source.topic):
                raise InputError(Message("payloads.source.taken", owner=owner, topic=topic), place)
        taken[place] = source.topic
    if len({source.primary_host_id for source in sources} - {None}) > 1:
        raise InputError(Message("payloads.source.two_hosts"))


def _faults(source: Source, known: Sequence[str]) -> Iterator[Message]:
    # A source's name keeps the rules of a unit's.
    if unfit := unit_name_fault(source.name):
        rule = unfit.id.removeprefix("model.name_")
        yield Message(f"payloads.source.name_{rule}", **unfit.values)
    if fault := filter_fault(source.topic):
        yield fault.at("topic")
    for key, formats in _FORMATS_BY_KEY.items():
        if getattr(source, key) and source.format not in formats:
            yield Message("payloads.source.other_format", key=key, format=source.format)
    if source.format == "sparkplug":
        if not _WHOLE_NODES.fullmatch(source.topic):
            yield Message("payloads.source.whole_nodes")
        if source.hold_s and source.hold_s < SHORTEST_SPARKPLUG_HOLD_S:
            yield Message("payloads.source.short_hold", least=SHORTEST_SPARKPLUG_HOLD_S)
        if source.primary_host_id is not None and not _HOST_ID.fullmatch(source.primary_host_id):
            yield Message("payloads.source.host_id")
    if source.format == "telegraf" and source.time == "message":
        yield Message("payloads.source.telegraf_time")
    if source.format == "json":
        yield from _field_faults(source, source.fields or Fields())
    if source.format != "agc":
        yield from _quality_faults(source)
        yield from _tag_faults(source.tags, known)


def _field_faults(source: Source, fields: Fields) -> Iterator[Message]:
    others = [fields.time, fields.sent, *Fields.each(fields.quality), *Fields.each(fields.tag)]
    if any(others) and not fields.value:
        yield Message("payloads.source.no_value_path")
    for path in filter(None, [fields.value, *others]):
        if "" in path.split(".") or path.startswith("$") or "[" in path:
            yield Message("payloads.source.bad_path", path=path)
    if source.which_time == "value" and not fields.time:
        yield Message("payloads.source.no_time_path")
    if source.which_time == "message" and not fields.sent:
        yield Message("payloads.source.no_sent_path")
    for path in Fields.each(fields.quality):
        sense = sense_of(path.rpartition(".")[2])
        if (sense, source.quality) == ("bad", "boolean"):
            yield Message("payloads.source.true_if_bad", path=path)
        if (sense, source.quality) == ("good", "fault"):
            yield Message("payloads.source.true_if_good", path=path)


def _quality_faults(source: Source) -> Iterator[Message]:
    key, place, example = "quality_field", source.quality_field, "{field}_q"
    if source.format == "json":
        key, example = "fields.quality", "valid"
        place = " ".join(Fields.each(source.fields.quality if source.fields else ""))
    if source.quality is None and source.format in _WITHOUT_CODES:
        yield Message("payloads.source.no_scheme_or_none", schemes=SCHEMES)
    elif source.quality is None:
        yield Message("payloads.source.no_scheme", schemes=SCHEMES)
    elif source.format not in _WITHOUT_CODES:
        if source.quality == "none":
            yield Message("payloads.source.has_codes", schemes=SCHEMES)
    elif source.quality == "none" and place:
        yield Message("payloads.source.path_needs_scheme", key=key, schemes=SCHEMES)
    elif source.quality != "none" and not place and source.format != "neuron":
        yield Message("payloads.source.no_code_path", key=key, example=example)


def _tag_faults(rules: Sequence[TagRule], known: Sequence[str]) -> Iterator[Message]:
    if not rules:
        yield Message("payloads.source.no_tags")
    names = Counter(rule.tag for rule in rules)
    slots = Counter((rule.unit, rule.role) for rule in rules)
    known_units = set(map(letters, known))
    for rule in rules:
        place = Message("payloads.source.tag", tag=rule.tag)
        if fault := rule.fault():
            yield fault.at(place)
        if names[rule.tag] > 1:
            yield Message("payloads.source.tag_twice", tag=rule.tag)
        if rule.unit and slots[rule.unit, rule.role] > 1:
            role = ROLES[rule.role]
            yield Message("payloads.source.fed_twice", role=role, unit=rule.unit).at(place)
        if rule.unit and known_units and letters(rule.unit) not in known_units:
            yield Message("payloads.unknown_unit", unit=rule.unit, hint="").at(place)


def _covers(wide: str, narrow: str) -> bool:
    """Whether every topic of the second filter also matches the first."""
    wide_levels, narrow_levels = wide.split("/"), narrow.split("/")
    for outer, inner in zip(wide_levels, [*narrow_levels, None], strict=False):
        if outer == "#":
            return True
        if inner in (None, "#") or outer not in ("+", inner):
            return False
    return len(wide_levels) == len(narrow_levels)
