"""How the JSON bridges' values, qualities and times are read."""

import pytest

from tests.connectors.payloads.support import Listener, example, kepware, message, ms

AT_4, AT_9 = "2026-03-02T10:00:04.0000000Z", "2026-03-02T10:00:09Z"
NO_COMMUNICATION = 0x80310000


def read(name, *messages, **changes):
    return Listener(example(name, **changes)).at(10, *messages)


def opcua(field, **header):
    data_set = {"Payload": {"U1.N": field}, **header}
    return message("opcua/json/data/p", {"MessageType": "ua-data", "Messages": [data_set]})


def telegraf(fields, timestamp=None, name="agc"):
    return {"name": name, "tags": {"unit": "U1"}, "fields": fields, "timestamp": timestamp}


@pytest.mark.parametrize(
    ("scheme", "code", "said"),
    [
        ("opcua", 0, 60),
        ("opcua", 0x00300000, 60),
        ("opcua", 0x40000000, "bad"),
        ("opcua", NO_COMMUNICATION, "bad"),
        ("opcua", {"Code": float(NO_COMMUNICATION)}, "bad"),
        ("opcua", "OK (0x0)", 60),
        ("opcua", "BadNoCommunication", "bad"),
        ("iec104", 0, 60),
        ("iec104", 0x30, 60),
        ("iec104", 192, "bad"),
        ("iec104", 0x40, "bad"),
        ("iec104", 0x01, "bad"),
        ("sparkplug", 192, 60),
        ("sparkplug", 0, "bad"),
        ("sparkplug", 500, "bad"),
        ("boolean", True, 60),
        ("boolean", 0, "bad"),
    ],
)
def test_a_quality_code_is_read_by_the_scheme_of_its_source(scheme, code, said):
    heard = read("kepware", kepware(("EMS.U1.N", 60, 4, code)), quality=scheme)
    assert (heard.rows, heard.reasons) == ([("U1", 4, said)], [])


@pytest.mark.parametrize(
    ("scheme", "code"),
    [("opcua", False), ("opcua", None), ("iec104", 256), ("sparkplug", True), ("boolean", 192)],
)
def test_a_code_that_the_scheme_does_not_have_is_refused_and_ends_the_hold(scheme, code):
    heard = read("kepware", kepware(("EMS.U1.N", 60, 4, code)), quality=scheme)
    assert (heard.rows, heard.reasons) == ([("U1", 4, "bad")], ["bad_value"])


@pytest.mark.parametrize("value", ["62,5", "", True, [1], float("nan"), 1e300, 10**400])
def test_an_unreadable_value_is_refused_and_ends_the_hold(value):
    heard = read("kepware", kepware(("EMS.U1.N", value, 4)))
    assert (heard.rows, heard.reasons) == ([("U1", 4, "bad")], ["bad_value"])


def test_a_null_value_is_not_zero():
    assert read("kepware", kepware(("EMS.U1.N", None, 4))).rows == [("U1", 4, "bad")]


def test_a_number_may_come_as_text():
    assert read("kepware", kepware(("EMS.U1.N", "62.5", 4))).rows == [("U1", 4, 62.5)]


def test_kilowatts_are_scaled():
    heard = read("kepware", kepware(("Hydro.Controller.Setpoint_kW", 112_345.6, 4)))
    assert heard.rows == [("U2", 4, "112.3456 MW")]


def test_a_change_stamped_hours_ahead_ends_the_hold_of_the_value_before_it():
    heard = read("kepware", kepware(("EMS.U1.N", 60, 4)), kepware(("EMS.U1.N", 70, 7208)))
    assert (heard.rows, heard.reasons) == ([("U1", 4, 60), ("U1", 10, "bad")], ["future"])


def test_local_time_stamped_as_utc_is_named():
    assert "local time" in read("kepware", kepware(("EMS.U1.N", 70, 7208))).refusals[0].detail


def test_a_retained_message_without_a_usable_time_ends_no_hold():
    assert read("kepware", kepware(("EMS.U1.N", 70, 7208))._replace(retained=True)).rows == []


def test_a_utr_that_turns_bad_is_reported_once_and_ends_no_hold():
    heard = read("kepware", *(kepware(("EMS.U1.UTR", 0, s, s == 0)) for s in (0, 4, 8)))
    assert (heard.rows, heard.reasons) == ([("U1", 0, "out")], ["bad_state"])


