"""An hour is the sum of its four intervals x 0.25 (TEL-11.05 8.1.2; PO-06/54 5.1)."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import INTERVALS_PER_HOUR
from connectors.words import Voice
from reserves.arrays import Indexes, Mask, Watts, by_hour, quarter
from reserves.realised.realisation import Realisation
from reserves.reasons import Cause, Reason


@dataclass(frozen=True)
class Hours:
    """A row per service and a column per hour."""

    contracted_w: Watts
    realised_w: Watts
    uncapped_w: Watts
    undecided_w: Watts

    @property
    def shortfall_w(self) -> Watts:
        """From the rounded figure, so that the printed columns add up."""
        return self.contracted_w - self.realised_w - self.undecided_w


def hourly(services: Collection[Realisation]) -> Hours:
    def mean_w(power_w: Iterable[Watts]) -> Watts:
        return quarter(by_hour(np.stack(list(power_w))).sum(axis=-1))

    realised_w = mean_w(r.realised_w for r in services)
    return Hours(
        contracted_w=np.stack([r.contracted_w[::INTERVALS_PER_HOUR] for r in services]),
        realised_w=realised_w,
        uncapped_w=mean_w(r.uncapped_w for r in services),
        undecided_w=mean_w(r.realised_w + r.undecided_w for r in services) - realised_w,
    )


def involved(realisation: Realisation) -> Mask:
    """The qualified units, in each interval that falls short."""
    return realisation.qualified & (realisation.realised_w < realisation.contracted_w)


def explain(
    realisation: Realisation, intervals_per_row: int, voice: Voice
) -> tuple[Indexes, list[str]]:
    """A code for each hour or interval, and what each code says."""
    reasons = [
        realisation.shortfall_reason,
        *realisation.counted.reasons,
        Reason(Cause.CAPPED, realisation.shortfall_reason.clause),
        realisation.objection[1] if realisation.objection else None,
    ]
    lost = involved(realisation) & (realisation.counted.power_w == 0)
    unit_bits = np.where(lost, 2 << realisation.counted.code.astype(np.int64), 0)
    bits: NDArray[np.int64] = (
        (realisation.shortfall_w > 0)
        | np.bitwise_or.reduce(unit_bits, axis=0)
        | (realisation.uncapped_w > realisation.contracted_w).astype(np.int64) << len(reasons) - 2
        | (realisation.contestable_w > 0).astype(np.int64) << len(reasons) - 1
    )
    per_row = np.bitwise_or.reduce(bits.reshape(-1, intervals_per_row), axis=1)
    combinations, codes = np.unique(per_row, return_inverse=True)
    worded = [(1 << bit, voice(reason)) for bit, reason in enumerate(reasons) if reason]
    texts = [
        "; ".join(dict.fromkeys([text for bit, text in worded if combination & bit]))
        for combination in combinations.tolist()
    ]
    return codes, texts
