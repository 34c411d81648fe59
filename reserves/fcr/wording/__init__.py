"""Words and numbers in the reader's language. Each language has one file beside this one."""

import math
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from connectors.model.text import Language
from reserves.fcr.verdicts import Criterion, Estimate, Rule


@dataclass(frozen=True)
class Wording:
    language: Language
    texts: dict[str, dict[str, str]]

    def __call__(self, section: str, key: str) -> str:
        return self.texts[section][key]

    def number(self, value: float | None, decimals: int | None = None) -> str:
        """Empty where there is no value. Without `decimals`, as many as the value has."""
        if value is None or not math.isfinite(value):
            return ""
        text = f"{value:zg}" if decimals is None else f"{value:z.{decimals}f}"
        return text.replace(".", self("format", "decimal_mark"))

    def measured(self, criterion: Criterion) -> str:
        estimate = criterion.estimate
        return self.number(estimate.value, _decimals(criterion.rule)) if estimate else ""

    def noise_range(self, criterion: Criterion) -> str:
        """What the noise leaves open; empty for a count or a duration."""
        estimate: Estimate | None = criterion.estimate
        if estimate is None or estimate.low == estimate.high or math.isinf(estimate.low):
            return ""
        low, high = (self.number(v, criterion.rule.decimals) for v in (estimate.low, estimate.high))
        return self("format", "range").format(low=low, high=high) if high else f">= {low}"

    def limit(self, rule: Rule) -> str:
        if rule.limit is None:
            return ""
        low, high = self.number(rule.limit.low), self.number(rule.limit.high)
        if rule.limit.low == -rule.limit.high:
            return f"±{high}"
        if low and high:
            return self("format", "range").format(low=low, high=high)
        return f">= {low}" if low else f"{'<' if rule.limit.strict else '<='} {high}"

    def reason(self, criterion: Criterion) -> str:
        return self("reasons", criterion.reason) if criterion.reason else ""


def _decimals(rule: Rule) -> int:
    return rule.decimals if rule.unit else 0


@cache
def wording(language: Language) -> Wording:
    text = (files(__name__) / f"{language}.toml").read_text(encoding="utf-8")
    return Wording(language, tomllib.loads(text))
