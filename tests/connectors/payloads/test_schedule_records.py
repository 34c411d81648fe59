import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.inputs.schedule_figures import FIGURES
from connectors.payloads.schedule_records import schedule_from_records
from tests.connectors.tables.files import schedule_rows

START = "2026-03-02T10:00:00Z"
GOOD = {"start": START, "nf_mw": 100, "brs_mw": 20}
ROW = ("U1", START, 100, 0, 10, 10)


def read(*records):
    schedule, bad = schedule_from_records(
        list(records), "agc-schedule/U1", "Europe/Bucharest", "U1"
    )
    return schedule_rows(schedule), bad


@pytest.mark.parametrize(
    "change",
    [
        {"start": 1772445600000},
        {"start": "2026-03-02T12:00:00+02:00", "comment": ["any", "thing"]},
        {"start": None, "day": "2026-03-02", "interval": 49},
    ],
)
def test_a_record_is_read_in_each_of_its_forms(change):
    assert read(GOOD | change) == ([ROW], [])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"start": "2026-03-02T10:00:00"}, "no offset"),
        ({"start": 1772445600}, "epoch seconds"),
        ({"start": "2026-03-02T10:01:00Z"}, "quarter of an hour"),
        ({"day": "2026-03-02", "interval": 48}, "not the start of"),
        ({"start": None, "day": "2026-03-29", "interval": 93}, "1 to 92"),
        ({"nf_mw": "100"}, "not a JSON number"),
        ({"nf_mw": True}, "not a JSON number"),
        ({"nf_mw": 10**400}, "not a power within"),
        ({"brs_mw": -1}, "negative"),
        ({"dispatch_mw": None}, "Write 0"),
        ({"DD": 5}, "spelt dispatch_mw"),
        ({"unit": ""}, "empty"),
    ],
)
def test_a_bad_row_is_reported_and_takes_no_other(change, reason):
    rows, [(index, text)] = read(GOOD, GOOD | change, GOOD)
    assert (rows, index, reason in str(text)) == ([ROW, ROW], 1, True)


def test_a_later_row_for_an_interval_stays_later():
    assert [row[2] for row in read(GOOD, GOOD | {"nf_mw": 90})[0]] == [100, 90]


TIMES = st.sampled_from([START, "9999-12-31", "0001-01-01", "0001-01-01T00:00+14:00", "\ud800"])
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | TIMES
JSON = SCALARS | st.lists(SCALARS, max_size=1)
KEYS = st.sampled_from(["unit", "start", "end", "day", "interval", "other", *FIGURES])


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(JSON | st.dictionaries(KEYS, JSON, max_size=4).map(GOOD.__or__), max_size=5))
def test_any_json_is_either_a_row_or_a_reason(records):
    rows, bad = read(*records)
    assert len(rows) + len(bad) == len(records)
