"""Timing whole processes, and printing results."""

import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
AGC = [str(Path(sys.executable).with_name("agc"))]

# A child's peak memory starts at its parent's size, so a small go-between does the starting.
_GO_BETWEEN = """
import os, subprocess, sys, time
began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - began, usage.ru_maxrss / 1024)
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
