"""A whole fleet through two closings: lag, memory, closing time, /metrics and keep-alives.

The clock runs `speed` times as fast as real time, so the load is that many times the real one.
"""

import threading
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path
from statistics import median

import msgspec
import paho.mqtt.client as paho

from benchmarks.datasets import unit_names
from benchmarks.measure import report, require, wait_for
from benchmarks.month import import_month
from benchmarks.month_files import write_month
from connectors.model.market_time import INTERVAL_MS, format_utc
from tests.support.broker import Mosquitto
from tests.support.cli import csv_rows
from tests.support.rows import FILE_49, FILE_50, T0
from tests.support.service import RunningService

PER_MESSAGE = 500
GRACE_MS = 5000
PAGES = {"/": 5, "/month?month=2025-10&action=report": 0}  # With the pause between requests.
_STAMP = b"@" * 20


def templates(units: list[str]) -> list[bytes]:
    """Even units ask for +10 MW and odd ones for -10 MW."""
    rows = [
        {
            "unit": unit,
            "time": _STAMP.decode(),
            "n_pct": 25.0 if number % 2 else 75.0,
            "in_regulation": True,
        }
        for number, unit in enumerate(units)
    ]
    return [
        msgspec.json.encode(rows[i : i + PER_MESSAGE]) for i in range(0, len(rows), PER_MESSAGE)
    ]


def publish(port: int, units: list[str], sleep_until: Callable[[int], None]) -> None:
    """Goes on past the second closing, so that it too happens under load."""
    client, messages = paho.Client(paho.CallbackAPIVersion.VERSION2), templates(units)
    client.connect("127.0.0.1", port)
    client.loop_start()
    for time_ms in range(T0, T0 + 2 * INTERVAL_MS + 40_000, 4000):
        sleep_until(time_ms)
        stamp = format_utc(time_ms).encode()
        for message in messages:
            sent = client.publish("agc/fleet", message.replace(_STAMP, stamp), qos=1)
    sent.wait_for_publish()
    client.disconnect()
    client.loop_stop()


def browse(url: str, pause_s: float, done: threading.Event, seconds: list[float]) -> None:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    while not done.wait(pause_s):
        asked = time.time()
        with opener.open(url, timeout=300) as answer:
            answer.read()
        seconds.append(time.time() - asked)


def through_two_closings(
    scratch: Path, unit_count: int, speed: float, *, with_pages: bool = False
) -> None:
    """`with_pages` keeps the control room open, and downloads a month's report over and over."""
    units, folder = unit_names(unit_count), scratch / f"fleet-{unit_count}"
    if with_pages:
        write_month(scratch / "files", 6)
        import_month(folder, scratch / "files", 6)
    (folder / "data/schedules").mkdir(parents=True, exist_ok=True)
    plan = "".join(f"{unit},{T0},{T0 + 3 * INTERVAL_MS},100,40\n" for unit in units)
    (folder / "data/schedules/fleet.csv").write_text("unit,start,end,nfa_mw,brs_mw\n" + plan)
    # The grace is 5 s of real time, as in service.
    grace_ms = int(GRACE_MS * speed)
    began = time.time() + 10

    def real_time(time_ms: int) -> float:
        return began + (time_ms - T0) / 1000 / speed

    def sleep_until(time_ms: int) -> None:
        time.sleep(max(real_time(time_ms) - time.time(), 0))

    with Mosquitto(folder / "broker", "allow_anonymous true\nmax_queued_messages 0") as broker:
        settings = {"mqtt": "keepalive_s = 5", "integration": f"grace_s = {grace_ms / 1000}"}
        service = RunningService(folder, broker.port, now_ms=T0, **settings)
        service.set_clock(f"{T0} {began} {speed}")
        with service:
            publishing = threading.Thread(
                target=publish, args=(broker.port, units, sleep_until), daemon=True
            )
            publishing.start()
            scrapes_s, lags_s, delays_s = [], [], []

            def time_closings() -> None:
                for number, name in enumerate((FILE_49, FILE_50), 1):
                    due_ms = T0 + number * INTERVAL_MS + grace_ms
                    sleep_until(due_ms)
                    wait_for(service.data / "intervals/2026-03-02" / name)
                    delays_s.append(time.time() - real_time(due_ms))

            watching = threading.Thread(target=time_closings, daemon=True)
            watching.start()
            sleep_until(T0)
            done, pages_s = threading.Event(), {path: list[float]() for path in PAGES if with_pages}
            readers = [
                threading.Thread(
                    target=browse,
                    args=(f"http://127.0.0.1:{service.port}{path}", PAGES[path], done, seconds),
                )
                for path, seconds in pages_s.items()
            ]
            for reader in readers:
                reader.start()
            while watching.is_alive():
                asked = time.time()
                require(service.get("/metrics")[0] == 200, "/metrics answers")
                scrapes_s.append(time.time() - asked)
                cycles = service.metric("agc_messages_total") / -(-unit_count // PER_MESSAGE)
                if publishing.is_alive():
                    lags_s.append(time.time() - real_time(T0 + int(cycles) * 4000))
                time.sleep(1)
            done.set()
            for thread in (publishing, *readers):
                thread.join()
            connections, peak_mb = (
                service.metric("agc_mqtt_connections_total"),
                service.peak_memory_mb(),
            )
            late = service.metric("agc_samples_total", outcome="late")
            results = service.results()
    for name in (FILE_49, FILE_50):
        rows = csv_rows(results[name].decode())
        right = [
            (r["ersr_mwh" if n % 2 else "ersc_mwh"], r["samples"]) == ("2.500000", "225")
            for n, r in enumerate(rows)
        ]
        require(len(rows) == unit_count and all(right), f"{name} is right for every unit")
    work = f"{unit_count:,} units at {speed:g}x real time"
    report(f"{work}: files in place after", " and ".join(f"{delay:.2f} s" for delay in delays_s))
    report(f"{work}: longest backlog; late samples", f"{max(lags_s):.1f} s; {late:.0f}")
    report(
        f"{work}: slowest /metrics; reconnections", f"{max(scrapes_s):.2f} s; {connections - 1:.0f}"
    )
    report(f"{work}: peak memory", f"{peak_mb:.0f} MB")
    for path, seconds in pages_s.items():
        require(len(seconds) > 2, f"{path} answers")
        report(
            f"  {path}, {len(seconds)} times: median; slowest",
            f"{median(seconds):.2f} s; {max(seconds):.2f} s",
        )
