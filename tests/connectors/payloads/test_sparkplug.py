"""Sparkplug B sessions: when a value counts, and when it stops."""

import gzip
import json
import tomllib
import zlib
from functools import partial

import pytest

from connectors.mqtt.message import MqttMessage
from connectors.mqtt.subscription import Listening, Queue
from tests.connectors.payloads import edge_node
from tests.connectors.payloads.edge_node import DOUBLE, EdgeNode, field, metric
from tests.connectors.payloads.recorded import RECORDINGS, source_for
from tests.connectors.payloads.support import Listener, bench_for, example, ms, settings_of
from tests.support.rows import FILE_49, FILE_50, T0

BORN = [("U1", 0, 75), ("U1", 0, "in")]


@pytest.fixture
def node():
    return EdgeNode()


@pytest.fixture
def heard():
    return Listener(example("sparkplug", topic="spBv1.0/Grid/#"))


@pytest.fixture
def born(heard, node):
    return heard.at(0, *node.births(0, 75))


def live(bench, first, last, events=None):
    for second in range(first, last + 1, 3):
        bench.advance_to(ms(second))
        bench.deliver(Listening.STILL, *(events or {}).get(second, ()))


def test_replay_repeats_the_live_result_through_a_death_and_an_absence(tmp_path, node):
    # s     0        90     180       270      840        930
    # MW    |--+10---|dead  |---+10---|  away  |---(-5)---|dead
    bench = bench_for(tmp_path, "sparkplug")
    live(bench, 0, 270, {0: node.births(0, 75), 90: [node.death()], 180: node.births(180, 75)})
    bench.deliver(Listening.LOST)
    live(bench, 840, 930, {840: node.births(840, 37.5, changed=500), 930: [node.death()]})
    bench.close(2)
    written = bench.results()
    for path in bench.data.glob("intervals/*/*"):
        path.unlink()
    bench.archive()
    bench.replay(from_ms=ms(0), to_ms=ms(1800))
    energies = [(bench.row(f)["ersc_mwh"], bench.row(f)["ersr_mwh"]) for f in (FILE_49, FILE_50)]
    assert (bench.results(), energies) == (
        written,
        [("0.500000", "0.083333"), ("0.000000", "0.041667")],
    )


@pytest.mark.parametrize("fault", [{"at": 60, "quality": 0}, {"at": 0, "quality": 0}, {"at": 7260}])
def test_a_utr_that_cannot_be_used_is_in_doubt_until_a_good_one(tmp_path, node, fault):
    bench = bench_for(tmp_path, "sparkplug")
    births, bad = node.births(0, 75), node.data(60, metric(value=False, alias=2, **fault))
    good = node.data(900, metric(value=True, alias=2, at=0))
    live(bench, 0, 1800, {0: births, 60: [bad], 900: [good]})
    bench.close(2)
    assert [bench.row(name)["flags"] for name in (FILE_49, FILE_50)] == ["state_doubtful", ""]


def test_after_a_kill_a_value_outlives_our_listening_by_five_seconds_at_most(tmp_path, node):
    bench = bench_for(tmp_path, "sparkplug")
    live(bench, 0, 36, {0: node.births(0, 75)})
    bench.restart()
    live(bench, 60, 90, {60: [node.n(60, 80)]})
    bench.close()
    assert bench.row(FILE_49)["coverage_pct"] == f"{(36 + 5) / 9:.3f}"


def test_a_value_is_renewed_every_second_tick(born):
    assert born.ticks(1, 5).rows == [*BORN, ("U1", 2, "held"), ("U1", 4, "held")]


def test_a_node_death_ends_the_hold_on_our_clock(born, node):
    assert born.at(1, node.death()).ticks(2, 9).rows == [*BORN, ("U1", 1, "bad")]


def test_a_device_death_ends_only_that_device(born, node):
    born.at(0, node.device_birth(0, metric("N", 60.0, alias=3), device="U2"))
    born.at(1, node.device_death(1)).ticks(2, 2)
    assert born.rows[3:] == [("U1", 1, "bad"), ("U2", 2, "held")]


