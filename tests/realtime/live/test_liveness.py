"""Ready means storing: a service that cannot is not ready, and one that must end does."""

import os
import random
import shutil
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

from realtime.archive.corrections import void_signals
from tests.support.bench import Bench
from tests.support.broker import Mosquitto
from tests.support.cli import ROOT, agc, csv_rows
from tests.support.rows import FILE_49, FILE_50, T0, planned, sample, signal_file, steady
from tests.support.service import RunningService


@pytest.fixture
def imported(bench, tmp_path):
    bench.send_schedule(planned(intervals=2))
    bench.close()
    bench.agc("import", signal_file(tmp_path / "a.csv", steady(75)), "--source", "ems")
    bench.archive()
    return bench


def problems(bench):
    return [(row["file"], row["problem"]) for row in csv_rows(bench.agc("verify").stdout)]


def test_a_truncated_receipt_and_a_stray_file_stop_nothing(imported, broker, tmp_path):
    imported.store.journal.close()
    os.truncate(imported.data / "imports/000001.json", 20)
    (imported.data / "imports/notes.json").write_text("{}")
    with RunningService(tmp_path, broker.port, now_ms=T0 + 1_800_000) as service:
        broker.publish("agc/U1", steady(60, 900, 1800))
        service.wait_for_metric("agc_messages_total", 1)
        service.set_clock(T0 + 1_805_000)
        service.wait_for(lambda: service.rows(FILE_50), "the next file")
        service.wait_for_metric("agc_damaged_files", 1)
        assert (service.ready(), service.stop()) == (True, 0)


def test_an_unreadable_receipt_holds_its_results_and_keeps_its_number(imported, tmp_path):
    receipt, results = imported.data / "imports/000001.json", imported.results()
    whole = receipt.read_bytes()
    receipt.write_bytes(whole[:20])
    assert ("imports/000001.json", "damaged") in problems(imported)
    other = signal_file(tmp_path / "b.csv", [sample(-4000, 50, "U2")])
    assert "as import 2" in imported.agc("import", other, "--source", "ems").stderr
    assert imported.agc("replay", "--all").returncode == 2
    assert imported.results()[FILE_49] == results[FILE_49]
    receipt.write_bytes(whole)
    assert (imported.agc("replay", "--all").returncode, problems(imported)) == (0, [])


def test_an_unreadable_undoing_still_undoes(imported):
    void_signals(imported.store, ["U1"], (T0, T0 + 900_000), "ems", "test", lambda: imported.now_ms)
    imported.agc("void", "--undo", "2")
    (imported.data / "imports/000002.withdrawn.json").write_text("")
    assert {outcome.action for outcome in imported.replay(everything=True)} == {"unchanged"}


def test_stray_files_and_folders_anywhere_stop_nothing(imported):
    bench = imported
    bench.close(96)
    bench.archive()
    names = (
        "notes.json",
        "Thumbs.db",
        "000009.json.bak",
        "2026-03-02_999.csv",
        "day=2026-03-09",
        "2026-03-09",
    )
    for folder in [bench.data, *(path for path in bench.data.rglob("*") if path.is_dir())]:
        for name in names:
            (folder / name).write_text("stray")
        (folder / "New folder").mkdir()
        (folder / "link").symlink_to("nowhere")
        os.mkfifo(folder / "pipe")
    bench.restart()
    bench.send(steady(60, 900, 1800))
    for _ in range(2):
        bench.pipeline.poll_schedules()
    bench.repair()
    bench.archive()
    bench.pipeline.archive_if_due()
    assert bench.row(FILE_50)["ersc_mwh"] == "1.000000"
    for command in (("gaps",), ("report", "--day", "2026-03-02"), ("verify",), ("check",)):
        assert bench.agc(*command).returncode in (0, 1), command
    assert bench.agc("backup", bench.data.parent / "backups").returncode == 0


@pytest.mark.parametrize("spoil", [os.unlink, lambda path: os.truncate(path, 0)])
@pytest.mark.parametrize("folder", ["new", "format-1"])
def test_a_journal_that_is_gone_or_empty_is_damage(tmp_path, spoil, folder):
    if folder == "new":
        bench = Bench(tmp_path)
        bench.send(sample(0, 60))
        bench.store.journal.close()
    else:
        shutil.copytree(ROOT / "tests/fixtures" / folder, tmp_path / "data")
    spoil(tmp_path / "data/journal.sqlite")
    (tmp_path / "agc.toml").write_text("")
    for command in ("verify", "replay"):
        done = agc(command, cwd=tmp_path)
        assert (done.returncode > 0, "journal.sqlite" in done.stdout + done.stderr) == (True, True)
    bench = Bench(tmp_path, T0 + 2 * 86_400_000)
    assert len(list(bench.data.glob("damaged/journal-*"))) == 1
    assert "damaged" in dict(problems(bench)).values()