def test_one_broken_item_spares_the_rest_of_its_message():
    good = {"id": "EMS.U1.N", "v": 60, "q": True, "t": ms(4)}
    heard = read("kepware", message("iotgateway", {"values": [7, good]}))
    assert (heard.rows, heard.reasons) == ([("U1", 4, 60)], ["bad_row"])


@pytest.mark.parametrize("name", ["kepware", "opcua", "neuron", "telegraf"])
def test_a_message_in_another_format_is_refused(name):
    stray = message(example(name)["topic"].replace("#", "x"), {"unit": "U1", "n_pct": 60})
    assert read(name, stray).reasons == ["malformed"]


@pytest.mark.parametrize(
    ("field", "said"),
    [
        ({"Value": 62.5}, 62.5),
        ({"Value": {"Type": 11, "Body": 62.5}}, 62.5),
        ({"UaType": 11, "Value": 62.5, "Status": {}}, 62.5),
        ({"Value": 62.5, "StatusCode": {"Symbol": "GoodClamped", "Code": 0x00300000}}, 62.5),
        ({"Value": 62.5, "Status": NO_COMMUNICATION}, "bad"),
        ({"Value": 62.5, "StatusCode": {"Symbol": "Uncertain"}}, "bad"),
        ({"StatusCode": {"Symbol": "BadNoCommunication", "Code": NO_COMMUNICATION}}, "bad"),
        ({"Value": {"Type": 19, "Body": 0}}, "bad"),
    ],
)
def test_opcua_fields_in_each_encoding(field, said):
    heard = read("opcua", opcua(field | {"SourceTimestamp": AT_4}))
    assert (heard.rows, heard.reasons) == ([("U1", 4, said)], [])


@pytest.mark.parametrize(("status", "said"), [(0, 62.5), (0x40000000, "bad")])
def test_a_bare_opcua_value_has_the_time_and_status_of_its_data_set(status, said):
    assert read("opcua", opcua(62.5, Timestamp=AT_9, Status=status)).rows == [("U1", 9, said)]


def test_a_good_opcua_value_with_no_time_is_not_given_ours():
    heard = read("opcua", opcua({"Value": 62.5}))
    assert (heard.rows, heard.reasons) == ([("U1", 10, "bad")], ["bad_time"])


def test_an_opcua_heartbeat_is_a_repeat_and_extends_nothing():
    field = {"Value": 62.5, "SourceTimestamp": AT_4}
    heard = read("opcua", opcua(field, Timestamp=AT_4), opcua(field, Timestamp=AT_9))
    assert set(heard.rows) == {("U1", 4, 62.5)}


def test_a_bad_status_under_the_old_source_timestamp_ends_the_hold_when_it_was_sent():
    field = {"Value": 62.5, "SourceTimestamp": AT_4}
    lost = opcua(field | {"Status": NO_COMMUNICATION}, Timestamp=AT_9)
    assert read("opcua", opcua(field), lost).rows == [("U1", 4, 62.5), ("U1", 9, "bad")]


def test_opcua_keepalives_and_metadata_in_a_batch_are_passed_over():
    batch = [
        {"MessageType": "ua-metadata", "MetaData": {}},
        {"MessageType": "ua-data", "Messages": [{"MessageType": "ua-keepalive"}]},
        {"Payload": {"U1.N": {"Value": 60, "SourceTimestamp": AT_4}}},
    ]
    heard = read("opcua", message("opcua/json/data/p", batch))
    assert (heard.rows, heard.reasons) == ([("U1", 4, 60)], [])


def test_opcua_writers_with_the_same_field_names_are_told_apart_by_prefix():
    sent = opcua({"Value": 60, "SourceTimestamp": AT_4}, DataSetWriterId=7)
    tags = [{"tag": "7/U1.N", "unit": "Lotru", "signal": "n_pct"}]
    assert read("opcua", sent, prefix=["DataSetWriterId"], tags=tags).rows == [("Lotru", 4, 60)]