def test_a_lost_link_ends_the_hold_at_the_last_proof_of_life(born):
    assert born.ticks(1, 7).at(37, Listening.LOST).changes == [*BORN, ("U1", 7, "bad")]


def test_after_a_lost_link_old_aliases_are_not_trusted(born, node):
    born.at(1, Listening.LOST).at(5, node.n(5, 80)).ticks(6, 9)
    assert (born.rows[3:], born.reasons) == ([], ["no_birth"])


def test_data_before_any_birth_is_refused_even_by_name(heard, node):
    heard.at(0, node.data(0, metric("N", 60.0, at=0)))
    assert (heard.rows, heard.reasons) == ([], ["no_birth"])


def test_data_of_a_dead_device_is_refused(born, node):
    born.at(1, node.device_death(1), node.n(2, 80))
    assert (born.changes[3:], born.reasons) == ([], ["no_birth"])


def test_a_birth_value_counts_from_the_birth_and_not_from_its_last_change(heard, node):
    assert heard.at(0, *node.births(0, 75, changed=-5000)).rows == BORN


def test_a_birth_from_just_before_we_listened_counts_from_when_we_did(heard, node):
    assert heard.at(0, *node.births(-20, 75)).rows == BORN


def test_a_retained_birth_starts_nothing(heard, node):
    heard.at(0, *(birth._replace(retained=True) for birth in node.births(0, 75))).ticks(1, 9)
    assert heard.rows == []


@pytest.mark.parametrize(("skew_s", "reason"), [(-3600, "bad_time"), (7200, "future")])
def test_a_birth_far_from_our_clock_starts_nothing(heard, node, skew_s, reason):
    heard.at(0, *node.births(skew_s, 75)).ticks(1, 9)
    assert (heard.rows, heard.reasons[0]) == ([], reason)


@pytest.mark.parametrize(("birth", "will"), [(0, 1), (1, 0), (0, 2**64 - 1)])
def test_a_misnumbered_will_ends_the_hold_when_the_node_stays_silent(heard, node, birth, will):
    heard.at(0, *node.births(0, 75, bd_seq=birth)).ticks(1, 59).at(60, node.death(will))
    assert heard.ticks(61, 99).rows[-2:] == [("U1", 58, "held"), ("U1", 60, "bad")]


@pytest.mark.parametrize(("speaks_at", "ersc_mwh"), [(6, "2.500000"), (120, "2.499997")])
def test_the_late_will_of_an_earlier_connection_costs_nothing_once_the_node_speaks(
    tmp_path, node, speaks_at, ersc_mwh
):
    bench, births = bench_for(tmp_path, "sparkplug"), node.births(0, 75, bd_seq=8)
    live(
        bench, 0, 900, {0: births, 3: [node.death(7)], speaks_at: [node.data(speaks_at, device="")]}
    )
    bench.close()
    assert bench.row(FILE_49)["ersc_mwh"] == ersc_mwh


@pytest.mark.parametrize("after_s", [2, 30])
def test_a_birth_after_a_misnumbered_will_does_not_vouch_for_the_time_between(born, node, after_s):
    born.at(10, node.death(1)).ticks(11, 9 + after_s).at(
        10 + after_s, *node.births(10 + after_s, 60)
    )
    assert born.changes[2:4] == [("U1", 10, "bad"), ("U1", 10 + after_s, 60)]


def test_a_stop_just_after_a_misnumbered_will_ends_the_hold_at_the_will(born, node):
    born.at(10, node.death(1)).ticks(11, 12).at(12, Listening.LOST)
    assert born.changes == [*BORN, ("U1", 10, "bad")]


def test_a_misnumbered_will_is_followed_by_a_request_for_a_rebirth(node):
    asking = Listener(example("sparkplug", request_rebirth=True)).at(0, *node.births(0, 75))
    assert [at for at, *_ in asking.ticks(1, 9).at(10, node.death(1)).ticks(11, 12).commands] == [
        11
    ]


def test_a_will_long_after_the_birth_is_believed_whatever_its_number(born, node):
    assert born.at(600, node.death(7)).changes == [*BORN, ("U1", 600, "bad")]


