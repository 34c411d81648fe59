"""The units in deploy/, and what the service tells systemd."""

import os
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from agc.settings.loading import load_settings
from connectors.host.systemd import Systemd
from tests.support.broker import free_port
from tests.support.rows import T0, sample
from tests.support.scraping import DEPLOY
from tests.support.service import RunningService
from tests.support.tools import require

UNIT = DEPLOY / "systemd/agc-integrator.service"


def analyze(*args):
    return subprocess.run([require("systemd-analyze"), *args], capture_output=True, text=True)


def test_the_units_are_clean_under_systemd_analyze(tmp_path):
    # It insists that the program exists.
    for unit in UNIT.parent.iterdir():
        text = unit.read_text().replace("/opt/agc/venv/bin", str(Path(sys.executable).parent))
        (tmp_path / unit.name).write_text(text)
    verified = analyze("verify", *tmp_path.iterdir())
    assert (verified.returncode, verified.stdout + verified.stderr) == (0, "")


def test_systemd_rates_the_services_exposure_at_2_of_10_or_less():
    rated = analyze("security", "--offline=true", "--threshold=20", UNIT)
    assert rated.returncode == 0, rated.stdout


def test_the_deployed_settings_keep_data_where_the_unit_may_write():
    settings = load_settings(DEPLOY / "agc.toml", {})
    assert (
        f"StateDirectory={settings.data_dir.parent.relative_to('/var/lib')}\n" in UNIT.read_text()
    )


def test_a_watchdog_meant_for_another_process_is_not_ours():
    environment = {"NOTIFY_SOCKET": "@x", "WATCHDOG_USEC": "5000000", "WATCHDOG_PID": "0"}
    ours = environment | {"WATCHDOG_PID": str(os.getpid())}
    assert [Systemd.supervising(e).watchdog_s for e in (environment, ours)] == [None, 5]


class Supervisor:
    """The other end of NOTIFY_SOCKET."""

    def __init__(self):
        name = f"agc-test-{os.urandom(8).hex()}"
        self.env = {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "400000"}
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(f"\0{name}")
        self.socket.settimeout(60)

    def message_with(self, text):
        while text not in (message := self.socket.recv(4096).decode()):
            pass
        return dict(line.split("=", 1) for line in message.splitlines())


@pytest.fixture
def supervisor():
    started = Supervisor()
    with started.socket:
        yield started


def test_without_a_broker_the_service_starts_says_why_it_waits_and_stops(tmp_path, supervisor):
    service = RunningService(tmp_path, free_port(), env=supervisor.env)
    service.start(wait=False)
    try:
        message = supervisor.message_with("STATUS=broker: ")
        assert (message["READY"], message["WATCHDOG"]) == ("1", "1")
        service.process.terminate()
        assert supervisor.message_with("STOPPING")["STOPPING"] == "1"
    finally:
        service.kill()


def test_the_watchdog_is_not_fed_while_a_commit_hangs(tmp_path, broker, supervisor):
    with RunningService(tmp_path, broker.port, now_ms=T0, env=supervisor.env) as service:
        with closing(sqlite3.connect(service.data / "journal.sqlite", timeout=30)) as blocker:
            blocker.execute("BEGIN IMMEDIATE")
            broker.publish("agc/U1", sample(0, 50))
            while_hung = supervisor.message_with("hung: journal")
        afterwards = supervisor.message_with("STATUS=ready")
    assert ("WATCHDOG" in while_hung, "WATCHDOG" in afterwards) == (False, True)
