"""Readings of the disk, taken so that a failing or hanging disk cannot hold up a scrape."""

import threading
import time
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from connectors.host.log import log
from connectors.words import InputError

T = TypeVar("T")

# While a slow reading is under way the last one stands, but no longer than this.
_GOOD_FOR_S = 30


class BackgroundReading(Generic[T]):
    """Reads in a thread of its own, one reading at a time, and only when `stamp` has changed."""

    def __init__(
        self, name: str, read: Callable[[], T], stamp: Callable[[], Hashable] = time.monotonic_ns
    ) -> None:
        self.name, self._read, self._stamp = name, read, stamp
        self._starting = threading.Lock()
        self._thread: threading.Thread | None = None
        self._latest: tuple[Hashable, T] | None = None
        self._began = 0.0
        self._fault: str | None = None

    def begin(self) -> None:
        with self._starting:
            if self._thread is None or not self._thread.is_alive():
                self._began = time.monotonic()
                # A daemon, so that a hung read cannot keep the process from ending.
                thread = threading.Thread(target=self._take, name=self.name, daemon=True)
                thread.start()
                self._thread = thread  # Only now, since another scrape may join it at once.

    def result(self, deadline: float) -> T | None:
        """The reading, waited for until `deadline` on the monotonic clock. None if it failed."""
        if (thread := self._thread) is None:
            return None
        thread.join(max(deadline - time.monotonic(), 0))
        overdue = thread.is_alive() and time.monotonic() - self._began > _GOOD_FOR_S
        latest = self._latest
        return None if overdue or latest is None else latest[1]

    def _take(self) -> None:
        latest = None
        try:
            # The stamp comes first, so that a change during the reading causes another.
            stamp = self._stamp()
            unchanged = self._latest is not None and self._latest[0] == stamp
            latest = self._latest if unchanged else (stamp, self._read())
            self._fault = None
        except (OSError, InputError) as error:
            if str(error) != self._fault:
                log.warning("metrics left out", reading=self.name, cause=str(error))
            self._fault = str(error)
        finally:
            self._latest = latest
