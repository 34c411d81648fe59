"""The log. structlog is slow to load and most commands log nothing, so it waits for a line."""

import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from connectors.words import ENGLISH, Message
from connectors.words.catalogue import is_known


class _Log:
    def __init__(self) -> None:
        self._set_up: Callable[[], None] | None = None
        self._setting_up = threading.Lock()
        self.voice = ENGLISH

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
        return partial(self._write, level)

    def _write(self, level: str, event: str, /, **values: object) -> None:
        import structlog

        self._finish_set_up()
        # Only the events that a command can meet have a translation.
        translated = Message("log." + event.replace(",", "").replace(" ", "_"))
        if self.voice.language != "en" and is_known(translated.id):
            event = self.voice(translated)
        said = {key: self.voice(v) if hasattr(v, "said_by") else v for key, v in values.items()}
        getattr(structlog.get_logger(), level)(event, **said)


log = _Log()
