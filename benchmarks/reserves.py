"""Time and peak memory of `agc available` and `agc realised` on a generated month.

    python -m benchmarks.reserves                    300 units, then 3,000
    python -m benchmarks.reserves 300 --workbooks    also the annexes, and one day's workbook

Each command runs in its own process, and its output is read from a pipe and counted.
The inputs of 3,000 units take 1.3 GB in the temporary folder.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from connectors.model.market_time import INTERVAL_MS, Calendar, format_utc

UNITS_PER_PARTICIPANT = 10
ROMANIAN_HEADER = (
    "kind,technology,qualified,brs_max_mw,brs_min_mw,pmin_rs_mw,pmin_pe_mw,ramp_up_mw_min,"
    "ramp_down_mw_min,stop_time_min,pmax_one_boiler_mw,pmin_two_boilers_mw"
)
# A unit's limits, and the range of its notifications.
ROMANIAN_UNITS = (
    ("generator,hydro,secondary fast slow,80,10,55,50,20,20,5,,", 40, 200),
    ("generator,thermal,secondary fast slow,40,10,105,100,2,3,120,160,190", 90, 300),
    ("generator,engine,fast slow,,,,8,5,5,5,,", 0, 30),
    ("consumer,other,secondary fast slow,20,10,-55,-60,2,2,,,", -60, -10),
    ("storage,other,secondary fast slow,60,10,-35,-40,60,60,,,", -40, 40),
)
MOLDOVAN_HEADER = (
    "qualified,pmin_afrr_mw,pmax_afrr_mw,pmin_mfrr_mw,pmax_mfrr_mw,pmin_rr_mw,pmax_rr_mw"
)
MOLDOVAN_UNITS = (
    ("afrr mfrr rr fcr,22,78,20,80,20,80", 15, 80),
    ("afrr mfrr rr fcr,-18,18,-20,20,-20,20", -20, 20),
)
PRODUCTS = {"ro": ("secondary", "fast", "slow"), "md": ("afrr", "mfrr", "rr")}


def generate(folder: Path, rules: str, unit_count: int) -> None:
    """March 2026, with every power drawn anew in every interval."""
    import pyarrow as pa
    from pyarrow import csv

    def write(name: str, parts: Iterator[Mapping[str, Any]]) -> None:
        with (folder / name).open("wb") as file:
            for number, columns in enumerate(parts):
                options = csv.WriteOptions(include_header=number == 0, quoting_style="none")
                csv.write_csv(pa.table(columns), file, options)

    random, calendar = np.random.default_rng(0), Calendar.named()
    month = (calendar.day_start(date(2026, 3, 1)), calendar.day_start(date(2026, 4, 1)))
    starts = [format_utc(ms) for ms in range(*month, INTERVAL_MS)]
    header, kinds = {
        "ro": (ROMANIAN_HEADER, ROMANIAN_UNITS),
        "md": (MOLDOVAN_HEADER, MOLDOVAN_UNITS),
    }[rules]
    units = [(f"U{n:04}", *kinds[n % len(kinds)]) for n in range(unit_count)]
    owners = [f"P{n // UNITS_PER_PARTICIPANT:03}" for n in range(unit_count)]
    lines = [f"{unit[0]},{owner},{unit[1]}\n" for unit, owner in zip(units, owners, strict=True)]
    (folder / "units.csv").write_text(f"unit,participant,{header}\n{''.join(lines)}")

    def power(low: float, high: float, count: int = len(starts)) -> Any:
        return random.uniform(low, high, count).round(2)

    def declarations(name: str, low: int, high: int) -> dict[str, Any]:
        count = len(starts)
        columns = {
            "unit": [name] * count,
            "start": starts,
            "available_mw": np.full(count, high),
            "nf_mw": power(low, high),
            "status": np.where(random.random(count) < 0.02, "unavailable", "ok"),
            "failed": np.where(random.random(count) < 0.01, PRODUCTS[rules][1], ""),
        }
        if rules == "ro":
            return columns | {f"offer_{way}_mw": power(0, 120) for way in ("up", "down")}
        offers = [f"{product}_{way}_mw" for product in PRODUCTS[rules] for way in ("up", "down")]
        columns |= {name: power(0, 8) for name in (*offers, "fcr_mw")}
        columns["available_consumption_mw"] = np.full(count, min(low, 0))
        return columns | {"fcr_active": random.random(count) < 0.9}

    def contracts(owner: str, product: str, direction: str) -> dict[str, Any]:
        hours = starts[::4]
        names = {"participant": owner, "product": product, "direction": direction}
        columns = {column: [name] * len(hours) for column, name in names.items()}
        most = 70 if rules == "ro" else 20
        return columns | {"start": hours, "contracted_mw": power(5, most, len(hours))}

    services = [(product, way) for product in PRODUCTS[rules] for way in ("up", "down")]
    services += [("fcr", "both")] if rules == "md" else []
    write("declarations.csv", (declarations(name, low, high) for name, _, low, high in units))
    write("contracts.csv", (contracts(o, *s) for o in dict.fromkeys(owners) for s in services))


def measure(title: str, unit_count: int, folder: Path, *arguments: str) -> None:
    files = ("--units", "units.csv", "--declarations", "declarations.csv")
    began = time.perf_counter()
    with (
        (folder / "notes.txt").open("w+") as notes,
        subprocess.Popen(
            [sys.executable, "-m", "agc", *arguments, *files],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=notes,
        ) as process,
    ):
        assert process.stdout is not None
        size = 0
        while chunk := os.read(process.stdout.fileno(), 1 << 20):
            size += len(chunk)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            notes.seek(0)
            sys.exit(f"{title} failed: {notes.read()}")
    seconds, cpu_s = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    figures = f"{seconds:>8.1f} {cpu_s:>7.1f} {peak_mb:>8.0f} {size / 1e6:>10.0f}"
    print(f"{title:<28} {unit_count:>6} {figures}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("unit_counts", nargs="*", type=int, default=[300, 3000])
    parser.add_argument("--workbooks", action="store_true")
    options = parser.parse_args()
    print(f"{'command':<28} {'units':>6} {'seconds':>8} {'CPU s':>7} {'peak MB':>8} output MB")
    for count in options.unit_counts:
        for rules in PRODUCTS:
            with tempfile.TemporaryDirectory() as scratch:
                folder = Path(scratch)
                # Elsewhere, since a command's peak memory starts from that of this process.
                with ProcessPoolExecutor(1) as pool:
                    pool.submit(generate, folder, rules, count).result()
                realised = ("realised", "--rules", rules, "--contracts", "contracts.csv")
                runs = {f"realised {rules}": realised}
                runs[f"realised {rules} --detail"] = (*realised, "--detail")
                if options.workbooks:
                    runs[f"realised {rules} --annex"] = (*realised, "--annex", "out")
                if rules == "ro":
                    runs["available"] = ("available",)
                if rules == "ro" and options.workbooks:
                    one_day = ("available", "--day", "2026-03-02", "--workbook", "out")
                    runs["available --day --workbook"] = one_day
                for title, arguments in runs.items():
                    measure(title, count, folder, *arguments)


if __name__ == "__main__":
    main()