@pytest.mark.parametrize(
    "body",
    [
        {"values": {"U1_N": 62.5}, "errors": {"U2_N": 2014}},
        {"tags": [{"name": "U1_N", "value": 62.5}, {"name": "U2_N", "error": 2014}]},
    ],
)
def test_a_neuron_error_is_bad_quality_in_both_formats(body):
    sent = message("/neuron/x", {"timestamp": ms(4), "node": "iec104", "group": "agc", **body})
    assert read("neuron", sent).rows == [("U1", 4, 62.5), ("U2", 4, "bad")]


@pytest.mark.parametrize(
    ("point", "rows"),
    [(1, ["out"]), (2, ["in"]), (0, []), (3, []), (True, ["in"]), (False, ["out"])],
)
def test_only_a_double_points_two_definite_positions_are_states(point, rows):
    body = {"timestamp": ms(4), "node": "iec104", "group": "agc", "values": {"U1_UTR": point}}
    tags = [{"tag": "*/*/{unit}_UTR", "signal": "in_regulation", "offset": -1}]
    assert [row[2] for row in read("neuron", message("/neuron/x", body), tags=tags).rows] == rows


@pytest.mark.parametrize(
    ("unit", "timestamp"),
    [
        ("s", ms(4.001) / 1000),
        ("ms", ms(4.001)),
        ("us", ms(4.001) * 1000 + 999),
        ("ns", ms(4.001) * 10**6),
        ("s", "2026-03-02T12:00:04.001+02:00"),
    ],
)
def test_telegraf_times_are_read_in_the_unit_of_the_settings(unit, timestamp):
    sent = message("telegraf/a", telegraf({"n": 60}, timestamp))
    assert read("telegraf", sent, timestamp_unit=unit).rows == [("U1", 4.001, 60)]


def test_a_telegraf_time_in_another_unit_names_the_setting():
    heard = read("telegraf", message("telegraf/a", telegraf({"n": 60}, ms(4))))
    assert 'timestamp_unit = "ms"' in heard.refusals[0].detail


def test_a_telegraf_batch_with_a_signal_from_minus_one_to_one():
    metrics = [
        telegraf({"signal": v}, ms(s) // 1000, "regulation") for s, v in ((0, -1), (4, 0.25))
    ]
    heard = read("telegraf", message("telegraf/a", {"metrics": metrics}))
    assert heard.rows == [("U1", 0, 0), ("U1", 4, 62.5)]


@pytest.mark.parametrize(("code", "said"), [({"n_q": 0}, 60), ({"n_q": 2**31}, "bad"), ({}, "bad")])
def test_a_quality_field_must_be_there_and_good(code, said):
    sent = message("telegraf/a", telegraf({"n": 60, **code}, ms(4) // 1000))
    heard = read("telegraf", sent, quality="opcua", quality_field="{field}_q")
    assert heard.rows == [("U1", 4, said)]


def test_a_flat_opcua_signal_can_take_its_messages_time():
    field = {"Value": 62.5, "SourceTimestamp": "2026-01-21T10:00:00Z"}
    heard = read(
        "opcua", opcua(field, Timestamp=AT_4), opcua(field, Timestamp=AT_9), time="message"
    )
    assert heard.rows == [("U1", 4, 62.5), ("U1", 9, 62.5)]


@pytest.mark.parametrize("deliveries", [1, 2])
def test_changes_within_one_of_telegrafs_seconds_keep_their_order(deliveries):
    sent = [message("telegraf/a", telegraf({"utr": on}, ms(4) // 1000)) for on in (False, True)]
    rows = read("telegraf", *sent * deliveries).rows
    assert rows[:2] == [("U1", 4, "out"), ("U1", 4.001, "in")] and max(rows)[2] == "in"


@pytest.mark.parametrize(
    ("prefix", "tag", "unit"),
    [
        (["name", "unit"], "agc/{unit}/n", "U1"),
        (["name"], "{unit}/n", "plc"),
        (["measurement"], "{unit}/n", "agc"),
    ],
)
def test_a_telegraf_tag_called_name_does_not_hide_the_metrics_name(prefix, tag, unit):
    metric = telegraf({"n": 60}, ms(4) // 1000) | {"tags": {"unit": "U1", "name": "plc"}}
    tags = [{"tag": tag, "signal": "n_pct"}]
    assert read("telegraf", message("telegraf/a", metric), prefix=prefix, tags=tags).rows == [
        (unit, 4, 60)
    ]
