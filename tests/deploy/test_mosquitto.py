"""A real Mosquitto, started by deploy/'s script with deploy/'s configuration and ACL."""

import getpass
import os
import subprocess
from pathlib import Path

import pytest

from tests.support.broker import Mosquitto, listening
from tests.support.rows import T0, planned, sample
from tests.support.scraping import DEPLOY
from tests.support.service import RunningService
from tests.support.tools import require, wait_until

PASSWORDS = {"agc": "a $ecret", "bridge": "b#ecret", "scheduler": "c%secret"}


class DeployedMosquitto(Mosquitto):
    """Only the paths, the listener's address and the account differ from deploy/."""

    def __init__(self, folder):
        super().__init__(folder)
        user = getpass.getuser()
        changes = {
            "/etc/mosquitto": str(folder),
            "/var/lib/mosquitto": str(folder),
            "listener 1883": f"user {user}\nlistener {self.port} 127.0.0.1",
            "chown mosquitto": f"chown {user}",
        }
        for source in (DEPLOY / "mosquitto").iterdir():
            text = source.read_text()
            for old, new in changes.items():
                text = text.replace(old, new)
            (folder / source.name).write_text(text)

    def start(self):
        env = {
            "PATH": f"{os.environ['PATH']}:{Path(require('mosquitto')).parent}",
            "AGC_MQTT_PASSWORD": PASSWORDS["agc"],
            "BRIDGE_PASSWORD": PASSWORDS["bridge"],
            "SCHEDULER_PASSWORD": PASSWORDS["scheduler"],
        }
        with (self.folder / "mosquitto.log").open("ab") as log:
            script = self.folder / "container-start.sh"
            self.process = subprocess.Popen(["sh", script], env=env, stderr=log)
        wait_until(lambda: listening(self.port) or self.process.poll() is not None, "Mosquitto")
        assert self.process.poll() is None, (self.folder / "mosquitto.log").read_text()

    def publish_as(self, user, *messages):
        self.publish_all(messages, prepare=lambda c: c.username_pw_set(user, PASSWORDS[user]))


@pytest.fixture
def broker(tmp_path):
    with DeployedMosquitto(tmp_path / "broker") as running:
        yield running


@pytest.fixture
def service(tmp_path, broker):
    login = {"AGC_MQTT_USERNAME": "agc", "AGC_MQTT_PASSWORD": PASSWORDS["agc"]}
    with RunningService(tmp_path, broker.port, now_ms=T0 + 800_000, env=login) as running:
        yield running


def test_a_client_with_no_login_is_refused(tmp_path, broker):
    service = RunningService(tmp_path, broker.port)
    service.start(wait=False)
    try:
        assert service.wait_for(lambda: "refused the login" in service.get("/readyz")[1], "refusal")
    finally:
        service.kill()


def test_each_user_can_publish_only_its_own_topics(broker, service):
    for user in ("agc", "scheduler"):
        broker.publish_as(user, ("agc/x", sample(0, 50, f"signal of {user}")))
    for user in ("agc", "bridge"):
        broker.publish_as(user, ("agc-schedule/x", [planned(f"schedule of {user}")]))
    broker.publish_as("scheduler", ("agc-schedule/x", [planned("allowed")]))
    broker.publish_as("bridge", ("agc/x", sample(799, 50, "allowed")))
    service.wait_for_metric("agc_unit_running_ersc_mwh", 0, unit="allowed")
    service.wait_for_metric("agc_fleet_units", 1, status="live")
    assert service.metric("agc_units") == 1


def test_a_queue_far_past_the_default_survives_a_restart_of_the_broker(broker, service):
    service.stop()
    broker.publish_as("bridge", *(("agc/U1", sample(n / 10, 50)) for n in range(5000)))
    broker.stop()
    broker.start()
    service.start()
    service.wait_for_metric("agc_samples_total", 5000, outcome="accepted")
    assert service.metric("agc_mqtt_sessions_lost_total") == 0
