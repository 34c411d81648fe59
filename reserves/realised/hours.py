"""An hour is the sum of its four intervals x 0.25 (TEL-11.05 8.1.2; PO-06/54 5.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import INTERVALS_PER_HOUR
from reserves.arrays import Indexes, Mask, Watts, by_hour, quarter
from reserves.realised.outcome import Outcome
from reserves.reasons import Cause, Reason


@dataclass(frozen=True)
class Hours:
    contracted_w: Watts
    realised_w: Watts
    uncapped_w: Watts
    undecided_w: Watts

    @property
    def shortfall_w(self) -> Watts:
        """From the rounded figure, so that the printed columns add up."""
        return self.contracted_w - self.realised_w - self.undecided_w


def hourly(outcome: Outcome) -> Hours:
    def mean_w(power_w: Watts) -> Watts:
        return quarter(by_hour(power_w).sum(axis=-1))

    realised_w = mean_w(outcome.realised_w)
    return Hours(
        contracted_w=outcome.contracted_w[::INTERVALS_PER_HOUR],
        realised_w=realised_w,
        uncapped_w=mean_w(outcome.uncapped_w),
        undecided_w=mean_w(outcome.realised_w + outcome.undecided_w) - realised_w,
    )


def involved(outcome: Outcome) -> Mask:
    """The qualified units, in each interval that falls short."""
    return outcome.qualified & (outcome.realised_w < outcome.contracted_w)


def explain(outcome: Outcome, intervals_per_row: int) -> tuple[Indexes, list[str]]:
    """A code for each hour or interval, and what each code says."""
    reasons = [
        outcome.shortfall_reason,
        *outcome.counted.reasons,
        Reason(Cause.CAPPED, outcome.shortfall_reason.clause),
        outcome.objection[1] if outcome.objection else None,
    ]
    lost = involved(outcome) & (outcome.counted.power_w == 0)
    unit_bits = np.where(lost, 2 << outcome.counted.code.astype(np.int64), 0)
    bits: NDArray[np.int64] = (
        (outcome.shortfall_w > 0)
        | np.bitwise_or.reduce(unit_bits, axis=0)
        | (outcome.uncapped_w > outcome.contracted_w).astype(np.int64) << len(reasons) - 2
        | (outcome.contestable_w > 0).astype(np.int64) << len(reasons) - 1
    )
    per_row = np.bitwise_or.reduce(bits.reshape(-1, intervals_per_row), axis=1)
    combinations, codes = np.unique(per_row, return_inverse=True)
    worded = [(1 << bit, reason.text()) for bit, reason in enumerate(reasons) if reason]
    texts = [
        "; ".join(dict.fromkeys([text for bit, text in worded if combination & bit]))
        for combination in combinations.tolist()
    ]
    return codes, texts
