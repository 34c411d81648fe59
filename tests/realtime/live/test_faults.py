"""Faults that users of comparable systems have reported, against real processes."""

import random
import re
import socket
import threading
from contextlib import ExitStack, suppress

import pytest

from tests.support.broker import Mosquitto, free_port
from tests.support.calculation import interval_files
from tests.support.cli import csv_rows
from tests.support.rows import FILE_49, FILE_50, FILE_51, T0, at, planned, sample, steady
from tests.support.service import RunningService

END_49_MS = T0 + 900_000
ROOMY = "allow_anonymous true\nmax_queued_messages 100000\npersistence true"


def one_by_one(rows):
    return ((f"agc/{row['unit']}", row) for row in rows)


def wavy(start_s, end_s, unit="U1", step_s=4):
    """No two neighbours alike, so that a lost sample changes the energy."""
    rows = steady(0, start_s, end_s, unit, step_s)
    return [row | {"n_pct": row["time"] // 7 % 10_000 / 100} for row in rows]


def wait_for_files(service, rows, schedule):
    expected = interval_files(rows, schedule)
    service.wait_for(lambda: list(service.results().values()) == expected, "a clean run's files")


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_backlog_queued_while_stopped_gives_the_files_of_an_unbroken_run(
    tmp_path, broker, version
):
    rows, schedule = wavy(0, 2700), [planned(intervals=3)]
    stopped_ms, started_ms = at("2026-03-02T10:14Z"), at("2026-03-02T10:31Z")
    mqtt = f'version = "{version}"'
    with RunningService(tmp_path, broker.port, now_ms=stopped_ms, mqtt=mqtt, quiet_s=3) as service:
        broker.publish("agc-schedule/all", schedule)
        broker.publish_all(one_by_one(rows[:210]))
        service.wait_for_metric("agc_messages_total", 211)
        assert service.stop() == 0

        broker.publish_all(one_by_one(rows[210:465]))
        service.set_clock(started_ms)
        service.start()
        service.wait_for(lambda: len(service.results()) == 2, "the missed intervals")
        service.set_clock(T0 + 2_700_000)
        broker.publish_all(one_by_one(rows[465:]))
        service.wait_for_metric("agc_messages_total", 465)
        service.set_clock(T0 + 2_705_000)
        wait_for_files(service, rows, schedule)
        assert [service.manifest(name)["revision"] for name in (FILE_49, FILE_50, FILE_51)] == [
            1,
            1,
            1,
        ]
        assert service.metric("agc_mqtt_sessions_lost_total") == 0


def test_a_full_disk_stops_acknowledgements_and_recovery_needs_no_one(tmp_path, broker):
    rows = wavy(0, 900)
    with RunningService(tmp_path, broker.port, now_ms=END_49_MS) as service:
        broker.publish("agc-schedule/all", planned())
        service.wait_for_metric("agc_messages_total", 1)
        with service.unable_to_write():
            broker.publish_all(one_by_one(rows))
            service.set_clock(END_49_MS + 5000)
            service.wait_for(lambda: service.get("/readyz")[0] == 503, "readiness to fail")
            assert "storage:" in service.get("/readyz")[1]
            assert (service.metric("agc_messages_total"), service.results()) == (1, {})
        wait_for_files(service, rows, [planned()])
        service.wait_for(service.ready, "readiness")


def test_what_was_not_committed_was_not_acknowledged(tmp_path, broker):
    """Fails if the MQTT library goes back to acknowledging on receipt."""
    rows = wavy(0, 900)
    with RunningService(tmp_path, broker.port, now_ms=END_49_MS) as service:
        with service.unable_to_write():
            broker.publish_all(one_by_one(rows))
            service.wait_for(lambda: "journal" in service.get("/readyz")[1], "a failed commit")
            broker.publish("elsewhere", b"Time for acknowledgements to arrive, had any been sent.")
            service.kill()
        service.set_clock(END_49_MS + 5000)
        service.start()
        wait_for_files(service, rows, [])


def test_every_sample_counts_once_through_sigkills_under_load(tmp_path):
    rows = sorted(
        (r for unit in "ABCDEFGH" for r in wavy(0, 900, unit, 1)), key=lambda r: r["time"]
    )
    rng = random.Random(1)
    with (
        Mosquitto(tmp_path / "broker", ROOMY) as broker,
        RunningService(tmp_path, broker.port, now_ms=END_49_MS) as service,
    ):
        broker.publish("agc-schedule/all", [planned(unit) for unit in "ABCDEFGH"])
        for first in range(0, len(rows), 1800):
            sending = threading.Thread(
                target=broker.publish_all, args=[one_by_one(rows[first : first + 1800])]
            )
            sending.start()
            service.wait_for_metric("agc_messages_total", rng.randrange(1, 900))
            service.kill()
            sending.join()
            service.start()
        service.set_clock(END_49_MS + 5000)
        wait_for_files(service, rows, [planned(unit) for unit in "ABCDEFGH"])


def test_malformed_messages_are_quarantined_and_acknowledged(tmp_path):
    with (
        Mosquitto(tmp_path / "broker", ROOMY) as broker,
        RunningService(tmp_path, broker.port) as service,
    ):
        broker.publish_all([("agc/U1", b"{not json")] * 2000 + list(one_by_one(wavy(0, 900))))
        wait_for_files(service, wavy(0, 900), [])
        assert service.metric("agc_refused_total", reason="malformed") == 2000

        service.stop()
        service.start()
        broker.publish("agc/U1", sample(0, 50))
        service.wait_for_metric("agc_messages_total", 1)
        kept = csv_rows(service.agc("quarantine").stdout)
        assert [(entry["reason"], entry["payload"]) for entry in kept] == [
            ("malformed", "{not json")
        ] * 2000


def test_a_clock_an_hour_ahead_is_quarantined_and_closes_nothing(tmp_path, broker):
    with RunningService(tmp_path, broker.port, now_ms=T0 + 60_000) as service:
        broker.publish("agc/fleet", [sample(3660, 60, "FAST"), sample(60, 60)])
        service.wait_for_metric("agc_samples_total", 1, outcome="accepted")
        assert service.metric("agc_refused_total", reason="future") == 1
        assert "local time as UTC" in service.agc("quarantine").stdout
        assert service.results() == {}


def test_an_overflowed_broker_queue_shows_as_incomplete_and_an_import_repairs_it(tmp_path, broker):
    rows = wavy(0, 900, step_s=0.5)
    with RunningService(tmp_path, broker.port, now_ms=T0, integration="max_hold_s = 1") as service:
        broker.publish("agc-schedule/all", planned())
        service.wait_for_metric("agc_messages_total", 1)
        service.stop()
        broker.publish_all(one_by_one(rows))
        service.set_clock(END_49_MS + 5000)
        service.start()
        service.wait_for(
            lambda: service.rows(FILE_49).get("U1", {}).get("samples") == "1000", "the queue"
        )
        assert service.rows(FILE_49)["U1"]["flags"] == "incomplete"
        assert service.agc("gaps").returncode == 1

        export = tmp_path / "historian.csv"
        export.write_text(
            "unit,time,n_pct\n" + "".join(f"U1,{r['time']},{r['n_pct']}\n" for r in rows)
        )
        assert service.agc("import", export, "--source", "ems").returncode == 0
        assert list(service.results().values()) == interval_files(rows, [planned()])
        assert service.agc("gaps").returncode == 0


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_after_a_broker_forgets_us_we_subscribe_again_and_say_so(tmp_path, broker, version):
    with RunningService(tmp_path, broker.port, mqtt=f'version = "{version}"') as service:
        broker.stop()
        service.wait_for(lambda: service.get("/readyz")[0] == 503, "readiness to fail")
        broker.start()
        service.wait_for(service.ready, "a new subscription")
        broker.publish("agc/U1", wavy(0, 900))
        wait_for_files(service, wavy(0, 900), [])
        assert service.metric("agc_mqtt_sessions_lost_total") == 1


def test_an_old_retained_sample_counts_once_at_its_own_time(tmp_path, broker):
    broker.publish("agc/U1", sample(0, 75), retain=True)
    with RunningService(tmp_path, broker.port, now_ms=T0 + 7_200_000) as service:
        for _ in range(3):
            service.wait_for_metric("agc_samples_total", 1, outcome="late")
            service.stop()
            service.start()
        wait_for_files(service, [sample(0, 75)], [])
        last_sample = "agc_unit_last_sample_timestamp_seconds"
        assert service.wait_for(lambda: service.metric(last_sample, unit="U1"), "it") == T0 / 1000
        assert service.manifest(FILE_49)["revision"] == 1


def test_a_second_instance_on_the_same_folder_is_refused(tmp_path, broker):
    with RunningService(tmp_path, broker.port) as service:
        second = service.agc("run")
        assert second.returncode == 2
        assert "in use by another `agc run`" in second.stderr
        assert service.ready()


def test_two_instances_with_one_client_id_name_the_flapping(tmp_path, broker):
    with (
        RunningService(tmp_path / "a", broker.port) as first,
        RunningService(tmp_path / "b", broker.port),
    ):
        first.wait_for(lambda: "uses the same client id" in first.log_text(), "the log line")


def test_a_hot_standby_writes_identical_files(tmp_path, broker):
    rows, schedule = wavy(0, 900) + wavy(1, 880, "U2"), [planned(), planned("U2")]
    with ExitStack() as stack:
        pair = [
            stack.enter_context(
                RunningService(
                    tmp_path / name, broker.port, now_ms=END_49_MS, mqtt=f'client_id = "{name}"'
                )
            )
            for name in ("main", "standby")
        ]
        # The standby closes early, so that it gets there by revision and the other live.
        pair[1].set_clock(END_49_MS + 5000)
        broker.publish_all([("agc-schedule/all", schedule), *one_by_one(rows)])
        pair[0].wait_for_metric("agc_messages_total", len(rows) + 1)
        pair[0].set_clock(END_49_MS + 5000)
        for service in pair:
            wait_for_files(service, rows, schedule)


class Relay:
    """Forwards to the broker, until told to let connections hang half-open."""

    def __init__(self, broker_port):
        self.port, self._broker_port, self.stalled = free_port(), broker_port, True
        self._sockets = [socket.create_server(("127.0.0.1", self.port))]
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for sock in self._sockets:
            with suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)
            sock.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._sockets[0].accept()
                far = socket.create_connection(("127.0.0.1", self._broker_port))
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, target):
        with suppress(OSError):
            while (data := source.recv(65536)) and not self.stalled:
                target.sendall(data)


