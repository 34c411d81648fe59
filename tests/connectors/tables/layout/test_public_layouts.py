"""Files as their publishers lay them out. Their figures stand in for signals and schedules."""

import numpy as np
import pytest

from connectors.model.market_time import INTERVAL_MS, format_utc
from connectors.words import InputError
from tests.support.cli import public_data

REGD_AS_N = {"unit": "REGD", "scale": {"n_pct": 50}, "offset": {"n_pct": 50}}


@pytest.mark.parametrize("sheet", ["valori brute (gross values)", "valori nete (net values)"])
def test_transelectrica_days_join_up_through_five_clock_changes(files, sheet):
    path = public_data("transelectrica-day-per-row.xls")
    columns = {"nfa_mw": "cells", "brs_mw": "=0"}
    starts = np.sort(files.raw_schedule(path, unit="SEN", sheet=sheet, columns=columns).start_ms)
    span = format_utc(starts[0]), format_utc(starts[-1]), set(np.diff(starts))
    assert span == ("2021-12-31T22:00:00Z", "2024-09-23T20:45:00Z", {INTERVAL_MS})


def test_damas_labels_sorted_as_text_fill_their_day(files):
    starts = sorted(files.starts(public_data("damas-interval-labels.csv")))
    span = starts[0], starts[-1], len(set(starts))
    assert span == ("2026-05-02T21:00:00Z", "2026-05-03T20:45:00Z", 96)


def test_pjm_days_per_column_end_at_the_next_midnight(files):
    path = public_data("pjm-day-per-column.csv")
    options = {"columns": {"n_pct": "cells"}, "date_order": "mdy", "timezone": "America/New_York"}
    rows = files.signals(path, **options, **REGD_AS_N)
    assert (len(rows), rows[0], rows[-1]) == (
        2 * 14_401,
        ("REGD", "2017-08-01T20:00:00Z", 0),
        ("REGD", "2017-08-03T04:00:00Z", 0),
    )


def test_pjm_seconds_from_midnight_match_the_clean_day(files):
    columns = {"n_pct": "regd", "day": "=2020-07-15"}
    raw = files.raw_signals(public_data("pjm-regd-day.csv"), columns=columns, **REGD_AS_N)
    clean = files.raw_signals(public_data("regd-day/signals.csv"))
    np.testing.assert_allclose(
        [raw.time_ms[::2], raw.value[::2]], [clean.time_ms, clean.value], rtol=0, atol=51
    )


def test_a_frequency_hour_has_a_row_a_second(files):
    table = files.table(public_data("frequency-hour.csv"), "time", "frequency_hz")
    assert table.elapsed_or_times("time").tolist() == list(range(3600))


def test_a_truncated_xls_file_is_refused_without_a_backtrace(files, capfd):
    with pytest.raises(InputError, match="cut short"):
        files.schedule(public_data("transelectrica-day-per-row.xls").read_bytes()[:-700])
    assert capfd.readouterr().err == ""
