"""Live intake beside a bare aiomqtt consumer and Bytewax. Each drains the same queued messages."""

import json
import math
import shutil
import statistics
import subprocess
from dataclasses import replace
from pathlib import Path

import msgspec
import paho.mqtt.client as paho

from benchmarks import peer_bytewax
from benchmarks.consumers import CLIENT_ID, START_MS
from benchmarks.datasets import signals
from benchmarks.measure import ROOT, module, report, require
from connectors.model.market_time import INTERVAL_MS, format_utc, to_datetime
from connectors.mqtt.publisher import Record, signal_records
from tests.support.broker import Mosquitto
from tests.support.cli import csv_rows

ROUNDS, PACKED_ROUNDS = 3, 7
# The limit in deploy/mosquitto/mosquitto.conf, and Mosquitto's default.
IN_FLIGHT = (500, 20)
BRS_MW = 40


def one_interval(units: int) -> list[Record]:
    """In order of time, all units on one 4 s grid."""
    rows = signals(units, START_MS, 1, seed=0, flawed=False)
    rows = replace(rows, time_ms=rows.time_ms // 4000 * 4000)
    return list(signal_records(rows.take(rows.time_ms.argsort(kind="stable"))))


def payload(records: list[Record]) -> bytes:
    written = [record | {"time": format_utc(record["time"])} for record in records]
    return msgspec.json.encode(written[0] if len(written) == 1 else written)


def drain(
    consumer: str,
    messages: list[tuple[str, bytes]],
    records: list[Record],
    in_flight: int,
    scratch: Path,
) -> float:
    """Samples per second."""
    folder = scratch / "drain"
    shutil.rmtree(folder, ignore_errors=True)
    settings = f"allow_anonymous true\nmax_queued_messages 0\nmax_inflight_messages {in_flight}"
    with Mosquitto(folder / "broker", settings) as broker:
        (folder / "expected.json").write_text(json.dumps({"samples": len(records)}))
        _write_schedule(folder / "data/schedules", records)
        _open_session(broker.port)
        broker.publish_all(messages)
        command = module(
            "consumers", consumer, broker.port, len(messages), folder / "data", in_flight
        )
        answer = json.loads(subprocess.check_output(command, cwd=ROOT, timeout=900))
    if consumer == "ours":
        rows = csv_rows(next(folder.glob("data/intervals/*/*.csv")).read_text())
        require(sum(int(row["samples"]) for row in rows) == len(records), "every sample counted")
        require(len(messages) / answer["commits"] <= in_flight, "commits kept to the limit")
        net_mwh = sum(float(row["ersc_mwh"]) - float(row["ersr_mwh"]) for row in rows)
        answer["sum_n_pct"] = net_mwh * 900 / BRS_MW * 100 + 50 * len(records)
    expected = sum(record["n_pct"] for record in records)
    require(
        math.isclose(answer["sum_n_pct"], expected, rel_tol=1e-6), f"{consumer} saw every value"
    )
    return len(records) / answer["seconds"]


def _write_schedule(folder: Path, records: list[Record]) -> None:
    folder.mkdir(parents=True)
    lines = {f"{r['unit']},{START_MS},{START_MS + INTERVAL_MS},100,{BRS_MW}\n" for r in records}
    (folder / "plan.csv").write_text("unit,start,end,nfa_mw,brs_mw\n" + "".join(lines))


def _open_session(port: int) -> None:
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, CLIENT_ID, clean_session=False)
    client.on_subscribe = lambda *_: client.disconnect()
    client.connect("127.0.0.1", port)
    client.subscribe("agc/#", qos=1)
    client.loop_forever()


def single_samples(scratch: Path) -> None:
    records = one_interval(units=400)
    messages = [(f"agc/{record['unit']}", payload([record])) for record in records]
    for in_flight in IN_FLIGHT:
        rates: dict[str, list[float]] = {"ours": [], "aiomqtt": []}
        for _ in range(ROUNDS):
            for consumer, measured in rates.items():
                measured.append(drain(consumer, messages, records, in_flight, scratch))
        ours, bare = map(statistics.median, rates.values())
        figure = f"{ours:,.0f}/s against {bare:,.0f}/s: {ours / bare:.0%}"
        report(f"A sample per message, {in_flight} in flight: agc against aiomqtt", figure)


def packed_samples(scratch: Path) -> None:
    records = one_interval(units=10_000)
    messages = [("agc/fleet", payload(records[i : i + 500])) for i in range(0, len(records), 500)]
    samples = [(r["unit"], (to_datetime(r["time"]), r["n_pct"])) for r in records]
    our_rates: dict[int, list[float]] = {in_flight: [] for in_flight in IN_FLIGHT}
    their_rates = []
    for _ in range(PACKED_ROUNDS):
        for in_flight, measured in our_rates.items():
            measured.append(drain("ours", messages, records, in_flight, scratch))
        seconds, sums = peer_bytewax.window(samples)
        their_rates.append(len(samples) / seconds)
    for row in csv_rows(next(scratch.glob("drain/data/intervals/*/*.csv")).read_text()):
        for column, total in zip(("ersc_mwh", "ersr_mwh"), sums[row["unit"]], strict=True):
            require(abs(float(row[column]) - total * BRS_MW / 100 / 900) < 1e-6, "Bytewax agrees")
    for in_flight, measured in our_rates.items():
        ours, theirs = statistics.median(measured), statistics.median(their_rates)
        figure = f"{ours:,.0f}/s against {theirs:,.0f}/s: {ours / theirs:.2f}x"
        report(f"500 samples per message, {in_flight} in flight: agc against Bytewax", figure)


def untidy_messages(scratch: Path) -> None:
    records = one_interval(units=10_000)
    packs = [records[i : i + 500] for i in range(0, len(records), 500)]
    extra = {"seq": 7, "site": "Lotru"}
    odd = ({"quality": "bad"}, {"n_pct": "???"})
    forms = {
        "clean": packs,
        "two extra fields": [[record | extra for record in pack] for pack in packs],
        "a bad row": [
            [
                *pack[:250],
                pack[250] | {"time": pack[250]["time"] - 1} | odd[number % 2],
                *pack[250:],
            ]
            for number, pack in enumerate(packs)
        ],
    }
    messages = {name: [("agc/fleet", payload(p)) for p in form] for name, form in forms.items()}
    rates: dict[str, list[float]] = {name: [] for name in forms}
    for _ in range(ROUNDS):
        for name, measured in rates.items():
            measured.append(drain("ours", messages[name], records, IN_FLIGHT[0], scratch))
    for name, measured in rates.items():
        rate, clean = statistics.median(measured), statistics.median(rates["clean"])
        report(f"500 samples per message, {name}", f"{rate:,.0f}/s: {clean / rate:.2f}x the time")
