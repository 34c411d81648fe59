"""The quick path for packed messages takes and refuses just what the row-by-row path does."""

import base64
import json
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.payloads.native import NativeDecoder
from connectors.payloads.refusals import RefusalError
from connectors.payloads.rows import Rows
from connectors.payloads.unit_gate import UnitGate
from connectors.storage import packed_rows
from tests.support.calculation import UNITS, samples
from tests.support.rows import T0, sample

FLAWS = [
    {},
    {"setpoint_mw": 1},
    {"time": 5},
    {"time": 1e300},
    {"n_pct": 1e9},
    {"n_pct": None},
    {"unit": None},
    {"unit": ""},
    {"unit": "stranger"},
    {"quality": "bad"},
    {"band_mw": 20},
    {"sequence": 7},
    {"n_pct": "75"},
    {"n_pct": True},
    {"setpoint_mw": "high"},
    {"n_pct": None, "in_regulation": False},
    {"n_pct": None, "N": 62},
    {"in_regulation": 2},
    {"in_regulation": "true"},
    {"quality": "uncertain"},
    {"time": "yesterday"},
]


def decoded(messages, origin=""):
    rows = Rows(UnitGate(UNITS, 10), T0, 10**9)
    for message in messages:
        NativeDecoder("#", origin).decode("agc/A", json.dumps(message).encode(), False, rows)
    return rows


def unpacked(batches):
    rows = packed_rows.unpack(batches)
    units, origins = (np.array(names) for names in (rows.units, rows.origins))
    columns = (units[rows.unit], origins[rows.origin], rows.time_ms, rows.value, rows.kind)
    return list(zip(*(c.tolist() for c in (*columns, rows.state, rows.quality)), strict=True))


@given(samples, st.sampled_from(FLAWS), st.sampled_from(["", "north"]), st.integers(0, 50))
def test_columns_give_the_same_rows_as_one_by_one(drawn, flaw, origin, at):
    message = [row for row in drawn if "n_pct" in row or "setpoint_mw" in row]
    message = [row | {"quality": "good"} for row in message] + [sample(1, 50, "A")] * 8
    message.insert(at % (len(message) + 1), sample(0, 50, "A") | flaw)

    def outcome(columnar_from_bytes):
        with mock.patch("connectors.payloads.native._COLUMNAR_FROM_BYTES", columnar_from_bytes):
            rows = decoded([sample(0, 1, "B"), message, [], sample(0, 2, "B"), message], origin)
        stored = unpacked([packed_rows.pack(rows.records(), rows.label_lines)])
        return (
            stored,
            rows.labels,
            rows.bands,
            [entry._replace(excerpt=b"") for entry in rows.quarantined()],
        )

    assert outcome(1) == outcome(10**6)


_labels = st.sampled_from(["A", "B", "Ș", "A\tnorth", "C\tsouth"])


@given(st.lists(st.lists(_labels, min_size=1, max_size=3), min_size=1, max_size=3), st.data())
def test_each_row_keeps_its_label_however_rosters_repeat(rosters, data):
    messages = st.sampled_from(rosters + [roster * 600 for roster in rosters])
    batches, expected = [], []
    for batch in data.draw(st.lists(st.lists(messages, min_size=1, max_size=4), min_size=1)):
        labels = [label for roster in batch for label in roster]
        records = np.zeros(len(labels), packed_rows.RECORD)
        records["time_ms"] = np.arange(len(labels)) + len(expected)
        batches.append(packed_rows.pack(records, ["\n".join(roster) for roster in batch]))
        expected += [label.partition("\t")[::2] for label in labels]
    assert [row[:3] for row in unpacked(batches)] == [(*e, at) for at, e in enumerate(expected)]


def test_a_compressed_batch_of_format_1_stays_readable():
    # Never regenerate: journals hold such bytes, and the format-1 folder has no batch this large.
    batch = base64.b64decode(
        "6AMAgMNdAADwAOgDAAAAif2tnAEAAKCsuQ4APwABAhMA" + "/" * 98 + "9dr0EKQglub3J0aAoKAKofDb4AqgZ8"
        "AQ/IAP//////////////////////8VBub3J0aA=="
    )
    row = (T0, 62_500_000, 1, 2, 0)
    assert unpacked([batch]) == [("A", "", *row), ("B", "north", *row)] * 500


def test_a_line_break_cannot_pass_for_two_units_that_were_sent_before():
    fleet = [sample(second, 50, unit) for second in range(50) for unit in ("A", "B")]
    rows = decoded([fleet, [sample(0, 50, "A\nB"), *fleet[2:]]])
    assert rows.refused == {"bad_unit": 1}
    assert rows.labels == ["A", "B"] * 99


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ([sample(0, 50, "A")] * 20_001, "20001 rows"),
        ([sample(0, 50, "A") | {"note": json.loads("[" * 17 + "]" * 17)}] * 100, "nested"),
    ],
)
def test_the_limits_hold_for_good_rows_too(message, cause):
    with pytest.raises(RefusalError, match=cause):
        decoded([message])
