"""Timing whole processes, and printing results."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
AGC = [str(Path(sys.executable).with_name("agc"))]

# A child's peak memory starts at its parent's size, so a small go-between does the starting.
# Memory is the larger of the biggest process's peak and the sum of all their shares, sampled.
_GO_BETWEEN = """
import contextlib, os, psutil, subprocess, sys, threading, time
def watch():
    global peak
    while time.sleep(0.5) is None:
        with contextlib.suppress(psutil.Error):
            family = psutil.Process().children(recursive=True)
            peak = max(peak, sum(process.memory_full_info().pss for process in family) / 1024)
peak = 0
threading.Thread(target=watch, daemon=True).start()
began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - began, max(peak, usage.ru_maxrss) / 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Run(NamedTuple):
    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.peak_mb:.0f} MB"


def module(name: str, *arguments: object) -> list[str]:
    return [sys.executable, "-m", f"benchmarks.{name}", *map(str, arguments)]


def timed(command: list[str]) -> Run:
    os.sync()  # Or this run pays for writing out what the last one left in memory.
    done = subprocess.run(
        [sys.executable, "-c", _GO_BETWEEN, *command], cwd=ROOT, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr[-3000:]}")
    return Run(*map(float, done.stdout.split()))


def median(runs: list[Run]) -> Run:
    return sorted(runs)[len(runs) // 2]


def report(work: str, figure: object) -> None:
    print(f"{work:<68} {figure}", flush=True)


def require(condition: object, claim: str) -> None:
    if not condition:
        raise SystemExit(f"WRONG ANSWER: not true that {claim}")


def wait_for(path: Path) -> None:
    deadline = time.monotonic() + 600
    while not path.exists():
        require(time.monotonic() < deadline, f"{path.name} was written")
        time.sleep(0.01)