def test_an_unreadable_will_is_believed(born, node):
    born.at(1, node.death()._replace(payload=b"\xff"))
    assert born.changes == [*BORN, ("U1", 1, "bad")]


def test_a_new_birth_may_reassign_aliases(born, node):
    swapped = metric("N", 60.0, alias=2), metric("Temp", 20.0, alias=1)
    born.at(4, node.birth(4), node.device_birth(4, *swapped))
    born.at(5, node.data(5, metric(value=21.0, alias=1), metric(value=65.0, alias=2)))
    assert born.changes == [*BORN, ("U1", 4, 60), ("U1", 5, 65)]


def test_aliases_belong_to_their_node(heard, node):
    other = EdgeNode("Weather")
    heard.at(0, *node.births(0, 75), *other.births(0, 10), other.n(1, 11))
    assert heard.changes == BORN


def test_a_device_that_a_rebirth_leaves_out_ends_at_the_rebirth(born, node):
    assert born.at(1, node.birth(1)).ticks(2, 9).rows == [*BORN, ("U1", 1, "bad")]


def test_a_birth_with_one_alias_for_two_metrics_is_refused(heard, node):
    clashing = metric("Temp", 20.0, alias=1), metric("N", 60.0, alias=1)
    heard.at(0, node.birth(0), node.device_birth(0, *clashing))
    assert (heard.rows, heard.reasons) == ([], ["malformed"])


def test_a_gap_in_the_sequence_ends_the_hold_at_the_last_message_before_it(born, node):
    born.at(2, node.data(2, device="")).ticks(3, 8)
    node.n(5, 10)  # Lost on the way.
    born.at(9, node.n(9, 80), node.n(10, 81))
    assert (born.changes[2:], born.reasons) == ([("U1", 2, "bad")], ["sequence_gap", "no_birth"])


@pytest.mark.parametrize("fault", ["truncated", "unknown alias"])
def test_a_message_that_cannot_be_followed_ends_the_hold(born, node, fault):
    sent = node.data(1, metric(value=60.0, alias=1 if fault == "truncated" else 99))
    born.at(1, sent._replace(payload=sent.payload[:-5]) if fault == "truncated" else sent)
    assert born.ticks(2, 9).rows == [*BORN, ("U1", 0.001, "bad")]


def test_the_sequence_wraps_after_255(born, node):
    born.at(30, *(node.n(step / 10, 60) for step in range(1, 300)))
    assert (len(born.rows), born.reasons) == (301, [])


def test_a_message_delivered_twice_is_no_gap(born, node):
    change = node.n(1, 60)
    assert born.at(1, change, change).rows == [*BORN, ("U1", 1, 60)]


@pytest.mark.parametrize("bad", [{"value": None}, {"quality": 0}, {"quality": 500}])
def test_a_null_or_bad_value_ends_the_hold(born, node, bad):
    born.at(1, node.data(1, metric(**{"value": 60.0, "alias": 1, "at": 1} | bad)))
    assert born.ticks(2, 9).rows == [*BORN, ("U1", 1, "bad")]


def test_quality_192_is_good(born, node):
    assert born.at(1, node.n(1, 60, quality=192)).rows == [*BORN, ("U1", 1, 60)]


def test_a_bad_quality_under_the_old_timestamp_still_ends_the_hold(born, node):
    assert born.at(7, node.n(7, 75, at=0, quality=0)).rows == [*BORN, ("U1", 7, "bad")]


def test_a_change_stamped_in_the_future_ends_the_hold_of_the_value_before_it(born, node):
    assert born.at(1, node.n(1, 60, at=7200)).ticks(2, 9).rows == [*BORN, ("U1", 1, "bad")]


def test_values_of_one_message_are_taken_in_order_of_time(born, node):
    born.at(3, node.data(3, metric(value=62.0, alias=1, at=2), metric(value=61.0, alias=1, at=1)))
    assert born.rows == [*BORN, ("U1", 1, 61), ("U1", 2, 62)]


def test_a_historical_value_holds_until_the_birth_and_leaves_the_current_one_held(born, node):
    born.at(1, node.n(1, 10, at=-10, historical=True)).ticks(2, 2)
    assert born.rows == [*BORN, ("U1", -10, 10), *(("U1", s, "held") for s in (-7, -4, -1, 2))]


