"""Running the kernel on rows written by hand, and drawing such rows at random."""

from itertools import chain

from hypothesis import strategies as st

from connectors.model.market_time import INTERVAL_MS, Calendar
from realtime.kernel.fast.offline import integrate_all
from realtime.kernel.rules import Rules
from realtime.results.columns import COLUMNS, HEADER
from realtime.results.writer import interval_bodies
from tests.support import by_hand
from tests.support.cli import csv_rows
from tests.support.rows import T0, as_schedule, as_signals, at, planned

UNITS = ("A", "B", "=C")
_FIGURES = COLUMNS[COLUMNS.index("ersc_mwh") :]


def interval_files(samples, schedule, **rules):
    """The bytes of each interval's file, in order."""
    batches = integrate_all(as_signals(samples), as_schedule(schedule), Rules(**rules))
    return [
        HEADER + body for batch in batches for _, body in interval_bodies(batch, Calendar.named())
    ]


def calculate(samples, schedule=None, **rules):
    """The result rows, in order. Both kernels must give them."""
    schedule = [planned()] if schedule is None else schedule
    files = interval_files(samples, schedule, **rules)
    assert figures(files) == by_hand.results(samples, schedule, Rules(**rules))
    return [row for content in files for row in csv_rows(content.decode())]


def figures(files):
    """Files' bytes in the shape that `by_hand.results` gives."""
    return {
        (row["unit"].removeprefix("'"), at(row["start"])): {name: row[name] for name in _FIGURES}
        for content in files
        for row in csv_rows(content.decode())
    }


def _millionths(low, high):
    return st.integers(low * 10**6, high * 10**6).map(lambda micro: micro / 10**6)


_powers = st.sampled_from([0, 100, -50]) | _millionths(-300, 300) | _millionths(-100_000, 100_000)
_reserves = st.sampled_from([20, 0, 4.999999, 5]) | _millionths(0, 50) | _millionths(0, 100_000)
_values = st.one_of(
    st.fixed_dictionaries({"n_pct": _millionths(0, 100)}),
    st.fixed_dictionaries({"n_pct": st.sampled_from([-2, -2.000001, 102, 102.000001, 50, 32767])}),
    st.fixed_dictionaries({"setpoint_mw": _powers}),
    st.just({}),
)
# Rows crowd round the boundaries, where ties and carried values are.
_times = st.builds(
    lambda boundary, offset_ms: T0 + boundary * INTERVAL_MS + offset_ms,
    st.integers(0, 3),
    st.sampled_from([0, -1, 1, -4000, 4000, -10_000])
    | st.integers(-15_000, 15_000)
    | st.integers(0, 899_999),
)


@st.composite
def _sample(draw):
    row = {"unit": draw(st.sampled_from(UNITS)), "time": draw(_times)}
    row["origin"] = draw(st.sampled_from(["", "", "scada"]))
    quality = draw(st.sampled_from(["good"] * 8 + ["bad", "held", "bad_state", "stand_in"]))
    if quality in ("held", "bad_state"):
        return row | {"quality": quality}
    value = draw(_values)
    if quality == "stand_in":
        return row | value | {"quality": quality}
    state = draw(st.sampled_from([None, True, False]) if value else st.booleans())
    return row | value | {"in_regulation": state, "quality": quality}


_plain_sample = st.fixed_dictionaries(
    {
        "unit": st.sampled_from(UNITS),
        "time": _times,
        "n_pct": _millionths(0, 100),
        "in_regulation": st.booleans(),
    }
)
samples = st.lists(_sample(), min_size=4, max_size=40) | st.lists(_plain_sample, max_size=30)


_LEVELS = {
    "n_pct": [0, 0, 0.05, 0.051, 0.3, 0.41, -0.6, 1.02, 1.020001, 20, 50, 51, 51.0001, 75],
    "setpoint_mw": [100, 100.4, 100.5, 120, 120.000001, 130, 130.000001, 59.999999, 2100, 2101],
}


@st.composite
def _suspect_run(draw):
    """A long run about the limits of the checks, perhaps with a second sender beside it."""
    name, random = draw(st.sampled_from(list(_LEVELS))), draw(st.randoms(use_true_random=True))
    start_ms = T0 + draw(st.sampled_from([-40, 0, 180, 290, 420, 590, 860])) * 1000
    step_ms = draw(st.sampled_from([4000, 4000, 4000, 3000, 10_000, 12_000, 12_001]))
    count, rows = draw(st.sampled_from([6, 7, 11, 30, 31, 60])), []
    state = draw(st.sampled_from([None, True, True, False]))
    for shift_ms in draw(st.sampled_from([[0], [0], [0, 0], [0, 1], [0, 2000], [0, 3000]])):
        levels = draw(st.lists(st.sampled_from(_LEVELS[name]), min_size=1, max_size=2))
        for index in range(count):
            value = random.choices(levels, [12, 1][: len(levels)])[0]
            time_ms = start_ms + shift_ms + index * step_ms
            rows.append({"unit": "A", "time": time_ms, name: value, "in_regulation": state})
    return rows


suspect_signals = st.lists(_suspect_run(), min_size=1, max_size=3).map(lambda runs: [*chain(*runs)])
schedules = st.lists(
    st.builds(
        planned,
        st.sampled_from(UNITS),
        st.integers(-1, 1),
        st.integers(1, 4),
        _powers,
        _powers,
        _reserves,
        _reserves,
    ),
    min_size=1,
    max_size=8,
)
holds_s = st.sampled_from([10, 4, 0.001, 400, 2000])
_methods = st.sampled_from(["time", "mean"])
any_rules = st.builds(
    Rules,
    method=_methods,
    plant_method=_methods,
    max_hold_s=holds_s,
    hold_s_by_origin=st.dictionaries(st.just("scada"), holds_s),
    hold_s_by_unit=st.dictionaries(st.sampled_from(UNITS), holds_s, max_size=1),
    unequal_band=st.sampled_from(["symmetric", "per_direction"]),
    unequal_band_chosen=st.booleans(),
    version=st.sampled_from([4, 4, 4, 3, 2, 1]),
    min_band_mw=st.sampled_from([10, 0, 9.999999, 40, 40.000001]),
    min_coverage_pct=st.sampled_from([95, 0, 100, 1.111, 400 / 9]) | _millionths(0, 100),
)
