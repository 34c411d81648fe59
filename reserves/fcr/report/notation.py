"""How a measurement, its range and its limit are written."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from connectors.words import Message, Words
from reserves.fcr.verdicts import Criterion, Rule


@dataclass(frozen=True)
class Notation:
    """As it stands, for a table or JSON, which a program may read."""

    numeral: Callable[[str], str] = str
    at_least: str = ">="
    at_most: str = "<="

    def number(self, value: float | None, decimals: int | None = None) -> str:
        """Empty where there is no value. Without `decimals`, as many as the value has."""
        if value is None or not math.isfinite(value):
            return ""
        return self.numeral(f"{value:zg}" if decimals is None else f"{value:z.{decimals}f}")

    def measured(self, criterion: Criterion) -> str:
        rule, estimate = criterion.rule, criterion.estimate
        return self.number(estimate.value, rule.decimals if rule.unit else 0) if estimate else ""

    def noise_range(self, criterion: Criterion) -> Words:
        """What the noise leaves open; empty for a count or a duration."""
        estimate = criterion.estimate
        if estimate is None or estimate.low == estimate.high or math.isinf(estimate.low):
            return ""
        low, high = (self.number(v, criterion.rule.decimals) for v in (estimate.low, estimate.high))
        return Message("fcr.range", low=low, high=high) if high else f"{self.at_least} {low}"

    def limit(self, rule: Rule) -> Words:
        if rule.limit is None:
            return ""
        low, high = self.number(rule.limit.low), self.number(rule.limit.high)
        if rule.limit.low == -rule.limit.high:
            return f"±{high}"
        if low and high:
            return Message("fcr.range", low=low, high=high)
        below = "<" if rule.limit.strict else self.at_most
        return f"{self.at_least} {low}" if low else f"{below} {high}"


PLAIN = Notation()
