"""Dotted paths into a JSON message. Each starts at the top, and passes through any list."""

from collections.abc import Iterator
from typing import NamedTuple

from connectors.payloads.bridges.quality import MISSING

Steps = tuple[str, ...]
ANY_KEY = "*"


class Place(NamedTuple):
    """One value, or MISSING, and the way to it."""

    holders: tuple[object, ...]  # For each step, what it was looked up in.
    keys: tuple[str, ...]  # What each `*` stood for.
    value: object


def steps_of(path: str) -> Steps:
    return tuple(path.split(".")) if path else ()


def places(node: object, steps: Steps, so_far: Place | None = None) -> Iterator[Place]:
    holders, keys, _ = so_far or ((), (), None)
    if not steps:
        yield Place(holders, keys, node)
    elif isinstance(node, list) and not steps[0].isdecimal():
        for item in node:
            yield from places(item, steps, so_far)
    elif isinstance(node, dict) and steps[0] == ANY_KEY:
        for key, item in node.items():
            yield from places(item, steps[1:], Place((*holders, node), (*keys, key), None))
    else:
        child, taken = _step(node, steps)
        yield from places(child, steps[taken:], Place(holders + (node,) * taken, keys, None))


class Neighbour:
    """Another path, which keeps to the value's own list item and key as far as the two agree."""

    def __init__(self, steps: Steps, value_steps: Steps) -> None:
        self.depth = max(min(len(steps), len(value_steps)) - 1, 0)
        while steps[: self.depth] != value_steps[: self.depth]:
            self.depth -= 1
        self._rest = steps[self.depth :]

    def steps_from(self, place: Place) -> Steps:
        """From `place.holders[self.depth]`. Here `*` repeats the value's own key."""
        if not place.keys:
            return self._rest
        return tuple(step.replace(ANY_KEY, place.keys[-1]) for step in self._rest)

    def at(self, place: Place) -> object:
        """None if it is not there."""
        node, steps = place.holders[self.depth], self.steps_from(place)
        while steps:
            node, taken = _step(node, steps)
            steps = steps[taken:]
        return None if node is MISSING else node


def _step(node: object, steps: Steps) -> tuple[object, int]:
    """The child, and how many steps it took: a key may have dots of its own."""
    if isinstance(node, dict):
        for taken in range(1, len(steps) + 1):
            if (key := ".".join(steps[:taken])) in node:
                return node[key], taken
    elif isinstance(node, list) and steps[0].isdecimal() and int(steps[0][:9]) < len(node):
        return node[int(steps[0][:9])], 1
    return MISSING, 1
