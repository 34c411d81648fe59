"""Where a chart's parts go in an SVG picture. The template holds the markup."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from connectors.model.market_time import INTERVAL_MS
from settlement.explain.chart import Chart, Point

_MOST_TICKS = 8


@dataclass(frozen=True)
class Drawing:
    chart: Chart
    width: int = 1000
    height: int = 400
    left: int = 72
    right: int = 815
    top: int = 20
    bottom: int = 350

    def x(self, time_ms: int) -> float:
        return round(self.left + (self.right - self.left) * time_ms / INTERVAL_MS, 2)

    def y(self, level: float) -> float:
        low, high = self.chart.extent
        return round(self.bottom - (self.bottom - self.top) * (level - low) / (high - low), 2)

    def points(self, corners: Iterable[Point]) -> str:
        return " ".join(f"{self.x(time_ms)},{self.y(level)}" for time_ms, level in corners)

    def level_ticks(self) -> list[tuple[float, str]]:
        """At round numbers: 1, 2 or 5 times a power of ten apart."""
        low, high = self.chart.extent
        least = (high - low) / _MOST_TICKS
        exponent = math.floor(math.log10(least))
        step = next(s for digit in (1, 2, 5, 10) if (s := digit * 10.0**exponent) >= least)
        levels = (n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1))
        return [(level, f"{level:.{max(-exponent, 0)}f}") for level in levels]
