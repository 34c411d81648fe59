"""Keeping a change-only value in force, in rows that replay reads just as the service did.

`held` rows renew the hold while the tag is alive, and a `bad` row ends it. A `held` row renews
whichever value is stamped last, so the current value must always be that one.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

from connectors.model.signals import HELD, NO_STATE, NO_VALUE
from connectors.payloads.bridges.tag_map import Role, Target
from connectors.payloads.bridges.tag_reader import TagReader
from connectors.payloads.rows import RefusalError, Rows

# Of the hold limit. The rest is slack for a late tick.
_RENEW_AFTER = 0.3
# After a node's rebirth, its devices' births follow at once.
_REBIRTH_WAIT_MS = 2000


@dataclass
class _Hold:
    target: Target
    owner: object  # The device that sent the value.
    renewed_ms: int
    suspended_ms: int | None = None


class Holds:
    def __init__(self, reader: TagReader, hold_ms: Callable[[str, str], int]) -> None:
        self._reader, self._hold_ms = reader, hold_ms
        self._stamped_ms: dict[tuple[str, Role], int] = {}  # The latest row of each signal.
        self._open: dict[str, _Hold] = {}  # By unit.

    def current(
        self,
        target: Target,
        owner: object,
        time_ms: int,
        sent_ms: int,
        value: float | None,
        rows: Rows,
    ) -> None:
        """The tag's value from now on. Arrival order outranks a timestamp that goes back."""
        last_ms = self._stamped_ms.get(target.slot, 0)
        if time_ms <= last_ms:
            time_ms = max(sent_ms, last_ms + 1)
        self._write(target, time_ms, value, rows)
        if target.rule.role == "value":
            if value is None:
                self._open.pop(target.unit, None)
            else:
                self._open[target.unit] = _Hold(target, owner, time_ms)

    def historical(self, target: Target, time_ms: int, value: float | None, rows: Rows) -> None:
        """A stored and forwarded value. Nothing vouches for it beyond the hold limit."""
        overtakes = time_ms > self._stamped_ms.get(target.slot, 0)
        self._write(target, time_ms, value, rows)
        if overtakes and target.rule.role == "value":
            self._open.pop(target.unit, None)

    def renew(self, rows: Rows) -> None:
        origin = self._reader.origin
        for unit, hold in list(self._open.items()):
            if hold.suspended_ms is not None:
                if rows.now_ms - hold.suspended_ms >= _REBIRTH_WAIT_MS:
                    self._end(hold, hold.suspended_ms, rows)
            elif rows.now_ms - hold.renewed_ms >= self._hold_ms(unit, origin) * _RENEW_AFTER:
                # Refused only if our own clock is outside the years that we accept.
                with suppress(RefusalError):
                    rows.add(unit, rows.now_ms, NO_VALUE, 0, NO_STATE, HELD, origin)
                    hold.renewed_ms = rows.now_ms

    def suspend(self, targets: Iterable[Target], owner: object, time_ms: int) -> None:
        """A rebirth has begun: what it does not confirm ends at this time."""
        for hold in self._owned(targets, owner):
            hold.suspended_ms = time_ms

    def end(self, targets: Iterable[Target], owner: object, time_ms: int, rows: Rows) -> None:
        for hold in self._owned(targets, owner):
            self._end(hold, time_ms, rows)

    def end_all(self, time_ms: int, rows: Rows) -> None:
        for hold in list(self._open.values()):
            self._end(hold, min(time_ms, hold.suspended_ms or time_ms), rows)

    def _owned(self, targets: Iterable[Target], owner: object) -> list[_Hold]:
        holds = {target.unit: hold for target in targets if (hold := self._open.get(target.unit))}
        return [hold for hold in holds.values() if hold.owner is owner]

    def _end(self, hold: _Hold, time_ms: int, rows: Rows) -> None:
        del self._open[hold.target.unit]
        after_value_ms = self._stamped_ms[hold.target.slot] + 1
        # If our clock has stepped back, the row is refused, and the hold lapses by itself.
        with suppress(RefusalError):
            self._write(hold.target, max(time_ms, after_value_ms), None, rows)

    def _write(self, target: Target, time_ms: int, value: float | None, rows: Rows) -> None:
        stamped_ms = max(time_ms, self._stamped_ms.get(target.slot, 0))
        if value is None and target.rule.role == "state":  # It is stored, and refused as well.
            self._stamped_ms[target.slot] = stamped_ms
        self._reader.write(target, time_ms, value, rows)
        self._stamped_ms[target.slot] = stamped_ms
