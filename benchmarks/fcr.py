"""Times `agc fcr` on one hour at 0.1 s with 50 sites, from the command's start to its exit.

python -m benchmarks.fcr
"""

import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from agc.output import note, print_table
from reserves.fcr.example.simulation import (
    Plant,
    excursion_mhz,
    metered_hz,
    programmed_mhz,
    site_powers_mw,
    wandering_mhz,
    write_recording,
)
from reserves.fcr.limits import Setting
from reserves.fcr.programmes import Programme, levels
from reserves.fcr.series import Floats, tick_times_s

HOUR_S = 3600
SITES = 50
RUNS = 3
LOST_S = 1800
SITE = Plant(Setting(pn_mw=1, droop_pct=5), baseline_mw=0.6)


def deviations_mhz(random: np.random.Generator) -> dict[str, Floats]:
    events = excursion_mhz(HOUR_S, 900, -120) + excursion_mhz(HOUR_S, 2400, 100)
    low = programmed_mhz([(0, 120), (-100, HOUR_S - 120)])
    return {
        "step": programmed_mhz(levels(Programme.STEP_UP, hold_s=1740)),
        "droop": programmed_mhz(levels(Programme.STAIRCASE, hold_s=215, lead_in_s=160)),
        "long-run": wandering_mhz(HOUR_S, random) + events,
        "replacement": low,
        "islanding": low,
    }


def columns(test: str, deviation_mhz: Floats, random: np.random.Generator) -> dict[str, Floats]:
    lost_s = LOST_S if test in ("replacement", "islanding") else HOUR_S
    powers = np.array(site_powers_mw([SITE] * SITES, deviation_mhz, lost_s, lost_s + 3))
    powers += random.normal(0, 0.001, powers.shape)
    found = {"frequency_hz": metered_hz(deviation_mhz, 1, random), "power_mw": powers.sum(axis=0)}
    found |= {f"site{index}_mw": power for index, power in enumerate(powers)}
    if test == "islanding":
        time_s = tick_times_s(len(deviation_mhz))
        found |= {f"site{index}_hz": metered_hz(deviation_mhz, 1, random) for index in range(SITES)}
        found["site0_hz"] += 0.3 * (time_s >= LOST_S)
        found["islanding"] = 1.0 * (time_s >= LOST_S + 1)
    return found


def timed(test: str, path: Path) -> tuple[float, str]:
    setting = ["--pn-mw", str(SITES), "--droop-pct", "5"]
    command = [sys.executable, "-m", "agc", "fcr", test, str(path), *setting, "--json"]
    start = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
    return time.perf_counter() - start, json.loads(done.stdout)["verdict"]


def main() -> None:
    note(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    random = np.random.default_rng(0)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for test, deviation_mhz in deviations_mhz(random).items():
            path = write_recording(Path(folder, "hour.csv"), columns(test, deviation_mhz, random))
            seconds, verdicts = zip(*(timed(test, path) for _ in range(RUNS)), strict=True)
            figures = (path.stat().st_size / 1e6, statistics.median(seconds), max(seconds))
            rows.append((test, *(f"{figure:.2f}" for figure in figures), verdicts[0]))
    print_table(("test", "file_mb", "median_s", "slowest_s", "verdict"), rows)


if __name__ == "__main__":
    main()
