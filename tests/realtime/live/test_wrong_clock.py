"""A clock that is behind loses nothing, and one that was ahead leaves nothing."""

import json
import subprocess
from dataclasses import replace
from unittest import mock

import pytest

from connectors.host.clock import system_clock
from connectors.model.market_time import DAY_MS, floor_interval
from connectors.mqtt.message import MqttMessage
from connectors.mqtt.subscription import Listening
from realtime.kernel.rules import Rules
from tests.support.bench import Bench
from tests.support.cli import csv_rows
from tests.support.rows import FILE_49, FILE_50, T0, at, planned, sample, steady
from tests.support.service import RunningService
from tests.support.tools import require


def message(second, unit="U1", **flags):
    return MqttMessage("agc/fleet", json.dumps(sample(second, 75, unit)).encode(), qos=1, **flags)


def faked(moment):
    """The environment in which Debian's `faketime` runs a program."""
    command = [require("faketime"), "-m", "-f", moment, "printenv", "LD_PRELOAD"]
    library = subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    return {
        "LD_PRELOAD": library,
        "FAKETIME": moment,
        "DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
    }


@pytest.mark.parametrize("moment", ["@1970-01-02 00:00:00", "@2000-01-01 00:00:00", "-1h"])
def test_a_boot_with_the_clock_behind_leaves_the_backlog_with_the_broker(tmp_path, broker, moment):
    now_ms = system_clock()
    rows = [{"unit": "U1", "time": now_ms - 60_000 + 100 * n, "n_pct": 75} for n in range(300)]
    with RunningService(tmp_path, broker.port) as service:
        broker.publish("agc/U1", rows[0])
        service.wait_for_metric("agc_messages_total", 1)
        service.stop()
        broker.publish_all(("agc/U1", row) for row in rows[1:])
        service.env = faked(moment)
        for _ in range(2):
            service.start(wait=False)
            service.wait_for_metric("agc_mqtt_connected", 1)
            status, said = service.get("/readyz")
            assert (status, said.startswith("clock: our clock shows")) == (503, True)
            assert [service.get(path)[0] for path in ("/healthz", "/")] == [200, 200]
            assert service.metric("agc_clock_ok") == 0
            assert service.stop() == 0
        service.env = {}
        service.start()
        service.wait_for_metric("agc_messages_total", 299)
        assert service.metric("agc_refused_total") == 0
    assert len(csv_rows(service.agc("export", "U1").stdout)) == 300


def test_once_the_clock_is_set_the_service_catches_up_by_itself(tmp_path, broker):
    with RunningService(tmp_path, broker.port, now_ms=T0) as service:
        service.set_clock(at("2000-01-01T00:00Z"))
        service.wait_for(lambda: not service.ready(), "readiness to fail")
        broker.publish_all([("agc-schedule/U1", planned()), *(("agc/U1", r) for r in steady(75))])
        service.set_clock(T0 + 905_000)
        service.wait_for(lambda: service.rows(FILE_49).get("U1", {}).get("samples") == "225", "it")
        assert (service.ready(), service.metric("agc_refused_total")) == (True, 0)


@pytest.fixture
def stored(bench):
    bench.send_schedule(planned(intervals=2))
    bench.feed(steady(75))
    bench.close()
    return bench


def test_a_clock_that_is_behind_touches_no_result_and_loads_no_archive(stored):
    stored.archive()
    results, stored.now_ms = stored.results(), T0 - DAY_MS
    with mock.patch.object(type(stored.store), "window", side_effect=AssertionError):
        stored.restart()
    stored.put_schedule_file("fix.csv", planned(up=40), take=False)
    for _ in range(2):
        stored.pipeline.poll_schedules()
    stored.replay(everything=True, dry_run=True)
    assert (stored.results(), stored.store.closed_until()) == (results, T0 + 900_000)


def test_a_clock_that_stays_ten_minutes_behind_only_delays_messages(stored):
    taken = []
    for second in range(900, 2400, 4):
        stored.advance_to(T0 + (second - 600) * 1000)
        if second == 1800:  # The broker would send again what waited.
            stored.restart(queued=[])
            stored.deliver(
                *(message(s, redelivered=True) for s in range(900 + 4 * len(taken), 1800, 4))
            )
        taken += [
            event for event in stored.deliver(message(second)) if isinstance(event, MqttMessage)
        ]
    assert stored.quarantined() == []
    stored.advance_to(T0 + 2_400_000)
    stored.deliver()
    stored.repair()
    assert (stored.row(FILE_50)["samples"], stored.pipeline.intake.watch.problem) == ("225", None)


def test_messages_of_a_lost_connection_do_not_pile_up(stored):
    stored.now_ms = T0 - DAY_MS
    for _ in range(3):
        assert stored.deliver(message(900), Listening.STILL, Listening.LOST) == []
    assert stored.pipeline.intake.watch.waiting_bytes == 0


@pytest.fixture
def was_ahead(stored):
    stored.send_schedule(planned(intervals=4 * 96))
    stored.advance_to(T0 + 3 * DAY_MS + 905_000)
    stored.repair()
    assert len(stored.results()) == 289
    return stored


@pytest.mark.parametrize("restart", [False, True])
def test_files_written_ahead_of_time_are_set_aside_and_pin_nothing(was_ahead, restart):
    bench = was_ahead
    bench.now_ms = T0 + 910_000
    if restart:
        bench.restart(replace(bench.config, rules=Rules(min_band_mw=1)))
    bench.advance_to(bench.now_ms)
    assert list(bench.results()) == [FILE_49]
    assert len(list(bench.data.glob("superseded/*/*_r1.csv"))) == 288
    assert bench.pipeline.intake.watch.problem is None
    bench.feed(steady(75, 900, 1800))
    bench.close(2)
    manifest = bench.manifest(FILE_50)
    assert (manifest["revision"], manifest["settings"]["min_band_mw"]) == (2, 1 if restart else 10)
    assert bench.agc("verify", "--to", "2026-03-02T12:30").returncode == 0


def test_rows_stored_under_a_clock_that_was_ahead_do_not_lock_us_out(was_ahead):
    bench = was_ahead
    bench.deliver(message(3 * 86_400))
    bench.now_ms = T0 + 910_000
    bench.restart(queued=[message(908, retained=True)])
    assert (bool(bench.pipeline.intake.watch.problem), len(bench.results())) == (True, 289)
    local_time, live = message(909 + 7200, "U2"), message(909)
    assert {local_time, live} <= set(bench.deliver(local_time, live))
    bench.restart()
    assert (bench.pipeline.intake.watch.problem, list(bench.results())) == (None, [FILE_49])
    assert [entry.reason for entry in bench.quarantined()] == ["future"]


def test_verify_names_premature_files_and_replay_sets_them_aside(tmp_path):
    now_ms = floor_interval(system_clock())
    bench = Bench(tmp_path, now_ms)
    bench.send_schedule(planned() | {"start": now_ms + DAY_MS, "end": now_ms + DAY_MS + 1_800_000})
    bench.advance_to(now_ms + 2 * DAY_MS)
    bench.repair()
    found = bench.agc("verify")
    assert (found.returncode, [row["problem"] for row in csv_rows(found.stdout)]) == (
        1,
        ["premature"] * 2,
    )
    bench.agc("replay")
    assert (bench.results(), bench.agc("verify").returncode) == ({}, 0)
