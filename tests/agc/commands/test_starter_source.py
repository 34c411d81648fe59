"""The [[source]] that `agc check --listen` suggests must read the messages that it came from."""

import tomllib

import pytest

from agc.commands.checking.starter_source import starter_sources
from connectors.host.clock import system_clock
from tests.connectors.payloads.edge_node import EdgeNode
from tests.connectors.payloads.shapes import SHAPES
from tests.connectors.payloads.support import Listener, message, ms
from tests.connectors.payloads.test_examples import POLLED
from tests.support.cli import agc, csv_rows
from tests.support.rows import sample

MESSAGES = {
    **{name: [shape.sent(4, True)] for name, shape in SHAPES.items()},
    **{name: [sent(4, 62.5)] for name, sent in POLLED.items()},
    "sparkplug": EdgeNode().births(4, 62.5),
    "bare": [message("plant/U1/N", 62.5), message("plant/U1/Temp", 20)],
    "our own": [message("plant/x", sample(4, 62.5))],
}


@pytest.mark.parametrize("name", MESSAGES)
def test_the_suggestion_reads_the_messages(name):
    (text,) = starter_sources(MESSAGES[name], ms(4))
    heard = Listener(*tomllib.loads(text)["source"]).at(4, *MESSAGES[name])
    assert (heard.rows[0], heard.reasons) == (("U1", 4, 62.5), [])


def test_the_scheme_of_a_numeric_code_is_left_to_the_user():
    (text,) = starter_sources([message("a/U1/N", {"v": 1, "t": ms(4), "q": 192})], ms(4))
    assert "quality" not in tomllib.loads(text)["source"][0] and "Set quality to" in text


@pytest.mark.parametrize(("topic", "options"), [("agc/U1/N", ()), ("plant/U1/N", ("--topic", "#"))])
def test_what_listening_prints_can_be_pasted_into_the_settings(tmp_path, broker, topic, options):
    settings = tmp_path / "agc.toml"
    settings.write_text(f"[mqtt]\nport = {broker.port}\n")
    broker.publish(topic, {"value": 62.5, "timestamp": system_clock(), "good": True}, retain=True)
    listen = "check", "--listen", "--seconds", "0.3", "--config", settings
    first = agc(*listen, *options)
    settings.write_text(settings.read_text() + first.stderr[first.stderr.index("# No source") :])
    second = agc(*listen)
    assert (first.returncode, second.returncode) == (1, 0)
    assert [(row["unit"], row["value"]) for row in csv_rows(second.stdout)] == [("U1", "62.5")]
