"""A quality that no setting maps is reported, and never ignored."""

import pytest

from tests.connectors.payloads.support import Listener, bench_for, example, kepware, message, ms
from tests.support.rows import FILE_49, sample, steady

FINDING = "unmapped_quality"
NO_CODES = {"quality": "none", "fields": {"value": "point.v", "time": "point.at"}}


def telegraf(second, tags=None, **fields):
    header = {"name": "agc", "tags": {"unit": "U1"} | (tags or {}), "timestamp": ms(second) // 1000}
    return message("telegraf/a", header | {"fields": {"n": 75, **fields}})


def neuron(second, **body):
    return message("/neuron/x", {"timestamp": ms(second), "node": "iec104", "group": "agc"} | body)


def neuron_tags(second, q):
    return neuron(second, tags=[{"name": "U1_N", "value": 75, "q": q, "t": ms(0)}])


def neuron_metas(second, q):
    return neuron(second, values={"U1_N": 75}, metas={"U1_N": {"q": q, "t": ms(0)}})


def point(second, **more):
    return message("scada/U1/N", {"point": {"v": 75, "at": ms(second)}, **more})


def opcua(second, **field):
    body = {"Timestamp": ms(second), "Payload": {"U1.N": {"Value": 75, **field}}}
    return message("opcua/json/data/p", body)


# The source, its message from a time and a code, a good code and a bad one.
STRAYS = {
    "Telegraf's OPC UA": (
        example("telegraf"),
        lambda s, c: telegraf(s, Quality=c),
        "OK (0x0)",
        "The sensor failed. (0x808C0000)",
    ),
    "a Telegraf tag": (
        example("telegraf"),
        lambda s, c: telegraf(s, {"quality": c}),
        "Good",
        "Bad",
    ),
    "a field's own": (example("telegraf"), lambda s, c: telegraf(s, n_q=c), 0, 128),
    "Neuron's tags": (example("neuron", quality="none"), neuron_tags, 0, 192),
    "Neuron's metas": (example("neuron", quality="none"), neuron_metas, 0, 128),
    "a Neuron value": (
        example("neuron"),
        lambda s, c: neuron(s, values={"U1_N": 75, "Valid": c}),
        True,
        False,
    ),
    "a Kepware tag": (
        example("kepware"),
        lambda s, c: kepware(("EMS.U1.N", 75, s), ("EMS.U1.N.Quality", c, s)),
        192,
        0,
    ),
    "an OPC UA field": (example("opcua"), lambda s, c: opcua(s, Quality=c), "Good", "Uncertain"),
    "a flag": (example("json", **NO_CODES), lambda s, c: point(s, isInvalid=c), 0, 1),
    "a status": (example("json", **NO_CODES), lambda s, c: point(s, status=c), 1, 0),
    "a nested one": (
        example("json", **NO_CODES),
        lambda s, c: point(s, meta={"q": c}),
        True,
        False,
    ),
    "our own JSON": (
        example("json"),
        lambda s, c: message("agc/x", sample(s, 75, good=c)),
        True,
        False,
    ),
    "our own, packed": (
        example("json"),
        lambda s, c: message("agc/x", [sample(s, 75, Quality=c)] * 60),
        "good",
        "bad",
    ),
}


@pytest.mark.parametrize("case", STRAYS.values(), ids=STRAYS)
def test_a_stray_quality_is_reported_once_while_good_and_obeyed_when_bad(case):
    source, sent, good, bad = case
    heard = Listener(source).at(9, sent(0, good), sent(4, good))
    assert (set(heard.rows), heard.reasons) == ({("U1", 0, 75), ("U1", 4, 75)}, [FINDING])
    assert heard.at(9, sent(8, bad)).rows[-1] == ("U1", 8, "bad")
    assert "ignore = " in heard.refusals[-1].detail


def test_a_quality_on_a_topic_of_its_own_ends_the_hold_and_the_values_after_it():
    flag = point(4)._replace(
        topic="scada/U1/N/valid", payload=b'{"point":{"v":false,"at":%d}}' % ms(4)
    )
    heard = Listener(example("json", **NO_CODES)).at(9, point(0), flag, point(8))
    assert heard.rows == [("U1", 0, 75), ("U1", 4, "bad"), ("U1", 8, "bad")]


@pytest.mark.parametrize(
    "sent",
    [
        telegraf(4, Q=12.5, status=3, U1_Q=7, flow_quality="Bad"),
        neuron(4, values={"U1_N": 75, "U1_Q": 12, "Q": 0}),
        message("agc/x", sample(4, 75, q=12.5, status="running", seq=4, meta={"site": "A"})),
    ],
)
def test_reactive_power_and_the_qualities_of_other_values_are_no_finding(sent):
    heard = Listener(example("telegraf"), example("neuron")).at(9, sent, sent)
    assert (set(heard.rows), heard.reasons) == ({("U1", 4, 75)}, [])


def test_a_key_that_is_no_quality_can_be_ignored():
    own = {"name": "own", "topic": "agc/#", "format": "agc", "ignore": ["valid"]}
    heard = Listener(example("telegraf", ignore=["Quality"]), own)
    heard.at(9, telegraf(0, Quality="Bad"), message("agc/x", sample(4, 75, valid=False)))
    assert (heard.rows, heard.reasons) == ([("U1", 0, 75), ("U1", 4, 75)], [])


def test_a_key_that_was_harmless_is_still_read_when_it_says_bad():
    rows = [
        message("agc/x", steady(75, s, s + 1, step_s=0.02, status=c))
        for s, c in enumerate((1, 1, "bad"))
    ]
    assert {row[2] for row in Listener().at(9, *rows).rows if row[1] >= 2} == {"bad"}


def test_a_state_with_a_bad_stray_quality_is_in_doubt(tmp_path):
    bench = bench_for(tmp_path, "json")
    bench.feed(
        [
            *steady(75, in_regulation=None),
            sample(0, in_regulation=True),
            sample(61, in_regulation=False, valid=False),
        ]
    )
    bench.close()
    assert bench.row(FILE_49)["flags"] == "state_doubtful"


@pytest.mark.parametrize("sent", [neuron_tags, neuron_metas])
@pytest.mark.parametrize("changes", [{}, {"quality_field": "q"}])
def test_neurons_own_quality_is_read_and_a_flat_signal_goes_on(sent, changes):
    heard = Listener(example("neuron", **changes)).at(9, sent(0, 0), sent(4, 0x10), sent(8, 0x80))
    assert (heard.rows, heard.reasons) == ([("U1", 0, 75), ("U1", 4, 75), ("U1", 8, "bad")], [])


def test_the_status_of_an_opcua_data_set_counts_when_no_field_has_its_own():
    field = {"Value": 75, "SourceTimestamp": ms(4)}
    sent = message("opcua/json/data/p", {"Status": 2**31, "Payload": {"U1.N": field}})
    assert Listener(example("opcua")).at(9, sent).rows == [("U1", 4, "bad")]
