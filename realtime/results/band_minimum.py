"""Energy that the minimum band set to zero, on days when the market no longer had that minimum."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

from connectors.model.fixed_point import format_fixed
from connectors.model.market_time import to_ms
from connectors.words import Ask, Message, Words, one_of, some_of
from realtime.kernel.fast.result_arrays import Results
from realtime.kernel.rules import Rules

# 2024-07-01 in Romania, when ANRE Order 127/2021 began to apply.
SOLD_FROM_1_MW_SINCE_MS = to_ms(datetime(2024, 6, 30, 21, tzinfo=UTC))
SETTING = "integration.min_band_mw"


class Zeroed(NamedTuple):
    """In one unit's interval."""

    unit: str
    up_wh: int
    down_wh: int
    min_band_mw: float


def zeroed_in(results: Results, rules: Rules) -> dict[int, list[Zeroed]]:
    """By the interval's start."""
    up_wh, down_wh = results.zeroed_up_wh, results.zeroed_down_wh
    found: dict[int, list[Zeroed]] = {}
    for row in ((up_wh + down_wh > 0) & (results.start_ms >= SOLD_FROM_1_MW_SINCE_MS)).nonzero()[0]:
        unit = results.units[results.unit[row]]
        zeroed = Zeroed(unit, int(up_wh[row]), int(down_wh[row]), rules.min_band_mw)
        found.setdefault(int(results.start_ms[row]), []).append(zeroed)
    return found


class ZeroedTally:
    def __init__(self, zeroed: Iterable[Zeroed] = ()) -> None:
        self._count = self._up_wh = self._down_wh = 0
        self._units: set[str] = set()
        self._minimums: set[float] = set()
        self.add(zeroed)

    def add(self, zeroed: Iterable[Zeroed]) -> None:
        for unit, up_wh, down_wh, min_band_mw in zeroed:
            self._count += 1
            self._up_wh += up_wh
            self._down_wh += down_wh
            self._units.add(unit)
            self._minimums.add(min_band_mw)

    def warnings(self, setting: Ask | str = SETTING) -> Iterator[Words]:
        if self._count:
            yield Message(
                "results.zeroed",
                minimum=one_of(Decimal(f"{mw:g}") for mw in sorted(self._minimums)),
                up=Decimal(format_fixed(self._up_wh)),
                down=Decimal(format_fixed(self._down_wh)),
                count=self._count,
                units=some_of(sorted(self._units)),
                setting=setting,
            )
