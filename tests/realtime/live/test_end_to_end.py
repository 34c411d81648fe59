"""The main job, through a real Mosquitto."""

import json
import shutil
import signal

import duckdb
import pandas as pd
import pytest

from tests.support.broker import Mosquitto
from tests.support.cli import CASES, csv_rows, public_data
from tests.support.rows import FILE_49, T0, at, planned, steady
from tests.support.service import RunningService


def matches(results, expected_file):
    expected = {(row["unit"], row["start"]): row for row in csv_rows(expected_file.read_text())}
    ours = {
        (r["unit"], r["start"]): r for text in results.values() for r in csv_rows(text.decode())
    }
    return ours.keys() == expected.keys() and all(
        row.items() <= ours[key].items() for key, row in expected.items()
    )


def test_the_pjm_day_gives_96_right_files_and_replay_gives_the_same_bytes(tmp_path):
    day = public_data("regd-day")
    settings = "allow_anonymous true\nmax_queued_messages 100000"
    with (
        Mosquitto(tmp_path / "broker", settings) as broker,
        RunningService(tmp_path, broker.port) as service,
    ):
        shutil.copy(day / "schedule.csv", service.data / "schedules")
        rows = csv_rows((day / "signals.csv").read_text())
        broker.publish_all(
            ("agc/REGD", {"time": row["time"], "n_pct": float(row["n_pct"]), "in_regulation": True})
            for row in rows
        )
        service.wait_for(lambda: matches(service.results(), day / "expected-time.csv"), "the day")
        live = service.results()
        assert len(live) == 96

        shutil.rmtree(service.data / "intervals")
        assert service.agc("replay").returncode == 0
        assert service.results() == live
        assert service.agc("gaps").returncode == 0

        assert service.stop() == 0
    archive = service.data / "archive"
    stored = duckdb.sql(f"SELECT count(*), sum(n_pct) FROM '{archive}/*/*.parquet'").fetchall()[0]
    assert stored[0] == len(rows) == 21_600
    assert float(stored[1]) == pytest.approx(sum(float(row["n_pct"]) for row in rows), abs=1e-6)
    assert len(pd.read_parquet(archive)) == 21_600


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_an_interval_closes_at_its_end_plus_grace(tmp_path, broker, version):
    end_ms = T0 + 900_000
    with RunningService(
        tmp_path, broker.port, now_ms=end_ms, mqtt=f'version = "{version}"'
    ) as service:
        broker.publish("agc-schedule/all", [planned()])
        broker.publish_all(("agc/U1", row) for row in steady(75))
        service.set_clock(end_ms + 4999)
        service.wait_for_metric("agc_samples_total", 225, outcome="accepted")
        assert service.results() == {}

        service.set_clock(end_ms + 5000)
        row = service.wait_for(lambda: service.rows(FILE_49), "the file")["U1"]
        assert (row["ersc_mwh"], row["coverage_pct"], row["flags"]) == ("2.500000", "100.000", "")
        manifest = service.manifest(FILE_49)
        assert (manifest["revision"], manifest["written_by"]) == (1, "live")


def test_simulate_plays_files_to_the_expected_results(tmp_path, broker):
    rough = CASES / "rough"
    with RunningService(tmp_path, broker.port) as service:
        played = service.agc(
            "simulate", rough / "signals.csv", "--schedule", rough / "schedule.csv"
        )
        assert played.returncode == 0, played.stderr
        service.wait_for(lambda: matches(service.results(), rough / "expected-time.csv"), "results")


def test_simulate_publishes_a_fleet_with_its_schedule(tmp_path, broker):
    with RunningService(tmp_path, broker.port) as service:
        played = service.agc(
            "simulate", "--units", 3, "--from", "2026-03-02T12:00", "--duration", 900
        )
        assert "675 rows" in played.stderr

        def complete():
            return [row["samples"] for row in service.rows(FILE_49).values()] == ["225"] * 3

        service.wait_for(complete, "three whole rows")
        assert all(row["ersc_mwh"] and row["ersr_mwh"] for row in service.rows(FILE_49).values())


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_signal_archives_the_journal_and_exits_0(tmp_path, broker, how):
    with RunningService(tmp_path, broker.port, now_ms=at("2026-03-02T10:10:00Z")) as service:
        broker.publish("agc/U1", steady(60, 0, 600))
        service.wait_for_metric("agc_samples_total", 150, outcome="accepted")
        assert service.get("/healthz") == (200, "ok\n")
        assert service.stop(how) == 0
    assert len(pd.read_parquet(service.data / "archive")) == 150
    events = [json.loads(line)["event"] for line in service.log_text().splitlines()]
    assert (events[0], events[-1]) == ("started", "stopped")
