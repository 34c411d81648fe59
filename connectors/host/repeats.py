"""Keeping a fault that repeats from filling the log."""

import threading
import time
from dataclasses import dataclass

_WINDOW_S, _LINES_PER_WINDOW = 60, 20
_MAX_KINDS = 1000


@dataclass
class _Kind:
    since: float
    written: int = 0
    left_out: int = 0


class Repeats:
    """Each kind of line may be written 20 times a minute."""

    def __init__(self) -> None:
        self._kinds: dict[str, _Kind] = {}
        self._counting = threading.Lock()

    def admit(self, name: str) -> int | None:
        """None to leave this line out; otherwise, how many of its kind were left out before it."""
        now = time.monotonic()
        with self._counting:
            if name not in self._kinds and len(self._kinds) >= _MAX_KINDS:
                name = ""
            kind = self._kinds.setdefault(name, _Kind(now))
            if now - kind.since > _WINDOW_S:
                kind.since, kind.written = now, 0
            if kind.written >= _LINES_PER_WINDOW:
                kind.left_out += 1
                return None
            kind.written += 1
            left_out, kind.left_out = kind.left_out, 0
            return left_out
