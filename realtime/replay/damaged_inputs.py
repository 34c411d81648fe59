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

    def may_matter(damage: Damage) -> bool:
        if not damage.has_signals:
            return damage.last_ms >= start_ms
        if damage.last_ms + rules.longest_hold_ms > start_ms:
            return True
        # A lost state would stand until the unit's next, so only a later one makes it harmless.
        known = merged_tail(record.before, record.within.between(0, start_ms + 1))
        states = last_winners(known).states
        set_since = known.unit_names(states[known.time_ms[states] > damage.last_ms])
        return not set(units) <= set(set_since)

    return [d.name for d in damaged if d.first_ms < start_ms + INTERVAL_MS and may_matter(d)]
