"""The log. structlog is slow to load and most commands log nothing, so it waits for a line."""

import sys
import threading
from collections.abc import Callable
from typing import Any


class _Log:
    def __init__(self) -> None:
        self._set_up: Callable[[], None] | None = None
        self._setting_up = threading.Lock()

    def set_up_with(self, set_up: Callable[[], None]) -> None:
        """It is called before the next line, or now if structlog is loaded."""
        self._set_up = set_up
        if "structlog" in sys.modules:
            self._finish_set_up()

    def _finish_set_up(self) -> None:
        with self._setting_up:
            if self._set_up:
                self._set_up()
                self._set_up = None

    def __getattr__(self, level: str) -> Any:
        """`info`, `warning` and `error` are structlog's own."""
        import structlog

        self._finish_set_up()
        return getattr(structlog.get_logger(), level)


log = _Log()
