"""Running the `agc` command as a user does."""

import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
AGC = [sys.executable, "-m", "agc"]


def agc(*args, cwd=None, env=None):
    return subprocess.run(
        [*AGC, *map(str, args)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | (env or {}),
        timeout=120,
    )


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def public_data(name):
    """A public data file that is kept beside the checkout, not in it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not beside this checkout")
    return path
