"""`make publishers`. With --record, what each client sent becomes a case for the tests."""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import paho.mqtt.client as paho

from connectors.host.clock import system_clock
from connectors.model.market_time import INTERVAL_MS, floor_interval, format_utc
from tests.connectors.payloads.recorded import RECORDINGS, source_for
from tests.support.broker import Mosquitto
from tests.support.cli import agc, csv_rows
from tests.support.service import RunningService
from tests.support.tools import wait_until

HERE = Path(__file__).parent
CLIENTS = {
    "pysparkplug==0.6.1": ("with_pysparkplug.py", [""]),
    "mqtt-spb-wrapper==2.1.2": ("with_spb_wrapper.py", ["", "device"]),
    "sparkplug-client@3.2.4": ("with_tahu.cjs", ["", "GZIP", "DEFLATE"]),
}
STEP_S, AFTERWARDS_S = 3, 8
# The service and this process hear a message at slightly different times.
TOLERANCE_S = 0.25


def install(package: str, script: str, folder: Path) -> list[str]:
    """Each in its own environment: their protobuf and paho versions clash. Returns the command."""
    folder.mkdir()
    copy = shutil.copy(HERE / script, folder)
    if script.endswith(".cjs"):
        subprocess.run(["npm", "install", "--silent", "--prefix", folder, package], check=True)
        return ["node", str(copy)]
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", package], check=True)
    return [str(folder / "bin/python"), str(copy)]


def play(command: list[str], variant: str, ending: str, port: int) -> list[dict[str, object]]:
    """N is 75, then 25, and then the client ends. Returns the messages that it sent."""
    heard: list[dict[str, object]] = []
    ear = paho.Client(paho.CallbackAPIVersion.VERSION2)
    ear.on_message = lambda _, __, m: heard.append(
        {"arrived_ms": system_clock(), "topic": m.topic, "payload": m.payload.hex()}
    )
    ear.connect("127.0.0.1", port)
    ear.subscribe("spBv1.0/#")
    ear.loop_start()
    arguments = [*command, str(port), *filter(None, [variant])]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as client:
        assert client.stdin
        wait_until(lambda: heard, "a birth")
        time.sleep(STEP_S)
        client.stdin.write(b"25\n")
        client.stdin.flush()
        time.sleep(STEP_S)
        if ending == "killed":
            client.kill()
    time.sleep(AFTERWARDS_S)
    ear.disconnect()
    ear.loop_stop()
    return heard


def seconds_earned(service: RunningService, from_ms: int) -> list[float]:
    """Up and down. N at 75 or 25 on a band of 80 MW asks for 20 MW."""
    start_ms, signals = floor_interval(from_ms), service.folder / "signals.csv"
    span = format_utc(start_ms), format_utc(start_ms + 2 * INTERVAL_MS)
    service.agc("export", "U1", "--from", span[0], "--to", span[1], "--output", signals)
    schedule = service.folder / "schedule.csv"
    schedule.write_text(f"unit,start,end,nfa_mw,brs_mw\nU1,{span[0]},{span[1]},100,80\n")
    rows = csv_rows(agc("integrate", signals, "--schedule", schedule, "--max-hold", 5).stdout)
    return [sum(float(row[key] or 0) for row in rows) * 180 for key in ("ersc_mwh", "ersr_mwh")]


def run(name: str, command: list[str], variant: str, ending: str, folder: Path) -> list[dict]:
    with (
        Mosquitto(folder / "broker") as broker,
        RunningService(folder / "agc", broker.port, more=source_for(name)) as service,
    ):
        heard = play(command, variant, ending, broker.port)
        service.stop()
    times = {
        kind: [m["arrived_ms"] for m in heard if kind in m["topic"]]
        for kind in ("BIRTH", "DATA", "DEATH")
    }
    born, changed, died = times["BIRTH"][-1], times["DATA"][0], times["DEATH"][0]
    owed, earned = [(changed - born) / 1000, (died - changed) / 1000], seconds_earned(service, born)
    is_right = all(abs(a - b) <= TOLERANCE_S for a, b in zip(owed, earned, strict=True))
    shown = [" + ".join(f"{seconds:.2f}" for seconds in pair) for pair in (owed, earned)]
    print(f"{name}: {shown[0]} s sent, {shown[1]} s counted: {'right' if is_right else 'WRONG'}")
    return heard if is_right else []


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true")
    record, recordings = parser.parse_args().record, {}
    with tempfile.TemporaryDirectory() as scratch:
        for package, (script, variants) in CLIENTS.items():
            command = install(package, script, Path(scratch, Path(script).stem))
            for variant in variants:
                for ending in ("killed", "stopped"):
                    name = " ".join(filter(None, (package, variant, ending)))
                    recordings[name] = run(
                        name, command, variant, ending, Path(scratch, str(len(recordings)))
                    )
    if not all(recordings.values()):
        return 1
    if record:
        RECORDINGS.write_text(json.dumps(recordings, indent=1) + "\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
