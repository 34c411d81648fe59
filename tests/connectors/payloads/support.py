"""A source's settings, and what its decoder makes of messages."""

import json
import tomllib
from dataclasses import replace

import msgspec

from agc.settings.loading import load_settings
from agc.settings.shape import Settings
from connectors.model.signals import BAD, HELD, IN_REGULATION, SETPOINT
from connectors.mqtt.message import MqttMessage
from connectors.mqtt.subscription import Listening
from connectors.payloads.router import Router
from connectors.payloads.rows import Rows
from tests.support.bench import Bench
from tests.support.cli import ROOT
from tests.support.rows import T0, planned

EXAMPLES = ROOT / "examples" / "bridges"


def ms(second):
    return T0 + round(second * 1000)


def example(name, /, **changes):
    """The source of an example settings file, with these keys changed."""
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text())["source"][0] | changes


def settings_of(*sources):
    settings = msgspec.convert({"source": list(sources)}, Settings)
    settings.check()
    return settings


def bench_for(folder, settings):
    """U1 and U2 are scheduled at 100 MW with a band of 40 MW, so N = 75 asks for +10 MW."""
    if isinstance(settings, str):
        settings = load_settings(EXAMPLES / f"{settings}.toml", {})
    bench = Bench(folder, config=replace(settings.config(), data_dir=folder / "data"))
    bench.send_schedule(planned("U1", intervals=2), planned("U2", intervals=2))
    return bench


def message(topic, payload, **flags):
    body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return MqttMessage(topic, body, **flags)


def kepware(*values, sent=None):
    """Each value is (tag, value, second) or (tag, value, second, quality)."""
    items = [
        {"id": tag, "v": value, "q": quality[0] if quality else True, "t": ms(second)}
        for tag, value, second, *quality in values
    ]
    return message("iotgateway", {"timestamp": ms(sent or values[-1][2]), "values": items})


class Listener:
    """Routes events, and keeps each row as (unit, second, what it says)."""

    def __init__(self, *sources):
        config = settings_of(*sources).config()
        self._gate = config.unit_gate()
        self._router = Router(config.mqtt, config.source_decoders(), self._gate, config.timezone)
        self.rows, self.refusals, self.commands, self.unmapped = [], [], [], 0

    def at(self, second, *events):
        rows = Rows(self._gate, ms(second), 60_000)
        self._router.route(events, rows)
        for label, record in zip(rows.labels, rows.records(), strict=True):
            self.rows.append((label.split("\t")[0], (record["time_ms"] - T0) / 1000, _said(record)))
        self.refusals += rows.quarantined()
        self.commands += [(second, *command) for command in rows.commands]
        self.unmapped += rows.unmapped_tags
        return self

    def ticks(self, first, last):
        for second in range(first, last + 1):
            self.at(second, Listening.STILL)
        return self

    @property
    def reasons(self):
        return [refusal.reason for refusal in self.refusals]

    @property
    def changes(self):
        return [row for row in self.rows if row[2] != "held"]


def _said(record):
    if record["quality"] in (BAD, HELD):
        return "bad" if record["quality"] == BAD else "held"
    if record["state"]:
        return "in" if record["state"] == IN_REGULATION else "out"
    value = int(record["value"]) / 1e6
    return f"{value} MW" if record["kind"] == SETPOINT else value
