"""Kill the service again and again under load, restart the broker, and count what was lost.

    python -m benchmarks.drill [--kills 2000] [--stops 200] [--seed 1] [--broker aedes] [--qos 2]

Real processes on loopback: a broker, the service, and a publisher of one sample per message. The
service's clock follows the publisher's, so intervals close and days are compacted between kills.
"""

import argparse
import json
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from functools import partial
from pathlib import Path

import paho.mqtt.client as paho
import pyarrow.parquet as pq

from agc.demo.simulator import CYCLE_MS, SimulatedFleet
from benchmarks.brokers import Aedes
from benchmarks.stops import deaf_starts, hung_stops
from connectors.model.market_time import INTERVAL_MS, Calendar, ceil_interval
from connectors.model.signals import Signals
from connectors.mqtt.publisher import schedule_records, signal_records
from realtime.kernel.fast.offline import integrate_all
from realtime.kernel.rules import Rules
from realtime.results.columns import HEADER
from realtime.results.writer import interval_bodies
from tests.support.broker import Mosquitto
from tests.support.cli import csv_rows
from tests.support.rows import T0
from tests.support.service import RunningService

UNITS = 20
CYCLES_PER_S = 100
KILLS_PER_BROKER_RESTART = 10
BROKER_SETTINGS = "allow_anonymous true\npersistence true\nmax_queued_messages 1000000"
BROKERS = {"mosquitto": partial(Mosquitto, settings=BROKER_SETTINGS), "aedes": Aedes}


class Load(threading.Thread):
    """Publishes, and sends again whatever a broker's restart left unconfirmed."""

    def __init__(self, port: int, fleet: SimulatedFleet, service: RunningService, qos: int) -> None:
        super().__init__(daemon=True)
        self._qos = qos
        self.fleet, self.service, self.until_ms = fleet, service, T0
        self.finishing = threading.Event()
        self._sent = self._confirmed = 0
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2, "drill", clean_session=False)
        self._client.on_publish = self._count_confirmation
        self._client.reconnect_delay_set(1, 1)
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()

    def run(self) -> None:
        while not (self.finishing.is_set() and self.until_ms % INTERVAL_MS == 0):
            began, start_ms = time.monotonic(), self.until_ms
            self.service.set_clock(start_ms)
            if start_ms % INTERVAL_MS == 0:
                schedule = self.fleet.schedule(start_ms, start_ms + INTERVAL_MS)
                self._publish("agc-schedule/drill", list(schedule_records(schedule)))
            for record in signal_records(self.fleet.signals(start_ms, start_ms + CYCLE_MS)):
                self._publish(f"agc/{record['unit']}", record)
            self.until_ms += CYCLE_MS
            time.sleep(max(0, began + 1 / CYCLES_PER_S - time.monotonic()))
            self._wait_until_unconfirmed(1000)
        self._wait_until_unconfirmed(0)
        self._client.disconnect()
        self._client.loop_stop()

    def _publish(self, topic: str, payload: object) -> None:
        self._client.publish(topic, json.dumps(payload), qos=self._qos)
        self._sent += 1

    def _count_confirmation(self, *_: object) -> None:
        self._confirmed += 1

    def _wait_until_unconfirmed(self, at_most: int) -> None:
        while self._sent - self._confirmed > at_most:
            time.sleep(0.01)


def mistreat(
    service: RunningService, broker: Mosquitto | Aedes, kills: int, rng: random.Random
) -> None:
    for kill in range(1, kills + 1):
        # One kill in five falls on start-up and recovery, and a few runs are long enough to repair.
        if rng.random() < 0.8:
            service.wait_for(service.ready, "readiness")
        time.sleep(rng.uniform(0, 4 if rng.random() < 0.15 else 0.8))
        if kill % KILLS_PER_BROKER_RESTART == 0:
            if isinstance(broker, Mosquitto):
                broker.stop()
                broker.start()
                time.sleep(rng.uniform(0, 1.5))
            print(f"{kill} kills", file=sys.stderr)
        assert service.process.poll() is None, service.log_text()[-2000:]
        service.kill()
        service.start(wait=False)


def clean_files(signals: Signals, fleet: SimulatedFleet, end_ms: int) -> list[bytes]:
    batches = integrate_all(signals, fleet.schedule(T0, end_ms), Rules())
    return [HEADER + body for b in batches for _, body in interval_bodies(b, Calendar.named())]


def count_losses(service: RunningService, fleet: SimulatedFleet, end_ms: int) -> dict[str, int]:
    signals = fleet.signals(T0, end_ms)
    expected = clean_files(signals, fleet, end_ms)
    service.set_clock(ceil_interval(end_ms) + 2 * 86_400_000)
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline and (
        list(service.results().values()) != expected or any(service.data.glob("archive/*/*part*"))
    ):
        time.sleep(1)
    service.stop()

    archive = pq.read_table(service.data / "archive", columns=["unit", "time"])
    times = archive["time"].cast("int64").to_pylist()
    archived = Counter(zip(archive["unit"].to_pylist(), times, strict=True))
    units = (signals.units[code] for code in signals.unit.tolist())
    published = Counter(zip(units, signals.time_ms.tolist(), strict=True))
    results = list(service.results().values())
    counted = sum(int(row["samples"]) for text in results for row in csv_rows(text.decode()))
    print(f"samples published: {len(signals)}\nintervals: {len(expected)}")
    return {
        "samples lost": max((published - archived).total(), len(signals) - counted),
        "samples counted twice": max((archived - published).total(), counted - len(signals)),
        "files unlike a clean run's": len(set(expected) ^ set(results)),
        "findings of agc verify": len(csv_rows(service.agc("verify").stdout)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=2000)
    parser.add_argument("--stops", type=int, default=200)
    parser.add_argument("--broker", choices=["mosquitto", "aedes"], default="mosquitto")
    parser.add_argument("--qos", type=int, choices=[1, 2], default=1, help="The sender's.")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    fleet = SimulatedFleet(UNITS, arguments.seed)
    with (
        tempfile.TemporaryDirectory() as folder,
        BROKERS[arguments.broker](Path(folder, "broker")) as broker,
        RunningService(Path(folder), broker.port, now_ms=T0, integration="grace_s = 60") as service,
    ):
        load = Load(broker.port, fleet, service, arguments.qos)
        load.start()
        mistreat(service, broker, arguments.kills, random.Random(arguments.seed))
        load.finishing.set()
        load.join(120)
        print(f"kills: {arguments.kills}")
        if isinstance(broker, Mosquitto):
            print(f"broker restarts: {arguments.kills // KILLS_PER_BROKER_RESTART}")
        faults = count_losses(service, fleet, load.until_ms)
    if count := arguments.stops:
        with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder, "broker")) as broker:
            rng = random.Random(arguments.seed)
            faults[f"deaf or hung, of {count} starts beside a bad receipt"] = deaf_starts(
                Path(folder, "deaf"), broker, count
            )
            faults[f"hung, of {count} stops while connecting"] = hung_stops(
                Path(folder, "stop"), broker, count, rng
            )
    for name, count in faults.items():
        print(f"{name}: {count}")
    sys.exit(any(faults.values()))


if __name__ == "__main__":
    main()
