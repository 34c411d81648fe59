"""The named JSON bridges that are `any_json` with its fields filled in, and a habit or two."""

from collections.abc import Iterator, Sequence

from connectors.model.quality import Sign
from connectors.payloads.bridges.any_json import AnyJsonDecoder, Layout
from connectors.payloads.bridges.json_bridge import TagReading
from connectors.payloads.bridges.paths import Place
from connectors.payloads.bridges.quality import MISSING, NOT_SENT
from connectors.payloads.bridges.sources import Fields, Source
from connectors.payloads.json_text import JsonObject, as_array, as_object
from connectors.payloads.refusals import RefusalError
from connectors.payloads.stray_quality import signs_in


class _Preset(AnyJsonDecoder):
    def codes(self, layout: Layout, place: Place) -> list[object]:
        """These bridges leave no code out, whatever its scheme."""
        return [MISSING if code is None else code for code in super().codes(layout, place)]


class KepwareDecoder(_Preset):
    """IoT Gateway, with its standard template."""

    coarse_times = False

    def __init__(self, source: Source) -> None:
        paths = {"value": "v", "tag": "id", "quality": "q", "time": "t"}
        in_values = {name: f"values.{key}" for name, key in paths.items()}
        super().__init__(source, Fields(**in_values, sent="timestamp"))


class TelegrafDecoder(_Preset):
    """One metric, or a batch."""

    def __init__(self, source: Source) -> None:
        code = (source.quality_field or "").replace("{field}", "*")
        shapes = (
            Fields(
                value=f"{at}fields.*", time=f"{at}timestamp", quality=code and f"{at}fields.{code}"
            )
            for at in ("metrics.", "")
        )
        super().__init__(source, *shapes)

    def tag(self, topic: str, name: str, records: Sequence[JsonObject]) -> str:
        """`name` may be a tag as well as the metric's name. The tag wins only if it is mapped."""
        metric, tags = records[0], _tags_of(records[0])
        by_tag = self.prefix(topic, tags, metric, {"measurement": metric.get("name")}) + name
        if "name" in tags and not self.reader.map.target(by_tag):
            own = dict.fromkeys(("name", "measurement"), metric.get("name"))
            return self.prefix(topic, own, tags, metric) + name
        return by_tag

    def signs(
        self, tag: str, layout: Layout, place: Place, shared: dict[int, list[Sign]]
    ) -> list[Sign]:
        among_tags = signs_in(_tags_of(layout.records(place)[0]), self.source.prefix, own=False)
        return [*super().signs(tag, layout, place, shared), *among_tags]


def _tags_of(metric: JsonObject) -> JsonObject:
    return tags if isinstance(tags := metric.get("tags"), dict) else {}


class NeuronDecoder(AnyJsonDecoder):
    """Its values format is turned into its tags format, and read as that."""

    coarse_times = False

    def __init__(self, source: Source) -> None:
        quality = "" if source.quality == "none" else "tags.q"
        fields = Fields(
            value="tags.value", tag="tags.name", quality=quality, time="tags.t", sent="timestamp"
        )
        super().__init__(source, fields)

    def readings(self, topic: str, message: object) -> Iterator[TagReading | RefusalError]:
        header = as_object(message)
        items = as_array(header["tags"], "tags") if "tags" in header else _as_tags(header)
        named = [item for item in items if isinstance(item, dict) and type(item.get("name")) is str]
        values = {item["name"]: item.get("value") for item in named}
        bare = {
            sign.key: sign.code
            for sign in signs_in(values, own=False)
            if sign.key != self.source.quality_field
            and not self.reader.map.target(self.prefix(topic, header) + sign.key)
        }
        for item in named:
            item.setdefault("t", header.get("timestamp"))
            item["value"] = None if item.get("error") else item.get("value")
            if template := self.source.quality_field:
                key = template.replace("{field}", item["name"])
                code = item.pop(key, values.get(key))
                item["q"] = MISSING if code is None else code
            elif self.source.quality != "none":
                item.setdefault("q", NOT_SENT)  # Only some of its drivers have one.
        return super().readings(topic, bare | header | {"tags": items})


def _as_tags(message: JsonObject) -> list[object]:
    errors, metas = (as_object(message.get(key) or {}, key) for key in ("errors", "metas"))
    values = as_object(message.get("values", {} if errors else None), "values")
    return [
        (meta if isinstance(meta := metas.get(name), dict) else {})
        | {"name": name, "value": values.get(name), "error": errors.get(name)}
        for name in values | {name: None for name, error in errors.items() if error}
    ]
