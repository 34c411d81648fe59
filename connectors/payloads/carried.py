"""Whose values and states each topic has carried: what an unreadable message may have held."""

from collections.abc import Callable, Collection, Iterable

from connectors.storage.journal import CARRIED_KEPT, Carrying

_LONGEST_TOPIC = 300


class Carried:
    """A value goes by the quality STAND_IN and a state by BAD_STATE, which take their places."""

    def __init__(self, stored: Callable[[str], Iterable[Carrying]]) -> None:
        self._stored = stored
        self._seen: dict[tuple[str, int, bool], set[str]] = {}
        self._seen_count = 0
        self._unstored: dict[str, list[Carrying]] = {}

    def note(
        self, topic: str, quality: int, units: Collection[str], only: Callable[[str], bool] | None
    ) -> None:
        topic = topic[:_LONGEST_TOPIC]
        seen = self._seen.setdefault((topic, quality, only is None), set())
        if seen.issuperset(units):
            return
        seen |= (new := set(units) - seen)
        self._unstored.setdefault(topic, []).extend(
            Carrying(topic, unit, quality) for unit in filter(only, sorted(new))
        )
        self._seen_count += len(new)
        if self._seen_count > CARRIED_KEPT:
            self._seen, self._seen_count = {}, 0

    def by(self, topic: str) -> list[Carrying]:
        topic = topic[:_LONGEST_TOPIC]
        return sorted({*self._stored(topic), *self._unstored.get(topic, ())})

    def take_unstored(self) -> list[Carrying]:
        """For the caller to store, before it asks anything more."""
        by_topic, self._unstored = self._unstored, {}
        return [one for some in by_topic.values() for one in some]
