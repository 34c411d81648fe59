"""Running the `agc` command as a user does."""

import atexit
import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import NamedTemporaryFile

import pytest

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
AGC = [sys.executable, "-m", "agc"]


_IDLE = []


def _in_a_fork(arguments, cwd):
    try:
        server = _IDLE.pop()
    except IndexError:
        command = [sys.executable, "-m", "tests.support.warm"]
        server = subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    with NamedTemporaryFile("r") as out, NamedTemporaryFile("r") as errors:
        request = {
            "arguments": arguments,
            "cwd": str(cwd),
            "stdout": out.name,
            "stderr": errors.name,
        }
        server.stdin.write(json.dumps(request).encode() + b"\n")
        server.stdin.flush()
        code = int(server.stdout.readline())
        _IDLE.append(server)
        return subprocess.CompletedProcess(arguments, code, out.read(), errors.read())


@atexit.register
def _end_the_servers():
    for server in _IDLE:
        server.communicate()


def agc(*args, cwd=None, env=None):
    """With `env`, even an empty one, it is started from nothing."""
    if env is None:
        return _in_a_fork([str(arg) for arg in args], cwd or Path.cwd())
    return subprocess.run(
        [*AGC, *map(str, args)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | env,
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
