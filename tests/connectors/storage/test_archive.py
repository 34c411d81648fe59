"""The Parquet archive, and the data folder around it."""

import json
import shutil
from datetime import date
from decimal import Decimal
from unittest import mock

import duckdb
import pyarrow.parquet as pq
import pytest

from connectors.storage.folder import DataFolder
from connectors.words import InputError
from tests.support.bench import Bench
from tests.support.cli import csv_rows, public_data
from tests.support.rows import FILE_49, T0, at, planned, sample, steady

NEXT_DAY_MS = T0 + 86_400_000


def test_duckdb_reads_the_rows_as_they_were_received(bench):
    bench.send(
        [sample(0, 104.25, in_regulation=True), sample(1.5, setpoint_mw=-3.5, quality="bad")]
    )
    bench.archive()
    columns = "unit, epoch_ms(time), n_pct, setpoint_mw, in_regulation, quality, source, day"
    assert duckdb.sql(f"SELECT {columns} FROM '{bench.data}/archive/*/*.parquet'").fetchall() == [
        ("U1", T0, Decimal("104.25"), None, True, "good", "ems", date(2026, 3, 2)),
        ("U1", T0 + 1500, None, Decimal("-3.5"), None, "bad", "ems", date(2026, 3, 2)),
    ]


def test_a_day_is_compacted_once_it_is_over_and_keeps_contradicting_rows(bench):
    for n_pct in (60, 60, 61):
        bench.send(sample(0, n_pct))
        bench.archive()
    assert len(list(bench.data.glob("archive/*/*"))) == 3

    bench.advance_to(NEXT_DAY_MS)
    bench.archive()
    (file,) = bench.data.glob("archive/*/*")
    assert pq.ParquetFile(file).read()["n_pct"].to_pylist() == [60, 61]
    assert pq.read_metadata(file).row_group(0).column(2).compression == "ZSTD"


def test_the_file_count_does_not_grow_with_units(tmp_path):
    def files_after_a_month(units):
        bench = Bench(tmp_path / str(units), T0 + 32 * 86_400_000)
        for hour in (0, 1):
            seconds = [day * 86_400 + hour * 3600 for day in range(31)]
            bench.send(
                [sample(second, 60, f"U{unit}") for second in seconds for unit in range(units)]
            )
            bench.archive()
        return len(list(bench.data.glob("archive/*/*")))

    assert files_after_a_month(200) == files_after_a_month(1) == 31


def test_results_do_not_depend_on_the_size_of_row_groups(bench):
    bench.send_schedule(planned(intervals=6), planned("U2", intervals=6))
    states = [sample(100, in_regulation=False), sample(3000, in_regulation=True)]
    bench.feed(states + steady(75, 1, 5400, in_regulation=None) + steady(20, 2000, 4000, "U2"))
    bench.close(6)
    live = bench.results()
    with (
        mock.patch("connectors.storage.signal_parquet.ROW_GROUP_ROWS", 500),
        mock.patch("connectors.storage.store.ROW_GROUP_ROWS", 300),
    ):
        bench.advance_to(NEXT_DAY_MS)
        bench.archive()
        assert pq.read_metadata(next(bench.data.glob("archive/*/*"))).num_row_groups > 3
        shutil.rmtree(bench.data / "intervals")
        bench.replay()
    assert bench.results() == live


@pytest.mark.parametrize("batch_rows", [1, 16, 100])
def test_results_do_not_depend_on_how_many_rows_are_read_at_a_time(bench, batch_rows):
    bench.send_schedule(planned(intervals=2), planned("U2", intervals=2))
    odd = [sample(401, 10, quality="bad"), sample(801, 99), sample(1000, in_regulation=False)]
    values = steady(75, 1, 1800, in_regulation=None) + steady(20, 500, 1500, "U2")
    bench.feed(odd + values + [sample(700, setpoint_mw=90, unit="U3")])
    bench.close(2)
    live = bench.results()
    bench.advance_to(NEXT_DAY_MS)
    bench.archive()
    shutil.rmtree(bench.data / "intervals")
    with mock.patch("connectors.storage.segments.BATCH_ROWS", batch_rows):
        bench.replay()
    assert bench.results() == live


def test_the_compacted_pjm_day_takes_at_most_three_bytes_a_sample(bench):
    rows = csv_rows((public_data("regd-day") / "signals.csv").read_text())
    samples = [
        r | {"time": at(r["time"]), "n_pct": float(r["n_pct"]), "in_regulation": True} for r in rows
    ]
    for half in (samples[::2], samples[1::2]):
        bench.send(half)
        bench.archive()
    (file,) = bench.data.glob("archive/*/*")
    assert file.stat().st_size / len(rows) <= 3


def test_the_archives_alone_give_the_results_again(bench):
    (bench.data / "schedules/plan.csv").write_text(
        "unit,start,nfa_mw,brs_mw\nU1,2026-03-02T10:00Z,90,40\n"
    )
    bench.restart()
    bench.send_schedule(planned(nf=100))
    bench.feed(steady(75))
    bench.close()
    bench.archive()
    live = bench.results()
    bench.store.journal.close()
    for path in [*bench.data.glob("journal.sqlite*"), bench.data / "folder.json"]:
        path.unlink()
    shutil.rmtree(bench.data / "intervals")
    bench.restart()
    bench.repair()
    assert bench.results() == live
    assert bench.row(FILE_49)["nfa_mw"] == "100.000000"  # The old file was not taken for news.


def test_rows_sent_after_an_older_journal_is_restored_are_not_mistaken_for_archived(bench):
    bench.store.journal.close()
    old_journal = (bench.data / "journal.sqlite").read_bytes()
    for second in range(3):
        bench.send(sample(second, 60))
    bench.archive()
    bench.store.journal.close()
    (bench.data / "journal.sqlite").write_bytes(old_journal)
    bench.restart()
    bench.send(sample(10, 60))
    bench.archive()
    assert sum(pq.read_metadata(path).num_rows for path in bench.data.glob("archive/*/*")) == 4


def test_the_folder_refuses_another_time_zone(bench):
    with pytest.raises(InputError, match="numbers its intervals in Europe/Bucharest"):
        DataFolder.open(bench.data, "CET")


def test_the_folder_refuses_a_newer_format(bench):
    (bench.data / "folder.json").write_text(json.dumps({"format_version": 4, "zone": "elsewhere"}))
    with pytest.raises(InputError, match="format version 4"):
        DataFolder.open(bench.data, "Europe/Bucharest")
