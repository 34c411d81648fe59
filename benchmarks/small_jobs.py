"""Repair and start-up with a year in the archive, the archive's size, and the quick commands."""

import shutil
import statistics
import time
from datetime import timedelta
from pathlib import Path

from agc.logs import configure_logs
from benchmarks.datasets import CALENDAR, FIRST_DAY, build_archive, signals
from benchmarks.measure import AGC, ROOT, median, report, require, timed
from connectors.inputs.signals import read_signals
from connectors.model.market_time import INTERVAL_MS, format_utc
from connectors.mqtt.publisher import signal_records
from tests.support.bench import Bench
from tests.support.broker import Mosquitto
from tests.support.service import RunningService

ROUNDS = 5


def with_a_year(scratch: Path) -> None:
    configure_logs("error")
    for days in (1, 365):
        folder = build_archive(scratch / f"days-{days}", units=200, days=days).parent
        now_ms = CALENDAR.day_start(FIRST_DAY + timedelta(days=days)) + 60_000
        bench = Bench(folder, now_ms, timezone="UTC")
        bench.repair()
        repairs_s = [_repair(bench, days // 2, 10 + 15 * number) for number in range(ROUNDS)]
        bench.archive()
        bench.store.journal.close()
        report(
            f"Repairing one interval, 200 units, {days} days stored",
            f"{statistics.median(repairs_s):.2f} s",
        )
        report(
            f"Start-up until ready, 200 units, {days} days stored",
            f"{_start_up(folder, now_ms):.2f} s",
        )
        shutil.rmtree(folder)


def _repair(bench: Bench, day_number: int, interval: int) -> float:
    """From the late rows' commit until the revision is in place, without the wait for quiet."""
    day = FIRST_DAY + timedelta(days=day_number)
    start_ms = CALENDAR.interval_start(day, interval)
    late = {"time": start_ms + 450_001, "n_pct": 0, "in_regulation": True}
    bench.send([late | {"unit": f"U{number:06d}"} for number in range(200)])
    began = time.perf_counter()
    bench.repair()
    seconds = time.perf_counter() - began
    require(bench.files.manifest(start_ms).revision == 2, "the interval was revised")
    return seconds


def _start_up(folder: Path, now_ms: int) -> float:
    times_s = []
    with Mosquitto(folder / "broker") as broker:
        service = RunningService(folder, broker.port, now_ms=now_ms, env={"AGC_TIMEZONE": "UTC"})
        for _ in range(ROUNDS):
            began = time.perf_counter()
            service.start()
            times_s.append(time.perf_counter() - began)
            service.stop()
    return statistics.median(times_s)


def archive_size(scratch: Path) -> None:
    path = ROOT.parent / "shared/data/regd-day/signals.csv"
    if not path.exists():
        report("Compacted archive, PJM day", "skipped: the data set is not beside this checkout")
        return
    records = list(signal_records(read_signals(path)[0]))
    bench = Bench(scratch / "pjm")
    for first in range(0, len(records), 225):
        bench.send(records[first : first + 225])
        bench.pipeline.archiver.flush()
    bench.archive()
    (file,) = bench.data.glob("archive/*/*")
    report("Compacted archive, PJM day", f"{file.stat().st_size / len(records):.2f} bytes a sample")


def commands(scratch: Path) -> None:
    start_ms = CALENDAR.day_start(FIRST_DAY)
    rows = signals(47, start_ms, 96, seed=0, flawed=False)
    records = signal_records(rows.take(rows.time_ms.argsort(kind="stable")[:1_000_000]))
    lines = (f"{r['unit']},{format_utc(r['time'])},{r['n_pct']},true\n" for r in records)
    (scratch / "signals.csv").write_text("unit,time,n_pct,in_regulation\n" + "".join(lines))
    starts = [format_utc(start_ms + number * INTERVAL_MS) for number in range(96)]
    plan = "".join(f"{unit},{start},100,0,20,20\n" for unit in rows.units for start in starts)
    (scratch / "plan.csv").write_text("unit,start,nf_mw,dispatch_mw,rrsc_mw,rrss_mw\n" + plan)
    integrate = [
        *AGC,
        "integrate",
        str(scratch / "signals.csv"),
        "--schedule",
        str(scratch / "plan.csv"),
    ]
    report("agc integrate, 1 million rows", median([timed(integrate) for _ in range(ROUNDS)]))
    report("agc --help", median([timed([*AGC, "--help"]) for _ in range(ROUNDS)]))