def test_a_journal_deleted_under_the_service_ends_it_with_its_rows_saved(tmp_path, broker):
    with RunningService(tmp_path, broker.port, now_ms=T0 + 60_000) as service:
        broker.publish("agc/U1", sample(0, 60))
        service.wait_for_metric("agc_messages_total", 1)
        for path in service.data.glob("journal.sqlite*"):
            path.unlink()
        broker.publish("agc/U1", sample(4, 60))
        assert service.process.wait(30) > 0
        service.start()
        service.wait_for_metric("agc_messages_total", 1)
        assert len(csv_rows(service.agc("export", "U1").stdout)) == 2


def test_sigterm_at_any_moment_of_connecting_ends_the_service(tmp_path, broker):
    rng, service = random.Random(1), RunningService(tmp_path, broker.port)
    for attempt in range(1, 7):
        service.start(wait=False)
        try:
            while service.log_text().count('"started"') < attempt:
                assert service.process.poll() is None
                time.sleep(0.001)
            time.sleep(rng.uniform(0, 0.01))
            assert service.stop() == 0
        finally:
            service.kill()


def test_sigterm_while_the_broker_says_nothing(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        service = RunningService(tmp_path, mute.getsockname()[1])
        service.start(wait=False)
        try:
            with mute.accept()[0]:
                assert service.stop() == 0
        finally:
            service.kill()


SWALLOWER = """
import asyncio, os, signal
from agc import stopping

async def main():
    stopping.DEADLINE_S = 0.2
    stopping.on_stop_signal(asyncio.current_task().cancel)
    os.kill(os.getpid(), signal.SIGTERM)
    while True:
        try:
            await asyncio.sleep(1)
        except asyncio.CancelledError:
            pass

asyncio.run(main())
"""


def test_a_swallowed_cancellation_cannot_outlast_the_deadline():
    done = subprocess.run([sys.executable, "-c", SWALLOWER], capture_output=True, timeout=30)
    assert (done.returncode, b"Timeout" in done.stderr) == (1, True)


def test_a_hung_job_fails_health_and_readiness(tmp_path, broker):
    watched = {"NOTIFY_SOCKET": "@agc-test-nobody", "WATCHDOG_USEC": "400000"}
    with RunningService(tmp_path, broker.port, now_ms=T0, env=watched) as service:
        with closing(sqlite3.connect(service.data / "journal.sqlite", timeout=30)) as blocker:
            blocker.execute("BEGIN IMMEDIATE")
            broker.publish("agc/U1", sample(0, 50))
            service.wait_for(lambda: "hung: journal" in service.get("/healthz")[1], "the finding")
            assert [service.get(path)[0] for path in ("/healthz", "/readyz")] == [503, 503]
        service.wait_for(lambda: service.ready() and service.get("/healthz")[0] == 200, "health")


def test_a_broker_that_grants_only_qos_0_fails_readiness_and_the_check(tmp_path):
    with Mosquitto(tmp_path / "broker", "allow_anonymous true\nmax_qos 0") as broker:
        service = RunningService(tmp_path, broker.port, now_ms=T0)
        service.start(wait=False)
        try:
            service.wait_for(lambda: "only QoS 0" in service.get("/readyz")[1], "the cause")
            broker.publish("agc/U1", sample(0, 50), qos=0)
            service.wait_for_metric("agc_messages_total", 1)
            assert (service.ready(), service.metric("agc_mqtt_qos_ok")) == (False, 0)
            assert service.agc("check").returncode == 1
        finally:
            service.kill()


def test_check_says_whether_the_broker_answers(tmp_path, broker):
    service = RunningService(tmp_path, broker.port)
    assert csv_rows(service.agc("check").stdout)[0]["status"] == "ok"
    broker.stop()
    assert csv_rows(service.agc("check").stdout)[0]["status"] == "unreachable"


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_narrowed_topic_is_unsubscribed(tmp_path, broker, version):
    for topic in ("plant/#", "plant/a/#"):
        mqtt = f'version = "{version}"\nsignal_topic = "{topic}"'
        with RunningService(tmp_path, broker.port, now_ms=T0, mqtt=mqtt) as service:
            broker.publish_all([("plant/b/U1", sample(0, 50)), ("plant/a/U1", sample(0, 50))])
            service.wait_for_metric("agc_samples_total", 2 if topic == "plant/#" else 1)
            messages = service.metric("agc_messages_total")
            service.stop()
    assert messages == 1


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_huge_message_is_never_held(tmp_path, broker, version):
    with RunningService(tmp_path, broker.port, now_ms=T0, mqtt=f'version = "{version}"') as service:
        before = service.peak_memory_mb()
        broker.publish_all([("agc/U1", b"x" * 100_000_000), ("agc/U1", sample(0, 60))])
        service.wait_for_metric("agc_samples_total", 1)
        assert service.peak_memory_mb() - before < 30
        # Under MQTT 5 the broker knows our limit, and does not send it.
        assert service.metric("agc_refused_total", reason="too_large") == (version == "3.1.1")


def test_a_repeated_fault_is_logged_20_times_a_minute(tmp_path, broker):
    with RunningService(tmp_path, broker.port) as service:
        for count in range(1, 31):
            broker.publish("agc/U1", b"{not json")
            service.wait_for_metric("agc_messages_total", count)
        assert service.log_text().count('"quarantined"') == 20
