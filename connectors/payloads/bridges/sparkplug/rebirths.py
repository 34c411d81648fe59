"""Asking nodes to publish their births again, sparingly: every host application gets them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from connectors.mqtt.topics import compile_filter
from connectors.payloads.bridges.sources import Source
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
    def __init__(self, source: Source) -> None:
        self._nodes: dict[str, _Asking] = {}
        self._filter, self._note = compile_filter(source.topic), f"sparkplug nodes {source.name}"
        self._remembered: set[str] = set()
        # A node with nothing to report is never heard from, unless the settings name it.
        levels = source.topic.split("/")
        named = [levels[1:4:2], *(rule.tag.split("/")[:-1][:2] for rule in source.tags)]
        self._want_those_in_the_filter("/".join(node) for node in named if len(node) == 2)

    def recall(self, note: Callable[[str], Any]) -> None:
        self._remembered = set(note(self._note) or ())
        self._want_those_in_the_filter(sorted(self._remembered))

    def remember(self, node: str, rows: Rows) -> None:
        """It has tags that we read, so ask for it after a restart too."""
        if node not in self._remembered and len(self._remembered) < _MAX_NODES:
            self._remembered.add(node)
            rows.notes[self._note] = sorted(self._remembered)

    def _want_those_in_the_filter(self, nodes: Iterable[str]) -> None:
        for node in nodes:
            birth = f"{wire.NAMESPACE}/{node.replace('/', '/NBIRTH/')}"
            if not set(node) & set("+#*{") and self._filter.fullmatch(birth):
                self.want(node)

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
