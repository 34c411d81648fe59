"""No message may crash or stall the service. Each goes through the router, as in the service."""

import copy
import json
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.model import limits
from connectors.mqtt.subscription import Listening
from connectors.payloads.refusals import REASONS
from tests.connectors.payloads import edge_node
from tests.connectors.payloads.edge_node import EdgeNode, field, metric
from tests.connectors.payloads.seeds import JSON_MESSAGES, SOURCES
from tests.connectors.payloads.support import Listener, message, ms

AWKWARD = [
    *(None, True, False, 0, -1, 0.5, 2**63, 2**64, 10**400, 1e308, float("nan"), float("-inf")),
    *("", " ", "\0", "\t", "\n", "\ud800", "1e999", "NaN", "x" * 600, [], [[]], {}, {"Code": []}),
    *("0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "9999-12-31", "2026-03-02T10:00"),
]
JSON_VALUES = st.recursive(
    st.sampled_from(AWKWARD) | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=3,
)
SPLICES = st.lists(
    st.tuples(st.integers(0, 600), st.integers(0, 3), st.binary(max_size=4)), min_size=1, max_size=3
)


def is_storable(heard):
    """Each row names a unit and has a time that we accept, and each refusal can be written down."""
    return all(
        not limits.unit_name_fault(unit) and second <= 70 for unit, second, _ in heard.rows
    ) and all(entry.reason in REASONS and entry.detail.encode() for entry in heard.refusals)


def places(node, path=()):
    yield path
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield from places(node[key], (*path, key))


def replaced(document, path, value):
    if not path:
        return value
    changed = copy.copy(document)
    changed[path[0]] = replaced(document[path[0]], path[1:], value)
    return changed


def spliced(payload, splices):
    for position, length, patch in splices:
        start = position % (len(payload) + 1)
        payload = payload[:start] + patch + payload[start + length :]
    return payload


@pytest.mark.parametrize("topic", JSON_MESSAGES)
def test_the_seed_messages_are_sound(topic):
    assert Listener(*SOURCES).at(10, message(topic, JSON_MESSAGES[topic])).reasons == []


@pytest.mark.parametrize("topic", JSON_MESSAGES)
def test_each_awkward_value_in_each_place_of_a_message(topic):
    sound, heard = JSON_MESSAGES[topic], Listener(*SOURCES)
    for path in places(sound):
        heard.at(10, *(message(topic, replaced(sound, path, value)) for value in AWKWARD))
    assert is_storable(heard)


@settings(max_examples=200)
@given(st.sampled_from(list(JSON_MESSAGES)), st.data())
def test_any_json_in_any_place_of_a_message(topic, data):
    document = JSON_MESSAGES[topic]
    for _ in range(2):
        path = data.draw(st.sampled_from(list(places(document))[::-1]))
        document = replaced(document, path, data.draw(JSON_VALUES))
    assert is_storable(Listener(*SOURCES).at(10, message(topic, document)))


@settings(max_examples=200)
@given(st.sampled_from(list(JSON_MESSAGES)), SPLICES)
def test_json_with_damaged_bytes(topic, splices):
    payload = spliced(json.dumps(JSON_MESSAGES[topic]).encode(), splices)
    assert is_storable(Listener(*SOURCES).at(10, message(topic, payload)))


@settings(max_examples=200)
@given(st.integers(0, 5), SPLICES)
def test_a_sparkplug_session_with_damaged_bytes(index, splices):
    node = EdgeNode()
    template = metric("U2", [metric("N", 5, datatype=edge_node.INT16, quality=192)], alias=3)
    session = [*node.births(0, 75), node.n(1, 60, datatype=edge_node.FLOAT, historical=True)]
    session += [node.birth(2, template), node.data(3, template, device=""), node.death()]
    session[index] = session[index]._replace(payload=spliced(session[index].payload, splices))
    assert is_storable(Listener(*SOURCES).at(4, *session).ticks(5, 7).at(8, Listening.LOST))


@given(st.lists(st.sampled_from(["", "G", "NBIRTH", "NDATA", "DDATA", "STATE", "+", "\0"])))
def test_any_sparkplug_topic(levels):
    sent = message("/".join(["spBv1.0", *levels]), EdgeNode().birth(0).payload)
    assert is_storable(Listener(*SOURCES).at(0, sent).ticks(1, 1))


STEPS = ["wait", "change", "lose", "birth", "death", "device_death", "disconnect"]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(STEPS), min_size=5, max_size=30))
def test_what_is_held_is_the_nodes_true_value_and_only_while_nothing_was_missed(steps):
    node, heard = EdgeNode(), Listener(SOURCES[-1])
    truth, current, missed = {}, None, False
    for second, step in enumerate(["birth", *steps]):
        events = []
        if step == "birth":
            events, current, missed = node.births(second, second), second, False
        elif step == "change":
            events = [node.n(second, second)]
            current = None if missed or current is None else second
        elif step == "lose":
            node.data(second, device="")
            missed = True
        elif step == "disconnect":
            events, current = [Listening.LOST], None
        elif step != "wait":
            events, current = [node.death() if step == "death" else node.device_death(second)], None
        heard.at(second, *events, Listening.STILL)
        truth[second] = current
    values = sorted((row[1:] for row in heard.changes if row[2] != "in"), key=lambda row: row[0])
    held = {s: [said for time, said in values if time <= s + 0.5][-1] for s in truth}
    assert {s: said for s, said in held.items() if said not in ("bad", truth[s])} == {}


def nested_templates(depth):
    return metric("T", [nested_templates(depth - 1)]) if depth else metric("N", 1.0)


FLOODS = {
    "empty metrics": ("spBv1.0/Grid/NBIRTH/EMS", lambda: field(2, b"") * 2_000_000),
    "deep templates": ("spBv1.0/Grid/NBIRTH/EMS", lambda: field(2, nested_templates(200))),
    "properties": ("spBv1.0/Grid/NBIRTH/EMS", lambda: field(2, field(9, field(1, b"") * 10**6))),
    "deep JSON": ("iotgateway", lambda: b"[" * 4_000_000),
    "empty objects": ("telegraf/x", lambda: b'{"metrics":[' + b"{}," * 10**6 + b"{}]}"),
    "tags": ("/neuron/x", lambda: {"values": dict.fromkeys(map(str, range(30_000)), 0)}),
    "bytes": ("opcua/json/data/p", lambda: b" " * (limits.MAX_MESSAGE_BYTES + 1)),
}


@pytest.mark.parametrize("name", FLOODS)
def test_a_flood_is_refused_whole(name):
    topic, payload = FLOODS[name]
    heard = Listener(*SOURCES).at(0, message(topic, payload()))
    assert (heard.rows, heard.reasons) == ([], ["too_large"])


def test_a_huge_number_that_all_tags_share_is_not_written_out_for_each():
    data_set = {"Status": 10**4000, "Payload": {"U1.N": 1}}
    heard = Listener(*SOURCES).at(0, message("opcua/json/data/p", data_set | {"Timestamp": ms(0)}))
    assert "beyond 64 bits" in heard.refusals[0].detail


def test_a_long_topic_is_not_copied_for_each_bad_schedule_row():
    heard, sent = Listener(), message("agc-schedule/" + "x" * 60_000, [0] * 1000)
    tracemalloc.start()
    heard.at(0, sent)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 10_000_000
