"""Measurements with their uncertainty, and the verdicts that they support."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from connectors.words import Message, Words

# Standard errors either way. They are themselves estimates, so this gives 95 % or a little more.
COVERAGE = 2.5


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    NOT_ASSESSABLE = "not_assessable"


def combined(verdicts: Iterable[Verdict]) -> Verdict:
    """One failure fails. A pass needs evidence, and all of it."""
    found = set(verdicts)
    if Verdict.FAIL in found:
        return Verdict.FAIL
    return Verdict.PASS if found == {Verdict.PASS} else Verdict.NOT_ASSESSABLE


@dataclass(frozen=True)
class Estimate:
    """A measured value, and the range that the noise leaves open. Infinity means never."""

    value: float
    low: float
    high: float

    @classmethod
    def around(cls, value: float, margin: float = 0.0) -> "Estimate":
        return cls(float(value), float(value - margin), float(value + margin))

    def scaled(self, factor: float) -> "Estimate":
        low, high = sorted((self.low * factor, self.high * factor))
        return Estimate(self.value * factor, low, high)


def value_of(estimate: Estimate | None) -> float | None:
    return estimate.value if estimate and math.isfinite(estimate.value) else None


@dataclass(frozen=True)
class Limit:
    low: float = -math.inf
    high: float = math.inf
    strict: bool = False  # The procedure says "less than" `high`.

    def verdict(self, estimate: Estimate) -> Verdict:
        """Not assessable where the noise leaves room on both sides of the limit."""
        if estimate.high < self.low or self._exceeded_by(estimate.low):
            return Verdict.FAIL
        if estimate.low >= self.low and not self._exceeded_by(estimate.high):
            return Verdict.PASS
        return Verdict.NOT_ASSESSABLE

    def _exceeded_by(self, value: float) -> bool:
        return value >= self.high if self.strict else value > self.high


@dataclass(frozen=True)
class Rule:
    """A requirement."""

    key: str
    clause: str
    unit: str = ""
    limit: Limit | None = None
    decimals: int = 1  # As printed.

    @property
    def title(self) -> Message:
        return Message(f"fcr.criteria.{self.key}")

    def judge(self, estimate: Estimate, reason_to_fail: str = "") -> "Criterion":
        assert self.limit is not None
        verdict = self.limit.verdict(estimate)
        reasons = {Verdict.FAIL: reason_to_fail, Verdict.NOT_ASSESSABLE: "within_noise"}
        return Criterion(self, verdict, estimate, reasons.get(verdict, ""))

    def require(self, amount: float, reason_if_short: str) -> "Criterion":
        """For the test itself: too little evidence is no fault of the plant."""
        criterion = self.judge(Estimate.around(amount))
        if criterion.verdict is Verdict.PASS:
            return criterion
        return self.unassessable(reason_if_short, criterion.estimate)

    def unassessable(self, reason: str, estimate: Estimate | None = None) -> "Criterion":
        return Criterion(self, Verdict.NOT_ASSESSABLE, estimate, reason)


@dataclass(frozen=True)
class Criterion:
    rule: Rule
    verdict: Verdict
    estimate: Estimate | None = None
    reason: str = ""
    subject: str = ""  # The step, event or site, in no language.

    @property
    def note(self) -> Words:
        return self.reason and Message(f"fcr.reasons.{self.reason}")


@dataclass(frozen=True)
class Assessment:
    """What one test makes of one recording."""

    criteria: list[Criterion]

    @property
    def verdict(self) -> Verdict:
        return combined(criterion.verdict for criterion in self.criteria)