def test_a_silent_peer_fails_readiness_while_metrics_answer_and_we_reconnect(tmp_path, broker):
    with Relay(broker.port) as relay, ExitStack() as stack:
        service = RunningService(tmp_path, relay.port, mqtt="keepalive_s = 2")
        service.start(wait=False)
        stack.callback(service.kill)
        # While connecting, our own time-out and paho's keep-alive are equally long.
        for cause in ("timed out|Keep alive timeout", "no answer from the broker for 3 s"):
            service.wait_for(lambda cause=cause: re.search(cause, service.log_text()), cause)
            assert (service.get("/readyz")[0], service.metric("agc_mqtt_connected")) == (503, 0)
            relay.stalled = False
            service.wait_for(service.ready, "a new connection")
            relay.stalled = True


def test_oversized_messages_are_refused_within_a_memory_cap(tmp_path, broker):
    hostile = [
        b" " * 20_000_000,
        b"[" * 2_000_000,
        b"[" + b"{}," * 1_000_000 + b"{}]",
        b"[" + b"0," * 2_000_000 + b"0]",
    ]
    with RunningService(tmp_path, broker.port) as service:
        before = service.peak_memory_mb()
        broker.publish_all(
            [("agc/U1", payload) for payload in hostile] + [("agc/U1", sample(0, 60))]
        )
        service.wait_for_metric("agc_samples_total", 1)
        assert service.metric("agc_refused_total", reason="too_large") == len(hostile)
        assert service.peak_memory_mb() - before < 250
