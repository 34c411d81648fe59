"""Whether a result may depend on a file that was set aside as damaged."""

from collections.abc import Sequence

from connectors.model.market_time import INTERVAL_MS
from connectors.storage.damage import Damage
from realtime.kernel.fast.events import last_winners, merged_tail
from realtime.kernel.fast.integration import Record
from realtime.kernel.rules import Rules


def damaged_inputs_of(
    damaged: Sequence[Damage], start_ms: int, units: Sequence[str], record: Record, rules: Rules
) -> list[str]:
    """The damaged files that could have changed this interval's figures for these units."""
    names = []
    for damage in damaged:
        if damage.first_ms >= start_ms + INTERVAL_MS:
            continue
        if damage.has_signals:
            held_into_it = damage.last_ms + rules.longest_hold_ms > start_ms
            may_matter = held_into_it or not _states_set_since(
                damage.last_ms, start_ms, units, record
            )
        else:
            may_matter = damage.last_ms >= start_ms
        if may_matter:
            names.append(damage.name)
    return names


def _states_set_since(since_ms: int, start_ms: int, units: Sequence[str], record: Record) -> bool:
    """A lost state would stand until the unit's next, so only a later one makes it harmless."""
    known = merged_tail(record.before, record.within.between(0, start_ms + 1))
    states = last_winners(known).states
    return set(units) <= set(known.unit_names(states[known.time_ms[states] > since_ms]))
