"""What needs a person although the service runs: refusals, schedules, doubts and held results."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from connectors.host.clock import Clock
from connectors.model.market_time import HOUR_MS
from connectors.model.wording import some_of
from connectors.storage.journal import QUARANTINE_ENTRIES, Quarantined
from connectors.storage.store import Store
from realtime.archive.schedule_cautions import schedule_cautions
from realtime.config import Config
from realtime.live.metrics.recent_doubts import RecentDoubts
from realtime.results.doubts import DOUBTS
from realtime.results.files import ResultFiles

# By the reason that a message was refused for.
REMEDIES = {
    "malformed": "Send JSON, or give this topic a [[source]] with its format.",
    "too_large": "Send fewer rows in a message.",
    "bad_row": "Correct the sender's keys: unit, time, and n_pct or setpoint_mw.",
    "bad_time": "Have the sender write its times with Z or an offset.",
    "future": "Set the sender's clock and zone right, then run `agc quarantine --retake`.",
    "bad_value": "Check the tag and its scale.",
    "bad_unit": "Correct the unit's name at the sender.",
    "unknown_unit": "Correct the name, or add it to units.known and run `agc quarantine --retake`.",
    "too_many_units": "Look for a sender that invents names, or raise units.max.",
    "bad_schedule": "Correct the schedule and send it again.",
    "unknown_topic": "Correct the topic, or give it a [[source]] in the settings.",
    "bad_state": "Map the state's values to true and false in its tag.",
    "no_birth": "Trigger a rebirth of the Sparkplug node.",
    "sequence_gap": "Trigger a rebirth of the Sparkplug node.",
    "unmapped_quality": "Map that quality in its source, or list it under ignore.",
}
_NAMED_UNIT = re.compile(r"""unit ['"]([^'"]+)['"]|"unit"\s*:\s*"([^"]+)\"""")
_WORD = re.compile(r"[\w-]+")
_SEARCHED_BYTES = 400


@dataclass(frozen=True)
class Attention:
    notices: Sequence[str] = ()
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
            whose = some_of(sorted(units))
            notices.append(
                f"Results of {whose} from the last day may be wrong. {DOUBTS[flag].cause}"
            )
        if held:
            notices.append(
                f"Results held back because stored data is damaged: {held}. Run `agc verify`."
            )
        by_name, by_word = dict[str, Quarantined](), dict[str, Quarantined]()
        for entry in entries:
            text = f"{entry.detail} {entry.excerpt[:_SEARCHED_BYTES].decode(errors='replace')}"
            if named := _NAMED_UNIT.search(text):
                by_name[named[1] or named[2]] = entry
            else:
                by_name[entry.topic.rpartition("/")[2]] = entry
                by_word |= dict.fromkeys(_WORD.findall(f"{entry.topic} {text}"), entry)
        return Attention(notices, by_name, by_word)


def _refusals(entries: Sequence[Quarantined]) -> Iterator[str]:
    latest = {entry.reason: entry for entry in entries}
    or_more = "+" * (len(entries) >= QUARANTINE_ENTRIES)
    for reason, count in Counter(entry.reason for entry in entries).most_common(3):
        entry = latest[reason]
        yield (
            f"Refused in the last hour as {reason}: {count}{or_more}. "
            f"The latest, on {entry.topic}: {entry.detail}. {REMEDIES.get(reason, '')}"
        )
