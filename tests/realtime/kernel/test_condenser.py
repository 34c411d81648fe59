"""Summing stretches ahead of the kernel must change no result, whatever interrupts them."""

from dataclasses import replace
from itertools import chain
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.model.market_time import INTERVAL_MS, Calendar
from connectors.model.signals import HELD, Signals
from realtime.kernel.fast.condenser import Condenser
from realtime.kernel.fast.events import tail
from realtime.kernel.fast.integration import Record, integrate
from realtime.kernel.rules import Rules
from realtime.results.columns import HEADER
from realtime.results.writer import interval_bodies
from tests.support import by_hand
from tests.support.calculation import UNITS, figures, holds_s, samples, suspect_signals
from tests.support.rows import T0, as_schedule, as_signals, planned, sample, steady

START_MS, END_MS = T0 - INTERVAL_MS, T0 + 5 * INTERVAL_MS
# NFa differs from cell to cell, and one unit has none.
SCHEDULE = [
    planned(unit, interval, nf=nf + interval, up=reserve, down=reserve)
    for unit, nf, reserve in (("B", 40, 200), ("A", 90, 20))
    for interval in range(-1, 5)
]
_INTRUDERS = (
    {"n_pct": 1},
    {"n_pct": 101},
    {"n_pct": -30},
    {"n_pct": 70, "quality": "bad"},
    {"setpoint_mw": 95},
    {"in_regulation": False},
    {"in_regulation": True},
    {"quality": "held"},
    {"quality": "bad_state"},
    {"quality": "stand_in"},
    {"n_pct": 70, "quality": "stand_in"},
)


@st.composite
def _stretch(draw):
    """Ordinary rows that often cross a boundary, and a few others at or between their times."""
    unit, state = draw(st.sampled_from(UNITS)), draw(st.sampled_from([None, True, False]))
    time_ms = T0 + draw(st.integers(0, 1)) * INTERVAL_MS - draw(st.integers(0, 10)) * 4000
    name, rows = draw(st.sampled_from(["n_pct", "setpoint_mw"])), []
    renewed = draw(st.booleans())
    for _ in range(draw(st.integers(3, 15))):
        value = draw(st.sampled_from([0, 100, 50, 12.345678, 87.000001] * 3 + [-1, 150]))
        rows.append({"unit": unit, "time": time_ms, name: value, "in_regulation": state})
        if renewed and draw(st.booleans()):
            rows[-1] = {"unit": unit, "time": time_ms, "quality": "held"}
        time_ms += draw(st.sampled_from([4000] * 16 + [1, 3000, 4001, 10_000, 10_001]))
    for row in draw(st.lists(st.sampled_from(rows), max_size=2)):
        place = {"unit": unit, "time": row["time"] + draw(st.sampled_from([0, 0, 1]))}
        rows.insert(draw(st.integers(0, len(rows))), place | draw(st.sampled_from(_INTRUDERS)))
    return rows


_stretches = st.lists(_stretch(), min_size=1, max_size=4).map(lambda lists: [*chain(*lists)])


# A batch's first and last cells are never condensed, so these take those places.
GUARDS = [sample(0, 50, "!first"), sample(0, 50, "~last")]


def guarded(rows):
    return as_signals(rows + GUARDS).in_order()


def condensed(rows, rules, batch_rows):
    batches = (rows.take(slice(at, at + batch_rows)) for at in range(0, len(rows), batch_rows))
    schedule, hold_ms = as_schedule(SCHEDULE), rules.shortest_hold_ms
    kept, stretches = Condenser(START_MS, END_MS, schedule, hold_ms, rules.method).condense(batches)
    return Record(kept, Signals.empty(), stretches)


def files(record, rules):
    results = integrate(START_MS, END_MS, as_schedule(SCHEDULE), rules, record)
    return [HEADER + body for _, body in interval_bodies(results, Calendar.named())]


def as_lists(rows):
    rows = rows.take(rows.quality != HELD)  # One before the last value no longer matters.
    return [getattr(rows, name).tolist() for name in ("unit", "time_ms", "value", "state")]


