"""From one tag's value and quality code to a signal row. Every bridge goes through here."""

import math
import re

from connectors.model import limits
from connectors.model.signals import BAD, GOOD, N_PCT, NO_STATE, NO_VALUE, SETPOINT, STATE_CODES
from connectors.payloads.bridges.quality import is_good
from connectors.payloads.bridges.sources import Source
from connectors.payloads.bridges.tag_map import Role, TagMap, TagRule, Target
from connectors.payloads.rows import RefusalError, Rows, shown, value_refusal

# OPC UA writes 64-bit integers as text, and some gateways every value.
_NUMBER_AS_TEXT = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?([eE][-+]?[0-9]{1,3})?|NaN|-?Infinity")


class TagReader:
    def __init__(self, source: Source) -> None:
        self.origin = source.name
        self.map = TagMap(source.tags)
        self._scheme = source.quality or "none"
        self._feeders: dict[tuple[str, Role], TagRule] = {}
        self._doubtful_states: set[str] = set()

    def note(self, tag: str, raw: object, target: Target | None, rows: Rows) -> None:
        rows.note_tag(self.origin, tag, raw, target and (target.unit, target.rule.signal))

    def read(self, target: Target, raw: object, code: object) -> float | None:
        """The scaled value; None for bad quality or no value. Raises RefusalError if unreadable."""
        if raw is None or not is_good(self._scheme, code):
            return None
        rule = target.rule
        value = _number(raw, rule.role) * rule.scale + rule.offset
        if rule.role == "state" and value not in (0, 1):
            detail = f"in_regulation is {value:g} after scale and offset, and must be 0 or 1"
            raise RefusalError("bad_value", detail)
        limit = limits.MAX_N_PCT if rule.signal == "n_pct" else limits.MAX_POWER_MW
        if not abs(value) <= limit:
            raise value_refusal(rule.signal, value, limit)
        return value

    def lose(self, target: Target, rows: Rows) -> None:
        """The tag's reading has no time that can be used."""
        if target.rule.role == "state":
            rows.lose_state(target.unit, None, self.origin)

    def write(self, target: Target, time_ms: int, value: float | None, rows: Rows) -> None:
        """Add what `read` gave, or raise RefusalError."""
        unit, rule = target
        if (feeder := self._feeders.get(target.slot, rule)) is not rule:
            detail = f"{feeder.tag!r} already feeds the {rule.role} of unit {unit!r}"
            raise RefusalError("bad_row", f"{detail}: list the right tag with its unit")
        if rule.role == "state":
            self._write_state(unit, time_ms, value, rows)
        elif rule.role == "band":
            if value is None:
                return
            rows.add_band(unit, time_ms, value)
        elif value is None:
            rows.add(unit, time_ms, NO_VALUE, 0, NO_STATE, BAD, self.origin)
        else:
            kind = N_PCT if rule.signal == "n_pct" else SETPOINT
            rows.add(unit, time_ms, kind, value, NO_STATE, GOOD, self.origin)
        self._feeders[target.slot] = rule

    def _write_state(self, unit: str, time_ms: int, value: float | None, rows: Rows) -> None:
        """A bad UTR makes no `bad` row, which would compete with the N of the same timestamp."""
        if value is not None:
            rows.add(unit, time_ms, NO_VALUE, 0, STATE_CODES[value], GOOD, self.origin)
            self._doubtful_states.discard(unit)
            return
        rows.admit(unit)
        rows.lose_state(unit, time_ms, self.origin)
        if unit not in self._doubtful_states:
            self._doubtful_states.add(unit)
            detail = f"in_regulation of unit {unit!r} has bad quality: its last good state stands"
            raise RefusalError("bad_state", detail)


def _number(raw: object, role: Role) -> float:
    if role == "state" and raw in ("true", "false"):
        return float(raw == "true")
    is_number = isinstance(raw, int | float) and (role == "state" or not isinstance(raw, bool))
    if not is_number and not (isinstance(raw, str) and _NUMBER_AS_TEXT.fullmatch(raw)):
        raise RefusalError("bad_value", f"{shown(raw)} is not a number")
    try:
        return float(raw)  # type: ignore[arg-type]
    except OverflowError:
        return math.inf
