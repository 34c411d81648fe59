"""Run every benchmark, or those named. A wrong answer stops the run; a slow one does not."""

import argparse
import compileall
import os
import platform
import tempfile
from functools import partial
from importlib.metadata import version
from pathlib import Path

from benchmarks import doubts, fleet, imports, intake, month, replay, small_jobs
from benchmarks.measure import ROOT

BENCHMARKS = {
    "replay": replay.against_peers,
    "scaling": replay.scaling,
    "held": replay.with_held_rows,
    "import": month.importing,
    "standby": imports.another_archive,
    "files": imports.many_files,
    "doubts": doubts.raised_and_caught,
    "contest": month.contest,
    "single": intake.single_samples,
    "packed": intake.packed_samples,
    "untidy": intake.untidy_messages,
    "fleet-1000": partial(fleet.through_two_closings, unit_count=1000, speed=30),
    "fleet-100000": partial(fleet.through_two_closings, unit_count=100_000, speed=4),
    "pages": partial(fleet.through_two_closings, unit_count=1000, speed=30, with_pages=True),
    "year": small_jobs.with_a_year,
    "size": small_jobs.archive_size,
    "commands": small_jobs.commands,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
names = parser.parse_args().names or list(BENCHMARKS)
if unknown := set(names) - set(BENCHMARKS):
    parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")

libraries = ", ".join(
    f"{n} {version(n)}" for n in ("numpy", "pyarrow", "duckdb", "polars", "aiomqtt", "bytewax")
)
print(
    f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {libraries}"
)
# As an installed package would be.
for package in ("agc", "settlement", "reserves", "realtime", "connectors"):
    compileall.compile_dir(ROOT / package, quiet=1)
for name in names:
    with tempfile.TemporaryDirectory(prefix="agc-bench-") as scratch:
        BENCHMARKS[name](Path(scratch))
