"""A real Mosquitto on a loopback port."""

import getpass
import json
import random
import signal
import socket
import subprocess

import paho.mqtt.client as paho

from tests.support.tools import require, wait_until


def free_port():
    """Below the range that outgoing connections draw from, so that none takes it meanwhile."""
    while True:
        port = random.SystemRandom().randrange(12_000, 32_000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
            return port


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    """With Mosquitto's defaults (20 in flight, 1,000 queued) unless `settings` say otherwise."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self._program = require("mosquitto")
        self.folder, self.port = folder, free_port()
        folder.mkdir(parents=True, exist_ok=True)
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\n"
            f"persistence_location {folder}/\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        with (self.folder / "mosquitto.log").open("ab") as log:
            self.process = subprocess.Popen([self._program, "-c", self._config], stderr=log)
        wait_until(lambda: listening(self.port) or self.process.poll() is not None, "Mosquitto")
        assert self.process.poll() is None, (self.folder / "mosquitto.log").read_text()

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def save(self):
        """As its autosave does."""
        saved = self.folder / "mosquitto.db"
        saved.unlink(missing_ok=True)
        self.process.send_signal(signal.SIGUSR1)
        wait_until(saved.exists, "Mosquitto's save")

    def publish(self, topic, payload, **options):
        self.publish_all([(topic, payload)], **options)

    def publish_all(self, messages, *, qos=1, retain=False, prepare=lambda client: None):
        """(topic, payload) pairs, in order; a payload that is not bytes is sent as JSON."""
        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            for topic, payload in messages:
                body = payload if isinstance(payload, bytes) else json.dumps(payload)
                sent = client.publish(topic, body, qos, retain)
                if sent.mid % 1000 == 0:
                    sent.wait_for_publish(30)
            sent.wait_for_publish(30)
            assert sent.is_published()
        finally:
            client.disconnect()
            client.loop_stop()