@pytest.mark.parametrize("order", [1, -1])
def test_buffered_changes_fill_an_absence_from_the_first_of_them(tmp_path, node, order):
    # s     0        90       180       360      450      540          900
    # MW    |--+10---|  away  |---(-5)---|--bad---|--+10---|-----+10-----|
    bench = bench_for(tmp_path, "sparkplug")
    live(bench, 0, 90, {0: node.births(0, 75)})
    bench.deliver(Listening.LOST)
    changes = [(37.5, 180, None), (37.5, 360, 0), (75, 450, None)][::order]
    births = node.births(540, 75, bd_seq=1)
    history = [node.n(540, n, at=at, quality=code, historical=True) for n, at, code in changes]
    live(bench, 540, 900, {540: [*births, *history]})
    bench.close()
    row = bench.row(FILE_49)
    assert (row["ersc_mwh"], row["ersr_mwh"], row["coverage_pct"]) == (
        "1.500000",
        "0.250000",
        "80.000",
    )


def test_history_that_is_newer_than_the_birth_holds_until_the_next_value(born, node):
    born.at(20, node.n(20, 10, at=5, historical=True), node.n(20, 20, at=12))
    assert sorted(born.rows[2:]) == [
        ("U1", 5, 10),
        ("U1", 8, "held"),
        ("U1", 11, "held"),
        ("U1", 12, 20),
    ]


def test_history_from_more_than_a_day_before_the_birth_is_not_stretched(born, node):
    assert born.at(1, node.n(1, 10, at=-90_000, historical=True)).rows[2:] == [("U1", -90_000, 10)]


def test_a_historical_value_is_never_the_one_renewed(born, node):
    born.at(1, node.n(1, 10, historical=True)).ticks(2, 9)
    assert born.rows == [*BORN, ("U1", 1, 10)]


def test_with_a_node_clock_ahead_no_renewal_or_end_precedes_the_value(heard, node):
    heard.at(0, *node.births(10, 75)).ticks(1, 8).at(9, node.death())
    assert heard.rows == [("U1", 10, 75), ("U1", 10, "in"), ("U1", 10.001, "bad")]


def test_with_a_node_clock_behind_a_new_birth_still_follows_the_death(born, node):
    born.at(30, node.death()).at(31, *node.births(21, 60, bd_seq=1)).at(32, node.n(22, 65))
    values = [row for row in born.rows[2:] if row[2] != "in"]
    assert values == [("U1", 30, "bad"), ("U1", 30.001, 60), ("U1", 30.002, 65)]


@pytest.mark.parametrize(
    ("datatype", "sent", "read"),
    [
        (edge_node.INT16, 65449, -87),
        (edge_node.INT16, 4294967209, -87),
        (edge_node.INT8, 169, -87),
        (edge_node.INT32, 2**32 - 87, -87),
        (edge_node.INT64, 2**64 - 87, -87),
        (edge_node.INT32, 65449, 65449),
        (edge_node.UINT16, 65449, 65449),
        (edge_node.INT16, 70000, "bad"),
        (None, 65449, "bad"),
    ],
)
def test_an_integer_gets_its_sign_from_the_type_in_the_birth(heard, node, datatype, sent, read):
    heard.at(0, node.birth(0), node.device_birth(0, metric("N", 5, alias=1, datatype=datatype)))
    assert heard.at(1, node.data(1, metric(value=sent, alias=1))).rows[-1] == ("U1", 1, read)


def test_a_float32_is_read_as_the_decimal_that_was_meant(born, node):
    assert born.at(1, node.n(1, 62.1, datatype=edge_node.FLOAT)).rows[-1] == ("U1", 1, 62.1)


@pytest.mark.parametrize(("change", "said"), [([metric("N", 65.0)], 65), (None, "bad")])
def test_the_members_of_a_template_are_tags(heard, node, change, said):
    members = [metric("N", 60.0, datatype=DOUBLE), metric("Temp", 20.0)]
    heard.at(0, node.birth(0, metric("U1", members, alias=4, datatype=edge_node.TEMPLATE)))
    heard.at(1, node.data(1, metric(value=change, alias=4), device=""))
    assert heard.rows == [("U1", 0, 60), ("U1", 1, said)]


