"""Messages in the shapes of bridges that have no format of their own, each with its source."""

from collections.abc import Callable
from typing import NamedTuple

from connectors.model.market_time import format_utc
from tests.connectors.payloads.support import message, ms


class Shape(NamedTuple):
    topic: str
    body: Callable  # From a time in ms, and whether the value is good.
    tag: str
    quality: str
    fields: dict

    @property
    def source(self):
        tags = [{"tag": self.tag, "signal": "n_pct"}]
        keys = {"quality": self.quality, "fields": self.fields, "tags": tags}
        return {"name": "s", "topic": "scada/#", "format": "json", **keys}

    def sent(self, second, good):
        return message(self.topic, self.body(ms(second), good))


def _sample(at, good):
    value = {"Value": 62.5} if good else {"StatusCode": {"Symbol": "BadNoData", "Code": 0x809B0000}}
    return [
        {
            "NodeId": "ns=2;s=7",
            "DisplayName": "U1.N",
            "Value": value | {"SourceTimestamp": format_utc(at)},
        }
    ]


def _fledge(at, good):
    flags = {"do_quality_iv": 0, "do_quality_nt": int(not good), "do_quality_sb": 1}
    return [
        {"asset": "U1_N", "readings": {"data_object": {"do_value": 62.5, "do_ts": at, **flags}}}
    ]


_OBJECT = "readings.data_object.do_"
SHAPES = {
    "JSON-SCADA": Shape(
        "scada/U1/N",
        lambda at, good: {"value": 62.5, "timestamp": at, "good": good},
        "scada/{unit}/N",
        "boolean",
        {"value": "value", "time": "timestamp", "quality": "good"},
    ),
    "FledgePower": Shape(
        "scada/fledge",
        _fledge,
        "{unit}_N",
        "fault",
        {
            "value": f"{_OBJECT}value",
            "time": f"{_OBJECT}ts",
            "quality": [f"{_OBJECT}quality_iv", f"{_OBJECT}quality_nt"],
            "tag": "asset",
        },
    ),
    "ThingsBoard": Shape(
        "scada/telemetry",
        lambda at, good: {"U1": [{"ts": at, "values": {"N": 62.5 if good else None, "Q": 3.5}}]},
        "{unit}/N",
        "none",
        {"value": "*.values.*", "time": "*.ts"},
    ),
    "OPC Publisher's samples": Shape(
        "scada/samples",
        _sample,
        "{unit}.N",
        "opcua",
        {
            "value": "Value.Value",
            "time": "Value.SourceTimestamp",
            "quality": "Value.StatusCode",
            "tag": "DisplayName",
        },
    ),
    "records under one time": Shape(
        "scada/all",
        lambda at, good: {"at": at, "points": [{"id": "U1.N", "v": 62.5, "ok": good}]},
        "{unit}.N",
        "boolean",
        {"value": "points.v", "time": "at", "quality": "points.ok", "tag": "points.id"},
    ),
    "values beside their time": Shape(
        "scada/all",
        lambda at, good: {"ts": at, "valid": good, "U1_N": 62.5},
        "{unit}_N",
        "boolean",
        {"value": "*", "time": "ts", "quality": "valid"},
    ),
}
