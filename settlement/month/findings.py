"""Differences gathered into findings: runs of one unit with one cause."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from connectors.model.columns import Int64s
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import DAY_MS, HOUR_MS, INTERVAL_MS, format_utc
from connectors.model.money import CENT_DECIMALS
from connectors.tables.writing.listing import Figures, Labels, Listing
from settlement.month.causes import CAUSE_TEXTS, Cause
from settlement.month.differences import Differences, Finding
from settlement.month.directions import DIRECTIONS

# After the causes, for differences that show none.
_TEXTS = ("no cause shown", *CAUSE_TEXTS[1:], "left out of the statement", "we have no figure")
# A run goes on over figures that agree, as zeros do. A named cause binds more than none.
_PAUSE_MS, _PAUSE_WITH_A_CAUSE_MS = HOUR_MS, DAY_MS


def known_sum(figures: Int64s) -> int:
    """EMPTY if there are figures and all are."""
    known = figures[figures != EMPTY]
    return int(known.sum()) if len(known) or not len(figures) else EMPTY


@dataclass(frozen=True)
class Run:
    cause: str
    figures: Differences  # In order of time.

    @property
    def unit(self) -> str:
        return self.figures.ledger.units[int(self.figures.unit[0])]

    @property
    def span(self) -> tuple[int, int]:
        starts_ms = self.figures.start_ms
        return int(starts_ms[0]), int(starts_ms[-1] + self.figures.length[-1] * INTERVAL_MS)

    def excess_wh(self, direction: int) -> int:
        return known_sum(self.figures.excess_wh[self.figures.direction == direction])

    @property
    def value(self) -> int:
        return known_sum(self.figures.value)

    @cached_property
    def size(self) -> tuple[int, int]:
        """A shift nets to nothing, so its value ranks it low and its energy breaks the tie."""
        energy_wh, value = self.figures.sizes
        return int(value.sum()) if self.value == EMPTY else abs(self.value), int(energy_wh.sum())


def runs_of(differences: Differences) -> list[Run]:
    """Largest first."""
    one_sided = {Finding.only_ours: len(CAUSE_TEXTS), Finding.only_statement: len(CAUSE_TEXTS) + 1}
    kind = differences.cause.astype(np.intp)
    for finding, code in one_sided.items():
        kind[(differences.finding == finding) & (differences.cause == Cause.unknown)] = code
    order = np.lexsort((differences.direction, differences.interval, kind, differences.unit))
    found, kind = differences.take(order), kind[order]
    pause_ms = found.start_ms[1:] - (found.start_ms + found.length * INTERVAL_MS)[:-1]
    ends = pause_ms > np.where(kind[1:] == Cause.unknown, _PAUSE_MS, _PAUSE_WITH_A_CAUSE_MS)
    ends |= (np.diff(found.unit) != 0) | (np.diff(kind) != 0)
    parts = np.split(np.arange(len(found)), ends.nonzero()[0] + 1) if len(found) else []
    runs = [Run(_TEXTS[kind[rows[0]]], found.take(rows)) for rows in parts]
    return sorted(runs, key=lambda run: run.size, reverse=True)


def findings_listing(runs: Sequence[Run], currency: str | None) -> Listing:
    each = np.arange(len(runs))

    def labels(name: str, title: str, texts: list[str], are_words: bool = False) -> Labels:
        return Labels(name, title, texts, each, are_words)

    def figures(name: str, title: str, values: list[int], decimals: int = 0) -> Figures:
        return Figures(name, title, np.array(values, np.int64), decimals)

    listing: list[Labels | Figures] = [
        Figures("finding", "No.", each + 1),
        labels("unit", "Unit", [run.unit for run in runs]),
        labels("start", "From", [format_utc(run.span[0]) for run in runs]),
        labels("end", "To", [format_utc(run.span[1]) for run in runs]),
        labels("cause", "Likely cause", [run.cause for run in runs], are_words=True),
        figures("figures", "Figures", [len(run.figures) for run in runs]),
        *(
            figures(
                f"{name}_mwh",
                f"Statement less ours, {name} [MWh]",
                [run.excess_wh(way) for run in runs],
                6,
            )
            for way, name in enumerate(DIRECTIONS)
        ),
    ]
    if currency:
        title = f"Statement less ours [{currency}]"
        listing.append(figures("value_net", title, [run.value for run in runs], CENT_DECIMALS))
    return listing
