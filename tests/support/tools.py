"""Outside programs that tests need, and waiting for things that they do."""

import os
import shutil
import time

import pytest


def require(program, mode=os.X_OK):
    """Its path. A missing one skips the test, except in CI, where nothing may go untested."""
    path = shutil.which(program, mode, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if path is None:
        if os.environ.get("CI") == "true":
            pytest.fail(f"{program} is not installed, and CI=true")
        pytest.skip(f"{program} is not installed")
    return path


def wait_until(condition, what, timeout_s=60):
    """The condition's first true value. The time-out only ends a hang: it asserts no speed."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(0.05)
    return value
