"""What needs a person although the service runs: refusals, schedules, doubts and held results."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from connectors.host.clock import Clock
from connectors.model.market_time import HOUR_MS
from connectors.storage.journal import QUARANTINE_ENTRIES, Quarantined
from connectors.storage.store import Store
from connectors.words import Message, Words, sentences, some_of
from connectors.words.catalogue import is_known
from realtime.archive.schedule_cautions import schedule_cautions
from realtime.config import Config
from realtime.live.metrics.recent_doubts import RecentDoubts
from realtime.results.doubts import DOUBTS
from realtime.results.files import ResultFiles

# In what the sender wrote, for a message that was refused before its rows were read.
_NAMED_UNIT = re.compile(r'"unit"\s*:\s*"([^"]+)"')
_WORD = re.compile(r"[\w-]+")
_SEARCHED_BYTES = 400


@dataclass(frozen=True)
class Attention:
    notices: Sequence[Words] = ()
    # The last hour's latest refusal, by the unit that it names, and by any other word in it.
    by_name: Mapping[str, Quarantined] = field(default_factory=dict)
    by_word: Mapping[str, Quarantined] = field(default_factory=dict)


class Watcher:
    """For one thread."""

    def __init__(self, store: Store, config: Config, clock: Clock) -> None:
        self._store, self._config, self._clock = store, config, clock
        self._doubts = RecentDoubts(ResultFiles(store.folder))

    def attention(self) -> Attention:
        with self._store.journal.transaction() as journal:
            entries, held = journal.quarantined(), journal.held_count()
        entries = [entry for entry in entries if entry.received_ms > self._clock() - HOUR_MS]
        cautions = schedule_cautions(self._store, self._config, self._clock)
        notices = [*_refusals(entries), *(caution.text for caution in cautions)]
        for flag, units in self._doubts.read().items():
            whose, cause = some_of(sorted(units)), DOUBTS[flag].cause
            notices.append(Message("pages.recent_doubt", units=whose, cause=cause))
        if held:
            notices.append(Message("pages.held_back", results=held))
        by_name, by_word = dict[str, Quarantined](), dict[str, Quarantined]()
        for entry in entries:
            text = entry.excerpt[:_SEARCHED_BYTES].decode(errors="replace")
            if unit := entry.unit or next(iter(_NAMED_UNIT.findall(text)), None):
                by_name[unit] = entry
            else:
                by_name[entry.topic.rpartition("/")[2]] = entry
                by_word |= dict.fromkeys(_WORD.findall(f"{entry.topic} {text}"), entry)
        return Attention(notices, by_name, by_word)


def _refusals(entries: Sequence[Quarantined]) -> Iterator[Words]:
    latest = {entry.reason: entry for entry in entries}
    or_more = "+" * (len(entries) >= QUARANTINE_ENTRIES)
    for reason, count in Counter(entry.reason for entry in entries).most_common():
        entry, times = latest[reason], f"{count}{or_more}"
        refused = Message("pages.refused", reason=reason, times=times)
        example = Message("pages.latest_refused", topic=entry.topic, problem=entry.problem)
        yield sentences(refused, example, remedy_for(reason))


def remedy_for(reason: str) -> Words:
    """By the reason that a message was refused for."""
    return Message(message_id) if is_known(message_id := f"pages.remedy.{reason}") else ""