def test_commands_and_host_states_are_not_data(born):
    command = MqttMessage("spBv1.0/Grid/DCMD/EMS/U1", edge_node.payload(1, [metric("N", 5.0)]))
    born.at(1, command, MqttMessage("spBv1.0/Grid/NCMD/EMS", b""))
    assert (born.rows, born.reasons) == (BORN, [])


def compressed(sent, pack, algorithm="GZIP", uuid="SPBV1.0_COMPRESSED"):
    named = algorithm and field(2, field(1, "algorithm") + field(4, 12) + field(15, algorithm))
    return sent._replace(
        payload=(named or b"") + field(3, 1) + field(4, uuid) + field(5, pack(sent.payload))
    )


@pytest.mark.parametrize(
    "how",
    [
        (gzip.compress, "GZIP"),
        (gzip.compress, "gzip", None),
        (zlib.compress, "DEFLATE"),
        (zlib.compress, None),
        (partial(zlib.compress, wbits=-15), "DEFLATE"),
    ],
)
def test_compressed_births_and_data_are_read(heard, node, how):
    heard.at(1, *(compressed(sent, *how) for sent in (*node.births(1, 75), node.n(2, 60))))
    assert ([row[2] for row in heard.rows], heard.reasons) == ([75, "in", 60], [])


@pytest.mark.parametrize(
    ("pack", "reason"),
    [
        (lambda body: gzip.compress(body)[:-9], "malformed"),
        (lambda body: b"", "malformed"),
        (lambda body: gzip.compress(body + field(6, bytes(5_000_000))), "too_large"),
    ],
)
def test_a_compressed_body_that_is_cut_or_too_large_ends_the_hold(born, node, pack, reason):
    born.at(1, compressed(node.n(1, 60), pack)).ticks(2, 9)
    assert (born.rows[2:], born.reasons) == ([("U1", 0.001, "bad")], [reason])


@pytest.mark.parametrize(
    ("properties", "said", "reasons"),
    [
        ({"good": True}, 60, []),
        ({"good": False}, "bad", []),
        ({"Valid": False, "Quality": 192}, "bad", []),
        ({"good": True, "QUALITY": 0}, "bad", []),
        ({"isStale": True}, "bad", []),
        ({"StatusCode": 0}, 60, ["unmapped_quality"]),
        ({"StatusCode": 2**31}, "bad", ["unmapped_quality"]),
        ({"status": "Bad_Stale"}, "bad", ["unmapped_quality"]),
        ({"readOnly": True, "engHigh": 100}, 60, []),
    ],
)
def test_every_property_that_is_a_quality_is_obeyed(born, node, properties, said, reasons):
    born.at(1, node.n(1, 60, **properties))
    assert (born.rows[2:], born.reasons) == ([("U1", 1, said)], reasons)


def test_a_quality_that_is_a_metric_of_its_own_ends_the_hold(heard, node):
    metrics = metric("N", 75.0), metric("N/Quality", 192)
    heard.at(0, node.birth(0), node.device_birth(0, *metrics))
    heard.at(5, node.data(5, metric("N/Quality", 0))).ticks(6, 20)
    assert heard.rows == [("U1", 0, 75), ("U1", 5, "bad")]


@pytest.mark.parametrize(
    ("declared", "sent", "mapped"),
    [
        ("DATA/N", "N", "DATA/N"),
        ("DATA/N", "N", "N"),
        ("N", "DATA/N", "N"),
        ("Inputs/AGC/N", "N", "Inputs/AGC/N"),
        ("N", "n", "N"),
    ],
)
def test_a_metric_is_followed_under_a_shorter_or_longer_name(node, declared, sent, mapped):
    heard = Listener(
        example("sparkplug", tags=[{"tag": "Grid/EMS/{unit}/" + mapped, "signal": "n_pct"}])
    )
    heard.at(
        0, node.birth(0), node.device_birth(0, metric(declared, 75.0), metric("ATTR/Site", 1.0))
    )
    heard.at(1, node.data(1, metric(sent, 50.0)))
    assert (heard.rows, heard.reasons) == ([("U1", 0, 75), ("U1", 1, 50)], [])


