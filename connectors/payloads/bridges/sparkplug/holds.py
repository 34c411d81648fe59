"""Keeping a change-only value in force, in rows that replay reads just as the service did.

`held` rows renew the hold while the tag is alive, and a `bad` row ends it. A `held` row renews
whichever value is stamped last, so the current value must always be that one.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

from connectors.model.signals import HELD, NO_STATE, NO_VALUE
from connectors.model.tag_map import Role, Target
from connectors.payloads.bridges.sparkplug.sessions import Device
from connectors.payloads.bridges.tag_reader import TagReader
from connectors.payloads.refusals import RefusalError
from connectors.payloads.rows import Rows

# Of the hold limit. The rest is slack for a late tick.
_RENEW_AFTER = 0.3
# For a device's birth after its node's, or a word after a doubtful will. Within the default grace.
_WAIT_MS = 4500
# Time that is vouched for afterwards. These bound the rows that one message can cost.
_LONGEST_FILL_MS, _MAX_ROWS_WITH_FILLS = 86_400_000, 1_000_000


@dataclass
class _Hold:
    target: Target
    owner: Device  # The device that sent the value.
    value: float
    renewed_ms: int
    suspended_ms: int | None = None
    ended: bool = False  # By a `bad` row at `suspended_ms`.
    historical: bool = False  # Then only its next value vouches for it.


class Holds:
    def __init__(self, reader: TagReader, hold_ms: Callable[[str, str], int]) -> None:
        self._reader, self._hold_ms = reader, hold_ms
        self._stamped_ms: dict[tuple[str, Role], int] = {}  # The latest row of each signal.
        self._open: dict[str, _Hold] = {}  # By unit.
        # By unit: its device, and the time from which that has accounted for its value.
        self._known_from: dict[str, tuple[Device, int]] = {}

    def current(
        self,
        target: Target,
        owner: Device,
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
            self._follow(_Hold(target, owner, value or 0, time_ms), value is not None, rows)

    def historical(
        self, target: Target, owner: Device, time_ms: int, value: float | None, rows: Rows
    ) -> None:
        """A stored and forwarded change. It holds until the next value of its device."""
        overtakes = time_ms > self._stamped_ms.get(target.slot, 0)
        self._write(target, time_ms, value, rows)
        if target.rule.role != "value":
            return
        if overtakes:
            hold = _Hold(target, owner, value or 0, time_ms, historical=True)
            self._follow(hold, value is not None, rows)
            return
        device, known_ms = self._known_from.get(target.unit, (None, 0))
        if device is owner and self._fill(target.unit, time_ms, known_ms, rows) > time_ms:
            self._known_from[target.unit] = owner, time_ms

    def renew(self, rows: Rows) -> None:
        for unit, hold in self._open.items():
            if hold.suspended_ms is not None:
                if rows.now_ms - hold.suspended_ms >= _WAIT_MS:
                    self._end(hold, hold.suspended_ms, rows)
            elif not hold.historical:
                limit_ms = self._hold_ms(rows.gate.admit(unit), self._reader.origin)
                if rows.now_ms - hold.renewed_ms >= limit_ms * _RENEW_AFTER:
                    self._renew(unit, rows.now_ms, rows)
                    hold.renewed_ms = rows.now_ms

    def suspend(self, owner: Device, time_ms: int) -> None:
        """What is not confirmed, by a birth or by `resume`, ends at this time."""
        for hold in self._owned(owner.targets, owner):
            hold.suspended_ms = min(time_ms, hold.suspended_ms or time_ms)

    def resume(self, owner: Device, rows: Rows) -> None:
        """The device was alive all along, and none of its messages was missed."""
        for hold in self._owned(owner.targets, owner):
            if hold.ended:
                hold.renewed_ms = self._stamped_ms[hold.target.slot] + 1
                with suppress(RefusalError):
                    self._write(hold.target, hold.renewed_ms, hold.value, rows)
            hold.suspended_ms, hold.ended = None, False
            if not hold.historical:
                self._fill(hold.target.unit, hold.renewed_ms, rows.now_ms, rows)
                self._renew(hold.target.unit, rows.now_ms, rows)
                hold.renewed_ms = rows.now_ms

    def end(self, targets: Iterable[Target], owner: Device, time_ms: int, rows: Rows) -> None:
        for hold in self._owned(targets, owner):
            self._end(self._open.pop(hold.target.unit), time_ms, rows)

    def end_all(self, time_ms: int, rows: Rows) -> None:
        for hold in self._open.values():
            self._end(hold, time_ms, rows)
        self._open, self._known_from = {}, {}

    def _follow(self, hold: _Hold, is_good: bool, rows: Rows) -> None:
        """The unit's newest value takes over from the one before it."""
        unit, before = hold.target.unit, self._open.pop(hold.target.unit, None)
        if before and before.historical and before.owner is hold.owner and not before.ended:
            self._fill(unit, before.renewed_ms, hold.renewed_ms, rows)
        if self._known_from.get(unit, (None,))[0] is not hold.owner:
            self._known_from[unit] = hold.owner, hold.renewed_ms
        if is_good:
            self._open[unit] = hold

    def _owned(self, targets: Iterable[Target], owner: Device) -> list[_Hold]:
        holds = {target.unit: hold for target in targets if (hold := self._open.get(target.unit))}
        return [hold for hold in holds.values() if hold.owner is owner]

    def _end(self, hold: _Hold, time_ms: int, rows: Rows) -> None:
        if not hold.ended:
            hold.ended, time_ms = True, min(time_ms, hold.suspended_ms or time_ms)
            after_value_ms = self._stamped_ms[hold.target.slot] + 1
            # If our clock has stepped back, the row is refused, and the hold lapses by itself.
            with suppress(RefusalError):
                self._write(hold.target, max(time_ms, after_value_ms), None, rows)

    def _fill(self, unit: str, from_ms: int, until_ms: int, rows: Rows) -> int:
        """Renew between these times. Returns the time of the last renewal, or `from_ms`."""
        step_ms = max(self._hold_ms(rows.gate.admit(unit), self._reader.origin) * 3 // 5, 1)
        times = range(from_ms + step_ms, until_ms, step_ms)
        if until_ms - from_ms > _LONGEST_FILL_MS or len(rows) + len(times) > _MAX_ROWS_WITH_FILLS:
            return from_ms
        for time_ms in times:
            self._renew(unit, time_ms, rows)
        return times[-1] if times else from_ms

    def _renew(self, unit: str, time_ms: int, rows: Rows) -> None:
        # Refused only if our own clock is outside the years that we accept.
        with suppress(RefusalError):
            rows.add(unit, time_ms, NO_VALUE, 0, NO_STATE, HELD, self._reader.origin)

    def _write(self, target: Target, time_ms: int, value: float | None, rows: Rows) -> None:
        stamped_ms = max(time_ms, self._stamped_ms.get(target.slot, 0))
        if value is None and target.rule.role == "state":  # It is stored, and refused as well.
            self._stamped_ms[target.slot] = stamped_ms
        self._reader.write(target, time_ms, value, rows)
        self._stamped_ms[target.slot] = stamped_ms
