"""From the tag names of a bridge or a historian to units and signals, by table or by pattern."""

import math
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import msgspec

from connectors.model.limits import unit_name_fault
from connectors.words import Message

Signal = Literal["n_pct", "setpoint_mw", "in_regulation", "band_mw"]
Role = Literal["value", "state", "band"]

# A longer name matches nothing, which bounds the work and the memory that a name can cost.
MAX_TAG_LENGTH = 512

_UNIT = "{unit}"
_WILDCARD = re.compile(r"(\{unit\}|\*)")
_ROLES: dict[Signal, Role] = {
    "n_pct": "value",
    "setpoint_mw": "value",
    "in_regulation": "state",
    "band_mw": "band",
}


class TagRule(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One entry of a source's `tags`. The signal is the tag's value x scale + offset."""

    tag: str
    signal: Signal
    unit: str | None = None
    scale: float = 1
    offset: float = 0

    @property
    def role(self) -> Role:
        return _ROLES[self.signal]

    def fault(self) -> Message | None:
        if not 0 < len(self.tag) <= MAX_TAG_LENGTH:
            return Message("model.tag_length", most=MAX_TAG_LENGTH)
        if re.search(r"\{\s*\w*\s*\}", self.tag.replace(_UNIT, "", 1)):
            return Message("model.tag_braces")
        if "" in _WILDCARD.split(self.tag)[2:-1]:
            return Message("model.tag_wildcards")
        if (_UNIT in self.tag) == (self.unit is not None):
            return Message("model.tag_unit_once")
        if not (math.isfinite(self.scale) and math.isfinite(self.offset) and self.scale):
            return Message("model.tag_scale")
        return None if self.unit is None else unit_name_fault(self.unit)


class Target(NamedTuple):
    unit: str
    rule: TagRule

    @property
    def slot(self) -> tuple[str, Role]:
        """What only one rule may feed."""
        return self.unit, self.rule.role


class TagMap:
    """A whole name wins over a pattern, and an earlier pattern over a later one."""

    def __init__(self, rules: Sequence[TagRule]) -> None:
        self._by_name = {rule.tag: rule for rule in rules if not _WILDCARD.search(rule.tag)}
        self._patterns = [(_compiled(r.tag), r) for r in rules if r.tag not in self._by_name]
        self._named_slots = {(rule.unit, rule.role) for rule in rules if rule.unit}

    def target(self, tag: str) -> Target | None:
        if (rule := self._by_name.get(tag)) and rule.unit:
            return Target(rule.unit, rule)
        if len(tag) <= MAX_TAG_LENGTH:
            for pattern, rule in self._patterns:
                if match := pattern.fullmatch(tag):
                    target = Target(rule.unit or match["unit"], rule)
                    # An entry that names a unit keeps `{unit}` patterns off that signal.
                    if rule.unit or target.slot not in self._named_slots:
                        return target
        return None


def _compiled(pattern: str) -> re.Pattern[str]:
    """Every wildcard but the last stops at the character after it, so matching stays linear."""
    first, *rest = _WILDCARD.split(pattern)
    expression = re.escape(first)
    for index in range(0, len(rest), 2):
        wildcard, literal = rest[index : index + 2]
        stop = "" if index == len(rest) - 2 else re.escape(literal[0])
        expression += f"(?P<unit>[^/{stop}]+)" if wildcard == _UNIT else f"[^/{stop}]*"
        expression += re.escape(literal)
    return re.compile(expression)
