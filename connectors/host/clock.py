"""The wall clock, as a function that tests and the demo can replace."""

import time
from collections.abc import Callable

Clock = Callable[[], int]


def system_clock() -> int:
    return time.time_ns() // 1_000_000


def fast_clock(start_ms: int, speed: float) -> Clock:
    """Shows `start_ms` now, and runs `speed` times as fast as real time."""
    began = time.monotonic()
    return lambda: start_ms + int((time.monotonic() - began) * speed * 1000)
