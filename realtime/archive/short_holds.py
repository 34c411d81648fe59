"""A file of changes that does not name its source lacks its long hold, and earns almost nothing."""

from collections.abc import Iterator

import numpy as np

from connectors.model.signals import NO_VALUE, Signals
from connectors.words import Ask, Message, Words, one_of, some_of
from realtime.kernel.rules import Rules


class ShortHolds:
    def __init__(self, rules: Rules) -> None:
        self._rules, self._units = rules, set[str]()
        self._sources = [n for n, s in rules.hold_s_by_origin.items() if s > rules.max_hold_s]

    def add(self, rows: Signals) -> None:
        """They must be sorted."""
        if not self._sources or "" not in rows.origins:
            return
        rows = rows.take((rows.origin == rows.origins.index("")) & (rows.kind != NO_VALUE))
        for code, first, count in zip(*rows.groups(), strict=True):
            unit, gaps_ms = rows.units[code], np.diff(rows.time_ms[first : first + count])
            is_sparse = count > 1 and np.median(gaps_ms) > self._rules.hold_ms(unit, "")
            if is_sparse and unit not in self._rules.hold_s_by_unit:
                self._units.add(unit)

    def warnings(self) -> Iterator[Words]:
        if self._units:
            remedy = one_of([Ask("columns", f"={name}", "origin") for name in self._sources])
            values = {"units": some_of(sorted(self._units)), "seconds": self._rules.max_hold_s}
            yield Message("corrections.short_hold", **values, remedy=remedy)
