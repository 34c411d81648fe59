"""`format = "json"`: the shapes of other bridges, by settings alone."""

import pytest

from connectors.words import InputError
from tests.connectors.payloads.shapes import SHAPES
from tests.connectors.payloads.support import Listener, bench_for, example, message, ms, settings_of
from tests.support.rows import FILE_49

BARE = {"fields": None, "quality": "none", "time": "arrival"}


def point(value, second, tag="N", **more):
    return message(
        f"scada/U1/{tag}", {"point": {"v": value, "at": ms(second)}, "valid": True} | more
    )


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_each_shape_gives_its_value_and_then_its_bad_quality(shape):
    heard = Listener(shape.source).at(9, shape.sent(4, True), shape.sent(8, False))
    assert (heard.rows, heard.reasons) == ([("U1", 4, 62.5), ("U1", 8, "bad")], [])


@pytest.mark.parametrize(
    "time",
    [ms(4), ms(4) / 1000, ms(4) * 1000, ms(4) * 10**6, str(ms(4)), "2026-03-02T12:00:04+02:00"],
)
def test_a_time_is_read_in_any_unit(time):
    sent = message("scada/U1/N", {"point": {"v": 60, "at": time}, "valid": True})
    assert Listener(example("json")).at(9, sent).rows == [("U1", 4, 60)]


@pytest.mark.parametrize(
    ("body", "reason", "cause"),
    [
        (
            {"point": {"value": 60, "at": ms(9)}, "valid": True},
            "bad_row",
            "no point.v, only value, at",
        ),
        ({"point": {"v": 60}, "valid": True}, "bad_time", "no time"),
        ({"point": {"v": 60, "at": "2026-03-02T10:00:09"}, "valid": True}, "bad_time", "no offset"),
        ({"point": {"v": 60, "at": ms(9)}}, "bad_value", "quality code is missing"),
        (b"{cut", "malformed", "not JSON"),
        (62.5, "bad_row", "no point.v"),
    ],
)
def test_a_message_that_does_not_fit_is_refused_and_ends_its_tags_hold(body, reason, cause):
    heard = Listener(example("json")).at(9, point(75, 4), message("scada/U1/N", body))
    assert (heard.rows[1:], heard.reasons) == ([("U1", 9, "bad")], [reason])
    assert cause in heard.refusals[0].detail


def test_other_topics_under_the_source_may_hold_anything():
    heard = Listener(example("json")).at(9, message("scada/status", b"ONLINE"))
    assert (heard.rows, heard.reasons, heard.unmapped) == ([], [], 1)


def test_a_key_may_have_dots_and_a_step_may_be_a_position():
    fields = {"value": "a.b.1", "time": "a.b.0"}
    heard = Listener(example("json", fields=fields, quality="none"))
    assert heard.at(9, message("scada/U1/N", {"a.b": [ms(4), 60]})).rows == [("U1", 4, 60)]


def test_a_bare_value_is_stamped_on_arrival_and_a_backlog_keeps_its_order():
    heard = Listener(example("json", **BARE))
    heard.at(
        4, *(message("scada/U1/N", n) for n in (60, 61, b'"62"')), message("scada/U1/UTR", True)
    )
    heard.at(4.001, message("scada/U1/N", 63))
    assert [row[1:] for row in heard.rows] == [
        (4, 60),
        (4.001, 61),
        (4.002, 62),
        (4, "in"),
        (4.003, 63),
    ]


def test_a_retained_bare_value_may_be_of_any_age_but_a_retained_state_stands():
    retained = (message(f"scada/U1/{tag}", 1, retained=True) for tag in ("N", "UTR"))
    assert Listener(example("json", **BARE)).at(4, *retained).rows == [("U1", 4, "in")]


def test_a_state_that_changed_long_ago_counts_and_makes_no_result_or_gap(tmp_path):
    bench = bench_for(tmp_path, "json")
    bench.deliver(point(False, -40 * 86_400, "UTR"))
    bench.advance_to(ms(900))
    bench.deliver(*(point(75, second) for second in range(0, 900, 4)))
    bench.close()
    bench.repair()
    bench.replay(to_ms=ms(900))
    assert (list(bench.results()), bench.row(FILE_49)["ersc_mwh"]) == ([FILE_49], "0.000000")
    until = "--to", "2026-03-02T10:15:00Z"
    assert "nothing_stored" not in bench.agc("gaps", *until).stdout
    assert bench.agc("verify", *until).returncode == 0


def test_two_senders_that_share_their_timestamps_still_disagree(tmp_path):
    bench = bench_for(tmp_path, "json")
    bench.advance_to(ms(900))
    bench.deliver(*(point(n, second) for second in range(0, 900, 4) for n in (75, 25)))
    bench.close()
    assert "streams_disagree" in bench.row(FILE_49)["flags"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fields": None}, 'set time = "arrival"'),
        ({"fields": {"value": "v", "quality": "ok"}}, "fields.time must say"),
        ({"fields": {"time": "t", "quality": "ok"}}, "fields.value must say"),
        ({"fields": {"value": "v", "time": "t"}}, "fields.quality must say"),
        ({"fields": {"value": "$.a[0]", "time": "t"}}, "keys with dots"),
        ({"fields": {"value": "v", "time": "t", "quality": "x.invalid"}}, 'quality = "fault"'),
        ({"quality": "none"}, "needs a scheme"),
        ({"time": "message"}, "needs fields.sent"),
        ({"format": "kepware"}, "fields does not apply"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_their_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        settings_of(example("json", **changes))
