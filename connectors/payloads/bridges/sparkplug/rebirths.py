"""Asking nodes to publish their births again, sparingly: every host application gets them."""

from dataclasses import dataclass

from connectors.payloads.bridges.sparkplug import wire
from connectors.payloads.rows import Rows

_FIRST_PAUSE_MS, _LONGEST_PAUSE_MS = 5000, 600_000
_MAX_NODES = 10_000


@dataclass
class _Asking:
    wanted: bool = True
    asked_ms: int = 0
    pause_ms: int = 0


class Rebirths:
    def __init__(self, topic_filter: str) -> None:
        self._nodes: dict[str, _Asking] = {}
        # A node with nothing to report is never heard from, unless the filter names it.
        match topic_filter.split("/"):
            case [_, group, "+", node, "#"] if "+" not in (group, node):
                self.want(f"{group}/{node}")

    def want(self, node: str) -> None:
        if node in self._nodes or len(self._nodes) < _MAX_NODES:
            self._nodes.setdefault(node, _Asking()).wanted = True

    def settle(self, node: str) -> None:
        if node in self._nodes:
            self._nodes[node].wanted = False

    def ask(self, rows: Rows) -> None:
        """The pause doubles while requests keep being needed."""
        for node, asking in self._nodes.items():
            since_ms = abs(rows.now_ms - asking.asked_ms)
            if asking.wanted and since_ms >= asking.pause_ms:
                longer_ms = min(2 * asking.pause_ms, _LONGEST_PAUSE_MS)
                asking.pause_ms = longer_ms if since_ms < 2 * asking.pause_ms else _FIRST_PAUSE_MS
                asking.asked_ms = rows.now_ms
                rows.commands.append(wire.rebirth_request(node, rows.now_ms))
