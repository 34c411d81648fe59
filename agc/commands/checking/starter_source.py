"""A [[source]] to start from, guessed from messages that no source reads."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import msgspec

from connectors.model import limits
from connectors.model.quality import SCHEMES, Sign, sense_of
from connectors.mqtt.message import MqttMessage
from connectors.payloads import json_text
from connectors.payloads.bridges.decoders import make_decoders
from connectors.payloads.bridges.sources import Source
from connectors.payloads.refusals import RefusalError
from connectors.payloads.rows import Rows
from connectors.payloads.unit_gate import UnitGate
from connectors.words import ENGLISH, Message, Voice

Keys = dict[str, Any]

_SIGNALS = {
    "n_pct": "n|n_pct|npct",
    "setpoint_mw": "sp|setpoint|setpoint_mw|pfrs|consemn",
    "in_regulation": "utr|in_regulation",
    "band_mw": "brs|band_mw",
}
_VALUE_KEY = re.compile(r"(?i)(\w+_)?(v|val|value|valoare)")
_TAG_KEYS = ("displayname", "tag", "tagname", "id", "name", "nodeid", "asset", "do_ioa")
_MAX_TAGS_SHOWN = 12


def starter_sources(
    messages: Sequence[MqttMessage], now_ms: int, voice: Voice = ENGLISH
) -> Iterator[str]:
    """One for each shape of message, as text for the settings file."""
    by_shape: dict[str, tuple[Keys, list[MqttMessage]]] = {}
    for message in messages:
        if keys := _guess(message):
            shape = json.dumps([keys, message.topic.lstrip("/").partition("/")[0]])
            by_shape.setdefault(shape, (keys, []))[1].append(message)
    for number, (keys, alike) in enumerate(by_shape.values(), 1):
        name = keys["format"] + (str(number) if number > 1 else "")
        keys = {"name": name, "topic": _filter_of(alike)} | keys
        lines = [f"{key} = {_toml(value)}" for key, value in keys.items()]
        if "quality" not in keys:
            lines.append("# " + voice(Message("check.set_quality", schemes=SCHEMES)))
        if keys["format"] != "agc":
            lines += ["tags = [", *_tag_lines(_tags_in(keys, alike, now_ms)), "]"]
        yield "\n".join(["[[source]]", *lines])


def _filter_of(messages: Sequence[MqttMessage]) -> str:
    levels = [message.topic.split("/") for message in messages]
    if levels[0][0] == "spBv1.0":
        groups = {one[1] for one in levels}
        return f"spBv1.0/{groups.pop()}/#" if len(groups) == 1 else "spBv1.0/#"
    # A short listen may have heard only one of the tags, or one of the units.
    return "/".join([*levels[0][: 1 if levels[0][0] else 2], "#"])


def _guess(message: MqttMessage) -> Keys | None:
    if message.topic.startswith("spBv1.0/"):
        return {"format": "sparkplug", "quality": "sparkplug"}
    try:
        first = json_text.parse(message.payload)
    except RefusalError:
        return None
    first = first[0] if isinstance(first, list) and first else first
    if not isinstance(first, dict):
        return {"format": "json", "quality": "none", "time": "arrival"}
    if first.keys() & {"n_pct", "setpoint_mw", "in_regulation"}:
        return {"format": "agc"}
    if first.keys() & {"Messages", "Payload"}:
        return {"format": "opcua", "quality": "opcua"}
    if {"node", "group"} <= first.keys():
        return {"format": "neuron", "quality": "iec104", "prefix": ["node", "group"]}
    leaves = dict(_leaves(first, ""))
    if {"values.id", "values.q"} <= leaves.keys():
        return {"format": "kepware", "quality": "boolean"}
    if first.keys() & {"metrics", "fields"} and {"name", "metrics.name"} & leaves.keys():
        return _telegraf({path.removeprefix("metrics."): v for path, v in leaves.items()})
    return _any_json(leaves)


def _leaves(node: object, path: str) -> Iterator[tuple[str, object]]:
    if isinstance(node, list):
        for item in node[:1]:
            yield from _leaves(item, path)
    elif isinstance(node, dict) and not (node and node.keys() <= {"Code", "Symbol"}):
        for key, item in node.items():
            yield from _leaves(item, f"{path}.{key}" if path else key)
    else:
        yield path, node


def _telegraf(leaves: Keys) -> Keys:
    keys: Keys = {"format": "telegraf", "quality": "none"}
    keys["prefix"] = ["name", *(["unit"] if "tags.unit" in leaves else [])]
    if "fields.Quality" in leaves:
        keys |= {"quality": "opcua", "quality_field": "Quality"}
    if isinstance(time := leaves.get("timestamp"), int | float):
        keys["timestamp_unit"] = limits.epoch_unit(time) or "s"
    return keys


def _any_json(leaves: Keys) -> Keys | None:
    last = {path: path.rpartition(".")[2] for path in leaves}
    times = sorted(filter(lambda p: _is_time(leaves[p]), leaves), key=lambda p: -p.count("."))
    signs = {
        path: Sign(key, "code" if sense == "vague" else sense, leaves[path])
        for path, key in last.items()
        if (sense := sense_of(key))
    }
    rest = [path for path in leaves if path not in times and path not in signs]
    numbers = [path for path in rest if isinstance(leaves[path], int | float)]
    fields: Keys = {}
    if named := [path for path in rest if _VALUE_KEY.fullmatch(last[path])]:
        fields["value"] = named[0]
        names = (path for key in _TAG_KEYS for path in rest if last[path].lower() == key)
        if tag := next(names, None):
            fields["tag"] = tag
    elif numbers:
        fields["value"] = ".".join([*numbers[0].split(".")[:-1], "*"])
        signs = {path: sign for path, sign in signs.items() if sense_of(sign.key) != "vague"}
    else:
        return None
    keys: Keys = {"format": "json", "quality": "none", "fields": fields}
    (fields if times else keys)["time"] = times[0] if times else "arrival"
    # ThingsBoard's gateway has the unit as its first key.
    if re.fullmatch(r"[^.]+\.values\.\*", fields["value"]) and times:
        fields |= {"value": "*.values.*", "time": "*." + times[0].partition(".")[2]}
    if signs:
        fields["quality"] = list(signs) if len(signs) > 1 else next(iter(signs))
        if scheme := _scheme(list(signs.values())):
            keys["quality"] = scheme
        else:
            del keys["quality"]
    elif fields["value"] == "Value.Value":  # OPC Publisher leaves a good code out.
        keys["quality"], fields["quality"] = "opcua", "Value.StatusCode"
    return keys


def _scheme(signs: Sequence[Sign]) -> str | None:
    """Only where the message itself leaves no doubt."""
    if all(sign.sense == "bad" for sign in signs):
        return "fault"
    if all(sign.sense == "good" or isinstance(sign.code, bool) for sign in signs):
        return "boolean"
    by_name = (s.key == "StatusCode" or str(s.code).startswith(("Good", "Bad")) for s in signs)
    return "opcua" if all(by_name) else None


def _is_time(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(re.match(r"\d{4}-\d\d-\d\d[T ]\d", cell))
    return isinstance(cell, int | float) and limits.epoch_unit(cell) is not None


class _TagNames(Rows):
    def __init__(self, now_ms: int) -> None:
        super().__init__(UnitGate((), 1), now_ms, limits.MAX_TIME_MS)
        self.tags: dict[str, None] = {}

    def note_tag(self, origin: str, tag: str, raw: object, target: tuple[str, str] | None) -> None:
        self.tags[tag[:200]] = None


def _tags_in(keys: Keys, messages: Sequence[MqttMessage], now_ms: int) -> list[str]:
    """By the real decoder, so that these are the names that it will look for."""
    decoder = make_decoders([msgspec.convert(keys, Source)], lambda *_: 1)[0]
    rows = _TagNames(now_ms)
    for message in messages:
        with suppress(RefusalError):
            decoder.decode(message.topic, message.payload, False, rows)
    return list(rows.tags)


def _tag_lines(tags: Sequence[str]) -> list[str]:
    guessed, others = {}, []
    for tag in tags:
        for signal, names in _SIGNALS.items():
            found = re.fullmatch(rf"(?i)(.*?[/.;=]|)([^/.;=]+?)((?:/DATA)?[/._](?:{names}))", tag)
            if found:
                guessed[f"{found[1]}{{unit}}{found[3]}"] = signal
                break
        else:
            others.append({"tag": tag, "unit": "U1", "signal": "n_pct"})
    lines = [f"  {_toml({'tag': tag, 'signal': signal})}," for tag, signal in guessed.items()]
    return [*lines, *(f"  # {_toml(entry)}," for entry in others)][:_MAX_TAGS_SHOWN]


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