@settings(max_examples=400)
@given(
    _stretches | suspect_signals,
    st.just([]) | samples,
    st.sampled_from(["time", "mean"]),
    holds_s,
    st.sampled_from([1000, 1000, 7, 5, 1]),
    st.sampled_from([2, 1000]),
)
def test_condensed_rows_agree_with_the_plain_kernel(
    ordinary, others, method, hold_s, batch_rows, chunk_rows
):
    rules, rows = Rules(method=method, max_hold_s=hold_s), guarded(ordinary + others)
    with (
        mock.patch("realtime.kernel.fast.condenser._WORTHWHILE_LENGTH", 0),
        mock.patch("realtime.kernel.fast.integration._CHUNK_ROWS", chunk_rows),
    ):
        record = condensed(rows, rules, batch_rows)
        found = figures(files(record, rules))
    assert found == by_hand.results(ordinary + others + GUARDS, SCHEDULE, rules)
    assert as_lists(tail(record.within)) == as_lists(tail(rows))


def _level(value, *span, name="n_pct"):
    return [row | {name: value} for row in steady(None, *span, "A", in_regulation=None)]


_HELD = [sample(second, unit="A", quality="held") for second in range(4, 200, 4)]


@pytest.mark.parametrize(
    ("flag", "hold_s", "rows"),
    [
        ("n_as_fraction", 10, _level(60, 0, 400) + _level(0.6, 400, 524) + _level(60, 524, 900)),
        ("n_as_fraction", 200, _level(0.6, -4, 0) + _level(0.6, 100, 124) + _level(60, 124, 900)),
        ("n_as_fraction", 200, _level(60, 0, 776) + _level(0.6, 776, 796)),
        ("n_as_fraction", 10, _level(0.6, 0, 4) + _HELD + _level(60, 200, 900)),
        *(
            (
                "setpoint_off_band",
                10,
                _level(90, 0, 320, name="setpoint_mw")
                + _level(mw, 320, 500, name="setpoint_mw")
                + _level(90, 500, 900, name="setpoint_mw"),
            )
            for mw in (10, 170)
        ),
        ("streams_disagree", 10, _level(60, 0, 900) + _level(20, 402, 424)),
        ("streams_disagree", 10, _level(60, 0, 900) + _level(20, 400, 404)),
    ],
)
def test_condensing_hides_nothing_from_the_checks_wherever_a_batch_ends(flag, hold_s, rows):
    rules = Rules(max_hold_s=hold_s)
    expected = by_hand.results(rows + GUARDS, SCHEDULE, rules)
    assert flag in expected["A", T0]["flags"]
    with mock.patch("realtime.kernel.fast.condenser._WORTHWHILE_LENGTH", 0):
        for batch_rows in (1000, *range(98, 116)):
            assert figures(files(condensed(guarded(rows), rules, batch_rows), rules)) == expected


def test_a_steady_signal_leaves_a_few_rows_for_each_interval():
    rows = guarded([sample(s, 60 + s / 100, "A") for s in range(0, 2700, 4)])
    record = condensed(rows, Rules(), batch_rows=1000)
    assert len(record.within) <= 8
    assert files(record, Rules()) == files(Record(rows, Signals.empty()), Rules())


def test_held_rows_between_values_are_condensed_too():
    values = [sample(s, 60 + s / 100, "A") for s in range(0, 900, 12)]
    rows = guarded(values + [sample(s, unit="A", quality="held") for s in range(6, 900, 12)])
    record = condensed(rows, Rules(), batch_rows=1000)
    assert len(record.within) <= 5
    assert files(record, Rules()) == files(Record(rows, Signals.empty()), Rules())


def test_a_stretch_does_not_go_on_into_the_next_unit():
    rows = guarded(steady(75, 0, 400, "A") + steady(75, 400, 900, "B"))
    whole = Record(rows, Signals.empty())
    assert files(condensed(rows, Rules(), 1000), Rules()) == files(whole, Rules())


def test_a_stretch_ends_where_n_gives_way_to_setpoints():
    rows = guarded(steady(75, 0, 400, "A") + steady(None, 400, 900, "A", setpoint_mw=75))
    whole = Record(rows, Signals.empty())
    assert files(condensed(rows, Rules(), 1000), Rules()) == files(whole, Rules())


def test_a_shorter_hold_of_one_unit_or_source_is_kept_to():
    rows = guarded(steady(75, unit="A") + steady(75, unit="B"))
    rows = replace(rows, origins=["scada"]).in_order()
    for holds in ({"hold_s_by_unit": {"A": 2}}, {"hold_s_by_origin": {"scada": 2}}):
        rules = Rules(**holds)
        assert (
            figures(files(condensed(rows, rules, 1000), rules))["A", T0]["coverage_pct"] == "50.000"
        )