def test_a_name_that_no_birth_declared_ends_the_values_not_sent_since(born, node):
    born.at(4, node.data(4, metric("Level", 50.0))).ticks(5, 9).at(10, node.n(10, 60))
    born.at(11, node.data(11, metric("Level", 50.0)))
    assert (born.changes[2:], born.reasons) == ([("U1", 4, "bad"), ("U1", 10, 60)], ["no_birth"])


def test_a_node_that_was_read_is_asked_for_a_rebirth_after_a_restart(tmp_path, node):
    tags = [{"tag": "Grid/*/{unit}/N", "signal": "n_pct"}]
    source = example("sparkplug", topic="spBv1.0/Grid/#", request_rebirth=True, tags=tags)
    bench = bench_for(tmp_path, settings_of(source))
    bench.deliver(*node.births(0, 75), EdgeNode("Weather").birth(0))
    bench.restart()
    asked = bench.pipeline.intake.decode([Listening.STILL]).rows.commands
    assert [topic for topic, _ in asked] == ["spBv1.0/Grid/NCMD/EMS"]


def test_a_node_that_the_tags_name_is_asked_at_once():
    asking = Listener(example("sparkplug", topic="spBv1.0/Grid/#", request_rebirth=True))
    assert [topic for _, topic, _ in asking.ticks(0, 0).commands] == ["spBv1.0/Grid/NCMD/EMS"]


@pytest.mark.parametrize("client", json.loads(RECORDINGS.read_text()).items(), ids=lambda c: c[0])
def test_what_a_real_client_sent_counts_from_its_birth_to_its_death(client):
    name, sent = client
    heard = Listener(*tomllib.loads(source_for(name))["source"])
    for found in sent:
        heard.at(
            (found["arrived_ms"] - T0) / 1000,
            MqttMessage(found["topic"], bytes.fromhex(found["payload"])),
        )
    first = {kind: next(m for m in sent if kind in m["topic"]) for kind in ("DATA", "DEATH")}
    changed_s, died_s = ((found["arrived_ms"] - T0) / 1000 for found in first.values())
    heard.ticks(int(died_s) + 1, int(died_s) + 60)
    assert [row[2] for row in heard.rows] == [75, "in", 25, "bad"]
    assert [row[1] for row in heard.rows[2:]] == pytest.approx([changed_s, died_s], abs=0.1)


def test_no_rebirth_is_requested_by_default(heard, node):
    assert heard.at(0, node.n(0, 60)).ticks(1, 30).commands == []


def test_a_rebirth_request_is_the_command_of_the_specification():
    asking = Listener(example("sparkplug", request_rebirth=True)).ticks(0, 0)
    rebirth = metric("Node Control/Rebirth", True, at=0, datatype=edge_node.BOOLEAN)
    assert asking.commands == [(0, "spBv1.0/Grid/NCMD/EMS", edge_node.payload(0, [rebirth]))]


def test_rebirth_requests_back_off_and_stop_at_the_birth(node):
    asking = Listener(example("sparkplug", topic="spBv1.0/#", request_rebirth=True))
    asking.at(0, node.n(0, 60)).ticks(0, 40).at(41, *node.births(41, 75)).ticks(42, 200)
    assert [second for second, *_ in asking.commands] == [0, 5, 15, 35]


def test_an_oversized_message_ends_the_hold(born, node):
    born.ticks(1, 3).at(4, node.n(4, 50)._replace(oversized=True)).ticks(5, 20)
    assert born.changes == [*BORN, ("U1", 0.001, "bad")]
    assert born.rows[-1][2] == "bad"


def test_an_overflow_leaves_a_node_that_is_in_sequence_alone(tmp_path, node):
    bench = bench_for(tmp_path, "sparkplug")
    live(bench, 0, 900, {0: node.births(0, 75), 60: [Queue.OVERFLOWED]})
    bench.close()
    assert bench.row(FILE_49)["flags"] == ""
