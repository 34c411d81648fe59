"""A thread for page work, bounded in what waits for it and in its share of the processor."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")

# A control room's screens, all refreshing in the same instant. More are told to come back.
MAX_JOBS = 16
# Under constant load a worker takes a fifth of one core, and leaves the rest to intake.
_REST_PER_WORK = 4
_LONGEST_REST_S = 2


class BusyError(Exception):
    """Too much is waiting, or the answer did not come in time."""


class Worker:
    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, name)
        self._places = threading.Semaphore(MAX_JOBS)
        self._closed = threading.Event()

    async def run(self, job: Callable[[], T], patience_s: float) -> T:
        if not self._places.acquire(blocking=False):
            raise BusyError
        began_s: list[float] = []

        def timed() -> T:
            began_s.append(time.thread_time())
            return job()

        def rest() -> None:
            # Only here, so that jobs given up behind a hung read still count as waiting.
            self._places.release()
            for start_s in began_s:
                spent_s = time.thread_time() - start_s
                self._closed.wait(min(spent_s * _REST_PER_WORK, _LONGEST_REST_S))

        answer = asyncio.wrap_future(self._thread.submit(timed))
        self._thread.submit(rest)
        try:
            # Not `timeout`: a disk's own TimeoutError must reach the caller as what it is.
            done, _ = await asyncio.wait([answer], timeout=patience_s)
        finally:
            answer.cancel()
        if not done:
            raise BusyError
        return answer.result()

    def close(self) -> None:
        self._closed.set()
        self._thread.shutdown(wait=False, cancel_futures=True)
