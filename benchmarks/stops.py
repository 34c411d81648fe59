"""The drill's two loops of starting and stopping, where a deaf or hanging service would show."""

import os
import random
import subprocess
import time
from pathlib import Path

from tests.support.broker import Mosquitto
from tests.support.rows import T0, sample, signal_file
from tests.support.service import RunningService

_PATIENCE_S = 10


def _ends_cleanly(service: RunningService) -> bool:
    service.process.terminate()
    try:
        return bool(service.process.wait(_PATIENCE_S) == 0)
    except subprocess.TimeoutExpired:
        service.kill()
        return False


def deaf_starts(folder: Path, broker: Mosquitto, count: int) -> int:
    """With a truncated receipt and a stray file: the starts that store nothing, or do not end."""
    service = RunningService(folder, broker.port, now_ms=T0 + 900_000, mqtt='client_id = "deaf"')
    service.agc("import", signal_file(folder / "a.csv", [sample(0, 60)]), "--source", "ems")
    os.truncate(service.data / "imports/000001.json", 20)
    (service.data / "imports/notes.json").write_text("{}")
    failures = 0
    for number in range(1, count + 1):
        service.start()
        broker.publish("agc/U1", sample(number, 60))
        try:
            service.wait_for(lambda: service.metric("agc_samples_total"), "a sample", _PATIENCE_S)
        except AssertionError:
            failures += 1
        failures += not _ends_cleanly(service)
    return failures


def hung_stops(folder: Path, broker: Mosquitto, count: int, rng: random.Random) -> int:
    """SIGTERM in the milliseconds of connecting: the runs that do not end with exit 0."""
    service, failures = RunningService(folder, broker.port, mqtt='client_id = "stop"'), 0
    for number in range(1, count + 1):
        service.start(wait=False)
        while service.log_text().count('"started"') < number and service.process.poll() is None:
            time.sleep(0.0005)
        time.sleep(rng.uniform(0, 0.02))
        failures += not _ends_cleanly(service)
    return failures
